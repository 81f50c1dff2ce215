"""Doubts that apply to any method's estimate."""

import numpy as np

from fmra.estimators.problem import Estimate
from fmra.model.arrays import Array
from fmra.model.grid import Grid
from fmra.moments.averages import Summary

NO_SIGNAL = (
    "No signal was detected: the mean and the variance are flat within their sampling error. "
    "The estimate is likely to be noise; collect more observations."
)
AT_EDGE = (
    "The signal reaches the edge of the window, so the estimate is less reliable there, and "
    "Kotlarski's formula is biased; cut longer observations if you can."
)

FALSE_ALARMS = 1e-3
"""The most often that pure Gaussian noise should pass for a signal."""


def doubts(estimate: Estimate, grid: Grid) -> tuple[str, ...]:
    """The estimator's own doubts, and those that the data raise."""
    if not has_signal(estimate.summary, estimate.noise.spectrum(grid)):
        return (NO_SIGNAL,)
    return estimate.doubts + ((AT_EDGE,) if _reaches_edge(estimate) else ())


def has_signal(summary: Summary, noise_spectrum: Array) -> bool:
    """Whether the observations differ from stationary noise on a constant baseline.

    A smooth signal stands out in the mean's spectrum, a sharp one in the mean itself, and one
    that its shifts average away stands out in the variance.
    """
    mean, n = summary.mean - summary.mean.mean(), summary.n
    variance = summary.variance * n / (n - 1)
    if not variance.any():
        return bool(mean.any())
    # Each statistic below is at most exponential under pure noise; this bounds their maximum.
    limit = np.log(3 * mean.size / FALSE_ALARMS)
    level = variance.mean()
    # An estimated spectrum can fall to zero, and a given one may understate the noise.
    spectrum = noise_spectrum + 1e-2 * level + max(level - noise_spectrum.mean(), 0)
    in_frequency = n * np.abs(np.fft.rfftn(mean)) ** 2 / (mean.size * spectrum)
    ratio = np.maximum(variance / level, 1e-300)
    in_variance = (n - 1) / 2 * (ratio - 1 - np.log(ratio))
    in_space = n * mean**2 / (2 * level)
    return bool(max(in_frequency.max(), in_space.max(), in_variance.max()) > limit)


def _reaches_edge(estimate: Estimate) -> bool:
    """Whether the estimate, the mean or the spread clearly varies around the window's rim."""
    summary = estimate.summary
    rim = np.ones(summary.mean.shape, dtype=bool)
    rim[tuple(slice(size // 16 or 1, -(size // 16 or 1)) for size in rim.shape)] = False
    height = np.ptp(estimate.signal)

    def varies(values: Array, error: Array, by: float) -> bool:
        return bool((values - error)[rim].max() - (values + error)[rim].min() > by)

    return (
        varies(summary.mean, 4 * summary.standard_error, 0.02 * height)
        or varies(estimate.signal, 2 * estimate.half_width, 0.1 * height)
        or varies(summary.variance, 4 * summary.variance * np.sqrt(2 / summary.n), 0.02 * height**2)
    )
