"""A Gaussian prior on the signal, with its spectrum and its place chosen by Laplace evidence.

The signal is white noise under an envelope, which says where it lives, passed through a filter,
which says how smooth it is. The filter's log power is a broken line in log frequency.
"""

from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Self

import numpy as np
from scipy import fft, optimize, special

from fmra.fit.noise.precision import outer
from fmra.fit.numerics.algebra import cholesky, inverse, root, whiten
from fmra.fit.numerics.lattice import Lattice
from fmra.fit.numerics.modes import Modes, complex_form, multiplicity, real_form
from fmra.model.arrays import TINY, Array

KNOT_STEP = 0.35
"""Between the spectrum's knots, in the logarithm of one plus the cycles in a window."""

RISE, FALL = 0.7, 2.0
"""The usual second difference of the log spectrum, upward and downward. Spectra end abruptly more
often than they level off."""

STEEPEST_START = 3.0
"""The most by which a first guess of the log spectrum falls from one knot to the next."""

LOOSENESS = 4.0
"""The factor on the variances of a loosened prior. Tuned to the same data, they are too sure."""

LOOSE_FALL = 3 * KNOT_STEP
"""From knot to knot of its log spectrum: a power law between a step's and a corner's. The tuned
spectrum ends where the data stop seeing detail, which is no evidence that the signal has none."""

FLOORS = (np.log(1e-4), np.log(1e2))
"""The range of the envelope's level far from its middle, where it is one more."""

FIRST_FLOOR = -2.0
"""Its logarithm in a first guess, which favours the middle but rules out no place."""

FLAT = 0.2
"""The slope of the evidence, in nats for each unit, at which tuning stops. Little is then left."""

NARROWEST = 1 / 64
"""The envelope's least width, in windows. Any narrower, and the prior would copy the estimate."""

UNSEEN = 1e-3
"""Every mode has at least this share of its measurement's variance, which keeps systems regular."""

NEGLIGIBLE = 1e-9
"""Directions with less than this share of their modes' information are taken as unmeasured."""

PLACE_UNIT = 1 / 16
"""In windows. The envelope's middle is counted in these, to be of one size with the logarithms."""


@dataclass(frozen=True, eq=False)
class Belief:
    """The log spectrum at its knots; the envelope's middles, log widths, and log floor."""

    spectrum: Array
    envelope: Array

    @classmethod
    def around(cls, lattice: Lattice, power: Array) -> Self:
        """A generous prior for signals with about this power in each mode."""
        below, beyond = _knots(lattice)
        nearest, counts = (
            np.round(below + beyond).astype(int).ravel(),
            multiplicity(lattice).ravel(),
        )
        size = _knot_count(lattice)
        means = np.bincount(nearest, power.ravel() * counts, size) / (
            np.bincount(nearest, counts, size) + TINY
        )
        middles = np.full(lattice.ndim, 0.5 / PLACE_UNIT)
        return cls(
            _no_steeper(np.log(means + TINY), STEEPEST_START),
            np.concatenate([middles, np.log(middles * PLACE_UNIT / 2), [FIRST_FLOOR]]),
        )

    @property
    def size(self) -> int:
        return self.spectrum.size + self.envelope.size

    def power(self, lattice: Lattice) -> Array:
        return _interpolated(self.spectrum, *_knots(lattice))

    def loosened(self, lattice: Lattice, errors: Array) -> Self:
        """With more power, and from where it sinks below the readings' ``errors`` (C,
        frequencies...), falling only slowly."""
        seen = (self.power(lattice) > errors).any(axis=0)
        last, spectrum = _knots(lattice)[0][seen].max(initial=0), self.spectrum.copy()
        spectrum[last:] = _no_steeper(spectrum[last:], LOOSE_FALL)
        return replace(self, spectrum=spectrum + np.log(LOOSENESS))

    def moved(self, lattice: Lattice, offset: Array) -> Self:
        envelope = self.envelope.copy()
        envelope[: lattice.ndim] += offset / np.array(lattice.window) / PLACE_UNIT
        return replace(self, envelope=envelope)


def _no_steeper(spectrum: Array, fall: float) -> Array:
    """The lowest log spectrum above this one that changes by at most so much from knot to knot."""
    knots = np.arange(len(spectrum))
    return (spectrum - fall * np.abs(np.subtract.outer(knots, knots))).max(axis=1)


def _knot_count(lattice: Lattice) -> int:
    return int(np.log1p(max(lattice.window) * np.sqrt(lattice.ndim) / 2) / KNOT_STEP) + 2


def _knots(lattice: Lattice) -> tuple[Array, Array]:
    """For each frequency, the knot below it and the share of the way to the next."""
    squares = ((k / size) ** 2 for k, size in zip(lattice.frequencies, lattice.sizes, strict=True))
    places = np.log1p(max(lattice.window) * np.sqrt(reduce(np.add, np.ix_(*squares)))) / KNOT_STEP
    return places.astype(int), places % 1


def _interpolated(spectrum: Array, below: Array, beyond: Array) -> Array:
    return np.exp(spectrum[below] + beyond * np.diff(spectrum)[below])


@dataclass(frozen=True, eq=False)
class Prior:
    """A belief, on particular modes whose measurements have this ``information``."""

    belief: Belief
    modes: Modes
    information: Array

    @cached_property
    def variances(self) -> Array:
        return self.belief.power(self.modes.lattice) + UNSEEN / self.information

    @cached_property
    def local(self) -> Array:
        """The variances beyond the core, where no envelope gathers the power into the window."""
        return self.variances / self.modes.lattice.share

    @cached_property
    def precision(self) -> Array:
        """On the core."""
        scale = np.repeat(self.variances[self.modes.index] ** -0.5, 2)
        correlation = self._correlation(_envelope(self.belief.envelope, self.modes.lattice)[0])
        return inverse(cholesky(correlation)) * np.outer(scale, scale)

    def cost(self, signal: Array) -> tuple[float, Array]:
        """Minus the log prior, up to a constant, and its gradient."""
        spectra = self.modes.spectra(signal)
        pull = self.precision @ self.modes.core(spectra)
        gradient = self.modes.values(pull, spectra / self.local, gradient=True)
        return float(np.vdot(signal, gradient)) / 2, gradient

    @cached_property
    def _alike(self) -> Array:
        return np.equal.outer(self.modes.index[0], self.modes.index[0])

    def _correlation(self, envelope: Array) -> Array:
        spectrum = fft.fftn(envelope / envelope.sum()).ravel()
        near, far = (spectrum[place] * self._alike for place in self.modes.places)
        return real_form((near, far))

    def tuned(
        self,
        information: Array,
        pull: Array,
        readings: Array,
        errors: Array,
        steps: int,
        modesty: float,
    ) -> Self:
        """The prior of greatest evidence.

        On the core the log-likelihood is pull c - c information c / 2. Each other mode has a
        reading, whose error has the given variance. Each nat of power at a knot costs ``modesty``.
        """
        modes, lattice, count = self.modes, self.modes.lattice, len(self.belief.spectrum)
        design, rows = root(information, NEGLIGIBLE)
        measured = whiten(design[rows], pull[rows])
        below, beyond = _knots(lattice)
        floor, squares = UNSEEN / self.information, np.square(np.abs(readings))
        bending, rest = np.diff(np.eye(count), 2, axis=0), modes.rest * lattice.share

        lowest = np.log(floor.min())

        def cost(values: Array) -> tuple[float, Array]:
            power = _interpolated(values[:count], below, beyond)
            variances, (envelope, slopes) = power + floor, _envelope(values[count:], lattice)
            correlation = self._correlation(envelope)
            scaled = design.T * np.repeat(np.sqrt(variances[modes.index]), 2)
            factor = cholesky(scaled @ correlation @ scaled.T + np.eye(len(rows)))
            solved = whiten(factor, np.column_stack([measured, scaled]))
            residual, whitened = solved[:, 0], solved[:, 1:]
            weights = residual @ whitened
            by_correlation = (whitened.T @ whitened - np.outer(weights, weights)) / 2
            value = residual @ residual / 2 + np.log(np.diag(factor)).sum()

            totals = variances + errors
            value += np.vdot(rest, np.log(totals) + squares / totals) / 2
            by_variance = rest * (1 - squares / totals) / totals / 2
            by_log = np.einsum("ij,ij->i", by_correlation, correlation).reshape(-1, 2).sum(axis=1)
            by_variance[modes.index] = by_log / variances[modes.index]
            by_power = by_variance.sum(axis=0) * power
            by_knot = np.bincount(below.ravel(), (by_power * (1 - beyond)).ravel(), count)
            by_knot += np.bincount(below.ravel() + 1, (by_power * beyond).ravel(), count)
            bends = bending @ values[:count]
            firmness = np.where(bends > 0, RISE, FALL) ** -2.0

            field = self._field(by_correlation)
            field = (field - np.vdot(field, envelope) / envelope.sum()) / envelope.sum()
            by_envelope = slopes.reshape(len(slopes), -1) @ field.ravel()
            value += firmness @ bends**2 / 2 + modesty * np.logaddexp(values[:count], lowest).sum()
            by_prior = (firmness * bends) @ bending + modesty * special.expit(
                values[:count] - lowest
            )
            return value, np.append(by_knot + by_prior, by_envelope)

        start = np.append(self.belief.spectrum, self.belief.envelope)
        widths = [(np.log(max(NARROWEST, 1 / size)), 1.0) for size in lattice.window]
        bounds = [
            *[(None, np.log(lattice.volume * len(modes.basis)))] * count,
            *[(None, None)] * lattice.ndim,
            *widths,
            FLOORS,
        ]
        options = {"maxfun": steps, "maxiter": steps, "gtol": FLAT, "ftol": 0}
        found = optimize.minimize(
            cost, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options
        )
        return replace(self, belief=Belief(found.x[:count], found.x[count:]))

    def _field(self, by_correlation: Array) -> Array:
        """The gradient in the normalised envelope, from that in the correlation."""
        lattice, spectrum = self.modes.lattice, np.zeros((), complex)
        for place, part in zip(self.modes.places, complex_form(by_correlation), strict=True):
            flat, part = place.ravel(), (part * self._alike).ravel()
            spectrum = (
                spectrum
                + np.bincount(flat, part.real, lattice.volume)
                + 1j * np.bincount(flat, part.imag, lattice.volume)
            )
        return fft.ifftn(spectrum.reshape(lattice.sizes), norm="forward").real


def _envelope(values: Array, lattice: Lattice) -> tuple[Array, Array]:
    """A bell on a floor, and its gradient in each of the values."""
    ndim, bells, by_middle, by_width = lattice.ndim, [], [], []
    for axis, (size, window) in enumerate(zip(lattice.sizes, lattice.window, strict=True)):
        middle, width = values[axis] * PLACE_UNIT * window, np.exp(values[ndim + axis]) * window
        angle, sharpness = (
            2 * np.pi * (np.arange(size) - middle) / size,
            (size / 2 / np.pi / width) ** 2,
        )
        bells.append(np.exp(sharpness * (np.cos(angle) - 1)))
        shape = (-1, *(1,) * (ndim - 1 - axis))
        by_middle.append(
            (sharpness * np.sin(angle) * 2 * np.pi / size * PLACE_UNIT * window).reshape(shape)
        )
        by_width.append((2 * sharpness * (1 - np.cos(angle))).reshape(shape))
    bell, floor = outer(bells), np.exp(values[-1])
    slopes = [*(bell * factor for factor in (*by_middle, *by_width)), np.full(bell.shape, floor)]
    return bell + floor, np.array(slopes)
