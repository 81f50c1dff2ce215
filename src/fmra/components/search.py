"""Which parts and sources the data support. Sources are chosen by the objective, and the number of
components by held-out observations."""

import logging
from dataclasses import dataclass, replace

import numpy as np

from fmra.components import laws, noise, proposals
from fmra.components.loop import Fit, held_out, iterated, optimised
from fmra.components.mean_field import Beliefs, Posterior, swept
from fmra.components.model import Model, Part, ShiftPrior
from fmra.components.projections import Projections
from fmra.fit.model.model import AmplitudeLaw
from fmra.fit.terms.colour import Colour
from fmra.model.arrays import Array

logger = logging.getLogger(__name__)

MOST_COMPONENTS = 8
"""That are found unasked."""

MOST_SOURCES = 6
"""In one part."""

STARTS, RACE, ROUND = 3, 4, 8
"""So many pieces are tried as each new component, for the second number of iterations. The third
is the most between two changes of the sources."""

ROUGH = 4.0
"""The factor on the tolerance while the search goes on."""

SIGNIFICANT = 2.0
"""Standard errors by which one more component must predict held-out observations better."""

NEGLIGIBLE = 0.05
"""Of the largest component's norm. With next to no noise, a smaller one pays by mending the other's
rounding of its shifts, or a slight change in its shape."""

AMBIGUOUS = 10.0
"""Nats between a shift and that a period later, below which noise often confuses the two."""


@dataclass(frozen=True, eq=False)
class Wishes:
    """The caller's, in samples from the window's start: the ``count`` of free components, their
    ``windows`` (K, 2), the ``known`` shifts (N, M) of further ones, and the two switches."""

    count: int | None
    windows: Array
    known: Array
    amplitudes: bool | None
    fixed: bool | None


def searched(
    projections: Projections, colour: Colour, wishes: Wishes
) -> tuple[Fit, list[tuple[float, float]]]:
    """The fit; and, if the data chose their number, the held-out gain of each free component that
    was tried, in nats for each observation, with its standard error."""
    fit, varies = _with_given(_still(projections, colour), wishes), wishes.amplitudes is not False
    gains: list[tuple[float, float]] = []
    if wishes.count is not None:
        more = wishes.count - len(wishes.windows)
        for _ in range(more):
            fit = _with_another(fit, wishes, varies)
        return settled(fit, wishes) if more else fit, gains
    while len(fit.model.parts) <= MOST_COMPONENTS:
        trial = settled(_with_another(fit, wishes, varies), wishes)
        # The trial has had longer to learn the noise, and must not win by that.
        alike = replace(fit, model=noise.in_noise_of(fit.model, trial.model.projections))
        fit = max(fit, iterated(iterated(alike, tune=False)), key=lambda each: each.objective)
        rise = held_out(trial) - held_out(fit)
        gains.append((float(rise.mean()), float(rise.std(ddof=1) / np.sqrt(len(rise)))))
        logger.info("Held out, it gains %.3g +/- %.2g nats each", *gains[-1])
        better = gains[-1][0] > SIGNIFICANT * gains[-1][1]
        free = (k for k, part in enumerate(trial.model.parts) if part.law and not part.is_given)
        if not better or not all(_is_component(trial, k) for k in free):
            return (fit if fit.model.parts[1:] else trial), gains
        fit = trial
    return fit, gains


def _is_component(fit: Fit, index: int) -> bool:
    """Whether it is a part of the signal that moves, and does not only mend a misfit."""
    parts, waves = fit.model.parts, fit.model.waves
    sizes = [np.linalg.norm(part.spectrum(waves)) * part.amplitudes.mean for part in parts]
    large = sizes[index] > NEGLIGIBLE * max(sizes[1:])
    return bool(large and _moves(fit, index) and not _is_rhythm(fit, index))


def _moves(fit: Fit, index: int) -> bool:
    """Whether that component's shifts clearly differ."""
    part, traces = fit.model.parts[index], fit.model.projections.traces
    used = np.ones(fit.n, bool)
    return laws.of_shifts(part, fit.beliefs.posteriors[index], traces.regressors, used).is_clear


def _is_rhythm(fit: Fit, index: int) -> bool:
    """Whether that component is an oscillation of scattered phase, such as hum or alpha waves.

    Its steady size makes it likelier than Gaussian noise of the same power. But it has no time of
    its own: one observation cannot tell its shift from that a period later.
    """
    model, part = fit.model, fit.model.parts[index]
    power = (np.abs(part.spectrum(model.waves)) ** 2 * model.projections.information).sum(axis=0)
    phases = fit.beliefs.posteriors[index].factors(model.waves).mean(axis=0) / part.amplitudes.mean
    overlaps = (model.waves.shown @ power).real
    overlaps = overlaps[: len(overlaps) // 2] / overlaps[0]
    echo = overlaps[np.argmax(overlaps < 0) :].max() * (overlaps.min() < 0)
    confusable = echo > 1 / 2 and power.sum() * part.amplitudes.mean**2 * (1 - echo) < AMBIGUOUS
    return bool(confusable and np.average(np.abs(phases) ** 2, weights=power) < 1 / 2)


def settled(fit: Fit, wishes: Wishes) -> Fit:
    """A `_rough` fit, with any further sources that pay their way."""
    for _ in range(MOST_SOURCES):
        trial, channels = fit, fit.model.patterns.shape[1]
        for index, part in enumerate(fit.model.parts):
            allowed = part.law or wishes.fixed is not False or not fit.model.parts[1:]
            if allowed and len(part.sources) < min(channels, MOST_SOURCES):
                trial = proposals.with_new_source(trial, index)
        if trial is fit:
            break
        trial = _pruned(optimised(trial, RACE, ROUGH, with_noise=False), wishes)
        grew = len(trial.model.sources) > len(fit.model.sources)
        if trial.objective <= fit.objective:
            break
        fit = trial
        if not grew:
            break
    logger.info("Reached %s", fit)
    return fit


def _rough(fit: Fit, wishes: Wishes) -> Fit:
    return _pruned(optimised(fit, ROUND, ROUGH), wishes)


def _pruned(fit: Fit, wishes: Wishes) -> Fit:
    """Less the sources that do not pay, worst first. A component keeps one."""
    while True:
        parts = fit.model.parts
        needed = [bool(part.law or wishes.fixed or not parts[1:]) for part in parts]
        spare = [
            len(p.sources) > keep for p, keep in zip(parts, needed, strict=True) for _ in p.sources
        ]
        gains = np.where(spare, fit.gains, 0)
        if gains.min(initial=0) >= 0:
            return fit
        worst = fit.model.sources[gains.argmin()]
        kept = (replace(p, sources=tuple(s for s in p.sources if s is not worst)) for p in parts)
        fit = iterated(replace(fit, model=replace(fit.model, parts=tuple(kept))))


def _still(projections: Projections, colour: Colour) -> Fit:
    """A fixed part alone, in the noise of its residuals."""
    model = Model(projections, (Part(()),))
    fit = proposals.with_new_source(Fit(model, Beliefs.blank(model), colour), 0, forced=True)
    fit, wishes = iterated(fit), Wishes(0, np.empty((0, 2)), np.empty((fit.n, 0)), None, None)
    return settled(optimised(fit, ROUND), wishes)


def _with_given(fit: Fit, wishes: Wishes) -> Fit:
    """With a component for each window and for each column of known shifts."""
    varies, before = wishes.amplitudes is not False, fit
    for column in wishes.known.T:
        coefficients = np.zeros(fit.model.projections.traces.regressors.shape[1])
        law = ShiftPrior(coefficients, float(np.nanvar(column)), column)
        index = len(fit.model.parts)
        amplitudes = AmplitudeLaw(1, proposals.FIRST_VARIATION * varies)
        model = fit.model.with_part(index, Part((), law, amplitudes))
        beliefs = fit.beliefs.with_posterior(index, Posterior.blank(model, index))
        fit = proposals.with_new_source(
            replace(fit, model=model, beliefs=beliefs), index, forced=True
        )
    for low, high in wishes.windows:
        gate = proposals.gate_of(fit.model, low, high + 1, (high - low) / 20)
        envelope = proposals.envelope_of(fit.model, (low + high) / 2, (high - low) / 4)
        piece = proposals.whole_fixed_part(fit.model)._replace(gate=gate)
        fit = proposals.released(fit, piece, varies, envelope)
    return before if fit is before else settled(_rough(_started(fit, wishes), wishes), wishes)


def _with_another(fit: Fit, wishes: Wishes, varies: bool) -> Fit:
    """With the best of a few pieces as one more component."""
    pieces = [proposals.whole_fixed_part(fit.model)] * (not fit.model.parts[1:])
    pieces += proposals.promising_pieces(fit, STARTS - len(pieces))
    starts = (_started(proposals.released(fit, piece, varies), wishes) for piece in pieces)
    trials = [optimised(start, RACE, with_noise=False) for start in starts]
    logger.debug("Starts reached %s", "; ".join(map(str, trials)))
    return _rough(max(trials, key=lambda each: (not _is_rhythm(each, -1), each.objective)), wishes)


def _started(fit: Fit, wishes: Wishes) -> Fit:
    """With the new shifts weighed, and no fixed part if the caller wants none."""
    model = fit.model.with_part(0, Part(())) if wishes.fixed is False else fit.model
    return replace(fit, model=model, beliefs=swept(model, fit.beliefs))
