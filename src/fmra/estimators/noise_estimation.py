"""The noise, from noise-only recordings or from the quiet part of the observations."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from fmra.estimators.levelling import large_offsets
from fmra.estimators.problem import Problem
from fmra.model.arrays import Array
from fmra.model.grid import offsets
from fmra.model.noise import Noise, StationaryNoise, expected_periodogram, pair_counts, window_shape
from fmra.moments.averages import Summary
from fmra.moments.observations import Observations, Progress

QUIET = 0.25
"""The share of the window that is taken to hold only noise."""

SMOOTHING = 8
"""The variance is averaged over one part in this many of the window, to find that share."""

FEWEST_PAIRS = 1e-3
"""A lag with a smaller share of the pairs of samples is not scaled up to make up for them."""

MEASURED = 0.05
"""Among the quiet samples, the share of the pairs below which a lag is taken as uncorrelated."""

STRONG, SIGNIFICANT = 0.1, 5.0
"""Correlations above the first set the others' standard error, and the second is the number of
such errors at which one counts."""


def estimate_noise(recordings: Any, *, progress: Progress | None = None) -> StationaryNoise:
    """Estimate stationary noise of any colour from recordings that hold no signal.

    Parameters
    ----------
    recordings
        Shape (N, J), (N, J1, J2) or (N, J1, J2, J3), with each recording shaped as an
        observation is. A constant baseline is ignored.
    progress
        As for `fmra.recover`.
    """
    data = Observations(recordings, progress)
    # Products of large offsets with the rest of the noise would swamp what that rest is like.
    own = large_offsets(data)
    data, constant = (data, 0.0) if own is None else (data.centred(), own.var())
    level = Summary.of(data.chunks("noise level")).mean.mean()
    products = _lag_products((chunk - level for chunk in data.chunks("noise")), data.shape)
    return StationaryNoise(products / (data.n * pair_counts(data.shape)) + constant)


def noise_from_observations(problem: Problem) -> Noise:
    """The noise in the observations themselves."""
    return quiet_noise(problem.data, Summary.of(problem.data.chunks("mean")))


def residual_noise(residuals: Array, present: Array) -> StationaryNoise:
    """The noise in residuals (n, C, J...), which are zero where not ``present`` (m, J...)."""
    shape = present.shape[1:]
    pairs = _lag_products([present * 1.0], shape) * residuals.size / present.size
    products = _lag_products([residuals.reshape(-1, *shape)], shape)
    return valid_noise(products / np.maximum(pairs, FEWEST_PAIRS * pairs.max()))


def quiet_samples(variance: Array) -> Array:
    """Which samples are in the quarter of the window where the observations vary least.

    Noise is the same everywhere, while the shifted signal adds variance only where it can be.
    """
    from scipy.ndimage import uniform_filter  # slow to import

    smoothed = uniform_filter(variance, [size // SMOOTHING + 1 for size in variance.shape])
    return smoothed <= np.quantile(smoothed, QUIET)


def quiet_noise(data: Observations, summary: Summary) -> StationaryNoise:
    """The autocovariance about the mean, at the quiet samples."""
    quiet = quiet_samples(summary.variance).astype(float)
    residuals = ((chunk - summary.mean) * quiet for chunk in data.chunks("noise"))
    pairs = data.n * np.maximum(_lag_products([quiet[None]], data.shape), FEWEST_PAIRS)
    autocovariance = _lag_products(residuals, data.shape) / pairs * summary.n / (summary.n - 1)
    return valid_noise(_truncated(autocovariance * (pairs > MEASURED * pairs.max()), pairs))


def _truncated(autocovariance: Array, pairs: Array) -> Array:
    """Zero the lags beyond twice the last significant one, which would only add error."""
    variance = autocovariance.flat[autocovariance.size // 2]
    strong = autocovariance[np.abs(autocovariance) > STRONG * variance]
    significant = np.abs(autocovariance) > SIGNIFICANT * np.sqrt(np.sum(strong**2) / pairs)
    for lags in np.ix_(*map(offsets, autocovariance.shape)):
        last = np.max(np.abs(lags) * significant)
        autocovariance = autocovariance * (np.abs(lags) <= 2 * last)
    return autocovariance


def valid_noise(autocovariance: Array) -> StationaryNoise:
    """Noise from an estimated autocovariance, with any negative power in it raised to zero."""
    shape = window_shape(autocovariance)
    deficit = np.maximum(-expected_periodogram(autocovariance), 0)
    circular = np.fft.irfftn(deficit, shape, tuple(range(len(shape))))
    return StationaryNoise(autocovariance + circular[np.ix_(*map(offsets, autocovariance.shape))])


def _lag_products(chunks: Iterable[Array], shape: tuple[int, ...]) -> Array:
    """The sum over observations and over t of y(t) y(t - lag)."""
    from scipy import fft  # slow to import

    padded, axes = tuple(2 * size for size in shape), tuple(range(-len(shape), 0))
    power = np.zeros(())
    for chunk in chunks:
        scale = float(np.abs(chunk).max()) or 1.0  # keeps squares within single precision
        spectra = fft.rfftn((chunk / scale).astype(np.float32), padded, axes)
        power = power + scale**2 * np.square(np.abs(spectra)).sum(axis=0, dtype=float)
    return fft.irfftn(power, padded, axes)[np.ix_(*(offsets(2 * size - 1) for size in shape))]
