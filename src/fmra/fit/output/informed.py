"""A fit of one class, refined by the observations' covariates and their order."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fmra.estimators.problem import Estimate, Problem
from fmra.fit.model.own_priors import RandomWalk
from fmra.fit.optimise.loop import Fit
from fmra.fit.output.effects import differing_shapes, effects
from fmra.fit.output.plain import checked
from fmra.fit.output.report import report
from fmra.fit.select.own_priors import has_serial_correlation, regressed, walking
from fmra.fit.select.search import Contest
from fmra.fit.select.terms import preferred
from fmra.model.arrays import Array
from fmra.model.design import Effect

SHAPES_DIFFER = (
    "The condition {} has a shape of its own, which no shift or amplitude describes, so its "
    "effects may mislead. Recover each condition alone, and compare the shapes."
)


FEWEST_MEMBERS = 10
"""A class with fewer has no effects or drift of its own."""


class Informed(NamedTuple):
    fit: Fit
    effects: tuple[Effect, ...] = ()
    doubts: tuple[str, ...] = ()


def informed(problem: Problem, fit: Fit, shifted: Fit) -> Informed:
    """The best of the fit, the one with covariates and the one with a walk. The effects come from
    the second in any case. ``shifted`` stands in where the fit has no shifts to show an order."""
    phases = (fit if any(fit.model.lattice.max_shift) else shifted).expectations.phases
    serial = problem.ordered is not False and phases is not None and has_serial_correlation(phases)
    if not (serial or problem.ordered or problem.design):
        return Informed(fit)
    plain = checked(fit)[0]
    found = Informed(plain)
    if problem.design:
        joint, term = regressed(plain, problem.design)
        doubts = tuple(map(SHAPES_DIFFER.format, differing_shapes(joint)))
        best = joint if joint.objective > plain.objective else plain
        found = Informed(best, effects(joint, term, serial or bool(problem.ordered)), doubts)
    if problem.ordered:
        return found._replace(fit=walking(plain))
    return found._replace(fit=preferred(walking(plain), found.fit)) if serial else found


def estimate_of(problem: Problem, fit: Fit, contest: Contest) -> Estimate:
    """The report of the `informed` fit."""
    fit, found, doubts = informed(problem, fit, contest.shifted)
    # A close contest was held on all the data, and the better priors may decide it.
    null = contest.null
    alike = (null.task.data.n, null.model.noise.temperature) == (
        fit.task.data.n,
        fit.model.noise.temperature,
    )
    if fit.model.own_prior and alike and not contest.plain:
        contest = replace(contest, shifted=fit)
    (estimate,), _ = report(problem, fit, contest)
    return replace(
        estimate,
        effects=found,
        ordered=isinstance(fit.model.own_prior, RandomWalk),
        doubts=estimate.doubts + doubts,
    )


def with_own_priors(
    estimate: Estimate, problem: Problem, fit: Fit, index: int, members: Array
) -> Estimate:
    """One class's estimate, with the effects and the shifts that its members alone give.

    Its signal stays, since members that were chosen by their likeness to it would bias it.
    """
    assert estimate.shifts is not None
    if members.sum() < FEWEST_MEMBERS or not (
        problem.design
        or problem.ordered
        or (problem.ordered is None and has_serial_correlation(estimate.shifts[members]))
    ):
        return estimate
    others = np.flatnonzero(~members)
    if problem.reference in others:
        problem = replace(problem, reference=None)
    task = replace(fit.task, data=fit.task.data.only(np.flatnonzero(members)), optional=())
    model = replace(fit.model, components=(replace(fit.model.components[index], log_weight=0.0),))
    alone = Fit(task, model, fit.terms, tuned=True)
    own = estimate_of(problem.without(others), alone, Contest(alone, alone)).among(others)
    return replace(
        estimate,
        shifts=own.shifts,
        shift_errors=own.shift_errors,
        effects=own.effects,
        ordered=own.ordered,
    )
