"""Doubts that apply to any method's estimate."""

import numpy as np

from fmra.estimators.problem import Z_95, Estimate
from fmra.model.arrays import Array
from fmra.model.grid import Grid
from fmra.model.noise import expected_periodogram
from fmra.moments.averages import Summary

NO_SIGNAL = (
    "No signal was detected: the mean and the variance are flat within their sampling error. "
    "The estimate is likely to be noise. Check that each row is one observation, or collect more."
)
AT_EDGE = (
    "The signal reaches the edge of the window, which makes the estimate less reliable; cut longer "
    "observations if you can."
)
ROUGH = (
    "The data barely determine the signal: its band is wide beside it, and may still be too "
    'narrow. Collect more observations, or give method "auto" max_shift, support or the noise.'
)

FALSE_ALARMS = 1e-3
"""The most often that pure Gaussian noise should pass for a signal."""


def doubts(estimate: Estimate, grid: Grid) -> tuple[str, ...]:
    """The estimator's own doubts, and those that the data raise."""
    screened = (_screened(estimate.left_out, estimate.summary.n),) if estimate.left_out else ()
    if not has_signal(estimate.summary, estimate.noise.autocovariance(grid)):
        return (*screened, NO_SIGNAL)
    found = {
        ROUGH: estimate.half_width.max() > 0.4 * np.ptp(estimate.signal),
        AT_EDGE: _reaches_edge(estimate),
    }
    return (*screened, *estimate.doubts, *(doubt for doubt, holds in found.items() if holds))


def _screened(left_out: tuple[int, ...], used: int) -> str:
    listed = ", ".join(map(str, left_out[:5])) + (", ..." if left_out[5:] else "")
    return (
        f"Left out {len(left_out):,} of {len(left_out) + used:,} observations as artefacts, far "
        f'larger than the rest (counting from 0: {listed}). Any method but "auto" keeps them.'
    )


def has_signal(summary: Summary, autocovariance: Array) -> bool:
    """Whether the observations differ from stationary noise on a constant baseline.

    A signal shows in the mean or, if its shifts average it away, in the variance. In either, a
    sharp one stands out at a sample and a broad one at a frequency.
    """
    mean, n = summary.mean - summary.mean.mean(), summary.n
    variance = summary.variance * n / (n - 1)
    level = variance.mean()
    if not level:
        return bool(mean.any())
    centre = autocovariance.size // 2
    correlation = autocovariance / max(autocovariance.flat[centre], 1e-300)
    correlation.flat[centre] = 1
    ratio = np.maximum(variance / level, 1e-300)

    def in_frequency(field: Array, covariance: Array) -> Array:
        # An estimated spectrum can fall to zero by chance.
        spectrum = np.maximum(expected_periodogram(covariance), 0) + 0.05
        statistic = np.abs(np.fft.rfftn(field)) ** 2 / (field.size * spectrum)
        return statistic / (1 + 10 / np.sqrt(n))

    # Under pure noise each of these is at most exponential, which bounds their maximum.
    statistics = [
        n * mean**2 / (2 * level),
        in_frequency(mean * np.sqrt(n / level), correlation),
        (n - 1) / 2 * (ratio - 1 - np.log(ratio)),
        in_frequency((ratio - 1) * np.sqrt((n - 1) / 2), correlation**2),
    ]
    return bool(max(map(np.max, statistics)) > np.log(len(statistics) * mean.size / FALSE_ALARMS))


def _reaches_edge(estimate: Estimate) -> bool:
    """Whether the estimate, the mean or the spread clearly varies around the window's rim."""
    summary = estimate.summary
    shape: tuple[int, ...] = summary.mean.shape
    rim = np.ones(shape, dtype=bool)
    rim[tuple(slice(size // 16 or 1, -(size // 16 or 1)) for size in shape)] = False
    height = np.ptp(estimate.signal)

    chance = np.sqrt(2 * np.log(rim.sum())) + 1

    def varies(values: Array, standard_error: Array, by: float) -> bool:
        error = chance * standard_error
        return bool((values - error)[rim].max() - (values + error)[rim].min() > by)

    return (
        varies(summary.mean, summary.standard_error, 0.02 * height)
        or varies(estimate.signal, estimate.half_width / Z_95, 0.1 * height)
        or varies(summary.variance, summary.variance * np.sqrt(2 / summary.n), 0.02 * height**2)
    )
