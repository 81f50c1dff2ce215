"""The two lag sums of the second moment that Kotlarski's formula needs, in any dimension.

With R(t, s) the mean of y(t) y(s), and t counted in samples from the grid's origin,

    power(lag)    = sum over t of   R(t, t - lag)
    weighted(lag) = sum over t of t R(t, t - lag)

Their Fourier transforms are the diagonal of the paper's Psi and i times its gradient, so Psi
itself is never formed.
"""

import math
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cache
from typing import Self

import numpy as np
from threadpoolctl import threadpool_info

from fmra.model.arrays import Array
from fmra.model.grid import Grid, along, offsets
from fmra.model.noise import CovarianceNoise, Noise, diagonal_sums, pair_counts
from fmra.moments.averages import Averages, Summary
from fmra.moments.second import Moments

LONGEST_BY_BLAS = 1024
"""Up to this length, a J by J rank-k update is quicker than FFTs."""


FEWEST_AT_ONCE = 4
"""Observations whose products are summed before they join the large totals."""

SLAB_VALUES = 2**18
"""Two megabytes in single precision, so that a slab's few arrays stay in the cache."""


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
        if len(shape) == 1 and shape[0] <= LONGEST_BY_BLAS:
            return cls.from_moments(Moments.of(chunks))
        return cls.by_fft(chunks, shape)

    @classmethod
    def from_moments(cls, moments: Moments) -> Self:
        second = moments.second
        return cls(moments.n, moments.mean, np.diag(second).copy(), *_matrix_lag_sums(second))

    @classmethod
    def by_fft(cls, chunks: Iterable[Array], shape: tuple[int, ...]) -> Self:
        """Accumulate in the Fourier domain, at O(J^d log J) for each observation."""
        from scipy import fft  # slow to import, and short traces never need it

        padded = tuple(2 * fft.next_fast_len(size, real=True) for size in shape)
        spectra = np.zeros((1 + len(shape), padded[0] // 2 + 1, *padded[1:]), dtype=complex)
        n, scale, total, squares = 0, 0.0, np.zeros(shape), np.zeros(shape)
        with ThreadPoolExecutor(_threads()) as pool:
            for chunk in _gathered(chunks):
                n += len(chunk)
                total += chunk.sum(axis=0, dtype=float)
                squares += np.einsum("n...,n...->...", chunk, chunk, dtype=float)
                # One scale for all chunks keeps products within single precision.
                scale = scale or float(np.abs(chunk).max())
                _add_products(spectra, chunk / (scale or 1.0), padded, pool)
        lags = np.ix_(*(offsets(2 * size - 1) for size in shape))
        axes = (*range(1, len(shape)), 0)
        sizes = [padded[axis] for axis in axes]
        sums = [fft.irfftn(each, sizes, axes, workers=_threads())[lags] for each in spectra]
        sums = [each * (scale**2 / n) for each in sums]
        return cls(n, total / n, squares / n, sums[0], np.array(sums[1:]))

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


@cache
def _threads() -> int:
    """As many as BLAS has, which is how users and cluster jobs limit a process."""
    pools = threadpool_info()
    return max((pool["num_threads"] for pool in pools if pool["user_api"] == "blas"), default=1)


def _matrix_lag_sums(matrix: Array) -> tuple[Array, Array]:
    return diagonal_sums(matrix), diagonal_sums(offsets(len(matrix))[:, None] * matrix)[None]


def _gathered(chunks: Iterable[Array]) -> Iterator[Array]:
    """The same observations, in chunks of at least `FEWEST_AT_ONCE` while they last."""
    waiting: list[Array] = []
    for chunk in chunks:
        waiting.append(chunk)
        if sum(map(len, waiting)) >= FEWEST_AT_ONCE:
            yield chunk if len(waiting) == 1 else np.concatenate(waiting)
            waiting = []
    if waiting:
        yield np.concatenate(waiting)


def _add_products(spectra: Array, chunk: Array, padded: tuple[int, ...], pool: Executor) -> None:
    """Add the zero-padded transforms of y and of each t y, times the conjugate of the first.

    Going axis by axis skips the lines that hold only padding, and lets the transforms of t y share
    the work done on y. After the first axis, each thread takes a slab that fits in its cache.
    """
    from scipy import fft

    def weighted(values: Array, axis: int) -> Array:
        return values * along(offsets(chunk.shape[axis + 1]).astype(chunk.dtype), axis, len(padded))

    def along_first(by_position: bool) -> Array:
        return fft.rfft(weighted(chunk, 0) if by_position else chunk, padded[0], axis=1)

    def add(slab: slice) -> None:
        arrays = [each[:, slab] for each in halves]
        for axis in range(1, len(padded)):
            arrays.append(weighted(arrays[0], axis))
            arrays = [fft.fft(array, padded[axis], axis=axis + 1) for array in arrays]
        conjugate = arrays[0].conj()
        for spectrum, array in zip(spectra, arrays, strict=True):
            array *= conjugate
            spectrum[slab] += array.sum(axis=0)

    halves = list(pool.map(along_first, (False, True)))
    step = max(SLAB_VALUES // (len(chunk) * math.prod(padded[1:])), 1)
    list(pool.map(add, (slice(start, start + step) for start in range(0, spectra.shape[1], step))))
