"""Errors against the true signal. This is the only place where the study uses the truth."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fmra.model.arrays import Array

# The band is judged where the signal is above this share of its peak.
_PRESENT = 0.05


def best_of(estimates: Array, truth: Array, *, rescale: bool) -> tuple[int, Array, float]:
    """The index, the values and the relative sup error of the estimate closest to the truth.

    `estimates` has candidates along its first axis. With `rescale`, each is first scaled to the
    truth's peak, as in the paper.
    """
    flat, peak = estimates.reshape(len(estimates), -1), np.abs(truth).max()
    if rescale:
        peaks = np.abs(flat).max(axis=1, keepdims=True)
        flat = flat * (peak / np.where(peaks > 0, peaks, 1))
    errors = np.abs(flat - truth.ravel()).max(axis=1) / peak
    index = int(np.argmin(np.where(np.isnan(errors), np.inf, errors)))
    return index, flat[index].reshape(truth.shape), float(errors[index])


def circular_shifts(estimate: Array) -> Array:
    """Every circular shift of a 1-D estimate, as candidates for `best_of`."""
    return sliding_window_view(np.tile(estimate, 2), len(estimate))[:-1]


def coverage(lower: Array, upper: Array, truth: Array) -> float:
    """The share of the points where the signal lives at which the band holds the truth."""
    present = np.abs(truth) > _PRESENT * np.abs(truth).max()
    return float(((lower <= truth) & (truth <= upper))[present].mean())
