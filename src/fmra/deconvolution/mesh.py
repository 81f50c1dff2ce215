"""A mesh of frequencies, and Fourier sums between it and scattered points or a grid."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from fmra.model.arrays import Array

# By dimension: frequencies on each side of zero along an axis, and bins along an axis.
_FEWEST_FREQUENCIES = {1: 128, 2: 48, 3: 16}
_MOST_FREQUENCIES = {1: 1024, 2: 128, 3: 32}
_FEWEST_BINS = {1: 1024, 2: 256, 3: 64}

# Points binned at a time, which bounds the memory for their corners.
_CHUNK = 2**16

_PERIOD = 1.25
"""The least period of the Fourier series, in widths of the data, so that tails do not wrap."""

_BIN_PHASE = 1.5
"""The most radians that the highest frequency, which the kernel removes, turns across a bin."""


@dataclass(frozen=True, eq=False)
class Mesh:
    """Evenly spaced angular frequencies. The last axis starts at zero; the rest is symmetry."""

    axes: tuple[Array, ...]

    @classmethod
    def reaching(cls, reach: Array, widths: Array) -> Self:
        """A mesh for data of these widths, out to ``reach`` or as far as its size allows."""
        ndim = len(widths)
        coarsest = 2 * np.pi / (_PERIOD * widths)
        counts = np.clip(
            np.ceil(reach / coarsest), _FEWEST_FREQUENCIES[ndim], _MOST_FREQUENCIES[ndim]
        )
        steps = np.minimum(reach / counts, coarsest)
        starts = [*-counts[:-1], 0]
        return cls(
            tuple(
                np.arange(start, count + 1) * step
                for start, count, step in zip(starts, counts, steps, strict=True)
            )
        )

    @property
    def ndim(self) -> int:
        return len(self.axes)

    @property
    def reach(self) -> Array:
        return np.array([axis[-1] for axis in self.axes])

    @property
    def steps(self) -> Array:
        return np.array([axis[1] - axis[0] for axis in self.axes])

    @property
    def origin(self) -> tuple[int, ...]:
        return (*(len(axis) // 2 for axis in self.axes[:-1]), 0)

    @property
    def weights(self) -> Array:
        """What each frequency adds to an integral over all of them, divided by (2 pi)^d."""
        return np.where(self.axes[-1] > 0, 2, 1) * np.prod(self.steps / (2 * np.pi))

    def falls_short(self, reach: Array) -> Array:
        """For each axis, whether the mesh ends before ``reach``, rounding aside."""
        return self.reach < reach * (1 - 1e-9)

    def extent(self, where: Array) -> Array:
        """For each axis, the first frequency beyond all those at which ``where`` holds."""
        found = zip(self.axes, np.nonzero(where), strict=True)
        return np.array([np.abs(axis[index]).max() for axis, index in found]) + self.steps

    def halved(self) -> Self:
        return type(self)(tuple(axis / 2 for axis in self.axes))

    def radius(self, bandwidth: Array) -> Array:
        """The length of ``bandwidth * omega`` at each frequency."""
        scaled = (one * axis for one, axis in zip(bandwidth, self.axes, strict=True))
        return np.sqrt(sum(axis**2 for axis in np.ix_(*scaled)))

    def sums(self, points: Array, weights: Array, groups: Iterable[Array]) -> Iterator[Array]:
        """For each group of rows, the sum of ``weights * exp(i omega . point)`` over it.

        ``points`` has shape (n, d) and ``weights`` (n, m); each sum has shape (m, K1, ..., Kd).
        Points are shared between the nearest bins, which multiplies the transform by a squared
        sinc on average. That factor is divided out.
        """
        low, widths = points.min(axis=0), np.ptp(points, axis=0)
        cells = np.maximum(np.ceil(widths * self.reach / _BIN_PHASE), _FEWEST_BINS[self.ndim])
        spacing = widths / cells
        shape = tuple(int(count) + 2 for count in cells)
        matrices = [
            _waves(start, step, size, axis) / np.sinc(axis * step / (2 * np.pi)) ** 2
            for start, step, size, axis in zip(low, spacing, shape, self.axes, strict=True)
        ]
        for rows in groups:
            counts = np.zeros((weights.shape[1], *shape))
            for chunk in np.array_split(rows, len(rows) // _CHUNK + 1):
                counts += _bin((points[chunk] - low) / spacing, weights[chunk], shape)
            yield _contract(counts, matrices)

    def invert(self, transform: Array, grid: Sequence[Array]) -> Array:
        """On the mesh of ``grid``, the function whose characteristic function is ``transform``."""
        matrices = [
            np.exp(-1j * np.outer(axis, places))
            for axis, places in zip(self.axes, grid, strict=True)
        ]
        return _contract((transform * self.weights)[None], matrices)[0].real


def _waves(start: float, step: float, size: int, frequencies: Array) -> Array:
    """exp(i omega x), with a row for each evenly spaced x. Powers cost less than exponentials."""
    powers = np.vander(np.exp(1j * step * frequencies), size, increasing=True)
    return np.multiply(powers.T, np.exp(1j * start * frequencies), order="C")


def _bin(places: Array, weights: Array, shape: tuple[int, ...]) -> Array:
    """Linear binning: each point's weights go to the corners of its cell, by nearness."""
    below = places.astype(np.intp).T
    shares = (1 - (places.T - below), places.T - below)
    corners = list(itertools.product((0, 1), repeat=len(shape)))
    cells = np.ravel_multi_index(tuple(below), shape)
    index = np.add.outer([np.ravel_multi_index(corner, shape) for corner in corners], cells)
    share = np.array(
        [math.prod(shares[side][axis] for axis, side in enumerate(corner)) for corner in corners]
    )
    counts = [
        np.bincount(index.ravel(), (share * weight).ravel(), math.prod(shape))
        for weight in weights.T
    ]
    return np.reshape(counts, (-1, *shape))


def _contract(values: Array, matrices: Sequence[Array]) -> Array:
    """Apply one matrix along each axis but the first.

    Few frequencies are wanted, at a spacing unrelated to the bins', so this beats a padded FFT.
    """
    for matrix in reversed(matrices):
        rows = values.reshape(-1, len(matrix))
        # Real values times the interleaved parts cost half of a complex product.
        product = (rows @ matrix.view(float)).view(complex) if np.isrealobj(rows) else rows @ matrix
        values = np.moveaxis(product.reshape(*values.shape[:-1], -1), -1, 1)
    return values
