"""Keep the lattice as wide and as fine as the shifts need, and no more."""

import math
from dataclasses import replace

import numpy as np

from fmra.fit.model.model import Model
from fmra.fit.numerics.algebra import mixed
from fmra.fit.numerics.lattice import Lattice
from fmra.model.arrays import Array

STRAYS = 0.05
"""The observations, in all, that may be expected beyond the span that the lattice is set by."""

ROOM, SPARE = 1.15, 2
"""The largest shift is this factor times that span, plus so many samples, so that a law can
widen."""

TOO_WIDE = 1.4
"""The factor by which the largest shift may exceed that before it is cut. Each cut costs a pass."""

WIDEST_STEP = 2.0
"""In standard deviations of a shift's posterior. Sums with this step miss by under 1.5%."""

FINEST = 8
"""Steps to a sample. What finer ones would gain is a blur of a 28th of a sample."""

MOST_NODES, SMALL_DOMAIN = 2**12, 2**17
"""The most shifts considered, unless whole ones are more. A signal so clear that it needs the
finest steps gets half ones at least, and on a small domain, four times as many for each further
axis."""


def room_for(span: Array, limits: tuple[int, ...]) -> Array:
    """The largest shift of a lattice for shifts of up to ``span``."""
    return np.minimum(np.ceil(ROOM * span).astype(int) + SPARE, limits)


def suited(model: Model, counts: Array | None, limits: tuple[int, ...], finer: bool) -> Model:
    """The model itself, or the same on a better lattice with its laws centred.

    ``counts`` says where observations are expected; without them the lattice keeps its width.
    Unless it may be made ``finer``, it keeps its steps.
    """
    old = model.lattice
    if not any(old.max_shift):
        return model
    lattice, offsets = old, np.zeros((len(model.components), old.ndim), int)
    if counts is not None:
        offsets, spans = _spans(model, counts)
        now, wanted = np.array(old.max_shift), room_for(spans, limits)
        roomy = (spans + np.abs(offsets).max(axis=0) < now) | (
            (now == limits) & ~offsets.any(axis=0)
        )
        kept = np.array(old.periods, bool) | (roomy & (now <= TOO_WIDE * wanted))
        lattice = replace(old, max_shift=tuple(np.where(kept, now, wanted).tolist()))
        offsets *= ~kept
    if finer:
        needed, now = _steps(model, lattice), np.array(old.oversampling)
        # Steps are made longer only if that halves the work, so that the choice cannot flicker.
        if lattice != old or (needed > now).any() or 2 * needed.prod() < now.prod():
            lattice = replace(lattice, oversampling=tuple(needed.astype(int).tolist()))
    return model if lattice == old and not offsets.any() else model.on(lattice, offsets)


def _steps(model: Model, lattice: Lattice) -> Array:
    """Along each axis, the steps to a sample that the shifts' posterior needs, as far as the
    budget of shifts allows."""
    whole = replace(lattice, oversampling=(1,) * lattice.ndim)
    needed = np.ceil(np.sqrt(shift_precision(model)) / WIDEST_STEP)
    clear = needed.max() >= FINEST
    most = MOST_NODES * (4 ** (whole.ndim - 1) if clear and whole.volume < SMALL_DOMAIN else 1)
    budget = most / math.prod(whole.shape)
    steps = np.full(whole.ndim, max(int(budget ** (1 / whole.ndim)), 1 + clear))
    for axis in range(whole.ndim):  # what rounding down has left
        steps[axis] += steps.prod() * (1 + 1 / steps[axis]) <= budget
    # The energies of counts are exact only at whole and half shifts.
    return np.clip(needed, 1, np.minimum(steps, 2 if model.counts else FINEST))


def _spans(model: Model, counts: Array) -> tuple[Array, Array]:
    """The whole shifts (classes, d) that centre the laws, and how far the laws reach from those."""
    lattice = model.lattice
    offsets, spans = np.zeros((2, len(model.components), lattice.ndim))
    for index, each in enumerate(model.components):
        for axis, (law, seen) in enumerate(
            zip(each.laws, lattice.marginals(counts[index]), strict=True)
        ):
            if not law.period:
                offsets[index, axis] = round(law.deviations(seen)[0])
            distances = np.abs(law.shifts - offsets[index, axis])
            order = np.argsort(-distances, kind="stable")
            spans[index, axis] = distances[order][np.argmax(np.cumsum(seen[order]) > STRAYS)]
    return offsets.astype(int), spans.max(axis=0)


def shift_precision(model: Model, with_prior: bool = True) -> Array:
    """Along each axis, one over the variance of a shift about a peak of its posterior."""
    lattice, noise = model.lattice, model.noise
    components = mixed(noise.unmixing, model.spectra, lattice.ndim).astype(np.complex64)
    whitened = components * noise.responses(lattice.sizes)[-1].astype(np.complex64)
    slopes = lattice.inverse(lattice.slopes(whitened))[lattice.shown]
    squares = [
        each.amplitudes.mean**2 * (1 + each.amplitudes.variance) for each in model.components
    ]
    energies = np.square(slopes).sum(axis=(2, *lattice.axes)) * squares
    spreads = np.array([[law.spread for law in each.laws] for each in model.components]).T
    return (energies + with_prior * np.maximum(spreads, 1 / FINEST) ** -2.0).max(axis=1)
