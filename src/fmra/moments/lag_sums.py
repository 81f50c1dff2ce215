"""The two lag sums of the second moment that Kotlarski's formula needs, in any dimension.

With R(t, s) the mean of y(t) y(s), and t counted in samples from the grid's origin,

    power(lag)    = sum over t of   R(t, t - lag)
    weighted(lag) = sum over t of t R(t, t - lag)

Their Fourier transforms are the diagonal of the paper's Psi and i times its gradient, so Psi
itself is never formed.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from fmra.model.arrays import Array
from fmra.model.grid import Grid, along, offsets
from fmra.model.noise import CovarianceNoise, Noise, diagonal_sums, pair_counts
from fmra.moments.averages import Averages, Summary
from fmra.moments.second import Moments

LONGEST_BY_BLAS = 1024
"""Up to this length, a J by J rank-k update is quicker than FFTs."""


@dataclass(frozen=True, eq=False)
class LagSums(Averages):
    """The mean, the mean square, and the lag sums at lags -(J - 1) to J - 1 along each axis.

    ``weighted`` has a leading axis for the d components of t.
    """

    squares: Array
    power: Array
    weighted: Array

    @classmethod
    def of(cls, chunks: Iterable[Array], shape: tuple[int, ...]) -> Self:
        """Accumulate over chunks of observations, each of the given shape."""
        if by_blas(shape):
            return cls.from_moments(Moments.of(chunks))
        return cls.by_fft(chunks, shape)

    @classmethod
    def from_moments(cls, moments: Moments) -> Self:
        second = moments.second
        return cls(moments.n, moments.mean, np.diag(second).copy(), *_matrix_lag_sums(second))

    @classmethod
    def by_fft(cls, chunks: Iterable[Array], shape: tuple[int, ...]) -> Self:
        """Accumulate in the Fourier domain, at O(J^d log J) for each observation."""
        from fmra.moments import spectra  # SciPy is slow to import, and short traces never need it

        return cls(*spectra.averages(chunks, shape))

    @property
    def summary(self) -> Summary:
        return Summary(self.n, self.mean, np.maximum(self.squares - self.mean**2, 0))

    def debiased(self, noise: Noise, grid: Grid) -> Self:
        """The lag sums with the noise's share taken out."""
        if isinstance(noise, CovarianceNoise):
            power, weighted = _matrix_lag_sums(noise.covariance(grid))
        else:
            power = noise.autocovariance(grid) * pair_counts(grid.shape)
            # The mean of t over the pairs that lie a given lag apart.
            middles = [(offsets(2 * size - 1) + size - 1) / 2 - size // 2 for size in grid.shape]
            weighted = np.array(
                [power * along(middle, axis, grid.ndim) for axis, middle in enumerate(middles)]
            )
        return replace(self, power=self.power - power, weighted=self.weighted - weighted)


def by_blas(shape: tuple[int, ...]) -> bool:
    """Whether observations of this shape get their lag sums from the whole second moment."""
    return len(shape) == 1 and shape[0] <= LONGEST_BY_BLAS


def _matrix_lag_sums(matrix: Array) -> tuple[Array, Array]:
    return diagonal_sums(matrix), diagonal_sums(offsets(len(matrix))[:, None] * matrix)[None]
