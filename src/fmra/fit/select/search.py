"""The order of work: the starts and the terms are chosen on a few observations, the shifts are set
against the null model, and the winner grows to all the data."""

import logging
import math
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from fmra.fit.model.model import Model, normal_laws
from fmra.fit.optimise import resolution
from fmra.fit.optimise.loop import Fit, Task, optimised
from fmra.fit.select.families import in_data_units
from fmra.fit.select.race import CLEAR, best_shifted, only_noise_moves, plainly_moves, raced
from fmra.fit.select.temperature import tempered
from fmra.fit.select.terms import DECISIVE, ROUGH, STEPPING_STONE, with_best_terms, with_term
from fmra.fit.setup import Setup
from fmra.fit.terms.background import Background
from fmra.fit.terms.levels import Levels
from fmra.fit.terms.spikes import Spikes
from fmra.fit.terms.whole_shifts import WholeShifts

logger = logging.getLogger(__name__)

FIRST_VALUES, FIRST_COUNTS = 2**20, (32, 4096)
"""The first stage has about that many values, in a number of observations within these."""

GROWTH = 8
"""From one stage to the next. The error then falls to a third, which a step or two make up."""

MOST_SEARCHED = 2**22
"""On a later stage with more values than this, the terms stay as they are."""

CLOSE = 20.0
"""Nats within which the fits with and without shifts are optimised well before they are
compared."""


@dataclass(frozen=True, eq=False)
class Contest:
    """The best fits with shifts and without, on the same data.

    Where the shifts are ``plain``, the null model is only a start. To take a clear signal for
    noise, it would have to learn the noise in such detail that small faults in that could decide.
    ``aligned`` is the best clear align-and-average, if there is one.
    """

    shifted: Fit
    null: Fit
    plain: bool = False
    aligned: Model | None = None

    @property
    def lead(self) -> float:
        """With no margin: a needless narrow jitter does little harm, and a missed one blurs. But a
        needless moving part beside a background would take the signal's place."""
        if self.plain:
            return math.inf
        if only_noise_moves(self.shifted):
            return -math.inf
        margin = CLOSE if self.shifted.model.background else 0
        return self.shifted.objective - self.null.objective - margin

    @property
    def winner(self) -> Fit:
        return self.shifted if self.lead > 0 else self.null


def stages(setup: Setup) -> list[int]:
    """The numbers of observations on which to work in turn."""
    data, found = setup.task.data, []
    count = int(np.clip(FIRST_VALUES // data.size, *FIRST_COUNTS))
    while 2 * count < data.n:
        found.append(count)
        count *= GROWTH
    return [*found, data.n]


def decided(*families: Setup) -> tuple[Setup, Contest]:
    """The best family, and its contest on as few observations as settle it."""
    first, *later = stages(families[0])
    firsts = [family.on_subset(first) for family in families]
    contests = [(family, _contest(own, None)) for family, own in zip(families, firsts, strict=True)]
    starts = firsts[-1].starts
    setup, contest = contests[0]
    if contests[1:]:
        setup, contest = max(contests, key=lambda pair: in_data_units(pair[1].winner))
    for count in later:
        if contest.lead > DECISIVE:
            break
        contest = _contest(setup.on_subset(count), contest.shifted)
    clear = (model for model, clarity in starts.averages.values() if clarity > CLEAR)
    aligned = max(clear, key=lambda model: np.linalg.slogdet(model.noise.unmixing)[1], default=None)
    return setup, replace(contest, aligned=aligned)


def grown(fit: Fit, setup: Setup) -> Fit:
    """Optimised on each further stage in turn, and well on the last."""
    for count in stages(setup):
        if count > fit.task.data.n:
            data = setup.on_subset(count).task.data
            optional = fit.task.optional * (data.n * data.size <= MOST_SEARCHED)
            fit = carried(fit, replace(fit.task, data=data, optional=optional))
            if count < setup.task.data.n:
                fit = with_best_terms(optimised(fit, STEPPING_STONE))
            elif optional:
                fit = with_best_terms(optimised(fit, ROUGH))
            logger.info("Grew to %s", fit)
    rough, fit = fit, optimised(fit)
    # The rough fit may have been too blurred to show a term.
    absent = (term for term in fit.task.optional if term not in fit.terms)
    if fit.model is not rough.model and any(
        (evidence := fit.update(term).evidence) > DECISIVE
        and evidence > 2 * rough.update(term).evidence
        for term in absent
    ):
        fit = optimised(with_best_terms(fit))
    return fit


def carried(fit: Fit, task: Task) -> Fit:
    """To more observations, with room for the shifts that its law expects of them."""
    expected = np.maximum(fit.expectations.counts, task.data.n * np.exp(fit.model.log_prior))
    model = resolution.suited(fit.model, expected, task.limits, WholeShifts() not in fit.terms)
    return Fit(task, model, fit.terms, tuned=True)


def without_shifts(fit: Fit) -> Fit:
    """The null model that shares the fit's classes, priors and terms."""
    model, old = fit.model, fit.model.lattice
    signals = [old.delayed(each.signal, each.mean_shift) for each in model.components]
    lattice = replace(old, max_shift=(0,) * old.ndim, oversampling=(1,) * old.ndim)
    laws = normal_laws(lattice, np.ones(old.ndim))
    curves = [lattice.carried(each, old) for each in signals]
    model = replace(model, lattice=lattice, background=None)
    priors = [
        each.hyperparameters.moved(old, lattice, np.zeros(old.ndim)) for each in model.components
    ]
    model = model.with_components(signal=curves, laws=[laws] * len(curves), hyperparameters=priors)
    terms = tuple(term for term in fit.terms if term not in (Background(), WholeShifts()))
    return optimised(
        Fit(replace(fit.task, optional=()), model, terms), ROUGH, rival=fit.objective - DECISIVE
    )


def _contest(setup: Setup, earlier: Fit | None) -> Contest:
    gaussian_null = cache(lambda: _first_null(setup.gaussian))
    shifted = best_shifted(setup, gaussian_null, earlier and carried(earlier, setup.task))
    if plainly_moves(shifted).any():
        bare = replace(setup, task=replace(setup.task, optional=()))
        coloured = shifted.model.noise.orders[-1] or len(setup.starts.mean) > 1
        null = bare.fit(setup.starts.unshifted if coloured else setup.starts.unshifted_in_white)
        return Contest(shifted, tempered(null, shifted.model.noise.temperature), plain=True)
    known = gaussian_null.cache_info().currsize and not setup.counts
    contest = Contest(shifted, _best_null(setup, shifted, gaussian_null() if known else None))
    if abs(contest.lead) < CLOSE:
        # So small a lead could come from priors that happen to be tuned better.
        shifted, nulls = optimised(shifted), [optimised(contest.null)]
        if shifted.objective > nulls[0].objective:
            nulls.append(optimised(without_shifts(shifted)))
        contest = Contest(shifted, max(nulls, key=lambda each: each.objective))
    logger.info("Shifts lead by %.1f over none, which reached %s", contest.lead, contest.null)
    return contest


def _first_null(setup: Setup) -> Fit:
    """With noise levels, if they plainly differ."""
    fit = optimised(setup.fit(setup.starts.unshifted), ROUGH, most=1)
    if Levels() in setup.task.optional and fit.update(Levels()).evidence > DECISIVE:
        fit = with_term(fit, Levels())
    return optimised(fit, ROUGH)


def _best_null(setup: Setup, shifted: Fit, start: Fit | None) -> Fit:
    """The best fit with no shifts, unless it is plainly going to lose.

    Nothing then tells a fixed part from the signal. It may have spikes only if the other has, which
    would otherwise win by describing a sharp signal better.
    """
    spikes, rival = None if setup.counts else shifted.model.spikes, shifted.objective - DECISIVE
    needless = (Background(), WholeShifts(), *(Spikes(),) * (spikes is None))
    optional = tuple(term for term in setup.task.optional if term not in needless)
    setup = replace(setup, task=replace(setup.task, optional=optional))
    null = (
        setup.fit(setup.starts.unshifted)
        if start is None
        else replace(start, task=setup.task, history=())
    )
    null = optimised(tempered(null, shifted.model.noise.temperature), ROUGH, rival=rival)
    if spikes is not None and null.objective > rival:
        null = raced(
            Fit(
                null.task, setup.starts.without_spikes(null.model, spikes), (*null.terms, Spikes())
            ),
            null,
        )
    return with_best_terms(null, rival)
