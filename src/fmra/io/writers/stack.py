"""An array on its way to a file, a few entries of its first axis at a time."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from fmra.model.arrays import Array
from fmra.results.types import Outcome, Result, classes_of


@dataclass(frozen=True)
class Stack:
    """Arrays shaped as the signal of `result`, whose axes and labels they share.

    ``count`` is their number, or None for the signal alone, which is written with no axis before
    it. Each of the ``chunks`` has such an axis, and they can be read once.
    """

    result: Result
    count: int | None
    chunks: Iterable[Array]
    dtype: np.dtype[Any]

    @property
    def shape(self) -> tuple[int, ...]:
        return (() if self.count is None else (self.count,)) + self.result.signal.shape


def signals(outcome: Outcome) -> Stack:
    """The signal, or one for each class."""
    results = classes_of(outcome)
    stacked = np.stack([result.signal for result in results])
    count = None if isinstance(outcome, Result) else len(results)
    return Stack(results[0], count, [stacked], stacked.dtype)
