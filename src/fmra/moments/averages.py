"""Statistics that are averages over observations, and so merge exactly."""

from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np

from fmra.model.arrays import Array


@dataclass(frozen=True, eq=False)
class Averages:
    """A count ``n`` and, in every other field, a float64 average over that many observations.

    ``a + b`` is the statistic of both sets of observations, and ``a - b`` takes ``b``'s out.
    """

    n: int
    mean: Array

    def __add__(self, other: Self) -> Self:
        return self._combine(other, other.n)

    def __sub__(self, other: Self) -> Self:
        return self._combine(other, -other.n)

    def _combine(self, other: Self, count: int) -> Self:
        n = self.n + count
        names = [field.name for field in fields(self) if field.name != "n"]
        merged: dict[str, Any] = {
            name: getattr(self, name) + (getattr(other, name) - getattr(self, name)) * (count / n)
            for name in names
        }
        return replace(self, n=n, **merged)


@dataclass(frozen=True, eq=False)
class Summary:
    """The mean and the variance of each sample over ``n`` observations."""

    n: int
    mean: Array
    variance: Array

    @classmethod
    def of(cls, chunks: Iterable[Array]) -> Self:
        n, origin, total, squares = 0, np.zeros(()), np.zeros(()), np.zeros(())
        for chunk in chunks:
            if not n:  # sums about one observation lose no digits to a large baseline
                origin = chunk[0].astype(float)
            centred = chunk - origin
            n += len(chunk)
            total = total + centred.sum(axis=0)
            squares = squares + np.einsum("n...,n...->...", centred, centred)
        return cls(n, origin + total / n, np.maximum(squares / n - (total / n) ** 2, 0))

    @property
    def standard_error(self) -> Array:
        """Of the mean."""
        return np.sqrt(self.variance / (self.n - 1))
