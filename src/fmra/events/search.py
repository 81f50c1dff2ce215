"""The order of work: the null model, a race of starts for each class, then the whole record."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fmra.events import review, starts
from fmra.events.gaps import GapLaw
from fmra.events.loop import MOST_ITERATIONS, Fit
from fmra.events.model import EventModel, Train
from fmra.events.noise import RecordNoise
from fmra.events.prior import FULL_TUNING, QUICK_TUNING
from fmra.events.shape import Basis, without_baseline
from fmra.events.stretches import SEARCHED, Stretches, spread
from fmra.model.arrays import Array
from fmra.moments.observations import Progress

_LOG = logging.getLogger(__name__)

HEAT, SEMIFINAL, FINAL = 4, 6, 8
PER_HEAT, FINALISTS = 2, 2
"""The iterations in each round of the race, and how many starts go on from the first two."""

NULL_REVIEWS = 2

GROWTH = 8
"""The factor by which the stretches fitted grow."""

FEWEST_ITERATIONS, WORK = 2, 800
"""Iterations at each size: as many as make `WORK` passes over a stretch, within these bounds."""

DECISIVE = 10.0
"""Nats by which a class must raise the evidence, since it is the best of many tried."""

FEWEST_EVENTS = 2.5
"""Expected in a class whose shape is learned. A shape can copy any one artefact."""

IMPULSE = 0.9
"""A whitened shape with this share of its energy in one sample is a large innovation. Skewed noise,
such as counts, has more of those than Student's law allows, so they are events only in a rhythm."""

MOST_PHASES, LARGEST_TURN = 4, 0.5
"""Onsets are so close that the whitened shape's typical frequency turns by at most so many radians
from one to the next, with at most so many in a sample."""


@dataclass(frozen=True, eq=False)
class Found:
    """The fit to the whole record, and its lead over noise alone, in nats."""

    fit: Fit
    gain: float


def search(
    data: Stretches,
    classes: int,
    templates: Sequence[Array],
    amplitudes: bool | None,
    seed: int,
    progress: Progress | None,
) -> Found:
    """Fit at most so many classes, or else those whose samples (C, length) are given."""
    basis, noise = Basis(data.length), RecordNoise.white(len(data.scale), data.order)
    spans, generator = spread(data.spans, SEARCHED), np.random.default_rng(seed)
    null = Fit(data, spans, EventModel(basis, noise), generator, progress).stepped()
    # It must be converged as far as its rivals are, or they would win on the noise alone.
    for _ in range(NULL_REVIEWS):
        null = review.with_noise_reviewed(null).iterated(MOST_ITERATIONS)
    _LOG.info("Noise alone: %s", _described(null))
    nested = [null]
    if templates:
        gaps = GapLaw(data.length, starts.USUAL_GAP * data.length)
        shapes = (without_baseline(each[data.live]) / data.scale for each in templates)
        trains = tuple(Train(basis.through(shape), gaps, learned=False) for shape in shapes)
        heats = [starts.given(each, trains) for each in starts.noises(null)]
        nested.append(_polished(_race(heats, null, amplitudes), amplitudes))
    while not templates and len(nested) <= classes:
        last = replace(nested[-1], tuning_steps=QUICK_TUNING)
        heats = [
            *map(starts.pulses, starts.noises(last)),
            starts.examples(last),
            starts.splits(last),
        ]
        nested.append(_polished(_race(heats, last, amplitudes), amplitudes))
        if not _beats(nested[-1], last):
            break
    return _decided(nested)


def _race(heats: Sequence[Iterable[Fit]], rival: Fit, amplitudes: bool | None) -> Fit:
    """The best of the starts. Those of a heat are alike enough to be compared early.

    Until one clearly beats the ``rival``, they are judged by their likelihood: a
    shape that has shrunk to nothing would otherwise beat one that has yet to earn its price.
    """

    def leaders(entrants: Iterable[Fit], iterations: int, kept: int) -> list[Fit]:
        fits = [fit.iterated(iterations) for fit in entrants]
        for fit in fits:
            _LOG.debug("A start: %s", _described(fit))
        return sorted(fits, key=lambda fit: (not _recurs(fit), -fit.log_likelihood))[:kept]

    fits = [fit for heat in heats for fit in leaders(heat, HEAT, PER_HEAT)]
    fits = leaders((_reviewed(fit, amplitudes) for fit in fits), SEMIFINAL, FINALISTS)
    fits = leaders((_reviewed(fit, amplitudes) for fit in fits), FINAL, FINALISTS)
    clear = [fit for fit in fits if _beats(fit, rival)]
    return max(clear, key=lambda fit: fit.objective, default=fits[0])


def _beats(fit: Fit, rival: Fit) -> bool:
    learned = (index for index, train in enumerate(fit.model.trains) if train.learned)
    if not _recurs(fit) or any(fit.model.is_impulse(index, IMPULSE) for index in learned):
        return False
    return fit.lead_over(rival) > DECISIVE


def _recurs(fit: Fit) -> bool:
    return all(sums.count > FEWEST_EVENTS for sums in fit.statistics if sums.train.learned)


def _reviewed(fit: Fit, amplitudes: bool | None) -> Fit:
    fit = review.with_noise_reviewed(fit)
    for index in range(len(fit.model.trains)):
        fit = review.with_train_reviewed(review.centred(fit, index), index, amplitudes)
    return fit


def _polished(fit: Fit, amplitudes: bool | None) -> Fit:
    """With onsets as fine as the shapes need, and converged."""
    model = fit.model
    phases = max(model.basis.phases, *map(_phases_for, model.whitened))
    if phases > model.basis.phases:
        basis = Basis(model.basis.length, phases)
        trains = tuple(replace(t, shape=basis.adopted(t.shape), prior=None) for t in model.trains)
        fit = replace(fit, model=replace(model, basis=basis, trains=trains), draws={})
        fit = fit.iterated(FINAL)
    fit = replace(_reviewed(fit, amplitudes), tuning_steps=FULL_TUNING).iterated(MOST_ITERATIONS)
    _LOG.info("%d classes: %s", len(fit.model.trains), _described(fit))
    return fit


def _phases_for(whitened: Array) -> int:
    turn = np.linalg.norm(np.diff(whitened)) / (np.linalg.norm(whitened) or 1)
    return min(2 ** int(np.ceil(np.log2(max(turn / LARGEST_TURN, 1)))), MOST_PHASES)


def _decided(nested: list[Fit]) -> Found:
    """Take the fits, each with a class more than the last, to the whole record. A last class that
    fell short on a part of it may still prove itself there."""
    null, last = _grown(nested[0]), _grown(nested[-1])
    if len(nested) > 2 and not _beats(nested[-1], nested[-2]):
        before = _grown(nested[-2])
        last = last if _beats(last, before) else before
    return Found(last if _beats(last, null) else null, last.lead_over(null))


def _grown(fit: Fit) -> Fit:
    while len(fit.spans) < len(fit.data.spans):
        spans = spread(fit.data.spans, GROWTH * len(fit.spans))
        most = int(np.clip(WORK // len(spans), FEWEST_ITERATIONS, MOST_ITERATIONS))
        fit = replace(fit, spans=spans).iterated(most)
        _LOG.info("On %d stretches: %s", len(spans), _described(fit))
    return fit


def _described(fit: Fit) -> str:
    noise = fit.model.noise
    trains = "".join(
        f"; {sums.count:.0f} events of energy {np.square(whitened[:, 0]).sum():.1f}, "
        f"amplitudes' spread {train.spread:g}, {len(train.gaps.peaks)} peaks in their gaps"
        for sums, train, whitened in zip(
            fit.statistics, fit.model.trains, fit.model.whitened, strict=True
        )
    )
    return (
        f"objective {fit.objective:.1f} after {len(fit.history)} iterations; noise of order "
        f"{noise.taps.shape[1] - 1}, in blocks of {noise.levels.block} with "
        f"{noise.levels.freedom:g} degrees of freedom{trains}"
    )
