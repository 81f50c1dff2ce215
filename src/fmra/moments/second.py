"""The full second moment of 1-D observations."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from fmra.model.arrays import Array
from fmra.moments.averages import Averages, Summary


@dataclass(frozen=True, eq=False)
class Moments(Averages):
    """The mean (J,) and the raw second moment (J, J) of ``n`` observations."""

    second: Array

    @classmethod
    def of(cls, chunks: Iterable[Array]) -> Self:
        """Accumulate in double precision, by one BLAS rank-k update for each chunk."""
        n, total, products = 0, np.zeros(()), np.zeros(())
        for chunk in chunks:
            rows = np.asarray(chunk, dtype=float)
            n += len(rows)
            total = total + np.ones(len(rows)) @ rows
            products = products + rows.T @ rows
        return cls(n, total / n, products / n)

    @property
    def covariance(self) -> Array:
        return self.second - np.outer(self.mean, self.mean)

    @property
    def summary(self) -> Summary:
        return Summary(self.n, self.mean, np.maximum(np.diag(self.second) - self.mean**2, 0))
