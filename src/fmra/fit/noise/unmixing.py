"""Components of the channels' noise that are independent at every frequency, as far as any are."""

import numpy as np
from scipy import fft

from fmra.fit.noise.autoregression import RIDGE
from fmra.fit.numerics.algebra import outer
from fmra.model.arrays import Array

BANDS = 24
"""The most bands of frequency. They widen upward, as spectra change fastest at the low end."""

VALUES_PER_CHANNEL = 8
"""A band's covariance rests on at least this many values for each channel."""

STEPS, TRIAL_STEPS = 50, 2
"""The most, and those after which half of the gain is usually in."""

SETTLED = 0.1
"""Nats. The search ends when a step promises less."""

LEAST_CONTRAST = 0.01
"""Components whose spectra differ by less are not turned against each other at full speed."""


def unmixing(values: Array, start: Array, least: float) -> tuple[Array, float]:
    """The matrix from residuals (n, C, J...) to independent components, and its gain in nats over
    the ``start``, which is kept unless that gain is ``least`` or more.

    Whittle's likelihood is greatest when the bands' covariances are all nearly diagonal. This takes
    the quasi-Newton steps of Ablin, Cardoso and Gramfort (2019) towards that.
    """
    covariances, counts = _band_covariances(values)
    weights, matrix, identity = counts / counts.sum(), start, np.eye(len(start))

    def cost(trial: Array) -> float:
        variances = np.einsum("bij,ij->bi", trial @ covariances, trial)
        return float(weights @ np.log(variances).sum(axis=1) / 2 - np.linalg.slogdet(trial)[1])

    for done in range(STEPS):
        seen = matrix @ covariances @ matrix.T
        variances = np.einsum("bii->bi", seen)
        gradient = np.tensordot(weights, seen / variances[..., None], 1) - identity
        ratios = (weights / variances.T) @ variances * (1 + LEAST_CONTRAST)
        step = (gradient * ratios.T - gradient.T) / (ratios * ratios.T - 1)
        before = cost(matrix)
        while (promise := counts.sum() * np.vdot(step, gradient) / 2) > SETTLED:
            if cost(trial := matrix - step @ matrix) < before:
                matrix = trial
                break
            step /= 2
        gain = counts.sum() * (cost(start) - cost(matrix))
        if promise <= SETTLED or (done == TRIAL_STEPS and gain < least / 2):
            break
    if gain < least:
        return start, 0.0
    variances = np.einsum("ij,ij->i", matrix @ np.tensordot(weights, covariances, 1), matrix)
    return matrix / np.sqrt(variances)[:, None], gain


def _band_covariances(values: Array) -> tuple[Array, Array]:
    """(bands, C, C), each drawn towards that of all bands as far as it is in doubt, and their
    counts. Drawn towards a diagonal, they would blur a direction that has next to no noise."""
    n, size, *window = values.shape
    spectra = fft.dctn(values, axes=range(2, values.ndim), norm="ortho").reshape(n, size, -1)
    radii = -np.log(outer([np.exp(-((np.arange(length) / length) ** 2)) for length in window]))
    order = np.argsort(radii.ravel())[1:]  # the constant went with the offsets
    bands = np.clip(n * len(order) // (VALUES_PER_CHANNEL * size), 1, BANDS)
    least = min(-(-VALUES_PER_CHANNEL * size // n), len(order))
    edges = np.unique(np.round(np.linspace(0, 1, bands + 1) ** 2 * (len(order) // least))) * least
    parts = [
        spectra[..., band].swapaxes(0, 1).reshape(size, -1).astype(float)
        for band in np.split(order, edges[1:-1].astype(int))
    ]
    counts = np.array([rows.shape[1] for rows in parts], float)
    covariances = np.array([rows @ rows.T / rows.shape[1] for rows in parts])
    pooled, ridge = np.average(covariances, 0, counts), RIDGE * np.eye(size)
    pooled += np.diag(np.diag(pooled)) * (size / counts.sum()) ** 2 + ridge
    levels = np.einsum("bij,ij->b", covariances, np.linalg.inv(pooled)) / size
    return covariances + np.multiply.outer(levels * (size / counts) ** 2, pooled) + ridge, counts
