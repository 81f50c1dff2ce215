"""Checks of scalar arguments, with errors that name the argument."""

import math
from collections.abc import Mapping
from numbers import Integral, Real
from typing import TypeVar

from fmra.errors import InputError

T = TypeVar("T")


def positive(name: str, value: object, *, or_zero: bool = False) -> float:
    """Return ``value`` as a float, if it is finite and above zero (or zero, where allowed)."""
    if isinstance(value, Real) and not isinstance(value, bool):
        number = float(value)
        if math.isfinite(number) and (number > 0 or (or_zero and number == 0)):
            return number
    wanted = "zero or a positive number" if or_zero else "a positive number"
    raise InputError(f"{name} is {value!r}; give {wanted}.")


def whole(name: str, value: object, least: int) -> int:
    """Return ``value`` as an int, if it is a whole number (1e6 is one) of at least ``least``."""
    if isinstance(value, Integral) or (isinstance(value, float) and value.is_integer()):
        number = int(value)
        if number >= least:
            return number
    raise InputError(f"{name} is {value!r}; give a whole number of at least {least}.")


def instance(name: str, value: object, kind: type, remedy: str) -> None:
    """Refuse ``value`` unless it is of this kind."""
    if not isinstance(value, kind):
        raise InputError(f"{name} is of type {type(value).__name__}; {remedy}.")


def choice(name: str, value: str, options: Mapping[str, T]) -> T:
    """Look ``value`` up in ``options``."""
    if not isinstance(value, str) or value not in options:
        raise InputError(f"Unknown {name} {value!r}; choose one of: {', '.join(options)}.")
    return options[value]
