"""The methods that run the model: ``auto``, ``likelihood``, ``moment-fit``, and `separate`."""

from dataclasses import replace

import numpy as np

from fmra.estimators import screening
from fmra.estimators.problem import Estimate, Problem, with_blanks
from fmra.fit import effort
from fmra.fit.numerics import threads
from fmra.fit.optimise.loop import optimised
from fmra.fit.output.informed import estimate_of, with_own_priors
from fmra.fit.output.report import report
from fmra.fit.select import classes, outliers, search
from fmra.fit.select.heavy_tails import by_moments
from fmra.fit.select.search import Contest
from fmra.fit.setup import Setup
from fmra.model.arrays import Array

NOT_GAUSSIAN = (
    "The likeliest signal contradicts the observations' moments, as when the noise has heavy "
    'tails; use method "auto" or "moment-fit".'
)
MIXED = (
    "One shape does not fit: two explain the observations far better, so this estimate is a blend. "
    "Use fmra.separate (fmra separate)."
)


def likelihood(problem: Problem) -> Estimate:
    """The model of greatest objective, with the shifts summed out."""
    effort.announce(problem)
    with threads.using(problem.workers):
        families = Setup.families(problem)
        misled = not families[0].counts and by_moments(problem, families[0]) is not None
        estimate = _reported(problem, *search.decided(*families))
    return replace(estimate, doubts=estimate.doubts + (NOT_GAUSSIAN,) * misled)


def moment_fit(problem: Problem) -> Estimate:
    """The model fitted to the mean and the covariance."""
    with threads.using(problem.workers):
        return _reported(problem, *search.decided(Setup.of(problem).for_moments(problem)))


def auto(problem: Problem) -> Estimate:
    """The likelihood without the artefacts, or the moments where heavy tails mislead it."""
    effort.announce(problem)
    with threads.using(problem.workers):
        far, strong = screening.artefacts(problem.data)
        kept = problem.without(far)
        families = Setup.families(kept)
        if not families[0].counts and (robust := by_moments(kept, families[0])):
            reason = "the noise has heavy tails, which mislead the likelihood of so faint a signal"
            return replace(_reported(kept, *robust), chosen=("moment-fit", reason)).among(far)
        setup, contest = search.decided(*families)
        fit = search.grown(contest.winner, setup)
        if (copies := outliers.strong_copies(fit, problem.data, far[strong])).size:
            far = np.setdiff1d(far, copies)
            kept = problem.without(far)
            data = replace(fit.task.data, observations=kept.data)
            fit = optimised(search.carried(fit, replace(fit.task, data=data)))
        estimate = estimate_of(kept, fit, contest)
        doubts = estimate.doubts + (MIXED,) * classes.is_mixed(contest.winner)
    reason = (
        "the observations are counts"
        if fit.model.counts
        else "it uses more of the data than the moments hold"
    )
    return replace(estimate, chosen=("likelihood", reason), doubts=doubts).among(far)


def separate(problem: Problem, count: int | None) -> tuple[list[Estimate], Array, Array]:
    """Each class's estimate, commonest first, their weights, and the probabilities (N, classes)."""
    effort.announce(problem, count or 2)
    with threads.using(problem.workers):
        far, _ = screening.artefacts(problem.data, screening.LENIENCE)
        kept = problem.without(far)
        setup = Setup.of(kept)
        contest = classes.separated(setup, count)
        fit = search.grown(contest.winner, setup)
        estimates, found = report(kept, fit, contest)
        estimates = [
            with_own_priors(each, kept, fit, index, found.labels == index)
            for index, each in enumerate(estimates)
        ]
    weights = found.counts / kept.data.n
    order = np.argsort(-weights, kind="stable")
    ordered = [estimates[index].among(far) for index in order]
    return ordered, weights[order], with_blanks(found.probabilities[:, order], far)


def _reported(problem: Problem, setup: Setup, contest: Contest) -> Estimate:
    return estimate_of(problem, search.grown(contest.winner, setup), contest)
