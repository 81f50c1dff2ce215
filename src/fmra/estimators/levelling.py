"""Observations that each sit on a constant of their own, as raw electrode recordings do.

Large offsets would swamp an alignment, a noise's estimate, and the checks on the result.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import wraps

import numpy as np

from fmra.estimators.problem import Z_95, Estimate, Problem
from fmra.model.arrays import Array
from fmra.moments.observations import Observations

LARGE = 2.0
"""The offsets' variance, over that within an observation, from which they are taken out."""

Estimator = Callable[[Problem], Estimate]


def large_offsets(data: Observations) -> Array | None:
    """Each observation's own mean, if those differ enough to be taken out."""
    sample = data.sample()
    axes = tuple(range(1, sample.ndim))
    if sample.mean(axis=axes).var() <= LARGE * sample.var(axis=axes).mean():
        return None
    return np.concatenate([chunk.mean(axes, float) for chunk in data.chunks("offsets")])


def ignoring_offsets(estimate: Estimator) -> Estimator:
    """The estimator on observations less their own means, with the mean of those put back."""

    @wraps(estimate)
    def levelled(problem: Problem) -> Estimate:
        data = problem.data
        if (means := large_offsets(data)) is None:
            return estimate(problem)
        result = estimate(replace(problem, data=data.centred()))
        return replace(
            result,
            signal=result.signal + means.mean(),
            baseline_half_width=float(Z_95 * means.std(ddof=1) / np.sqrt(data.n)),
            summary=replace(result.summary, mean=result.summary.mean + means.mean()),
        )

    return levelled
