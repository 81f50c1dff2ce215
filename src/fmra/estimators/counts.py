"""Counts, such as photons or events in bins, whose noise grows with the signal.

Fitted as if their noise were the same throughout, the extra variance passes for a sharp peak.
"""

import numpy as np

from fmra.estimators.problem import Problem
from fmra.model.arrays import Array
from fmra.moments.observations import Observations
from fmra.moments.second import Moments, beside_diagonal

TOLERANCE = 0.15
"""How far the noise's variance may be from the mean, relative to it."""

TAKEN_AS_EVEN = (
    "The observations look like counts, whose noise grows with the signal and can pass for a sharp "
    'peak. For short traces use method "auto"; otherwise recover 2 sqrt(counts + 3/8).'
)


def are_counts(problem: Problem) -> bool:
    """Whether no noise is given, and the values are whole and vary as Poisson counts do."""
    if problem.noise is not None:
        return False
    rows = problem.data.sample()
    if rows.min() < 0 or (rows != rows.round()).any():
        return False
    mean = rows.mean(axis=0)[..., 1:-1].ravel()
    # Second differences hold the noise, and little of a signal that is several samples wide.
    variance = np.mean(np.diff(rows, 2) ** 2, axis=0).ravel() / 6
    halves = np.array_split(np.argsort(mean), 2)
    (low, high), (quiet, busy) = ([v[half].mean() for half in halves] for v in (mean, variance))
    error = 4 * quiet / np.sqrt(rows.size)
    # The quieter half of the window may hold no counts at all.
    level = abs(quiet - low) <= TOLERANCE * low + 0.01 * high and busy <= 1.5 * high
    return bool(level and busy - quiet > (high - low) / 2 - 2 * error)


def noise_variance(data: Observations) -> Array:
    """At each sample of traces of counts."""
    moments = Moments.of(data.chunks("counts"))
    if not np.allclose(np.diag(moments.second), moments.mean, rtol=1e-9, atol=0):
        return moments.mean
    # Zeros and ones have the variance p - p^2, and a product of neighbours estimates p^2.
    return np.maximum(moments.mean - beside_diagonal(moments.second), 0)
