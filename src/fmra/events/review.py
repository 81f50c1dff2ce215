"""The choices that EM's small steps do not make: the rhythm, the amplitudes, the noise's kind."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from fmra.events.gaps import LONGEST_HEAD, GapLaw, Peak
from fmra.events.inference import Match, by_cell
from fmra.events.loop import Fit
from fmra.events.model import Train
from fmra.events.renewal import Chain
from fmra.events.shape import Basis
from fmra.model.arrays import Array

PERIOD_STEP = 0.1
"""Between the logarithms of the periods tried, and the spread of each."""

WAITS = (1, 4, 16, 64, 256)
"""In event lengths: the mean gaps tried for events with no rhythm."""

MOST_PEAKS = 3
NEW_PEAK_WEIGHT, NEW_PEAK_SPREAD = 0.1, 0.3
NEW_PEAK_PLACES = (0.25, 0.6, 1.0, 2.0)
"""A further peak is tried at these multiples of the mean gap."""

GAP_STEPS = 4
"""Of EM in the law of the gaps alone, before laws are compared."""

SPREADS = (0.0, 0.025, 0.05, 0.1, 0.15, 0.22, 0.33, 0.5)
"""Those tried for the amplitudes. With more, their normal law would often turn an event over."""


def with_noise_reviewed(fit: Fit) -> Fit:
    """With the components and the law of the levels that suit the present residuals."""
    residuals, usable = fit.noise()
    noise = fit.model.noise.up_to(fit.data.order).unmixed(residuals, usable)
    noise = noise.with_levels(residuals, usable)
    return replace(fit, model=replace(fit.model, noise=noise))


def with_train_reviewed(fit: Fit, index: int, amplitudes: bool | None) -> Fit:
    """With the spread of amplitudes, then the law of gaps, that suit a class's present shape."""
    train, basis = fit.model.trains[index], fit.model.basis
    matches = [each.posterior(index).match for each in fit.samplers()]
    price = np.log(sum(map(len, fit.spans))) / 2
    if amplitudes is not False:
        spreads = SPREADS[1:] if amplitudes else SPREADS
        values = [
            _log_ratio(_scores(matches, spread), train.gaps, basis) - price * (spread > 0)
            for spread in spreads
        ]
        train = replace(train, spread=spreads[int(np.argmax(values))])
    scores = _scores(matches, train.spread)
    gaps = max(
        (_refined(scores, law, basis) for law in _rival_laws(scores, train.gaps, basis)),
        key=lambda law: _log_ratio(scores, law, basis) - price * law.parameters,
    )
    return replace(fit, model=fit.model.with_train(index, replace(train, gaps=gaps)))


def centred(fit: Fit, index: int) -> Fit:
    """With a class's shape moved by whole samples, so that its energy is about the middle."""
    train: Train = fit.model.trains[index]
    basis = fit.model.basis
    samples = basis.samples(train.shape)
    energy = np.square(samples - np.median(samples, axis=(1, 2), keepdims=True)).sum(axis=0)
    if not (train.learned and energy.any()):
        return fit
    move = round(np.average(basis.positions, weights=energy) - basis.length / 2)
    moved = samples[..., np.clip(np.arange(basis.length) + move, 0, basis.length - 1)]
    prior = train.prior and train.prior.moved(-move / basis.length)
    train = replace(train, shape=basis.projected(moved), prior=prior)
    draws = {span: list(each) for span, each in fit.draws.items()}
    for each in draws.values():
        each[index] = each[index]._replace(onsets=each[index].onsets + move * basis.phases)
    return replace(fit, model=fit.model.with_train(index, train), draws=draws)


def _rival_laws(scores: Sequence[Array], present: GapLaw, basis: Basis) -> Iterator[GapLaw]:
    """The present law; the likeliest with no rhythm, and with one; and with one more peak."""
    least, mean = present.least, present.on_cells(basis.cell_width).mean * basis.cell_width
    longest = min(LONGEST_HEAD * basis.cell_width / 2, len(scores[0]) * basis.cell_width)
    periods = np.exp(np.arange(np.log(least), np.log(longest), PERIOD_STEP))
    peaks = (
        Peak(NEW_PEAK_WEIGHT, max(mean * at, least), NEW_PEAK_SPREAD) for at in NEW_PEAK_PLACES
    )
    families = [
        [GapLaw(least, wait * basis.length) for wait in WAITS],
        [GapLaw.regular(least, period, PERIOD_STEP) for period in periods],
        [present.with_peak(peak) for peak in peaks if len(present.peaks) < MOST_PEAKS],
    ]
    yield present
    for family in filter(None, families):
        yield max(family, key=lambda law: _log_ratio(scores, law, basis))


def _scores(matches: Sequence[Match], spread: float) -> list[Array]:
    return [by_cell(match.scores(spread))[0] for match in matches]


def _log_ratio(scores: Sequence[Array], law: GapLaw, basis: Basis) -> float:
    on_cells = law.on_cells(basis.cell_width)
    return sum(Chain(row, on_cells).log_ratio for row in scores)


def _refined(scores: Sequence[Array], law: GapLaw, basis: Basis) -> GapLaw:
    width = basis.cell_width
    for _ in range(GAP_STEPS):
        counts = np.sum([Chain(row, law.on_cells(width)).marginals()[1] for row in scores], axis=0)
        law = law.refitted(counts, sum(map(len, scores)) * width, width)
    return law
