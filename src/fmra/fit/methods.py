"""The methods that run the model: ``likelihood``, ``moment-fit``, and ``auto``."""

from dataclasses import replace

import numpy as np

from fmra.estimators import screening
from fmra.estimators.problem import Estimate, Problem
from fmra.fit.inference.gaussian import Templates
from fmra.fit.inference.residuals import residuals
from fmra.fit.inference.whitened import Whitened
from fmra.fit.numerics.algebra import one_thread
from fmra.fit.optimise.loop import Choices, Fit
from fmra.fit.output.report import report
from fmra.fit.output.summaries import places
from fmra.fit.select import classes
from fmra.fit.select.search import ROUNDS, Outcome, moment_scores, search
from fmra.fit.setup import prepared
from fmra.model.arrays import Array
from fmra.moments.observations import HELD_VALUES, Observations

NOT_GAUSSIAN = (
    "The likeliest signal contradicts the observations' moments, as when they look like counts or "
    'the noise has heavy tails; use method "auto" or "moment-fit".'
)
MIXED = (
    "One shape does not fit: two explain the observations far better, so this estimate is a blend. "
    "Use fmra.separate (fmra separate)."
)

FAINT = 100.0
"""The signal-to-noise energy of an observation below which the noise's law can bias the fit."""

HEAVY = 3.5
"""The kurtosis of second differences from which tails count as heavy. A Gaussian's is 3."""

CONTRADICTION = 2.0
"""Nats for each unknown by which the moments must prefer their own fit. Where both fits are right,
they differ by under half a nat for each."""

EXPLAINED, UNEXPLAINED = 3.0, 0.05
"""A strong observation is no artefact if, at its own amplitude, its misfit is within so many times
the noise's, plus that share of its whole energy."""


@one_thread()
def likelihood(problem: Problem) -> Estimate:
    """Maximum likelihood, with the shifts summed out."""
    outcome = search(*prepared(problem))
    estimate, misled = _reported(problem, outcome), _by_moments(outcome.fit) is not None
    return replace(estimate, doubts=estimate.doubts + (NOT_GAUSSIAN,) * misled)


@one_thread()
def moment_fit(problem: Problem) -> Estimate:
    """The model fitted to the mean and the covariance.

    Those do not depend on the observations' order. Nor should rounding, so data that fit in memory
    are sorted first.
    """
    back: Array | slice = slice(None)
    if problem.data.n * problem.grid.size <= HELD_VALUES:
        rows = np.concatenate(list(problem.data.chunks("sorting")))
        order = np.lexsort(rows.T)
        problem, back = replace(problem, data=Observations(rows[order])), np.argsort(order)
    data, choices = prepared(problem)
    estimate = _reported(problem, search(data, _for_moments(choices)))
    assert estimate.shifts is not None
    assert estimate.shift_errors is not None
    return replace(estimate, shifts=estimate.shifts[back], shift_errors=estimate.shift_errors[back])


@one_thread()
def auto(problem: Problem) -> Estimate:
    """The likelihood without the artefacts, or the moments where the noise's law misleads it."""
    far, strong = screening.artefacts(problem.data)
    kept = replace(problem, data=problem.data.without(far))
    data, choices = prepared(kept)
    outcome = search(data, choices)
    if robust := _by_moments(outcome.fit):
        why = "the observations are counts" if choices.noise.counts else "the noise has heavy tails"
        chosen = "moment-fit", f"{why}, which mislead the likelihood of so faint a signal"
        return replace(_reported(kept, robust), chosen=chosen).among(far)
    if (explained := _explained(outcome.fit, problem, far[strong])).size:
        far = np.setdiff1d(far, explained)
        kept = replace(problem, data=problem.data.without(far))
        fit = replace(outcome.fit, data=replace(data, observations=kept.data))
        outcome = replace(outcome, fit=fit.settled(ROUNDS))
    estimate = _reported(kept, outcome)
    doubts = estimate.doubts + (MIXED,) * classes.is_mixed(outcome.fit)
    chosen = "likelihood", "it uses more of the data than the moments hold"
    return replace(estimate, chosen=chosen, doubts=doubts).among(far)


def _reported(problem: Problem, outcome: Outcome) -> Estimate:
    return report(problem, outcome, places(outcome.fit.model, outcome.fit.whitened))


def _explained(fit: Fit, problem: Problem, suspects: Array) -> Array:
    """Those of the suspects that are only strong copies of the signal."""
    (shape,) = fit.model.shapes
    if not len(suspects) or not shape.variation:
        return suspects[:0]
    data = replace(fit.data, observations=problem.data.only(suspects))
    model = replace(fit.model, shapes=(replace(shape, variation=max(shape.variation, 1)),))
    explained = []
    for each in residuals(model, Whitened.of(data, model)):
        whole = each.posterior.block.squares / each.posterior.block.sight.precision.counts
        explained.append(each.misfit < EXPLAINED + UNEXPLAINED * whole)
    return suspects[np.concatenate(explained)]


def _for_moments(choices: Choices) -> Choices:
    """In the moments of counts a spike looks like more noise, so theirs is taken as known."""
    noise = choices.noise
    if noise.of_counts is not None:
        noise = replace(noise, autocovariance=noise.of_counts)
    return replace(choices, noise=noise, amplitudes=False, fixed=False, by_moments=True)


def _by_moments(fit: Fit) -> Outcome | None:
    """The moment fit, if the signal is faint, the noise not Gaussian and the likelihood misled."""
    data, choices, model = fit.data, fit.choices, fit.model
    values, counts = next(data.chunks("")).values, choices.noise.counts
    if values.shape[1:] != (1, data.size) or choices.amplitudes or choices.fixed:
        return None
    energies = Templates(model, fit.whitened).energies(fit.whitened.complete)[0]
    if not any(model.lattice.reach) or np.vdot(model.shapes[0].law, energies) > FAINT:
        return None
    if not (counts or _has_heavy_tails(values[:, 0])) or data.summary.counts is not None:
        return None
    robust = search(data, _for_moments(choices))
    if counts or not any(robust.fit.model.lattice.reach):
        return robust
    own, rival = moment_scores([robust.fit, fit], robust.fit)
    return robust if own - rival > CONTRADICTION * robust.fit.freedom else None


def _has_heavy_tails(traces: Array) -> bool:
    """In the second differences of the quieter half of the samples, which hold little signal."""
    squares = np.diff(traces - traces.mean(axis=0), 2).astype(float) ** 2
    levels = squares.mean(axis=0)
    squares = squares[:, levels <= np.median(levels)]
    return bool(np.mean(squares**2) > HEAVY * np.mean(squares) ** 2)
