"""Grow a mixture one class at a time, for as long as held-out observations bear it out."""

from dataclasses import replace
from itertools import combinations

import numpy as np

from fmra.estimators.fit import search, validation
from fmra.estimators.fit.algebra import TINY
from fmra.estimators.fit.data import Data
from fmra.estimators.fit.residuals import residuals
from fmra.estimators.fit.rounds import ROUGHLY_SETTLED, Choices, Fit
from fmra.estimators.fit.search import Outcome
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

NEW_SHARE = 0.15
"""The weight that a class starts with, when it does not come from a split."""

ODD = 0.03
"""New classes start from the observations that fit worst but for this share, the artefacts."""

TRIAL_ROUNDS = 3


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
        if not count and not _is_borne_out(larger, fit, ALIKE):
            if not later or later[0].n > MOST_TRIED:
                break
            larger = replace(fit, data=later.pop(0)).settled(search.ROUNDS, ROUGHLY_SETTLED)
        fit = larger
    return replace(one, fit=search.grown(fit, later))


MOST_TRIED = 2**16
"""Unasked, a further class is looked for on up to this many observations."""


def is_mixed(fit: Fit) -> bool:
    """Whether two plainly different shapes fit far better.

    It is only tried if the amplitudes or the misfits vary, as one or the other does in a mixture.
    """
    if not fit.model.shapes[0].variation and np.isinf(fit.model.noise.steadiness):
        return False
    if (first := search.stages(fit.data)[0]) is not fit.data:
        fit = replace(fit, data=first).improved()
    larger = max(
        (each.settled(search.TRIAL_ROUNDS) for each in _proposals(fit)[:2]),
        key=lambda each: each.score,
    )
    return bool(larger.score > fit.score + search.DECISIVE) and _are_distinct(
        larger, PLAINLY_UNLIKE
    )


def _with_one_more(fit: Fit) -> Fit:
    trials = [each.settled(TRIAL_ROUNDS) for each in _proposals(fit)]
    if search.DEBUG:
        print(
            "proposals",
            [
                (round(f.score - fit.score), _are_distinct(f, ALIKE), f.model.weights.round(2))
                for f in trials
            ],
        )
    best = max(
        trials, key=lambda each: (_are_distinct(each, ALIKE) and each.score > fit.score, each.score)
    )
    return replace(best, choices=fit.choices).settled(search.ROUNDS, ROUGHLY_SETTLED / 2)


def _proposals(fit: Fit) -> list[Fit]:
    """Models with a further class: the inverse of the commonest, an observation that fits badly,
    nothing at all, and each class split along the direction in which its members differ most."""
    model, lattice = fit.model, fit.model.lattice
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


MOST_RESIDUALS = 512


def _aligned_residuals(fit: Fit) -> tuple[Array, Array, Array]:
    """For some observations: their classes, their residuals with the shifts undone, their misfits."""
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
    """Without the modes in which even the whole class does not stand out of the noise."""
    curvature, modes = fit.curvature, fit.curvature.modes
    prior = curvature.priors[index]
    ratios = prior.variances * prior.information / np.sqrt(curvature.information.counts[index] + 1)
    spectra = modes.spectra(values) * (ratios / (1 + ratios))
    return modes.values(modes.core(spectra), spectra)


def _added(fit: Fit, parent: int, old: Array, new: Array, share: float) -> Fit:
    """The fit with a class ``parent`` of signal ``old``, and a new one with that share of it."""
    shapes = [
        replace(shape, variation=0.0 if fit.choices.amplitudes is None else shape.variation)
        for shape in fit.model.shapes
    ]
    shape = shapes[parent]
    shapes[parent] = replace(shape, signal=old, log_weight=shape.log_weight + np.log1p(-share))
    shapes.append(replace(shape, signal=new, log_weight=shape.log_weight + np.log(share)))
    return Fit(
        fit.data,
        fit.choices,
        replace(fit.model, shapes=tuple(shapes)),
        (*fit.beliefs, fit.beliefs[parent]),
    )


def _is_borne_out(larger: Fit, smaller: Fit, alike: float) -> bool:
    if larger.score <= smaller.score or not _are_distinct(larger, alike):
        return False
    gain, error = validation.gain(larger, smaller, larger.data)
    if search.DEBUG:
        print("gain", gain, error)
    return gain > SIGNIFICANT * error


def _are_distinct(fit: Fit, alike: float) -> bool:
    """Whether no class is a moved and scaled copy of another, which the amplitudes' law is for."""
    information, modes = fit.curvature.information, fit.curvature.modes
    nodes, lattice = information.nodes, fit.model.lattice
    typical = [each.templates[np.argmax(each.share)] for each in nodes]
    energies = [float(each @ information.precision @ each) for each in typical]
    for pair in combinations(range(len(nodes)), 2):
        weak, strong = sorted(pair, key=lambda index: energies[index])
        if energies[weak] < alike * energies[strong]:
            if sum(energy < alike * energies[strong] for energy in energies) > 1:
                return False
            continue
        moved = _all_shifts(fit, typical[strong])
        matched = moved @ information.precision
        overlaps = np.maximum(matched @ typical[weak], 0) ** 2 / (
            np.einsum("sk,sk->s", matched, moved) + TINY
        )
        left = energies[weak] - overlaps.max()
        if left < alike * energies[weak] + fit.curvature.freedom(fit.model) / len(nodes) * np.sum(
            1 / information.counts[list(pair)]
        ):
            return False
    return True


def _all_shifts(fit: Fit, core: Array) -> Array:
    lattice, modes = fit.model.lattice, fit.curvature.modes
    count = {1: 1024, 2: 48, 3: 14}[lattice.ndim]
    axes = [np.linspace(-size / 2, size / 2, count) for size in lattice.window]
    shifts = np.stack(np.meshgrid(*axes), -1).reshape(-1, lattice.ndim)
    angles = shifts @ np.array(
        [k / size for k, size in zip(modes.frequencies, lattice.sizes, strict=True)]
    )
    return (np.exp(-2j * np.pi * angles) * core.view(complex)).view(float)
