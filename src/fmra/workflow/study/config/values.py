"""Numbers in a config: written singly, as lists, as ranges or as formulas."""

import math
from collections.abc import Mapping
from typing import Any

from simpleeval import InvalidExpression, simple_eval

from fmra.errors import InputError

# A longer range is far more likely a mistyped step than a wish.
_LONGEST_RANGE = 100_000

_FUNCTIONS = {
    # Rounding first keeps 200 * sqrt(2)**4, which is 800.0000000000002, from becoming 801.
    "ceil": lambda value: math.ceil(round(value, 6)),
    "floor": lambda value: math.floor(round(value, 6)),
    "round": round,
    "exp": math.exp,
    "log": math.log,
    "log2": math.log2,
    "log10": math.log10,
    "sqrt": math.sqrt,
    "max": max,
    "min": min,
}


def expand(declared: Any, key: str) -> list[Any]:
    """The distinct values that a setting takes, in order.

    Parameters
    ----------
    declared
        A value, a list of values, or a mapping with ``from``, ``to`` and ``step``. The range
        includes both ends, and an optional ``formula`` in ``q`` is applied to each of its points.
    key
        Where the setting is in the config, for messages.
    """
    if isinstance(declared, Mapping):
        values = _range(declared, key)
    else:
        values = declared if isinstance(declared, list) else [declared]
    return list(dict.fromkeys(values))


def evaluate(formula: str, names: Mapping[str, Any], key: str) -> float:
    """The value of an arithmetic formula, rounded so that it prints cleanly in a table."""
    try:
        value = float(simple_eval(formula, functions=_FUNCTIONS, names={"pi": math.pi, **names}))
        if not math.isfinite(value):
            raise ValueError("it is not finite")
    except (InvalidExpression, SyntaxError, ArithmeticError, TypeError, ValueError) as error:
        raise InputError(
            f"{key}: cannot evaluate {formula!r}: {error}. Give a number, or a formula made of "
            f"+ - * / **, the names {', '.join(names)} and the functions {', '.join(_FUNCTIONS)}."
        ) from error
    return value if value.is_integer() else float(f"{value:.12g}")


def _range(declared: Mapping[str, Any], key: str) -> list[float]:
    start, stop, step = declared["from"], declared["to"], declared["step"]
    steps = round((stop - start) / step, 6)
    if not 0 <= steps < _LONGEST_RANGE:
        raise InputError(
            f"{key}: the range from {start} to {stop} in steps of {step} is empty or too long. "
            f"Keep `from` at most `to`, and fewer than {_LONGEST_RANGE} steps."
        )
    formula = declared.get("formula", "q")
    # Adding zero turns -0.0 into 0.0.
    points = (round(start + index * step, 12) + 0.0 for index in range(int(steps) + 1))
    return [evaluate(formula, {"q": point}, key) for point in points]
