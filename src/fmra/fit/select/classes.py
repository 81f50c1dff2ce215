"""Grow a mixture one class at a time, for as long as the objective bears it out."""

import logging
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fmra.fit.inference.sample import residual_sample
from fmra.fit.model.model import AmplitudeLaw, Model
from fmra.fit.optimise.loop import Fit, optimised
from fmra.fit.select import search
from fmra.fit.select.likeness import are_distinct
from fmra.fit.select.search import Contest
from fmra.fit.select.temperature import tempered
from fmra.fit.select.terms import DECISIVE, ROUGH, lead, preferred, with_best_terms, without_term
from fmra.fit.setup import Setup
from fmra.fit.terms.amplitudes import Amplitudes
from fmra.fit.terms.background import Background
from fmra.fit.terms.levels import Levels
from fmra.fit.terms.profile import Profile
from fmra.model.arrays import Array

logger = logging.getLogger(__name__)

MOST = 8
"""The most classes that are found unasked. Real data can be divided without end."""

SIGNIFICANT = 3.0
"""Standard errors by which one more class must raise the objective."""

ALIKE, PLAINLY_UNLIKE = 0.03, 0.25
"""A shape is a multiple of another if that leaves under the first share of its energy; with under
that share of the other's energy, it is empty. The second is for a blend to be worth a warning."""

FEWEST_MEMBERS = 3
"""A class of fewer observations only learns them by heart."""

NEW_SHARE = 0.15
"""The weight that a class starts with, when it does not come from a split."""

ODD = 0.03
"""New classes start from the observations that fit worst but for this share, the artefacts."""

FIRST_VARIANCE = 0.5
"""The most variance that amplitudes keep when a class is added. More may have stood for it."""

MOST_TRIED = 2**16
"""Unasked, a further class is looked for on up to this many observations."""

MOST_RESIDUALS, MOST_VALUES = 512, 2**22
"""The observations and values from which new classes are proposed; their cost grows as the
square."""


def separated(setup: Setup, count: int | None) -> Contest:
    """For the fit with ``count`` classes, or with as many as the data bear out."""
    # These terms would only stand in for the classes to come.
    optional = tuple(each for each in setup.task.optional if each not in (Background(), Profile()))
    first = search.decided(replace(setup, task=replace(setup.task, optional=optional)))[1].shifted
    fit = Fit(
        replace(first.task, optional=setup.task.optional), first.model, first.terms, tuned=True
    )
    later = [each for each in search.stages(setup) if each > fit.task.data.n]

    def on_more(fit: Fit) -> Fit:
        return optimised(search.carried(fit, setup.on_subset(later.pop(0)).task), ROUGH)

    while len(fit.model.components) < (count or MOST):
        larger = _with_one_more(setup, fit)
        # A gain that is not yet decisive may be chance, or a start that more data would better.
        while later and count and larger.objective < fit.objective + DECISIVE:
            larger = _with_one_more(setup, fit := on_more(fit))
        if count or _is_borne_out(larger, fit, ALIKE):
            fit = larger
            logger.info("%d classes reached %s", len(fit.model.components), fit)
        elif later and later[0] <= MOST_TRIED:
            fit = on_more(fit)
        else:
            break
    if len(fit.model.components) == 1:
        return search.decided(setup)[1]
    return Contest(fit, search.without_shifts(fit))


def is_mixed(fit: Fit) -> bool:
    """Whether two plainly different shapes fit far better.

    It is only tried if the amplitudes or the noise vary, as a second shape would make them seem to.
    """
    if (
        not {Amplitudes(), Levels(), Profile()} & set(fit.terms)
        and fit.model.noise.temperature == 1
    ):
        return False
    if fit.task.data.n < 4 * FEWEST_MEMBERS:
        return False
    fit = Fit(replace(fit.task, optional=()), fit.model, fit.terms, tuned=True)
    larger = _raced(_proposals(fit)[1:], fit.objective + DECISIVE, lambda each: True)
    return bool(
        larger.objective > fit.objective + DECISIVE and _is_borne_out(larger, fit, PLAINLY_UNLIKE)
    )


def _with_one_more(setup: Setup, fit: Fit) -> Fit:
    empty, *trials = _proposals(fit)
    if len(fit.model.components) == 1 and fit.model.noise.parameters > 1:
        # Shapes that cancel in the mean may have passed for coloured noise altogether.
        own = setup.on_subset(fit.task.data.n)
        bright = own.fit(own.starts.in_white_noise(own.starts.seeded()))
        trials += _proposals(tempered(bright, fit.model.noise.temperature))[1:3]
    best = _raced(trials, -math.inf, lambda each: _is_sound(each, ALIKE))
    # An empty class gains quickly, but can never grow a signal, so it meets only the finished best.
    empty = optimised(empty, ROUGH, rival=best.objective)
    best = max(
        best,
        empty,
        key=lambda each: (
            each.objective > fit.objective and _is_sound(each, ALIKE),
            each.objective,
        ),
    )
    best = Fit(fit.task, best.model, best.terms, tuned=True)
    if Amplitudes() in best.terms and Amplitudes() in fit.task.optional:
        # They may have stood for the missing class, and would then hold the weights where they are.
        best = preferred(
            best, optimised(without_term(best, Amplitudes()), ROUGH, rival=best.objective)
        )
    return with_best_terms(best, fit.objective)


def _raced(fits: list[Fit], rival: float, sound: Callable[[Fit], bool]) -> Fit:
    """Each further iteration is given only to the better half, and sound fits come first."""
    while len(fits) > 1:
        fits = [optimised(each, ROUGH, most=2, rival=rival) for each in fits]
        fits.sort(key=lambda each: (len(fits) > 2 or sound(each), each.objective), reverse=True)
        fits = fits[: (len(fits) + 1) // 2]
    return optimised(fits[0], ROUGH, rival=rival)


def _proposals(fit: Fit) -> list[Fit]:
    """Models with a further class: nothing at all, the inverse of the commonest, an observation
    that fits badly, and each class split along the direction in which its members differ most."""
    model, lattice, curvature = fit.model, fit.model.lattice, fit.curvature
    sample = residual_sample(
        model, fit.task.data.subset(min(MOST_RESIDUALS, MOST_VALUES // fit.task.data.size + 4))
    )
    aligned = lattice.transform(sample.values) * lattice.delays(-sample.shifts, np.float32)[:, None]
    # Only the frequencies at which the class stands out of the noise.
    ratios = np.array([each.variances * each.information for each in curvature.priors]).max(axis=1)
    ratios /= np.sqrt(curvature.information.counts + 1).reshape(-1, *(1,) * lattice.ndim)
    left = lattice.inverse(aligned * (ratios / (1 + ratios))[sample.labels][:, None])
    left /= np.array([each.amplitudes.mean for each in model.components])[sample.labels].reshape(
        -1, *(1,) * (left.ndim - 1)
    )
    flat, signals = left.reshape(len(left), -1), model.signals
    common, odd = (
        int(np.argmax(model.weights)),
        np.argsort(-np.vecdot(flat, flat))[int(ODD * len(flat))],
    )
    host = sample.labels[odd]
    found = [
        _added(model, common, signals[common], 0 * signals[common], NEW_SHARE),
        _added(model, common, signals[common], -signals[common], NEW_SHARE),
        _added(model, host, signals[host], signals[host] + left[odd], NEW_SHARE),
    ]
    for index, signal in enumerate(signals):
        if len(rows := flat[sample.labels == index]) > 1:
            step = (np.linalg.eigh(rows @ rows.T)[1][:, -1] @ rows).reshape(signal.shape) / np.sqrt(
                len(rows)
            )
            found.append(_added(model, index, signal + step, signal - step, 1 / 2))
    return [Fit(replace(fit.task, optional=()), each, fit.terms) for each in found]


def _added(model: Model, parent: int, old: Array, new: Array, share: float) -> Model:
    """With a class ``parent`` of signal ``old``, and a new one with that share of it."""
    components = [
        replace(
            each,
            amplitudes=AmplitudeLaw(
                each.amplitudes.mean, min(each.amplitudes.variance, FIRST_VARIANCE)
            ),
        )
        for each in model.components
    ]
    own = components[parent]
    components[parent] = replace(own, signal=old, log_weight=own.log_weight + np.log1p(-share))
    components.append(replace(own, signal=new, log_weight=own.log_weight + np.log(share)))
    return replace(model, components=tuple(components))


def _is_borne_out(larger: Fit, smaller: Fit, alike: float) -> bool:
    return lead(larger, smaller, SIGNIFICANT) > 0 and _is_sound(larger, alike)


def _is_sound(fit: Fit, alike: float) -> bool:
    return fit.curvature.information.counts.min() >= FEWEST_MEMBERS and are_distinct(fit, alike)
