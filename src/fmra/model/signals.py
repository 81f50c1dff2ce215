"""Test signals: the paper's four, further traces, and images and volumes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial, reduce

import numpy as np

from fmra.model.arrays import Array
from fmra.model.grid import HALF_WIDTH, Grid, offsets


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


def spike(t: Array) -> Array:
    """A sharp trough and a slow rebound, as of a neuron; its integral is nearly zero."""
    return 0.4 * np.exp(-(((t - 0.25) / 0.32) ** 2)) - 1.1 * np.exp(-(((t + 0.2) / 0.14) ** 2))


def chirp(t: Array) -> Array:
    """A burst whose frequency rises."""
    return np.exp(-6 * t**2) * np.sin(10 * t + 4 * t**2)


def plateau(t: Array) -> Array:
    """A flat top between a steep rise and a slow fall."""
    return (np.tanh((t + 0.5) / 0.1) - np.tanh((t - 0.4) / 0.2)) / 2


def ripple(t: Array) -> Array:
    """A brief early wave, as of an evoked response's first part."""
    return np.exp(-(((t + 0.42) / 0.1) ** 2)) - np.exp(-(((t + 0.22) / 0.12) ** 2))


def swell(t: Array) -> Array:
    """A broad late wave, which overlaps `ripple`."""
    return np.exp(-(((t - 0.2) / 0.25) ** 2))


def cusp(t: Array) -> Array:
    """Its transform is 0.2 / (1 + (omega / 10)^2): ordinary smooth with beta 2, and never small."""
    return np.exp(-10 * np.abs(t))


def cusps(t: Array) -> Array:
    """Ordinary smooth with beta 2, and with simple zeros at the odd multiples of pi / 0.8."""
    return np.exp(-16 * np.abs(t + 0.4)) + np.exp(-16 * np.abs(t - 0.4))


def box(t: Array) -> Array:
    """One on [-1, 1], with both ends whatever the rounding of t."""
    return (np.round(np.abs(t), 9) <= 1).astype(float)


RANDOM_SAMPLES = 50
"""As in the benchmark of Boumal, Bendory, Lederman and Singer."""


def _random(seed: int, t: Array) -> Array:
    """Standard normal samples over the whole of the paper's window, joined by straight lines."""
    times = offsets(RANDOM_SAMPLES) * 2 * HALF_WIDTH / RANDOM_SAMPLES
    samples = np.random.default_rng(seed).standard_normal(RANDOM_SAMPLES)
    return np.interp(t, times, samples, period=2 * HALF_WIDTH)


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


def dome(t1: Array, t2: Array) -> Array:
    """An image whose transform is a multiple of (1 + |omega / 8|^2)^(-5/2), so that beta is 5."""
    distance = 8 * np.hypot(t1, t2)
    return (1 + distance) * np.exp(-distance)


SIGNALS: dict[str, Signal] = {
    "f1": Signal(f1),
    "f2": Signal(f2),
    "f3": Signal(f3),
    "f4": Signal(f4),
    "spike": Signal(spike),
    "chirp": Signal(chirp),
    "plateau": Signal(plateau),
    "ripple": Signal(ripple),
    "swell": Signal(swell),
    "cusp": Signal(cusp),
    "cusps": Signal(cusps),
    "box": Signal(box),
    "random1": Signal(partial(_random, 1), radius=HALF_WIDTH),
    "random2": Signal(partial(_random, 2), radius=HALF_WIDTH),
    "blobs": Signal(partial(_gaussians, BLOBS), ndim=2),
    "twins": Signal(partial(_gaussians, TWINS), ndim=2),
    "dome": Signal(dome, ndim=2),
    "blobs3d": Signal(partial(_gaussians, BLOBS), ndim=3),
    "twins3d": Signal(partial(_gaussians, TWINS), ndim=3),
}
