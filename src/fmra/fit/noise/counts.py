"""Counts, such as photons or events in bins, whose noise grows with the signal.

Fitted as if their noise were the same throughout, the extra variance passes for a sharp peak.
"""

import numpy as np

from fmra.estimators.problem import Problem
from fmra.model.arrays import Array
from fmra.moments.observations import Observations

TOLERANCE = 0.15
"""How far the noise's variance may be from the mean, relative to it, in the quieter samples."""

LEAKAGE = 0.01
"""The share of the busier samples' mean that is allowed besides, since the others may hold none."""

BUSIEST = 1.5
"""The most that the variance may be over the mean in the busier samples, where signal adds."""

CHANCE = 8.0
"""Two standard errors of the difference of those variances, in their size over sqrt(values)."""

ADDED = 0.25
"""White noise is added to counts, of up to this variance and this share of their largest. Rare
counts vary far more than Gaussian noise of their variance, and empty bins would weigh too much."""


def are_counts(problem: Problem) -> bool:
    """Whether no noise is given, and the values are whole and vary as Poisson counts do."""
    if problem.noise is not None:
        return False
    rows = problem.data.sample()
    rows = rows[~np.isnan(rows).reshape(len(rows), -1).any(axis=1)]
    if not len(rows) or rows.min() < 0 or (rows != rows.round()).any():
        return False
    mean = rows.mean(axis=0)[..., 1:-1].ravel()
    # Second differences hold six times the noise, and little of a signal several samples wide.
    variance = np.mean(np.diff(rows, 2) ** 2, axis=0).ravel() / 6
    if problem.data.count > 1:  # a channel's bins hold too few events to be sorted by their mean
        return bool(abs(variance.mean() - mean.mean()) <= TOLERANCE * mean.mean())
    halves = np.array_split(np.argsort(mean), 2)
    (low, high), (quiet, busy) = ([v[half].mean() for half in halves] for v in (mean, variance))
    level = abs(quiet - low) <= TOLERANCE * low + LEAKAGE * high and busy <= BUSIEST * high
    return bool(level and busy - quiet > (high - low) / 2 - CHANCE * quiet / np.sqrt(rows.size))


def noise_variance(data: Observations) -> Array:
    """At each sample of counts in one channel."""
    sums, binary = np.zeros((3, *data.window)), True
    for chunk in data.chunks("counts"):
        rows = np.nan_to_num(chunk).reshape(-1, *data.window)
        padded = np.pad(rows, [(0, 0)] * len(data.window) + [(1, 1)], "reflect")
        sums += [
            np.sum(~np.isnan(chunk), axis=0).reshape(data.window),
            rows.sum(axis=0),
            (rows * (padded[..., :-2] + padded[..., 2:]) / 2).sum(axis=0),
        ]
        binary = binary and rows.max() <= 1
    # Zeros and ones have the variance p - p^2, and a product of neighbours estimates p^2.
    return np.maximum(sums[1] - binary * sums[2], 0) / np.maximum(sums[0], 1)
