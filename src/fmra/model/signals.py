"""Test signals: the paper's four, and images and volumes with and without spectral zeros."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial, reduce

import numpy as np

from fmra.model.arrays import Array
from fmra.model.grid import Grid


@dataclass(frozen=True)
class Signal:
    """A function of ``ndim`` coordinate arrays, negligible beyond ``radius`` along any axis."""

    function: Callable[..., Array]
    ndim: int = 1
    radius: float = 1.0

    def on(self, grid: Grid) -> Array:
        """The signal's values at the grid's points."""
        return self.function(*np.ix_(*grid.axes))


def _triangle(t: Array) -> Array:
    """The indicator of [-1/2, 1/2] convolved with itself."""
    return np.maximum(1 - np.abs(t), 0)


def _cubic_spline(t: Array) -> Array:
    """The fourfold convolution of the indicator of [-1/4, 1/4], scaled to peak 1."""
    distance = 2 * np.abs(t)
    outer, inner = np.maximum(2 - distance, 0), np.maximum(1 - distance, 0)
    return outer * outer * outer / 4 - inner * inner * inner


def f1(t: Array) -> Array:
    """A linear spline; its transform decays as the inverse square of frequency."""
    return (_triangle(t) + _triangle(np.pi * t)) / 2


def f2(t: Array) -> Array:
    """A cubic spline; its transform decays as the inverse fourth power of frequency."""
    return (_cubic_spline(t) + _cubic_spline(np.pi * t)) / 2


def f3(t: Array) -> Array:
    """A Gabor pulse centred on 0.3."""
    return np.exp(-20 * (t - 0.3) ** 2) * np.cos(8 * (t - 0.3))


def f4(t: Array) -> Array:
    """Two Gaussians of variance 0.02; the transform vanishes at odd multiples of pi / 0.8."""
    return np.exp(-25 * (t + 0.3) ** 2) + np.exp(-25 * (t - 0.5) ** 2)


Blob = tuple[float, Sequence[float], Sequence[float]]
"""A Gaussian's height, then its centre and its standard deviation along up to three axes."""

# The first blob is heavier and, along every axis, narrower, so its transform outweighs the
# second's at every frequency and their sum has no zero.
BLOBS: tuple[Blob, ...] = (
    (1.0, (-0.25, -0.15, 0.1), (0.2, 0.17, 0.18)),
    (0.45, (0.3, 0.25, -0.2), (0.21, 0.24, 0.2)),
)
# Equal blobs cancel on whole lines or planes of frequency.
TWINS: tuple[Blob, ...] = (
    (1.0, (-0.3, -0.2, 0.1), (0.16, 0.16, 0.16)),
    (1.0, (0.4, 0.25, -0.2), (0.16, 0.16, 0.16)),
)


def _gaussians(blobs: Sequence[Blob], *coordinates: Array) -> Array:
    def gaussian(height: float, centre: Sequence[float], width: Sequence[float]) -> Array:
        factors = [
            np.exp(-0.5 * ((t - centre[axis]) / width[axis]) ** 2)
            for axis, t in enumerate(coordinates)
        ]
        return reduce(np.multiply, factors[1:], height * factors[0])

    return reduce(np.add, (gaussian(*blob) for blob in blobs))


SIGNALS: dict[str, Signal] = {
    "f1": Signal(f1),
    "f2": Signal(f2),
    "f3": Signal(f3),
    "f4": Signal(f4),
    "blobs": Signal(partial(_gaussians, BLOBS), ndim=2),
    "twins": Signal(partial(_gaussians, TWINS), ndim=2),
    "blobs3d": Signal(partial(_gaussians, BLOBS), ndim=3),
    "twins3d": Signal(partial(_gaussians, TWINS), ndim=3),
}
