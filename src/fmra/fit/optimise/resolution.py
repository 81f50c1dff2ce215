"""Keep the lattice as wide and as fine as the shifts need, and no more."""

import math
from dataclasses import replace

import numpy as np

from fmra.fit.model.model import Model
from fmra.fit.numerics.lattice import Lattice
from fmra.model.arrays import Array

STRAYS = 0.05
"""The observations, in all, that the law may expect beyond the span that the reach is set by."""

ROOM = 1.15
"""The reach over that span. It is left alone while within this factor of what is wanted."""

LEAST_REACH = 2
"""Samples added to that, so that a law which has shrunk to a point can widen again."""

WIDEST_STEP = 2.0
"""In standard deviations of a shift's posterior. Sums with this step miss by under 1.5%."""

FINEST = 8
"""Steps to a sample. What finer ones would gain is a blur of a 28th of a sample."""

MOST_NODES = 2**14
"""The most shifts considered, or twice the domain's samples if that is more."""


def suited(model: Model, counts: Array, n: int, limits: tuple[int, ...]) -> tuple[Lattice, Array]:
    """A lattice for ``n`` observations, and the whole shifts (classes, d) that centre the laws.

    ``counts`` says where the observations seen so far were found.
    """
    lattice = model.lattice
    offsets, spans = np.zeros((2, len(model.shapes), lattice.ndim))
    for index, shape in enumerate(model.shapes):
        for axis, (law, seen) in enumerate(
            zip(shape.laws, lattice.marginals(counts[index]), strict=True)
        ):
            if not law.period:
                offsets[index, axis] = round(law.deviations()[0])
            expected = np.maximum(seen, n * model.weights[index] * law.probabilities)
            distances = np.abs(law.shifts - offsets[index, axis])
            order = np.argsort(-distances)
            spans[index, axis] = distances[order][np.argmax(np.cumsum(expected[order]) > STRAYS)]
    reach = []
    for axis, (now, span, limit) in enumerate(
        zip(lattice.reach, spans.max(axis=0), limits, strict=True)
    ):
        wanted = min(math.ceil(ROOM * span) + LEAST_REACH, limit)
        keep = model.laws[axis].period or ((span < now or now == limit) and now <= ROOM * wanted)
        reach.append(now if keep else wanted)
    suited = replace(lattice, reach=tuple(reach), fineness=(1,) * lattice.ndim)
    finest = (max(MOST_NODES, 2 * suited.volume) / math.prod(suited.shape)) ** (1 / lattice.ndim)
    needed = np.clip(
        np.ceil(np.sqrt(_shift_precision(model)) / WIDEST_STEP), 1, min(FINEST, max(int(finest), 1))
    )
    # A step is never made longer by just one place, so that the choice cannot flicker.
    fineness = np.where(needed == np.array(lattice.fineness) - 1, lattice.fineness, needed)
    return replace(suited, fineness=tuple(fineness.astype(int).tolist())), offsets.astype(int)


def _shift_precision(model: Model) -> Array:
    """Along each axis, one over the variance of a shift about a peak of its posterior."""
    lattice = model.lattice
    whitened = lattice.inverse(model.whitened_spectra(lattice.slopes(model.signals)))[lattice.shown]
    variations = np.array([shape.variation for shape in model.shapes])
    energies = np.square(whitened).sum(axis=(2, *lattice.axes)) * (1 + variations)
    spreads = np.array([[law.spread for law in shape.laws] for shape in model.shapes]).T
    return (energies + np.maximum(spreads, 1 / FINEST) ** -2.0).max(axis=1)
