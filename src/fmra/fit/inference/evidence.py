"""The hyperparameters of greatest evidence, for a likelihood that is taken to be quadratic."""

from dataclasses import dataclass, replace

import numpy as np

from fmra.fit.model.hyperparameters import Hyperparameters, knot_places
from fmra.fit.model.prior import INFLATION, UNSEEN, Prior, correlations
from fmra.fit.numerics.algebra import cholesky, log_determinant, power, root, whiten
from fmra.fit.numerics.minimise import minimised
from fmra.fit.numerics.modes import real_form
from fmra.model.arrays import Array

NEGLIGIBLE = 1e-9
"""Directions with less than this share of their modes' information are taken as unmeasured."""

MOST_UNPOOLED = 2000
BIN = 0.25
"""More modes than that are pooled, in bins of this width in knots and in log error."""


@dataclass(frozen=True, eq=False)
class _Independent:
    """Modes beyond the core: their number, places among the knots, and mean squared readings, with
    the variance that their prior has at least and that of their errors."""

    number: Array
    places: Array
    squares: Array
    least: Array
    errors: Array

    def cost(self, hyperparameters: Hyperparameters, share: float) -> tuple[float, Array, Array]:
        """Minus the log evidence, with its gradient and Fisher's information in the spectrum."""
        own = hyperparameters.power(self.places) / share
        totals, weight = own + self.least + self.errors, INFLATION * share
        value = self.number @ (weight * np.log(totals) + self.squares / totals) / 2
        hats, gains = _hats(self.places, len(hyperparameters.spectrum)), own / totals
        gradient = self.number * gains * (weight - self.squares / totals) / 2 @ hats
        curvature = self.number * gains**2 * (weight + self.squares / totals) / 4
        return float(value), gradient, (hats.T * curvature) @ hats


def _independent(prior: Prior, readings: Array, errors: Array) -> _Independent:
    lattice, number = prior.modes.lattice, prior.modes.rest
    places = np.broadcast_to(knot_places(lattice), number.shape)
    columns = [
        each.ravel()
        for each in (places, power(readings), UNSEEN / lattice.share / prior.information, errors)
    ]
    if number.size <= MOST_UNPOOLED:
        return _Independent(number.ravel(), *columns)
    levels = np.log(columns[-1].astype(np.float32)) / BIN
    across = (columns[0] / BIN).astype(int)
    bins = (levels - levels.min()).astype(int) * (across.max() + 1) + across
    counts = np.bincount(bins, number.ravel())
    used = counts > 0
    means = (np.bincount(bins, number.ravel() * each)[used] / counts[used] for each in columns)
    return _Independent(counts[used], *means)


@dataclass(frozen=True, eq=False)
class _Core:
    """Measurements of ``design`` times the core, with errors of variance 1."""

    prior: Prior
    design: Array
    measured: Array

    def cost(self, hyperparameters: Hyperparameters) -> tuple[float, Array, Array]:
        """Minus the log evidence, with its gradient and average information in all the values."""
        modes = self.prior.modes
        places = knot_places(modes.lattice)[modes.index[1:]]
        own = hyperparameters.power(places)
        variances = own + UNSEEN / self.prior.information[modes.index]
        correlation, *by_envelope = map(real_form, correlations(hyperparameters, modes, True))
        scaled = self.design * np.repeat(np.sqrt(variances), 2)
        factor = cholesky(scaled @ correlation @ scaled.T + np.eye(len(scaled)))
        solved = whiten(factor, np.column_stack([self.measured, scaled]))
        residual, whitened = solved[:, 0], solved[:, 1:]
        weights = residual @ whitened
        by_correlation = (whitened.T @ whitened - np.outer(weights, weights)) / 2

        hats = _hats(places, len(hyperparameters.spectrum)) * (own / variances)[:, None]
        hats = np.repeat(hats, 2, axis=0)
        gradient = np.append(
            np.vecdot(by_correlation, correlation) @ hats,
            [np.vdot(by_correlation, each) for each in by_envelope],
        )
        by_knot = hats * (correlation @ weights)[:, None] + correlation @ (hats * weights[:, None])
        changes = whitened @ np.column_stack(
            [by_knot / 2, *(each @ weights for each in by_envelope)]
        )
        value = (residual @ residual + log_determinant(factor)) / 2
        return float(value), gradient, changes.T @ changes / 2


def tuned(
    prior: Prior,
    readings: Array,
    errors: Array,
    evaluations: int,
    core: tuple[Array, Array] | None = None,
) -> Prior:
    """A prior of greater evidence.

    Each mode beyond the core has a reading, whose error has the given variance. On the core c, the
    log-likelihood is score . c - c . information . c / 2, for ``core`` = (information, score).
    """
    independent, start = _independent(prior, readings, errors), prior.hyperparameters
    dense, knots = None, slice(len(start.spectrum))
    if core is not None and prior.modes.size:
        design, rows = root(core[0], NEGLIGIBLE)
        dense = _Core(prior, design.T, whiten(design[rows], core[1][rows]))

    def cost(vector: Array) -> tuple[float, Array, Array]:
        hyperparameters = start.with_vector(vector)
        value, gradient, hessian = hyperparameters.cost()
        more = independent.cost(hyperparameters, prior.modes.lattice.share)
        value += more[0]
        gradient[knots] += more[1]
        hessian[knots, knots] += more[2]
        if dense:
            more = dense.cost(hyperparameters)
            return value + more[0], gradient + more[1], hessian + more[2]
        return value, gradient, hessian

    vector = minimised(cost, start.vector, evaluations)
    return replace(prior, hyperparameters=start.with_vector(vector))


def _hats(places: Array, count: int) -> Array:
    """(places, knots): the weight of each knot in a broken line."""
    return np.maximum(1 - np.abs(places[:, None] - np.arange(count)), 0)
