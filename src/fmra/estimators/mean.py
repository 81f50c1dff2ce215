"""The plain mean: the signal blurred by the shift law."""

from fmra.estimators.noise_estimation import noise_from_observations
from fmra.estimators.problem import Z_95, Estimate, Problem
from fmra.moments.averages import Summary


def estimate(problem: Problem) -> Estimate:
    """Average the observations as they are. The band is that of the blurred signal."""
    summary = Summary.of(problem.data.chunks("mean"))
    noise = problem.noise or noise_from_observations(problem)
    return Estimate(summary.mean, Z_95 * summary.standard_error, summary, noise)
