"""The methods that run the model: ``likelihood``, ``moment-fit``, and ``auto``, which joins them."""

import os
from dataclasses import replace

import numpy as np

from fmra.estimators import screening
from fmra.estimators.fit import classes, moments
from fmra.estimators.fit.algebra import one_thread
from fmra.estimators.fit.likelihood import Whitened
from fmra.estimators.fit.placing import places
from fmra.estimators.fit.report import report
from fmra.estimators.fit.residuals import residuals
from fmra.estimators.fit.rounds import Fit
from fmra.estimators.fit.search import ROUNDS, Outcome, search
from fmra.estimators.fit.setup import prepared
from fmra.estimators.problem import Estimate, Problem
from fmra.model.arrays import Array

NOT_GAUSSIAN = (
    "The likeliest signal contradicts the observations' moments, as when they look like counts or "
    'the noise has heavy tails; use method "auto" or "moment-fit".'
)
MIXED = (
    "One shape does not fit: two explain the observations far better, so this estimate is a blend. "
    "Use fmra.separate (fmra separate)."
)

FAINT = 30.0
"""The signal-to-noise energy of an observation below which the noise's law can bias the likelihood."""

HEAVY = 3.5
"""The kurtosis of the residuals' differences from which tails count as heavy. A Gaussian's is 3."""

EXPLAINED = 3.0
"""A strong observation is no artefact if, at its own amplitude, its misfit is within this many
times the noise's."""


@one_thread()
def likelihood(problem: Problem) -> Estimate:
    """Maximum likelihood, with the shifts summed out."""
    outcome = search(*prepared(problem))
    estimate = _reported(problem, outcome)
    return replace(
        estimate, doubts=estimate.doubts + (NOT_GAUSSIAN,) * (_by_moments(outcome) is not None)
    )


@one_thread()
def moment_fit(problem: Problem) -> Estimate:
    """The model fitted to the mean and the covariance, from the likelihood's fit."""
    outcome = search(*prepared(replace(problem, amplitudes=False, fixed=False)))
    if any(outcome.fit.model.lattice.reach):
        outcome = replace(outcome, fit=moments.refitted(outcome.fit)[0])
    return _reported(problem, outcome)


@one_thread()
def auto(problem: Problem) -> Estimate:
    """The likelihood without the artefacts, or the moments where the noise's law misleads it."""
    far, strong = screening.artefacts(problem.data)
    kept = replace(problem, data=problem.data.without(far))
    outcome = search(*prepared(kept))
    if (explained := _explained(outcome.fit, problem, far[strong])).size:
        far = np.setdiff1d(far, explained)
        kept = replace(problem, data=problem.data.without(far))
        fit = replace(outcome.fit, data=replace(outcome.fit.data, observations=kept.data))
        outcome = replace(outcome, fit=fit.settled(ROUNDS))
    chosen = "likelihood", "it uses more of the data than the moments hold"
    if (robust := _by_moments(outcome)) is not None:
        why = (
            "the observations are counts"
            if robust.fit.choices.noise.counts
            else "the noise has heavy tails"
        )
        outcome, chosen = (
            robust,
            ("moment-fit", f"{why}, which mislead the likelihood of so faint a signal"),
        )
    estimate = _reported(kept, outcome)
    doubts = estimate.doubts + (MIXED,) * (
        robust is None and not os.environ.get("NOMIX") and classes.is_mixed(outcome.fit)
    )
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
    misfits = np.concatenate([each.misfit for each in residuals(model, Whitened.of(data, model))])
    return suspects[misfits < EXPLAINED]


def _by_moments(outcome: Outcome) -> Outcome | None:
    """The moment fit, if the noise is not Gaussian and the moments contradict the likelihood."""
    fit, model = outcome.fit, outcome.fit.model
    if model.lattice.ndim > 1 or len(fit.data.scale) > 1 or not any(model.lattice.reach):
        return None
    first = next(residuals(model, fit.whitened))
    changes = np.diff(first.values[:, 0]) * np.sqrt(first.trust)[:, None]
    heavy = np.mean(changes**4) > HEAVY * np.mean(changes**2) ** 2
    faint = np.vdot(model.shapes[0].law, first.posterior.energies[0, 0]) < FAINT
    if not (faint and (heavy or fit.choices.noise.counts)) or not first.present.all():
        return None
    robust, contradicts = moments.refitted(fit)
    return replace(outcome, fit=robust) if contradicts else None
