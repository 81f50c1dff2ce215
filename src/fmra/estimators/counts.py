"""Traces of counts, such as photons or events in bins, whose noise grows with the signal.

Fitted as if their noise were the same throughout, the extra variance passes for a sharp peak.
"""

from dataclasses import replace

import numpy as np

from fmra.estimators.moment_fit import fit_moments
from fmra.estimators.problem import Estimate, Problem
from fmra.estimators.traces.data import Traces
from fmra.model.noise import CovarianceNoise
from fmra.moments.observations import Observations
from fmra.moments.second import Moments

SUBSET = 8192
TOLERANCE = 0.15
"""How far the noise's variance may be from the mean, relative to it."""

CONTRAST = 1.25
"""The least ratio of the mean counts in the window's busier and quieter halves. Below it, noise
that is the same throughout describes the data as well."""


def are_counts(data: Observations) -> bool:
    """Whether the traces are whole numbers whose noise has their mean as its variance."""
    rows = np.concatenate(list(data.subset(SUBSET).chunks("counts")), dtype=float)
    if rows.min() < 0 or (rows != rows.round()).any():
        return False
    mean = rows.mean(axis=0)[1:-1]
    # Second differences hold the noise, and little of a signal that is several samples wide.
    variance = np.mean(np.diff(rows, 2) ** 2, axis=0) / 6
    halves = np.array_split(np.argsort(mean), 2)
    means, variances = (np.array([v[half].mean() for half in halves]) for v in (mean, variance))
    slack = TOLERANCE * means + 0.01 * means[1]  # the quieter half may hold no counts at all
    return bool(means[1] > CONTRAST * means[0] and (np.abs(variances - means) <= slack).all())


def estimate(problem: Problem) -> Estimate:
    """Fit the moments, with the noise that counting makes."""
    moments = Moments.of(problem.data.chunks("moments"))
    variance = moments.mean
    if np.allclose(np.diag(moments.second), moments.mean, rtol=1e-9, atol=0):
        # Zeros and ones have the variance p - p^2, and a product of neighbours estimates p^2.
        products = np.pad(np.diag(moments.second, 1), 1, "edge")
        variance = variance - (products[1:] + products[:-1]) / 2
    traces = Traces.of(replace(problem, noise=CovarianceNoise(np.diag(np.maximum(variance, 0)))))
    # Rare counts vary far more than Gaussian noise of their variance, so none is trusted further
    # than the busiest sample.
    result = traces.estimate(fit_moments(traces, least_ridge=np.ptp(variance) / traces.scale**2))
    # The checks on the result read any uneven variance as signal.
    level = result.summary.variance - variance + variance.mean()
    return replace(result, summary=replace(result.summary, variance=level))
