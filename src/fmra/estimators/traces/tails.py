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

HEAVY = 3.5
"""The kurtosis of second differences from which tails count as heavy. A Gaussian's is 3."""

SIGNIFICANT = 4.0
"""Standard errors by which a feature of the diagonal must stand out to be kept."""


def steadied(moments: Moments, sample: Array, known_noise: Array | None) -> Moments:
    """The moments, less the bumps that the tails seen in a ``sample`` of the traces would make."""
    covariance = moments.covariance
    quiet, residuals = quiet_samples(np.diag(covariance)), sample - moments.mean
    residuals -= residuals.mean(axis=1, keepdims=True)
    # A signal that seldom reaches these samples has heavy tails there too, but little bend.
    bends = np.diff(np.pad(residuals, ((0, 0), (1, 1)), "reflect"), 2)[:, quiet]
    if np.mean(bends**4) <= (HEAVY + 10 / np.sqrt(len(sample))) * np.mean(bends**2) ** 2:
        return moments
    # Noise that is known may have bumps of its own.
    unexplained = covariance if known_noise is None else covariance - known_noise
    ridge = fft.dct(np.diag(unexplained) - beside_diagonal(unexplained), norm="ortho")
    error = np.sqrt(np.mean(residuals[:, quiet] ** 4) / moments.n)
    ridge[0] = 0  # the noise's own variance
    bumps = fft.idct(ridge * (np.abs(ridge) < SIGNIFICANT * error), norm="ortho")
    # Bumps come from white noise. Without it, this would spoil the directions that hold no noise.
    if np.abs(bumps).max() > np.quantile(np.linalg.eigvalsh(covariance), 0.25):
        return moments
    return replace(moments, second=moments.second - np.diag(bumps))
