"""The model with several classes, as `fmra.separate` runs it."""

from dataclasses import replace

import numpy as np

from fmra.estimators import screening
from fmra.estimators.problem import Estimate, Problem, with_blanks
from fmra.fit.numerics.algebra import one_thread
from fmra.fit.output.report import report
from fmra.fit.output.summaries import places
from fmra.fit.select import classes
from fmra.fit.setup import prepared
from fmra.model.arrays import Array

LENIENCE = 10.0
"""How many times further out the fence for artefacts stands, since a rare class may be large."""


@one_thread()
def separate(problem: Problem, count: int | None) -> tuple[list[Estimate], Array, Array]:
    """Each class's estimate, commonest first, their weights, and the probabilities (N, classes)."""
    far, _ = screening.artefacts(problem.data, LENIENCE)
    kept = replace(problem, data=problem.data.without(far))
    outcome = classes.separated(*prepared(kept), count)
    found = places(outcome.fit.model, outcome.fit.whitened)
    weights = found.counts / kept.data.n
    order = np.argsort(-weights, kind="stable")
    estimates = [report(kept, outcome, found, int(index)).among(far) for index in order]
    return estimates, weights[order], with_blanks(found.probabilities[:, order], far)
