"""Whether the observations hold a signal at all, and whether they wrap round."""

import numpy as np

from fmra.model.arrays import Array
from fmra.model.noise import expected_periodogram, window_shape
from fmra.moments.averages import Summary

FALSE_ALARMS = 1e-3
"""The most often that pure Gaussian noise should pass for a signal."""

SPECTRUM_FLOOR = 0.05
SPECTRUM_ERROR = 10.0
"""An estimated spectrum can fall to zero by chance, and is off by up to the second over sqrt(N)."""

SIGNIFICANT = 5.0
"""Standard errors, in tests whose statistics are only roughly normal."""

INNER = 8
"""Ends are also compared with samples one part in this many of the window further in."""

PARTS = 16
"""In which the observations are transformed."""

NO_VARIANCE = 1e-300
"""Stands in for a variance of zero, below that of data in any unit."""


def has_signal(summary: Summary, autocovariance: Array, rows: Array) -> bool:
    """Whether the observations differ from stationary noise on a constant baseline.

    A signal shows in the mean or, if its shifts average it away, in the variance. In either, a
    sharp one stands out at a sample and a broad one at a frequency. Channels are tested in turn.
    Some of the observations, ``rows`` (n, C, J...), show how far heavy tails unsettle a variance.
    """
    window = window_shape(autocovariance)
    centre = autocovariance.size // 2
    correlation = autocovariance / max(autocovariance.flat[centre], NO_VARIANCE)
    correlation.flat[centre] = 1
    counts = np.nan_to_num(summary.n if summary.counts is None else summary.counts, nan=1)
    fields = np.broadcast_arrays(summary.mean, summary.variance, counts)
    channels = zip(
        *(field.reshape(-1, *window) for field in fields), rows.swapaxes(0, 1), strict=True
    )
    tests = [
        _statistics(mean, variance, n, own, correlation) for mean, variance, n, own in channels
    ]
    return bool(np.max(tests) > np.log(len(tests[0]) * summary.mean.size / FALSE_ALARMS))


def _statistics(
    mean: Array, variance: Array, n: Array, rows: Array, correlation: Array
) -> list[float]:
    """Under pure noise each of these is at most exponential, which bounds their maximum."""
    seen = n > 1
    if not seen.any():
        return [0.0] * 4
    mean = np.where(seen, mean - np.average(mean[seen], weights=n[seen]), 0)
    variance = variance * n / np.maximum(n - 1, 1)
    level = np.average(variance[seen], weights=n[seen]) or NO_VARIANCE
    ratio = np.where(seen & (level > NO_VARIANCE), np.maximum(variance / level, NO_VARIANCE), 1)

    at_samples, at_frequencies = _scatter_of_squares(rows)

    def in_frequency(field: Array, covariance: Array, least: Array | float = 0.0) -> float:
        spectrum = np.maximum(expected_periodogram(covariance), least) + SPECTRUM_FLOOR
        statistic = np.abs(np.fft.rfftn(field)) ** 2 / (field.size * spectrum)
        return float(statistic.max() / (1 + SPECTRUM_ERROR / np.sqrt(n.max())))

    with np.errstate(over="ignore", invalid="ignore"):
        return [
            np.max(n * mean**2 / (2 * level)),
            np.nan_to_num(in_frequency(mean * np.sqrt(n / level), correlation)),
            np.max((n - 1) / 2 * (ratio - 1 - np.log(ratio)) / at_samples),
            in_frequency((ratio - 1) * np.sqrt((n - 1) / 2), correlation**2, at_frequencies),
        ]


def _scatter_of_squares(rows: Array) -> tuple[Array, Array]:
    """How much the squared deviations of rows (n, J...) vary, at each sample and each frequency.

    Both are 1 for white Gaussian noise.
    """
    seen = ~np.isnan(rows)
    mean = rows.sum(axis=0, where=seen) / np.maximum(seen.sum(axis=0), 1)
    # In place, and then in parts, since a few large images are already much memory.
    squares = np.subtract(rows, mean, out=np.zeros(rows.shape), where=seen)
    squares /= max(squares.max(), -squares.min()) or 1
    squares **= 2
    unit = np.sqrt(2) * squares.mean() or 1
    squares -= squares.mean(axis=0)
    squares /= unit
    at_samples = np.einsum("n...,n...->...", squares, squares) / len(rows)
    parts = np.array_split(squares, min(len(rows), PARTS))
    spectra = (np.fft.rfftn(part, axes=range(1, rows.ndim)) for part in parts)
    at_frequencies = sum(np.square(np.abs(each)).sum(axis=0) for each in spectra) / len(rows)
    return np.maximum(at_samples, max(at_samples.mean(), 1)), at_frequencies / at_samples.size


def has_steady_power(rows: Array) -> bool:
    """Whether the power of observations (n, C, J...) at a frequency varies less than noise's.

    A circular shift leaves a signal's power as it is, even where it hides the signal from the mean
    and the variance. Gaussian noise's power is exponential, with a mean square of two.
    """
    spectra = np.fft.rfftn(np.nan_to_num(rows), axes=range(2, rows.ndim))
    power = np.square(np.abs(spectra.reshape(*rows.shape[:2], -1)[..., 1:])).reshape(len(rows), -1)
    means = power.mean(axis=0)
    strongest = np.argsort(-means)[: np.count_nonzero(means)]
    power = power[:, strongest] / means[strongest]
    deficits = (
        (2 * len(rows) / (len(rows) + 1) - np.mean(power**2, axis=0)) * np.sqrt(len(rows)) / 2
    )
    return bool(
        np.max(np.cumsum(deficits) / np.sqrt(np.arange(len(deficits)) + 1), initial=0) > SIGNIFICANT
    )


def ends_meet(rows: Array) -> bool:
    """Whether the two ends of observations (n, C, J...) vary together as neighbours do, along
    every axis. Comparing with samples further in cancels the observations' offsets."""
    for axis in range(2, rows.ndim):
        step, half = rows.shape[axis] // INNER + 1, rows.shape[axis] // 2
        places = [half, 0, 1, step, 1 + step, -1, -2, -1 - step, -2 - step]
        needed = np.moveaxis(rows, axis, 0)[places].reshape(len(places), len(rows), -1)
        centred = np.nan_to_num(needed - np.nan_to_num(needed).mean(axis=1, keepdims=True))
        lines = dict(zip(places, centred, strict=True))
        first, last = lines[0] - lines[half], lines[-1] - lines[half]
        across = (first * (lines[-1] - lines[-1 - step]) + last * (lines[0] - lines[step])).mean(
            axis=1
        )
        within = np.mean(
            first * (lines[1] - lines[1 + step]) + last * (lines[-2] - lines[-2 - step])
        )
        if across.mean() <= max(SIGNIFICANT * across.std() / np.sqrt(len(rows)), abs(within) / 2):
            return False
    return True
