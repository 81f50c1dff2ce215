"""Grow a mixture one class at a time, for as long as held-out observations bear it out."""

from dataclasses import replace

import numpy as np

from fmra.fit.data import Data
from fmra.fit.inference.residuals import residuals
from fmra.fit.noise import colour as noise_fit
from fmra.fit.noise.precision import SUSPICIOUS
from fmra.fit.optimise import starts
from fmra.fit.optimise.loop import ROUGHLY_SETTLED, Choices, Fit
from fmra.fit.select import search, validation
from fmra.fit.select.likeness import are_distinct
from fmra.fit.select.search import Outcome
from fmra.model.arrays import Array

MOST = 8
"""The most classes that are found unasked. Real data can be divided without end."""

SIGNIFICANT = 3.0
"""Standard errors by which one more class must raise the held-out likelihood."""

ALIKE = 0.03
"""A shape is a multiple of another if that leaves under this share of its energy; with under this
share of the other's energy, it is empty."""

PLAINLY_UNLIKE = 0.25
"""The same share, for a blend to be worth a warning."""

FEWEST_MEMBERS = 3
"""A class of fewer observations only learns them by heart."""

NEW_SHARE = 0.15
"""The weight that a class starts with, when it does not come from a split."""

ODD = 0.03
"""New classes start from the observations that fit worst but for this share, the artefacts."""

TRIAL_ROUNDS = 3
"""One more than a start gets, since a new class begins further from its optimum."""

MOST_TRIED = 2**16
"""Unasked, a further class is looked for on up to this many observations."""

MOST_RESIDUALS = 512
"""The observations from which new classes are proposed; their cost grows as the square."""


def separated(data: Data, choices: Choices, count: int | None) -> Outcome:
    """The fit with ``count`` classes, or with as many as the data bear out."""
    one = search.search(data, choices, finish=False)
    later = [stage for stage in search.stages(data) if stage.n > one.fit.data.n]
    fit = one.fit
    while len(fit.model.shapes) < (count or MOST):
        larger = _with_one_more(fit)
        # A gain that is not yet decisive may be chance, or a start that more data would better.
        while later and count and larger.score < fit.score + search.DECISIVE:
            fit = replace(fit, data=later.pop(0)).settled(search.ROUNDS, ROUGHLY_SETTLED)
            larger = _with_one_more(fit)
        if not count and larger.score > fit.score:
            fit = max(fit, _with_one_fewer(larger), key=lambda each: each.score)
        if not count and not _is_borne_out(larger, fit, ALIKE):
            if not later or later[0].n > MOST_TRIED:
                break
            larger = replace(fit, data=later.pop(0)).settled(search.ROUNDS, ROUGHLY_SETTLED)
        fit = larger
    if len(fit.model.shapes) == 1:
        return replace(one, fit=search.grown(fit, later))
    still = starts.frozen(fit).settled(TRIAL_ROUNDS, ROUGHLY_SETTLED)
    return Outcome(search.grown(fit, later), *validation.gain(fit, still, fit.data))


def is_mixed(fit: Fit) -> bool:
    """Whether two plainly different shapes fit far better.

    It is only tried if the amplitudes or the misfits vary, or the residuals resemble the signal.
    """
    noise = fit.model.noise
    even = np.isinf(noise.steadiness) and (fit.choices.levels or fit.choices.noise.counts)
    if even and not fit.model.shapes[0].variation and noise.excess < SUSPICIOUS:
        return False
    if (first := search.stages(fit.data)[0]) is not fit.data:
        fit = replace(fit, data=first).improved()
    inverse, odd, _, *split = _proposals(fit)
    trials = [each.improved() for each in (inverse, odd, *split)]
    larger = max(trials, key=lambda each: each.score).settled(search.TRIAL_ROUNDS)
    decisive = larger.score > fit.score + search.DECISIVE
    return bool(decisive and _is_borne_out(larger, fit, PLAINLY_UNLIKE))


def _with_one_more(fit: Fit) -> Fit:
    trials = _raced(_proposals(fit))
    if len(fit.model.shapes) == 1 and fit.choices.noise.autocovariance is None:
        # Shapes that cancel in the mean may have passed for coloured noise altogether.
        trials += _raced(_proposals(starts.bright(fit).improved())[:2])
    best = max(
        trials, key=lambda each: (each.score > fit.score and _is_sound(each, ALIKE), each.score)
    )
    best = replace(best, choices=fit.choices).settled(search.ROUNDS, ROUGHLY_SETTLED / 2)
    if fit.choices.amplitudes is None and any(shape.variation for shape in best.model.shapes):
        plain = _without_amplitudes(best)
        return best if best.score > plain.score + noise_fit.SIGNIFICANT**2 / 2 else plain
    return best


def _without_amplitudes(fit: Fit) -> Fit:
    """They may have stood for the missing class, and would then hold the weights where they are."""
    shapes = tuple(replace(shape, variation=0.0) for shape in fit.model.shapes)
    model, choices = replace(fit.model, shapes=shapes), replace(fit.choices, amplitudes=False)
    plain = Fit(fit.data, choices, model, fit.beliefs).settled(TRIAL_ROUNDS, ROUGHLY_SETTLED / 2)
    return replace(plain, choices=fit.choices)


def _with_one_fewer(fit: Fit) -> Fit:
    """Without its rarest class. A larger fit may lead only because the others are tuned better."""
    kept = np.sort(np.argsort(fit.model.weights)[1:])
    model = replace(fit.model, shapes=tuple(fit.model.shapes[index] for index in kept))
    smaller = Fit(fit.data, fit.choices, model, tuple(fit.beliefs[index] for index in kept))
    return smaller.settled(TRIAL_ROUNDS, ROUGHLY_SETTLED)


def _raced(fits: list[Fit]) -> list[Fit]:
    """After their trial rounds, each of which is given only to the better half of the last."""
    fits = [each.improved() for each in fits]
    for _ in range(TRIAL_ROUNDS - 1):
        fits.sort(key=lambda each: -each.score)
        fits = [each.improved() for each in fits[: (len(fits) + 1) // 2]]
    return fits


def _proposals(fit: Fit) -> list[Fit]:
    """Models with a further class: the inverse of the commonest, an observation that fits badly,
    nothing at all, and each class split along the direction in which its members differ most."""
    model = fit.model
    labels, left, misfits = _aligned_residuals(fit)
    common, odd = int(np.argmax(model.weights)), np.argsort(-misfits)[int(ODD * len(misfits))]
    found = [
        _added(fit, common, model.signals[common], -model.signals[common], NEW_SHARE),
        _added(
            fit,
            labels[odd],
            model.signals[labels[odd]],
            model.signals[labels[odd]] + _smoothed(fit, labels[odd], left[odd]),
            NEW_SHARE,
        ),
        _added(fit, common, model.signals[common], 0 * model.signals[common], NEW_SHARE),
    ]
    for index, signal in enumerate(model.signals):
        if np.sum(labels == index) > 1:
            rows = _smoothed(fit, index, left[labels == index])
            flat = rows.reshape(len(rows), -1)
            scores = np.linalg.eigh(flat @ flat.T)[1][:, -1]
            step = np.tensordot(scores, rows, 1) / np.sqrt(len(rows))
            found.append(_added(fit, index, signal + step, signal - step, 1 / 2))
    return found


def _aligned_residuals(fit: Fit) -> tuple[Array, Array, Array]:
    """Some observations' classes, residuals with the shifts undone, and misfits."""
    lattice, parts = fit.model.lattice, []
    for each in residuals(fit.model, fit.whitened):
        left = lattice.inverse(
            lattice.transform(each.values) * lattice.delays(-each.shifts)[:, None]
        )
        parts.append((each.labels, left, each.misfit))
        if sum(len(part[0]) for part in parts) >= MOST_RESIDUALS:
            break
    labels, left, misfits = (
        np.concatenate(column)[:MOST_RESIDUALS] for column in zip(*parts, strict=True)
    )
    return labels, left, misfits


def _smoothed(fit: Fit, index: int, values: Array) -> Array:
    """Without the frequencies at which the class does not stand out of the noise in any channel."""
    curvature, modes = fit.curvature, fit.curvature.modes
    prior = curvature.priors[index]
    ratios = prior.variances * prior.information / np.sqrt(curvature.information.counts[index] + 1)
    spectra = modes.spectra(values) * (ratios / (1 + ratios)).max(axis=0)
    return modes.values(modes.core(spectra), spectra)


def _added(fit: Fit, parent: int, old: Array, new: Array, share: float) -> Fit:
    """The fit with a class ``parent`` of signal ``old``, and a new one with that share of it."""
    shapes = [
        replace(shape, variation=min(shape.variation, starts.FIRST_VARIATION))
        for shape in fit.model.shapes
    ]
    shape = shapes[parent]
    shapes[parent] = replace(shape, signal=old, log_weight=shape.log_weight + np.log1p(-share))
    shapes.append(replace(shape, signal=new, log_weight=shape.log_weight + np.log(share)))
    return Fit(
        fit.data,
        fit.choices,
        replace(fit.model.with_excess(1.0), shapes=tuple(shapes)),
        (*fit.beliefs, fit.beliefs[parent]),
    )


def _is_borne_out(larger: Fit, smaller: Fit, alike: float) -> bool:
    if larger.score <= smaller.score or not _is_sound(larger, alike):
        return False
    gain, error = validation.gain(larger, smaller, larger.data)
    # The new class's prior has seen the held-out observations, and gains a nat for each value.
    return gain - larger.beliefs[-1].size / larger.data.n > SIGNIFICANT * error


def _is_sound(fit: Fit, alike: float) -> bool:
    members = fit.tally.counts.sum(fit.model.lattice.axes)
    return members.min() >= FEWEST_MEMBERS and are_distinct(fit, alike)
