"""Choose between fits by their objectives, and so choose the terms."""

import logging
import math

import numpy as np

from fmra.fit.optimise.loop import Fit, optimised
from fmra.fit.terms.term import Term

logger = logging.getLogger(__name__)

ROUGH = 3.0
"""The factor on the loop's tolerance for fits that are only to be compared."""

STEPPING_STONE = 10.0
"""The same for those that go on to more observations, which will move them further than that."""

DECISIVE = 100.0
"""Nats. A lead of so many is beyond chance, and beyond what further iterations could change."""


def lead(richer: Fit, simpler: Fit, errors: float = 1.0) -> float:
    """In nats: the one's objective less the other's, less so many standard errors of that.

    This is the one-standard-error rule. A gain that rests on a few odd observations, or on noise
    with heavier tails than the model's, has a large error and does not count.
    """
    sound = (
        term
        for term in richer.terms
        if term not in simpler.terms or term.is_identified(simpler.model)
    )
    if not all(term.is_identified(richer.model) for term in sound):
        return -math.inf
    gains = richer.expectations.log_likelihoods - simpler.expectations.log_likelihoods
    return richer.objective - simpler.objective - errors * float(gains.std() * np.sqrt(len(gains)))


def preferred(richer: Fit, simpler: Fit) -> Fit:
    return richer if lead(richer, simpler) > 0 else simpler


def with_term(fit: Fit, term: Term) -> Fit:
    return Fit(fit.task, fit.update(term).model, (*fit.terms, term), tuned=fit.tuned)


def without_term(fit: Fit, term: Term) -> Fit:
    others = tuple(each for each in fit.terms if each != term)
    return Fit(fit.task, term.removed(fit.model), others, tuned=fit.tuned)


def with_best_terms(fit: Fit, rival: float = -math.inf) -> Fit:
    """Add and drop optional terms one at a time, the most promising first. Each is tried once.

    It stops early if all that the terms promise would not take the fit near a ``rival`` objective.
    """
    untried = list(fit.task.optional)
    while untried:
        promises = [
            fit.update(term).evidence * (-1 if term in fit.terms else 1) for term in untried
        ]
        best = int(np.argmax(promises))
        least = 0 if untried[best] in fit.terms else fit.tolerance
        if promises[best] <= least or fit.objective + ROUGH * np.maximum(promises, 0).sum() < rival:
            break
        hidden = (
            index
            for index, each in enumerate(untried)
            if isinstance(each, untried[best].stands_in_for)
            and each not in fit.terms
            and promises[index] > fit.tolerance
        )
        term = untried.pop(next(hidden, best))
        if term in fit.terms:
            trial = optimised(without_term(fit, term), ROUGH, rival=fit.objective)
            chosen = preferred(fit, trial)
        else:
            trial = optimised(with_term(fit, term), ROUGH, rival=fit.objective)
            chosen = preferred(trial, fit)
        logger.info("%s %s", "Took" if chosen is trial else "Passed over", trial)
        fit = chosen
    return fit
