"""Moments for noise with heavy tails.

The fit weighs the covariance as for Gaussian noise. Heavy tails make its diagonal far noisier than
that, and leave the rest alone; the fit would take the diagonal's bumps for a sharp signal.
"""

from dataclasses import replace

import numpy as np
from scipy import fft

from fmra.estimators.noise_estimation import quiet_samples
from fmra.model.arrays import Array
from fmra.moments.second import Moments, beside_diagonal

HEAVY = 4.0
"""The kurtosis from which tails count as heavy. A Gaussian's is 3."""

SIGNIFICANT = 4.0
"""Standard errors by which a feature of the diagonal must stand out to be kept."""


def steadied(moments: Moments, sample: Array, known_noise: Array | None) -> Moments:
    """The moments, less the bumps that the tails seen in a ``sample`` of the traces would make."""
    covariance = moments.covariance
    residuals = (sample - moments.mean)[:, quiet_samples(np.diag(covariance))]
    residuals = residuals - residuals.mean(axis=1, keepdims=True)
    variance, fourth = np.mean(residuals**2), np.mean(residuals**4)
    if fourth <= (HEAVY + 10 / np.sqrt(len(sample))) * variance**2:
        return moments
    if known_noise is not None:  # it may have bumps of its own
        covariance = covariance - known_noise
    ridge = fft.dct(np.diag(covariance) - beside_diagonal(covariance), norm="ortho")
    bumps = ridge * (np.abs(ridge) < SIGNIFICANT * np.sqrt(fourth / moments.n))
    bumps[0] = 0  # the noise's own variance
    return replace(moments, second=moments.second - np.diag(fft.idct(bumps, norm="ortho")))
