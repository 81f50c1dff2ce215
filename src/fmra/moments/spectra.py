"""The lag sums by FFTs, in slabs that fit the cache and on all cores.

With Y the zero-padded transform of y and Z that of a component of t y, the lag sums' transforms
are the sums over observations of Y conj(Y) and Z conj(Y). Since

    weighted(lag) - weighted(-lag) = lag power(lag),

the imaginary part of the second follows from the first. So the first two components of t share
one complex transform, Z0 + i Z1, and are parted at the end.
"""

import math
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from functools import cache, partial

import numpy as np
from scipy import fft
from threadpoolctl import ThreadpoolController

from fmra.model.arrays import Array
from fmra.model.grid import along, offsets

FEWEST_AT_ONCE = 4
"""Observations whose products are summed before they join the large totals."""

SLAB_VALUES = 2**16
"""Half a megabyte in single precision, so that a slab's few arrays stay in the cache."""


def averages(
    chunks: Iterable[Array], shape: tuple[int, ...]
) -> tuple[int, Array, Array, Array, Array]:
    """The fields of `LagSums`, in their order."""
    padded = tuple(2 * fft.next_fast_len(size, real=True) for size in shape)
    spectra = np.zeros((max(len(shape), 2), padded[0] // 2 + 1, *padded[1:]), dtype=complex)
    n, scale, total, squares = 0, 0.0, np.zeros(shape), np.zeros(shape)
    with ThreadPoolExecutor(_threads()) as pool:
        for chunk in _gathered(chunks):
            # One scale for all chunks keeps products within single precision.
            scale = scale or float(np.abs(chunk).max())
            slabs = _start_products(spectra, chunk, scale or 1.0, padded, pool)
            n += len(chunk)
            total += chunk.sum(axis=0, dtype=float)
            squares += np.einsum("n...,n...->...", chunk, chunk, dtype=float)
            list(slabs)
    spectra *= scale**2 / n
    return n, total / n, squares / n, *_lag_sums(spectra, shape, padded)


def _threads() -> int:
    """As many as BLAS has now, which is how ``workers``, users and cluster jobs limit a process."""
    return max((pool["num_threads"] for pool in _blas().info()), default=1)


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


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


def _start_products(
    spectra: Array, chunk: Array, scale: float, padded: tuple[int, ...], pool: Executor
) -> Iterator[None]:
    """Start adding Y, Z0 + i Z1 and Z2, each times conj(Y). Exhaust the iterator to wait for it.

    Going axis by axis skips the lines that hold only padding, and lets the transforms of t y share
    the work done on y. After the first axis, each thread takes a slab that fits in its cache.
    """

    def positions(axis: int) -> Array:
        return along(offsets(chunk.shape[axis + 1]).astype(chunk.dtype), axis, len(padded))

    def along_first(weights: Array | float) -> Array:
        return fft.rfft(chunk / scale * weights, padded[0], axis=1)

    def add(slab: slice) -> None:
        arrays = [each[:, slab] for each in halves]
        for axis in range(1, len(padded)):
            if axis == 1:
                arrays[1] += arrays[0] * (1j * positions(axis))
            else:
                arrays.append(arrays[0] * positions(axis))
            arrays = [fft.fft(array, padded[axis], axis=axis + 1) for array in arrays]
        conjugate = arrays[0].conj()
        for spectrum, array in zip(spectra, arrays, strict=True):
            array *= conjugate
            spectrum[slab] += array.sum(axis=0)

    halves = list(pool.map(along_first, (1.0, positions(0))))
    step = max(SLAB_VALUES // (len(chunk) * math.prod(padded[1:])), 1)
    return pool.map(add, (slice(start, start + step) for start in range(0, spectra.shape[1], step)))


def _lag_sums(
    spectra: Array, shape: tuple[int, ...], padded: tuple[int, ...]
) -> tuple[Array, Array]:
    """The power and the weighted sums, from the transforms that `_start_products` adds up."""
    inverse = partial(_inverse, shape=shape, padded=padded)
    power = inverse(spectra[0])
    if len(shape) == 1:
        return power, inverse(spectra[1])[None]
    odd = [power * (lags / 2) for lags in np.ix_(*map(offsets, power.shape))[:2]]
    even = spectra[1] - _forward(odd[0], padded) - 1j * _forward(odd[1], padded)
    parted = inverse(even.real) + odd[0], inverse(even.imag) + odd[1]
    return power, np.array([*parted, *map(inverse, spectra[2:])])


def _inverse(values: Array, shape: tuple[int, ...], padded: tuple[int, ...]) -> Array:
    """At lags -(J - 1) to J - 1, from a transform whose first axis holds half the frequencies."""
    axes = (*range(1, len(shape)), 0)
    periodic = fft.irfftn(values, [padded[axis] for axis in axes], axes, workers=_threads())
    return periodic[np.ix_(*(offsets(2 * size - 1) for size in shape))]


def _forward(sums: Array, padded: tuple[int, ...]) -> Array:
    """Undo `_inverse`."""
    periodic = np.zeros(padded)
    periodic[np.ix_(*map(offsets, sums.shape))] = sums
    return fft.rfftn(periodic, axes=(*range(1, len(padded)), 0), workers=_threads())
