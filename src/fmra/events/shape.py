"""An event's shape as a sum of cosines, which can be read between the samples."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import signal

from fmra.model.arrays import Array

MOST_MODES = 384
"""A fit's cost grows as the cube of this. Longer events have no detail finer than their length
over it."""

CELLS = 24
"""The law of the gaps knows an event's time to about one part in this many of its length."""

# An end of a shape is one part in this many of it.
_RIM = 16


@dataclass(frozen=True)
class Basis:
    """Cosines on [0, ``length``], for events that fall at one of some ``phases`` of a sample.

    An event's onset counts steps of 1 / ``phases``. With the onset ``t * phases + phase``, sample
    t + j of the record holds the shape at ``positions[phase, j]``. There are modes beyond half the
    sampling rate, since events at different phases tell them from their aliases.
    """

    length: int
    phases: int = 1

    @property
    def modes(self) -> int:
        return min(self.length * self.phases, MOST_MODES)

    @property
    def cell(self) -> int:
        """The onsets in a cell."""
        return max(self.length * self.phases // CELLS, 1)

    @property
    def cell_width(self) -> float:
        """In samples."""
        return self.cell / self.phases

    @cached_property
    def positions(self) -> Array:
        return np.arange(self.length) + 1 - (np.arange(self.phases)[:, None] + 0.5) / self.phases

    @cached_property
    def sampled(self) -> Array:
        """(phases, length, modes)."""
        return self.at(self.positions)

    def at(self, positions: Array) -> Array:
        """The modes' values, along a last axis. Each has a mean square of one."""
        orders = np.arange(self.modes)
        cosines = np.cos(np.multiply.outer(positions, orders) * np.pi / self.length)
        return cosines * np.where(orders, np.sqrt(2), 1)

    def origins(self, onsets: Array) -> Array:
        """The times in the record of the shape's position 0, for events at these onsets."""
        return (onsets + 0.5) / self.phases - 1

    def samples(self, coefficients: Array) -> Array:
        """(C, phases, length), from coefficients (C, modes)."""
        return np.ascontiguousarray(np.moveaxis(self.sampled @ coefficients.T, -1, 0))

    def projected(self, samples: Array) -> Array:
        """The inverse of `samples`, by least squares: the modes are orthogonal."""
        return np.tensordot(samples, self.sampled, 2) / self.positions.size

    def through(self, values: Array) -> Array:
        """The coefficients of the smoothest shape with these values (C, length) at j + 1 / 2."""
        return self.adopted(Basis(self.length).projected(values[:, None]))

    def adopted(self, coefficients: Array) -> Array:
        """The same shape as has these coefficients in a basis of no more phases."""
        return np.pad(coefficients, [(0, 0), (0, self.modes - coefficients.shape[1])])

    def filtered(self, taps: Array) -> Array:
        """(C, phases, length + order, modes): the modes after each component's predictor."""
        return signal.fftconvolve(self.sampled[None], taps[:, None, :, None], axes=2)


def without_baseline(values: Array) -> Array:
    """A shape (C, length) less the line through its two ends, at which an event is over."""
    rim = max(values.shape[1] // _RIM, 1)
    return values - np.linspace(values[:, :rim].mean(1), values[:, -rim:].mean(1), len(values.T)).T
