"""The order of work: several starts on a few observations, then the best of them on ever more."""

from dataclasses import dataclass, replace

import numpy as np

from fmra.estimators.problem import Z_95
from fmra.fit.data import Data
from fmra.fit.inference.moments import MomentObjective
from fmra.fit.noise.precision import SUSPICIOUS
from fmra.fit.optimise import starts
from fmra.fit.optimise.loop import ROUGHLY_SETTLED, SETTLED, SETTLED_IF_STREAMED, Choices, Fit
from fmra.fit.select import terms, validation
from fmra.model.arrays import Array

FIRST_VALUES = 2**19
FIRST_COUNTS = (32, 4096)
"""The first stage has about that many values, in a number of observations within these."""

GROWTH = 8
"""From one stage to the next. The error then falls to a third, which a round or two makes up."""

DECISIVE = 100.0
"""Nats by which shifts must beat none before the starts are trusted. Short of that, they are tried
again on more observations."""

DETECTED = 2.0
"""Held-out nats, in all, by which shifts must beat none to be kept. Among many observations it is
Schwarz's price for one more unknown, their spread."""

BENEFIT = 5.0
"""Nats by which a start must beat the first, which fits chance features least readily."""

TRIAL_ROUNDS, ROUNDS = 2, 12
"""A faint start gets the first number of further rounds. A fit that is going to settle needs fewer
than the second."""


@dataclass(frozen=True, eq=False)
class Outcome:
    """The fit, and the held-out gain of shifts over none, with its standard error.

    ``unseen`` is, for a fit with no shifts, the jitter of a rival that did about as well.
    """

    fit: Fit
    gain: float
    gain_error: float
    unseen: tuple[float, ...] = ()


def stages(data: Data, by_moments: bool = False) -> list[Data]:
    """The moments start on more: they say less, and their steps cost no more for it."""
    count, found = int(np.clip(FIRST_VALUES // data.size, *FIRST_COUNTS)), []
    count *= GROWTH if by_moments else 1
    while 2 * count < data.n:
        found.append(data.subset(count))
        count *= GROWTH
    return [*found, data]


def search(data: Data, choices: Choices, finish: bool = True) -> Outcome:
    """The fit with shifts or, if they predict unseen observations no better, the one without.

    Unless it is to ``finish``, it has shifts, and stops at the stage that settled its start.
    """
    remaining = iter(stages(data, choices.by_moments))
    fit: Fit | None = None
    for stage in remaining:
        still = starts.unshifted(stage, replace(choices, fixed=False))
        earlier = None if fit is None else replace(fit, data=stage).improved()
        still = still.settled(ROUNDS, ROUGHLY_SETTLED)
        fit = _best_start(still, choices, earlier)
        if fit.score > still.score + DECISIVE:
            break
    assert fit
    fit = grown(fit, list(remaining)) if finish else fit
    rivals = _rivals(fit, still)
    gains = [validation.gain(fit, rival, rival.data) for rival in rivals]
    rival, (gain, error) = rivals[gains.index(min(gains))], min(gains)
    if rival.model.fixed is None:  # with no shifts, nothing tells a fixed part from the signal
        still = rival
    unseen: tuple[float, ...] = ()
    price = max(DETECTED, np.log(still.data.n) / 2) / still.data.n
    if finish and gain <= price:
        tied = -gain < max(price, Z_95 * error)
        unseen = tuple(law.spread * tied for law in fit.model.laws)
        fit = grown(still, [data] * (still.data is not data))
    if finish and not choices.by_moments and validation.weights_bias(fit):
        fit = grown(replace(fit, choices=replace(fit.choices, levels=False)), [])
    return Outcome(fit, gain, error, unseen)


def _rivals(fit: Fit, still: Fit) -> list[Fit]:
    """The models with no shifts that the fit must beat."""
    if fit.data is not still.data:
        return [still]
    if fit.model.noise.excess >= SUSPICIOUS:  # terms of its own would win by fitting that noise
        return [starts.frozen(fit).improved()]
    if fit.score >= still.score + DECISIVE:
        return [still]
    # So small a gain could come from priors that happen to be tuned better.
    return [still.settled(ROUNDS), starts.frozen(fit).improved()]


def grown(fit: Fit, stages: list[Data]) -> Fit:
    """Settled roughly on each stage in turn, and well on the last."""
    for stage in stages:
        fit = replace(
            fit.settled(ROUNDS, ROUGHLY_SETTLED) if fit.movement > ROUGHLY_SETTLED else fit,
            data=stage,
            movement=np.inf,
        )
    return fit.settled(ROUNDS, SETTLED if fit.data.is_held else SETTLED_IF_STREAMED)


def _best_start(still: Fit, choices: Choices, earlier: Fit | None) -> Fit:
    """The best of the new starts, and of the fit that an earlier stage ended with."""
    amplitudes = choices.amplitudes if starts.first_variation(still) else False
    plain = replace(choices, amplitudes=amplitudes, fixed=False, between_samples=False)
    parts: list[Array | None] = [None]
    if choices.fixed is not False and (sharp := terms.sharp_part(still.data.summary)) is not None:
        parts.append(sharp)
    families = [
        (starts.shifted(still, part), plain)
        for part in parts
        if earlier is None or _may_hide_shifts(still, part)
    ]
    if choices.periodic and choices.noise.autocovariance is None:
        # Uniform shifts make the signal stationary, so coloured noise can pass for it.
        white = replace(plain, noise=replace(choices.noise, white=True))
        families.append((starts.shifted(starts.unshifted(still.data, white)), white))
    fits = [] if earlier is None else [earlier]
    for family, options in families:
        fits += _contenders([replace(fit, choices=options).improved() for fit in family])
    best = max(fit.score for fit in fits)
    if best < still.score + DECISIVE:  # faint starts need longer
        fits = [
            fit.settled(TRIAL_ROUNDS) if fit.score > best - DECISIVE and fit is not earlier else fit
            for fit in fits
        ]
    scores = [fit.score for fit in fits]
    if choices.by_moments:  # the likelihood would choose the very spike that misleads it
        scores = moment_scores(fits, max(fits, key=lambda fit: fit.curvature.modes.size))
    scores[0] += BENEFIT
    chosen = replace(fits[int(np.argmax(scores))], choices=choices)
    return chosen.settled(ROUNDS, ROUGHLY_SETTLED)


def _may_hide_shifts(still: Fit, fixed: Array | None) -> bool:
    """Whether the mean, less a fixed part, is too faint for wide shifts to have been decisive a
    stage earlier. If not, only narrow ones are left to find, and those need no new starts."""
    data, precision = still.data, still.model.noise.complete
    mean = np.nan_to_num(data.summary.mean) - (0 if fixed is None else fixed)
    components = precision.unmixed(mean[None])
    energy = max(np.vdot(components, precision(components)) - mean.size / data.n, 0)
    return bool(data.n * (energy - np.log1p(energy)) / 2 < GROWTH * DECISIVE)


def _contenders(family: list[Fit]) -> list[Fit]:
    """Of starts that shared their first round's noise and priors, those worth a second, after it:
    the first and the best of the others, unless it trails the other decisively.

    A great lead that rests on a few observations comes from their artefacts, and does not count.
    """
    if family[0].choices.by_moments:  # their scores are not the moments'
        return [fit.improved() for fit in family]
    kept = [family[0], max(family[1:], key=lambda fit: fit.score)]
    best = max(fit.score for fit in kept)
    first, rival = (fit.improved() if fit.score > best - DECISIVE else fit for fit in kept)
    if rival.score > first.score + DECISIVE and not validation.leads_broadly(rival, first):
        return [first]
    return [first, rival]


def moment_scores(fits: list[Fit], common: Fit) -> list[float]:
    """As `Fit.score`, but of the moments on the core of one fit."""
    objective, lattice = MomentObjective(common.curvature.information), common.model.lattice
    return [-objective(fit.model.on(lattice)).value - fit.freedom for fit in fits]
