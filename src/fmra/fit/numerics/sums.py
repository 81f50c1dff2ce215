"""Statistics that add up over blocks of observations."""

from collections.abc import Iterable
from functools import reduce
from typing import Any, TypeVar

Statistics = TypeVar("Statistics")


def total(parts: Iterable[Statistics]) -> Statistics:
    """Numbers and arrays are summed, and lists joined. Tuples and dicts are totalled by entry.

    None stands for a block that adds nothing.
    """
    return reduce(_plus, parts)


def _plus(first: Any, second: Any) -> Any:
    if first is None or second is None:
        return second if first is None else first
    if isinstance(first, dict):
        return {key: _plus(value, second[key]) for key, value in first.items()}
    if isinstance(first, tuple):
        return getattr(first, "_make", tuple)(map(_plus, first, second))
    return first + second
