"""Whether the observations' order or their covariates describe the shifts better than one law."""

import logging
from dataclasses import replace

import numpy as np

from fmra.fit.data import Data
from fmra.fit.inference.chain import held_count
from fmra.fit.inference.expectations import likelihood_of
from fmra.fit.inference.summaries import recentred, summaries
from fmra.fit.model.model import Model
from fmra.fit.optimise import resolution
from fmra.fit.optimise.loop import Fit, optimised
from fmra.fit.optimise.starts import narrow
from fmra.fit.terms.covariates import Covariates, first_regression
from fmra.fit.terms.term import Term
from fmra.fit.terms.walk import MOST_USED, Walk, first_walk
from fmra.model.arrays import TINY, Array
from fmra.model.design import Design

logger = logging.getLogger(__name__)

SERIAL = 3.5
"""Standard errors of serial correlation from which a walk is worth a trial. Shuffled shifts pass
that about once in a thousand times."""

SPANS = (1, 4, 16, 64)
"""The correlations are summed over so many lags, since a slow drift under much noise shows a
little at each."""


def has_serial_correlation(shifts: Array) -> bool:
    """Whether neighbours have more alike shifts (N, d), or phases of them, than by chance."""
    centred, n = (shifts - shifts.mean(axis=0)).T, len(shifts)
    spans = [span for span in SPANS if span == 1 or 8 * span <= n]
    products = [
        np.vecdot(centred[:, :-lag], centred[:, lag:]).real for lag in range(1, spans[-1] + 1)
    ]
    sums = np.cumsum(products, axis=0) / (np.vecdot(centred, centred).real + TINY)
    return any((sums[span - 1] * np.sqrt(n / span)).max() > SERIAL for span in spans)


def walking(fit: Fit) -> Fit:
    """Optimised with shifts that follow a random walk."""
    model, data = _with_shifts(fit), replace(fit.task.data, in_order=True)
    some = data.subset(min(MOST_USED, held_count(model.lattice)))
    emissions = some.map(likelihood_of(model, some).emission, "ordering")
    walk = first_walk(model, np.concatenate([each.shares for each in emissions]))
    return _optimised(fit, replace(model, own_prior=walk), Walk(), data)


def regressed(fit: Fit, design: Design) -> tuple[Fit, Covariates]:
    """Optimised with the covariates' effects, and the term that has them."""
    model, term = _with_shifts(fit), Covariates(design)
    found = summaries(model, fit.task.data)
    shifts = recentred(found.shifts, model.components[0].mean_shift, model.lattice)
    regression = first_regression(model, term, shifts, found.errors)
    return _optimised(
        fit, replace(model, own_prior=regression), term, replace(fit.task.data, design=design)
    ), term


def _with_shifts(fit: Fit) -> Model:
    if any(fit.model.lattice.max_shift):
        return fit.model.described_by(fit.expectations.counts)
    return resolution.suited(narrow(fit.model, fit.task.limits), None, fit.task.limits, finer=True)


def _optimised(fit: Fit, model: Model, term: Term, data: Data) -> Fit:
    task = replace(fit.task, data=data, optional=())
    found = optimised(Fit(task, model, (*fit.terms, term), tuned=True))
    logger.info("With priors of their own, the shifts reached %s", found)
    return found
