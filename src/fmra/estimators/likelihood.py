"""Maximum likelihood with the shifts summed out, learning the shift law and the noise."""

from dataclasses import replace

from fmra.estimators import counts
from fmra.estimators.levelling import ignoring_offsets
from fmra.estimators.moment_fit import fit_moments
from fmra.estimators.periodic import em
from fmra.estimators.problem import Estimate, Problem
from fmra.estimators.traces import maximum_likelihood
from fmra.estimators.traces.data import Traces

LONGEST_DENSE = 512


def is_dense(problem: Problem) -> bool:
    """Whether the observations are traces short enough for Newton's method."""
    return problem.grid.ndim == 1 and problem.grid.size <= LONGEST_DENSE


def estimate(problem: Problem) -> Estimate:
    """By Newton's method for short traces; by EM and FFTs for long ones, images and volumes."""
    result = _maximum(problem)
    if counts.are_counts(problem):
        return replace(result, doubts=(*result.doubts, counts.TAKEN_AS_EVEN))
    return result


@ignoring_offsets
def _maximum(problem: Problem) -> Estimate:
    if not is_dense(problem):
        return em.estimate(problem)
    traces = Traces.of(problem)
    return maximum_likelihood.estimate(traces, fit_moments(traces))
