"""The model's terms, and its unknowns as one vector."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np
from scipy import special

from fmra.fit.model.shift_law import Law
from fmra.fit.noise.precision import NoiseTerm, outer
from fmra.fit.numerics.algebra import mixed
from fmra.fit.numerics.lattice import Lattice
from fmra.model.arrays import Array

WIDEST_NORMAL = 0.06
"""The largest variance of the amplitudes at which a normal law stands for the log-normal one."""

AMPLITUDE_NODES, AMPLITUDE_WEIGHTS = special.roots_hermitenorm(5)
WITHIN_NODE = 0.25
"""The share of the variance of the log amplitude that lies within each node's normal law; with
less, they would not overlap."""


@dataclass(frozen=True, eq=False)
class Shape:
    """One class: its signal (C, domain...), a shift law for each axis, and its log weight.

    ``variation`` is the variance of its amplitudes, whose law is log-normal with mean 1.
    """

    signal: Array
    laws: tuple[Law, ...]
    log_weight: float = 0.0
    variation: float = 0.0

    @cached_property
    def law(self) -> Array:
        return outer([law.probabilities for law in self.laws])

    def amplitudes(self, variation: float | None = None) -> tuple[Array, Array, Array]:
        """Their law as a mixture of normal ones: the weights, means and variances."""
        variation = self.variation if variation is None else variation
        if self.variation <= WIDEST_NORMAL:
            return np.ones(1), np.ones(1), np.array([variation])
        spread, weights = np.log1p(variation), AMPLITUDE_WEIGHTS / AMPLITUDE_WEIGHTS.sum()
        means = np.exp(AMPLITUDE_NODES * np.sqrt(spread * (1 - WITHIN_NODE)))
        means /= weights @ means
        return weights, means, means**2 * np.expm1(spread * WITHIN_NODE)


@dataclass(frozen=True, eq=False)
class Model:
    """The classes, the noise, and the part (C, J...) that stays put, if any."""

    lattice: Lattice
    noise: NoiseTerm
    shapes: tuple[Shape, ...]
    fixed: Array | None = None

    @cached_property
    def weights(self) -> Array:
        logs = np.array([shape.log_weight for shape in self.shapes])
        weights = np.exp(logs - logs.max())
        return weights / weights.sum()

    @cached_property
    def signals(self) -> Array:
        return np.array([shape.signal for shape in self.shapes])

    @cached_property
    def laws(self) -> list[Law]:
        return [law for shape in self.shapes for law in shape.laws]

    @cached_property
    def law_places(self) -> list[slice]:
        """Where each law's parameters lie among the chances: the log weights, then the laws."""
        ends = np.cumsum([len(self.shapes), *(len(law.values) for law in self.laws)])
        return [slice(start, stop) for start, stop in pairwise(ends)]

    def with_excess(self, excess: float) -> Self:
        """Likelihoods can be compared only at the same excess of noise."""
        same = excess == self.noise.excess
        return self if same else replace(self, noise=self.noise.with_excess(excess))

    def whitened_spectra(self, values: Array) -> Array:
        """The transforms of signals (..., C, domain...) after the noise's longest filters."""
        lattice, noise = self.lattice, self.noise
        spectra = lattice.transform(mixed(noise.unmixing, values, lattice.ndim))
        return spectra * noise.responses(lattice.sizes)[-1]

    def split(self, vector: Array) -> tuple[Array, Array]:
        """A vector of all the unknowns, as the signals and the chances."""
        return vector[: self.signals.size].reshape(self.signals.shape), vector[self.signals.size :]

    def stepped(self, step: Array) -> Self:
        signals, chances = self.split(step)
        places = iter(self.law_places)
        shapes = (
            replace(
                shape,
                signal=shape.signal + signals[index],
                laws=tuple(
                    law.with_values(law.values + chances[next(places)]) for law in shape.laws
                ),
                log_weight=shape.log_weight + chances[index],
            )
            for index, shape in enumerate(self.shapes)
        )
        return replace(self, shapes=tuple(shapes))

    def on(self, lattice: Lattice, offsets: Array | None = None) -> Self:
        """The same model on another lattice, each signal delayed by whole samples (classes, d)."""
        offsets = np.zeros((len(self.shapes), lattice.ndim), int) if offsets is None else offsets
        shapes = (
            replace(
                shape,
                signal=lattice.carried(np.roll(shape.signal, offset, lattice.axes), self.lattice),
                laws=tuple(
                    law.moved(shifts, lattice.ndim, by)
                    for law, shifts, by in zip(shape.laws, lattice.shifts, offset, strict=True)
                ),
            )
            for shape, offset in zip(self.shapes, offsets, strict=True)
        )
        return replace(self, lattice=lattice, shapes=tuple(shapes))


def normal_laws(lattice: Lattice, spreads: Array) -> tuple[Law, ...]:
    """Centred laws with these standard deviations."""
    return tuple(
        Law.normal(shifts, period, lattice.ndim, spread)
        for shifts, period, spread in zip(lattice.shifts, lattice.periods, spreads, strict=True)
    )
