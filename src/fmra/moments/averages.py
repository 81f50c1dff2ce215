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
    """The mean and the variance of each sample over ``n`` observations.

    Missing values are passed over. ``counts`` then has the number present at each sample.
    """

    n: int
    mean: Array
    variance: Array
    counts: Array | None = None

    @classmethod
    def of(cls, chunks: Iterable[Array]) -> Self:
        n, (origin, total, squares, missing) = 0, np.zeros(4)
        for chunk in chunks:
            if not n:  # sums about one observation lose no digits to a large baseline
                origin = np.nan_to_num(
                    np.fmax.reduce(chunk[:1] if np.isfinite(chunk[0]).all() else chunk)
                ).astype(float)
            centred = chunk - origin
            if np.isnan(sums := centred.sum(axis=0)).any():
                missing = missing + np.isnan(centred).sum(axis=0)
                sums = np.nan_to_num(centred, copy=False).sum(axis=0)
            n, total = n + len(chunk), total + sums
            squares = squares + np.einsum("n...,n...->...", centred, centred)
        counts = np.where(missing < n, n - missing, np.nan)
        variance = np.maximum(squares / counts - (total / counts) ** 2, 0)
        return cls(n, origin + total / counts, variance, counts if missing.any() else None)

    @property
    def standard_error(self) -> Array:
        """Of the mean."""
        counts = self.n if self.counts is None else self.counts
        return np.sqrt(self.variance / np.maximum(counts - 1, 1))
