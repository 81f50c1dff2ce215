"""Options' values from the text of a flag or a cell. Bad text raises a ValueError."""

import math


def number(text: str) -> float:
    """Any finite number, or a fraction."""
    numerator, slash, denominator = text.partition("/")
    try:
        value = float(numerator) / (float(denominator) if slash else 1)
    except (ValueError, ZeroDivisionError):
        value = math.nan
    if not math.isfinite(value):
        raise ValueError(f"{text!r} is not a number. Write it as 0.25, 1e-3 or 1/360.")
    return value


def positive_number(text: str) -> float:
    """``0.25``, ``1e-3`` or ``1/360``."""
    if (value := number(text)) <= 0:
        raise ValueError(f"{text} is not above zero. Give a positive number.")
    return value


def positive_numbers(text: str) -> tuple[float, ...]:
    """One positive number, or one for each axis with commas between."""
    return tuple(map(positive_number, text.split(",")))


def integer(text: str) -> int:
    """Digits, with any sign."""
    try:
        return int(text)
    except ValueError:
        raise ValueError(f"{text!r} is not a valid integer.") from None


def count(text: str) -> int:
    """``100000`` or ``1e5``."""
    if not (value := positive_number(text)).is_integer():
        raise ValueError(f"{text} is not a whole number. Give a count such as 100000 or 1e5.")
    return int(value)


def interval(text: str) -> tuple[float, ...]:
    """``LOW:HIGH``, in that order."""
    (low, high), *others = intervals(text)
    if others or low >= high:
        raise ValueError(f"{text!r} is not one interval. Write LOW:HIGH, as in -0.2:0.5.")
    return low, high


def components(text: str) -> str | int | tuple[tuple[float, ...], ...]:
    """``auto``, a count, or `intervals`."""
    if text.lower() == "auto":
        return "auto"
    return intervals(text) if ":" in text else integer(text)


def names(text: str) -> tuple[str, ...]:
    """Names with commas between."""
    found = tuple(part.strip() for part in text.split(","))
    if not all(found):
        raise ValueError(f"{text!r} has an empty name. Write names with commas between: task,rt.")
    return found


def intervals(text: str) -> tuple[tuple[float, ...], ...]:
    """``LOW:HIGH``, or one for each axis with commas between."""
    bounds = tuple(tuple(map(number, part.split(":"))) for part in text.split(","))
    if any(len(pair) != 2 for pair in bounds):
        raise ValueError(f"{text!r} is not an interval. Write LOW:HIGH, as in -0.5:0.5.")
    return bounds
