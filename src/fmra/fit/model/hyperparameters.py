"""What the prior says of a signal: how smooth it is, and where it lives.

The signal is white noise under an envelope, passed through a filter. The filter's log power, the
spectrum, is a broken line in log frequency. The envelope is a bell on a floor.
"""

from dataclasses import dataclass, replace
from functools import lru_cache, reduce
from typing import Self

import numpy as np

from fmra.fit.numerics.lattice import Lattice
from fmra.model.arrays import TINY, Array

KNOT_STEP = 0.35
"""Between the spectrum's knots, in the logarithm of one plus the cycles in a window."""

RISE, FALL = 0.7, 2.0
"""The hyperprior's standard deviations for a second difference of the log spectrum, upward and
downward. Spectra end abruptly more often than they level off."""

STRAIGHT = 1e-9
"""A first guess has straight stretches, whose rounding must not choose between those two."""

STEEPEST_START = 3.0
"""The most by which a first guess of the log spectrum falls from one knot to the next."""

WHITE_KNOTS = 3
"""The last so many span about the top octave."""

PLACE_UNIT = 1 / 16
"""In windows. The envelope's middle is counted in these, to be of one size with the logarithms."""

ENVELOPE_MEANS = (0.5 / PLACE_UNIT, np.log(0.2), -2.0)
ENVELOPE_SPREADS = (0.5 / PLACE_UNIT, 1.5, 5.0)
"""The hyperprior of the envelope's middle, log width in windows, and log floor: normal, and
wide."""

NARROWEST, LOWEST_FLOOR = 1 / 64, 1e-4
"""Added to that width and floor. With less, the prior could copy the estimate."""


@dataclass(frozen=True, eq=False)
class Hyperparameters:
    """The log spectrum at its knots; the envelope's middles, log widths, and log floor."""

    spectrum: Array
    envelope: Array

    @classmethod
    def around(cls, lattice: Lattice, power: Array) -> Self:
        """A generous prior for signals with about this power in each mode."""
        nearest, counts = np.round(knot_places(lattice)).astype(int), lattice.multiplicity
        size = int(np.log1p(max(lattice.window) * np.sqrt(lattice.ndim) / 2) / KNOT_STEP) + 2
        totals, numbers = (
            np.bincount(nearest.ravel(), each.ravel(), size) for each in (power * counts, counts)
        )
        spectrum = no_steeper(np.log(totals / (numbers + TINY) + TINY), STEEPEST_START)
        return cls(spectrum, _per_entry(ENVELOPE_MEANS, lattice.ndim))

    @property
    def vector(self) -> Array:
        return np.append(self.spectrum, self.envelope)

    def with_vector(self, vector: Array) -> Self:
        return type(self)(*np.split(vector, [len(self.spectrum)]))

    def power(self, places: Array) -> Array:
        """The spectrum at `knot_places`."""
        below = places.astype(int)
        slopes = np.append(np.diff(self.spectrum), 0)
        return np.exp(self.spectrum[below] + (places - below) * slopes[below])

    def cost(self) -> tuple[float, Array, Array]:
        """Minus the log hyperprior, with its gradient and Hessian in `vector`."""
        count, ndim = len(self.spectrum), len(self.envelope) // 2
        unit = np.eye(len(self.vector))
        bends = np.diff(unit[:count], 2, axis=0)
        spreads = np.where(np.diff(self.spectrum, 2) > STRAIGHT, RISE, FALL)
        rows = np.vstack([bends, unit[count:]])
        rows /= np.append(spreads, _per_entry(ENVELOPE_SPREADS, ndim))[:, None]
        scores = rows @ np.append(self.spectrum, self.envelope - _per_entry(ENVELOPE_MEANS, ndim))
        return float(scores @ scores) / 2, scores @ rows, rows.T @ rows

    def bells(self, lattice: Lattice) -> list[Array]:
        """Along each axis, the envelope's bell and its derivatives in the middle and log width."""
        found = []
        for axis, (size, window) in enumerate(zip(lattice.sizes, lattice.window, strict=True)):
            middle = self.envelope[axis] * PLACE_UNIT * window
            free = np.exp(self.envelope[lattice.ndim + axis]) * window
            width = free + max(NARROWEST * window, 1)
            angles = 2 * np.pi * (np.arange(size) - middle) / size
            sharpness = (size / 2 / np.pi / width) ** 2
            logs = sharpness * (np.cos(angles) - 1)
            by_middle = sharpness * np.sin(angles) * 2 * np.pi / size * PLACE_UNIT * window
            found.append(np.exp(logs) * [np.ones(size), by_middle, -2 * logs * free / width])
        return found

    @property
    def floor(self) -> float:
        """The envelope's level far from its middle, where it is one more."""
        return float(np.exp(self.envelope[-1])) + LOWEST_FLOOR

    def scaled(self, factor: float) -> Self:
        """For the signal times a factor."""
        return replace(self, spectrum=self.spectrum + 2 * np.log(factor))

    def less_white(self) -> Self:
        """Without a flat spectrum, generously measured at the highest frequencies."""
        powers = np.exp(self.spectrum)
        if (left := powers - 2 * powers[-WHITE_KNOTS:].max()).max() <= 0:
            return self
        return replace(self, spectrum=no_steeper(np.log(np.maximum(left, TINY)), FALL))

    def moved(self, old: Lattice, new: Lattice, offset: Array) -> Self:
        """For the signal on another domain, delayed by ``offset`` samples."""
        envelope = self.envelope.copy()
        envelope[: new.ndim] += offset / np.array(new.window) / PLACE_UNIT
        return replace(self, envelope=envelope).scaled(np.sqrt(old.volume / new.volume))


def _per_entry(values: tuple[float, float, float], ndim: int) -> Array:
    return np.repeat(values, (ndim, ndim, 1))


def no_steeper(spectrum: Array, fall: float) -> Array:
    """The lowest log spectrum above this one that changes by at most so much from knot to knot."""
    knots = np.arange(len(spectrum))
    return (spectrum - fall * np.abs(np.subtract.outer(knots, knots))).max(axis=1)


@lru_cache(maxsize=2)
def knot_places(lattice: Lattice) -> Array:
    """Where each frequency lies among the knots, which count from 0."""
    radii = np.sqrt(reduce(np.add, map(np.square, lattice.angular_frequencies))) / (2 * np.pi)
    return np.log1p(max(lattice.window) * radii) / KNOT_STEP
