"""The Gaussian prior K of a signal, in the coordinates of its modes."""

from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np
from scipy import fft

from fmra.fit.model.hyperparameters import (
    KNOT_STEP,
    LOWEST_FLOOR,
    Hyperparameters,
    knot_places,
    no_steeper,
)
from fmra.fit.numerics.algebra import cholesky, inverse, power
from fmra.fit.numerics.modes import Modes, real_form
from fmra.model.arrays import Array

UNSEEN = 1e-3
"""Every mode has at least this share of its measurement's variance, which keeps systems regular."""

LOOSENESS = 4.0
"""The factor on the variances of a loosened prior. Tuned to the same data, they are too sure."""

LOOSE_FALL = 3 * KNOT_STEP
"""From knot to knot of its log spectrum: a power law between a step's and a corner's. The tuned
spectrum ends where the data stop seeing detail, which is no evidence that the signal has none."""

INFLATION = 1.3
"""The factor on the Occam factor beyond the core. Over thousands of modes a noise spectrum that is
a little low would pass for detail, which holds each observation where it lies."""

HYPERPARAMETER_PRICE = 1.0
"""Nats for each. They are tuned to the data, and would otherwise let a needless signal pay."""


@dataclass(frozen=True, eq=False)
class Prior:
    """Hyperparameters, on modes whose measurements have this ``information``.

    The envelope correlates the modes of the core. The others are independent.
    """

    hyperparameters: Hyperparameters
    modes: Modes
    information: Array

    @cached_property
    def variances(self) -> Array:
        return (
            self.hyperparameters.power(knot_places(self.modes.lattice)) + UNSEEN / self.information
        )

    @cached_property
    def local(self) -> Array:
        """The variances beyond the core, where no envelope gathers the power into the window."""
        return self.variances / self.modes.lattice.share

    @cached_property
    def precision(self) -> Array:
        """On the core."""
        if not self.modes.size:
            return np.zeros((0, 0))
        scale = np.repeat(self.variances[self.modes.index] ** -0.5, 2)
        correlation = correlations(self.hyperparameters, self.modes, derivatives=False)[0]
        return inverse(cholesky(real_form(correlation))) * np.outer(scale, scale)

    def log_density(self, coordinates: Array) -> float:
        """-f K^-1 f / 2, and the log hyperprior. The determinant goes into the Occam factor."""
        core = self.modes.core(coordinates)
        squares = core @ self.precision @ core
        squares += np.vdot(self.modes.rest, power(coordinates) / self.local)
        price = HYPERPARAMETER_PRICE * len(self.hyperparameters.vector)
        return -float(squares) / 2 - self.hyperparameters.cost()[0] - price

    def cost_gradient(self, coordinates: Array) -> Array:
        """K^-1 f."""
        core = self.precision @ self.modes.core(coordinates)
        return self.modes.joined(core, coordinates / self.local)


def correlations(
    hyperparameters: Hyperparameters, modes: Modes, derivatives: bool
) -> list[tuple[Array, Array]]:
    """The core's correlation as a `Kernel` and, if asked, its derivative in each of the envelope's
    values. That of two modes is the envelope's transform at their distance, over its sum."""
    lattice, floor = modes.lattice, hyperparameters.floor
    spectra = [fft.fft(bell) / bell.shape[1] for bell in hyperparameters.bells(lattice)]
    alike = np.equal.outer(modes.index[0], modes.index[0])

    def transform(rows: list[int], level: float) -> tuple[Array, Array, float]:
        """Of the product of those rows of the bells, if any, plus a constant."""
        near, far = (
            reduce(
                np.multiply,
                (
                    each[row].take(k, mode="wrap")
                    for each, row, k in zip(spectra, rows, pair, strict=False)
                ),
                alike * bool(rows),
            )
            for pair in modes.pairs
        )
        bell = np.prod([each[row, 0].real for each, row in zip(spectra, rows, strict=False)])
        return near + level * np.eye(len(alike)), far, bell * bool(rows) + level

    near, far, mean = transform([0] * lattice.ndim, floor)
    near, far = near / mean, far / mean
    found = [(near, far)]
    if derivatives:
        units = np.eye(lattice.ndim, dtype=int)
        changes = [transform(list(row * unit), 0) for row in (1, 2) for unit in units]
        changes.append(transform([], floor - LOWEST_FLOOR))
        found += [((a - by * near) / mean, (b - by * far) / mean) for a, b, by in changes]
    return found


def loosened(prior: Prior, errors: Array) -> Prior:
    """With more power, and falling only slowly from where it sinks below the readings' errors."""
    places, hyperparameters = knot_places(prior.modes.lattice), prior.hyperparameters
    last = int(places[(hyperparameters.power(places) > errors).any(axis=0)].max(initial=0))
    spectrum = hyperparameters.spectrum.copy()
    spectrum[last:] = no_steeper(spectrum[last:], LOOSE_FALL)
    return replace(
        prior, hyperparameters=replace(hyperparameters, spectrum=spectrum + np.log(LOOSENESS))
    )
