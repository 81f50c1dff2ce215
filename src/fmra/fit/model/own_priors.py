"""Priors that give each observation a law of its own over its shift.

Beside one of these, a class's shift law only describes all the shifts together.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import special

from fmra.fit.numerics.lattice import Lattice
from fmra.model.arrays import Array
from fmra.model.grid import along

NARROWEST = 0.5
"""In steps of the lattice: a spread that every normal law has besides its own. With less, its
probabilities would not follow its mean between two steps."""


@dataclass(frozen=True, eq=False)
class RandomWalk:
    """Each shift is the last plus a normal step or, with a small probability, anywhere at all.

    ``values`` are the log of the steps' standard deviation along each axis, in samples, and then
    the log odds of a jump.
    """

    values: Array

    @property
    def steps(self) -> Array:
        return np.exp(self.values[:-1])

    @property
    def jumps(self) -> float:
        return float(special.expit(self.values[-1]))

    def moved(self, offset: Array) -> Self:
        return self


@dataclass(frozen=True, eq=False)
class Regression:
    """Shifts are normal. Their mean, their log spread and the log amplitude are linear in the
    covariates.

    ``coefficients`` has a row for the constant and for each column of the design. Its columns, the
    predictors, are the d means, the d log spreads, and the log amplitude.
    """

    coefficients: Array

    def moved(self, offset: Array) -> Self:
        """For shifts less this offset."""
        coefficients = self.coefficients.copy()
        coefficients[0, : len(offset)] -= offset
        return replace(self, coefficients=coefficients)

    def predictors(self, design: Array) -> Array:
        """(n, 2 d + 1), for rows (n, p) of the design."""
        return self.coefficients[0] + design @ self.coefficients[1:]

    def amplitudes(self, design: Array) -> Array:
        return np.exp(self.predictors(design)[:, -1])

    def variances(self, design: Array, lattice: Lattice) -> Array:
        """(n, d): of each observation's shift."""
        own = np.exp(2 * self.predictors(design)[:, lattice.ndim : -1])
        return own + np.square(NARROWEST / np.array(lattice.oversampling))

    def log_prior(self, design: Array, lattice: Lattice) -> Array:
        """(n, shifts...)."""
        ndim = lattice.ndim
        logs = (
            np.expand_dims(each[0], tuple(1 + other for other in range(ndim) if other != axis))
            for axis, each in enumerate(self._along_axes(design, lattice))
        )
        return sum(logs, along(np.zeros(len(design)), 0, 1 + ndim))

    def scores(self, design: Array, lattice: Lattice, posterior: Array) -> Array:
        """(n, 2 d): the log-likelihood's slopes in each observation's means and log spreads, from
        its posterior (n, shifts...)."""
        pairs = zip(lattice.marginals(posterior), self._along_axes(design, lattice), strict=True)
        scores = [np.vecdot(seen - np.exp(logs), slopes) for seen, (logs, slopes) in pairs]
        return np.stack(scores, axis=1).reshape(-1, len(design)).T

    def _along_axes(self, design: Array, lattice: Lattice) -> list[tuple[Array, Array]]:
        """The log probabilities (n, shifts), and the slopes (2, n, shifts) of their exponent in the
        mean and the log spread. On a circle the law is von Mises's."""
        predictors, variances, found = self.predictors(design), self.variances(design, lattice), []
        for axis, (shifts, period) in enumerate(zip(lattice.shifts, lattice.periods, strict=True)):
            variance, distances = variances[:, [axis]], shifts - predictors[:, [axis]]
            squares = distances**2
            if period:
                turn = 2 * np.pi / period
                squares = 2 * (1 - np.cos(turn * distances)) / turn**2
                distances = np.sin(turn * distances) / turn
            share = np.exp(2 * predictors[:, [lattice.ndim + axis]]) / variance
            slopes = np.array([distances, share * squares]) / variance
            found.append((special.log_softmax(-squares / variance / 2, axis=1), slopes))
        return found
