"""Fit the signal, the shift law and the noise to the whole of the first two moments.

Kotlarski's formula uses only the diagonal of Psi. This uses all of it, in one pass over the data.
"""

from dataclasses import replace

import numpy as np

from fmra.estimators import counts
from fmra.estimators.levelling import ignoring_offsets
from fmra.estimators.problem import Estimate, Problem
from fmra.estimators.traces import hum
from fmra.estimators.traces.algebra import one_thread
from fmra.estimators.traces.data import Traces
from fmra.estimators.traces.model import Model
from fmra.estimators.traces.moment_objective import MomentObjective
from fmra.estimators.traces.newton import Fit
from fmra.estimators.traces.priors import Priors
from fmra.estimators.traces.starts import starts
from fmra.model.noise import CovarianceNoise

RIDGES = (3e-2, 1e-3, 1e-5)
"""Relative to the largest variance in any direction. Large ones smooth the way to the minimum."""


@one_thread()
def fit_moments(traces: Traces, least_ridge: float = 0.0) -> Fit:
    """Descend a little from each start, then from the best while lowering the ridge."""
    moments, reach = traces.steady_moments, traces.reach
    known = traces.known_noise
    lines = hum.lines(moments.covariance, moments.n) if known is None else []
    model = Model(len(moments.mean), reach, np.arange(-reach, reach + 1), 1, known, tuple(lines))
    ridges = [max(ridge * traces.largest_variance, least_ridge) for ridge in RIDGES]
    objective = MomentObjective(model, moments, ridges[0])
    states = starts(model, moments)
    priors = Priors.around(model, states[0], traces.support)
    trials = [Fit.at(objective, priors, state).descended(4, 5.0) for state in states]
    fit = min(trials, key=lambda trial: trial.cost).descended(10, 1.0)
    for ridge in ridges[1:]:
        objective = replace(objective, ridge=ridge)
        fit = Fit.at(objective, fit.priors, model.recentred(fit.state)).descended(2, 1.0)
        fit = fit.retuned().descended(15, 0.5, settled=0.5)
    return fit.retuned().descended(20, 0.2, settled=0.2)


def estimate(problem: Problem) -> Estimate:
    """Fit the moments, with the noise that counting makes if the traces are counts."""
    return _of_counts(problem) if counts.are_counts(problem) else _of_traces(problem)


@ignoring_offsets
def _of_traces(problem: Problem) -> Estimate:
    traces = Traces.of(problem)
    return traces.estimate(fit_moments(traces))


def _of_counts(problem: Problem) -> Estimate:
    variance = counts.noise_variance(problem.data)
    traces = Traces.of(replace(problem, noise=CovarianceNoise(np.diag(variance))))
    # Rare counts vary far more than Gaussian noise of their variance, so none is trusted further
    # than the busiest sample.
    result = traces.estimate(fit_moments(traces, least_ridge=np.ptp(variance) / traces.scale**2))
    # The checks on the result read any uneven variance as signal.
    even = result.summary.variance - variance + variance.mean()
    return replace(result, summary=replace(result.summary, variance=even))
