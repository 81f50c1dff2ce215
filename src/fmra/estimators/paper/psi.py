"""The steps that Algorithms 1 and 2 share: Psi's diagonal, its floor, and the deconvolution."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from fmra.estimators.paper.kernels import Kernel, sinc, tensor_product
from fmra.model.arrays import Array
from fmra.model.grid import Grid, offsets
from fmra.moments.lag_sums import LagSums

PAPER_PADDING = 10
"""For traces, as in the paper."""

# Images and volumes get the finer of these paddings while a padded array has at most so many
# values, which is 64 MB. With 2 the lag sums just fit without wrapping.
_FINE_PADDING, _LEAST_PADDING, _MOST_PADDED_VALUES = 4, 2, 2**22

# exp of this is far beyond any signal, and its square is still finite.
_LARGEST_EXPONENT = 100


def default_padding(grid: Grid) -> int:
    """How much finer than the DFT's the frequencies are: the paper's 10, or what memory allows."""
    if grid.ndim == 1:
        return PAPER_PADDING
    fits = grid.size * _FINE_PADDING**grid.ndim <= _MOST_PADDED_VALUES
    return _FINE_PADDING if fits else _LEAST_PADDING


@dataclass(frozen=True, eq=False)
class Psi:
    """The diagonal of Psi and its gradient in the first argument, in continuous units.

    ``diagonal`` is the signal's power spectrum. Both are on the mesh of ``frequencies``, which
    ascend along each axis; the last axis starts at zero, as the rest follows by symmetry.
    """

    sums: LagSums
    grid: Grid
    padding: int
    frequencies: tuple[Array, ...]
    diagonal: Array
    gradient: Array

    @classmethod
    def of(cls, debiased: LagSums, grid: Grid, padding: int | None = None) -> Self:
        """Transform lag sums from which the noise has been taken out."""
        padding = padding or default_padding(grid)
        padded = tuple(padding * size for size in grid.shape)
        gradient = [
            -1j * step * lag_transform(component, grid, padded)
            for step, component in zip(grid.spacing, debiased.weighted, strict=True)
        ]
        diagonal = lag_transform(debiased.power, grid, padded).real
        return cls(debiased, grid, padding, frequencies(grid, padded), diagonal, np.array(gradient))

    @property
    def integral(self) -> float:
        """The signal's integral, which no shift changes: the transform at zero."""
        return float(self.sums.mean.sum() * self.grid.cell)

    def floor(self, regularization: float) -> float:
        """The paper's 1 / (r sqrt(N)), which is in plain DFT sums, in continuous units."""
        return float(self.grid.cell**2 / (regularization * np.sqrt(self.sums.n)))


@dataclass(frozen=True, eq=False)
class Transform:
    """An estimate of the signal's transform, on the frequencies of a DFT of size ``padded``."""

    grid: Grid
    padded: tuple[int, ...]
    values: Array

    @property
    def frequencies(self) -> tuple[Array, ...]:
        return frequencies(self.grid, self.padded)

    def deconvolve(self, bandwidth: float, kernel: Kernel = sinc) -> Array:
        """The signal on the grid: the inverse transform of ``values * kernel(bandwidth omega)``."""
        tapered = self.values * tensor_product(kernel, self.frequencies, bandwidth)
        axes = tuple(range(self.grid.ndim))
        periodic = np.fft.irfftn(np.fft.ifftshift(tapered, axes[:-1]), self.padded, axes)
        return periodic[np.ix_(*map(offsets, self.grid.shape))] / self.grid.cell


def frequencies(grid: Grid, padded: tuple[int, ...]) -> tuple[Array, ...]:
    """The angular frequencies of a real DFT of size ``padded``, ascending along each axis."""
    indices = [*map(offsets, padded[:-1]), np.arange(padded[-1] // 2 + 1)]
    return tuple(
        2 * np.pi * index / (size * step)
        for index, size, step in zip(indices, padded, grid.spacing, strict=True)
    )


def lag_transform(sums: Array, grid: Grid, padded: tuple[int, ...]) -> Array:
    """The transform of a lag sum in continuous units, on ``frequencies(grid, padded)``."""
    wrapped = np.zeros(padded)
    if grid.ndim == 1:  # a study has thousands of short traces, for which the rest is overhead
        wrapped[offsets(len(sums))] = sums
        return np.fft.rfft(wrapped) * grid.cell**2
    wrapped[np.ix_(*map(offsets, sums.shape))] = sums
    return np.fft.fftshift(np.fft.rfftn(wrapped), tuple(range(grid.ndim - 1))) * grid.cell**2


def regularized(diagonal: Array, floor: float) -> Array:
    """The paper's tilde Psi: the diagonal with its size raised to ``floor`` and its sign kept."""
    return np.copysign(np.maximum(np.abs(diagonal), floor), diagonal)


def bounded_exp(exponent: Array) -> Array:
    """The exponential, kept finite where noise has made an integral run away."""
    return np.exp(np.minimum(exponent.real, _LARGEST_EXPONENT) + 1j * exponent.imag)
