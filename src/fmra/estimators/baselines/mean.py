"""The plain mean: the signal blurred by the shift law."""

import numpy as np

from fmra.estimators.noise_estimation import quiet_noise, residual_noise
from fmra.estimators.problem import Z_95, Estimate, Problem
from fmra.model.noise import Noise
from fmra.moments.averages import Summary
from fmra.moments.observations import Observations


def estimate(problem: Problem) -> Estimate:
    """Average the observations as they are. The band is that of the blurred signal."""
    summary = Summary.of(problem.data.chunks("mean"))
    noise = problem.noise or _noise(problem.data, summary)
    return Estimate(summary.mean, Z_95 * summary.standard_error, summary, noise)


def _noise(data: Observations, summary: Summary) -> Noise:
    if summary.counts is None and not data.channels:
        return quiet_noise(data, summary)
    rows = (data.sample() - summary.mean).reshape(-1, 1, *data.window)
    return residual_noise(np.nan_to_num(rows), ~np.isnan(rows[:, 0]))
