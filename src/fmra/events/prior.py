"""The fit's prior on a shape, white noise under an envelope and through a filter, in cosines.

The data enter as an information H and a vector b, for a log likelihood of b f - f H f / 2. The
log evidence for the prior's covariance K is then

    b K (1 + H K)^-1 b / 2 - log det(1 + H K) / 2.
"""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Self

import numpy as np
from scipy import fft, optimize

from fmra.fit.model.hyperparameters import (
    ENVELOPE_MEANS,
    KNOT_STEP,
    LOWEST_FLOOR,
    NARROWEST,
    PLACE_UNIT,
    STEEPEST_START,
    Hyperparameters,
    no_steeper,
)
from fmra.fit.model.prior import HYPERPARAMETER_PRICE
from fmra.model.arrays import TINY, Array

QUICK_TUNING, FULL_TUNING = 4, 30
"""Steps of L-BFGS, while starts race and for the winner. Each tuning goes on from the last."""

LEVEL_SPREAD = 3.0
"""The standard deviation of the levels' normal hyperprior."""

FIRST_STEPS = 12
"""Of the fixed-point iteration that gives a first spectrum."""

# No hyperparameter moves further in one tuning, which keeps the line search's trials finite.
_LARGEST_MOVE = 4.0
# Added to the information's diagonal, as a share of it, for a first reading of the modes.
_RIDGE = 1e-3


@dataclass(frozen=True, eq=False)
class ShapePrior:
    """A normal law for the coefficients of so many ``modes``. Components differ only in a factor
    on their variances, whose logarithms are the ``levels``."""

    hyperparameters: Hyperparameters
    levels: Array
    modes: int

    @classmethod
    def suiting(cls, information: Array, vector: Array) -> Self:
        """A first prior: MacKay's update of the power at each knot, as if the modes were measured
        independently."""
        precisions, modes = np.einsum("cmm->cm", information) + TINY, vector.shape[1]
        regular = information + precisions[..., None] * _RIDGE * np.eye(modes)
        squares = np.square(np.linalg.solve(regular, vector[..., None])[..., 0])
        hats = _hats(modes, int(_places(modes)[-1]) + 2)
        power = np.full(len(hats), squares.max() + TINY)
        for _ in range(FIRST_STEPS):
            trust = 1 - 1 / (1 + power @ hats * precisions)
            power = hats @ (trust**2 * squares).sum(axis=0) / (hats @ trust.sum(axis=0) + TINY)
        logs = no_steeper(np.log(power + TINY), STEEPEST_START)
        prior = cls(Hyperparameters(logs, np.array(ENVELOPE_MEANS)), np.zeros(len(vector)), modes)
        return prior.tuned(information, vector, 2 * QUICK_TUNING)

    @cached_property
    def covariance(self) -> Array:
        """(C, modes, modes)."""
        waves = _cosines(self.modes) * np.sqrt(self.hyperparameters.power(_places(self.modes)))
        return np.multiply.outer(np.exp(self.levels), waves.T * self._envelope[0] @ waves)

    @property
    def values(self) -> Array:
        """All that is tuned."""
        return np.append(self.levels, self.hyperparameters.vector)

    def with_values(self, values: Array) -> Self:
        levels, rest = np.split(values, [len(self.levels)])
        return replace(self, hyperparameters=self.hyperparameters.with_vector(rest), levels=levels)

    @property
    def hyperprior_cost(self) -> float:
        """Minus the log hyperprior."""
        return float(
            self.hyperparameters.cost()[0] + np.square(self.levels / LEVEL_SPREAD).sum() / 2
        )

    def moved(self, by: float) -> Self:
        """For the shape delayed by that share of its length."""
        envelope = self.hyperparameters.envelope + np.array([by / PLACE_UNIT, 0, 0])
        return replace(self, hyperparameters=replace(self.hyperparameters, envelope=envelope))

    def posterior_mean(self, information: Array, vector: Array) -> tuple[Array, Array]:
        """The coefficients f (C, modes), and K^-1 f."""
        gradient = np.linalg.solve(self._system(information), vector[..., None])[..., 0]
        return np.vecdot(self.covariance, gradient[:, None]), gradient

    def posterior_covariance(self, information: Array) -> Array:
        return np.linalg.solve(self._system(information).mT, self.covariance)

    def occam_factor(self, information: Array) -> float:
        """Its logarithm, with the hyperprior and the price of the hyperparameters."""
        price = HYPERPARAMETER_PRICE * (len(self.values) - 1)
        determinants = np.linalg.slogdet(self._system(information))[1]
        return float(-determinants.sum() / 2 - self.hyperprior_cost - price)

    def tuned(self, information: Array, vector: Array, steps: int) -> Self:
        """With hyperparameters of greater evidence."""
        start = self.values
        found = optimize.minimize(
            lambda values: self.with_values(values).cost(information, vector),
            start,
            jac=True,
            method="L-BFGS-B",
            bounds=optimize.Bounds(start - _LARGEST_MOVE, start + _LARGEST_MOVE),
            options={"maxfun": steps},
        )
        return self.with_values(found.x)

    def _system(self, information: Array) -> Array:
        return np.eye(self.modes) + information @ self.covariance

    def cost(self, information: Array, vector: Array) -> tuple[float, Array]:
        """Minus the log of the evidence and the hyperprior, and its gradient."""
        system, places = self._system(information), _places(self.modes)
        solved = np.linalg.solve(system, np.concatenate([information, vector[..., None]], axis=2))
        pulled = solved[..., -1]
        evidence = np.vdot(vector, np.vecdot(self.covariance, pulled[:, None]))
        evidence -= np.linalg.slogdet(system)[1].sum()
        by_covariance = (pulled[:, :, None] * pulled[:, None] - solved[..., :-1]) / 2
        by_power = np.vecdot(by_covariance, self.covariance)
        waves = _cosines(self.modes) * np.sqrt(self.hyperparameters.power(places))
        by_envelope = np.vecdot(waves @ np.tensordot(np.exp(self.levels), by_covariance, 1), waves)
        gradient = [
            by_power.sum(axis=1),
            _hats(self.modes, len(self.hyperparameters.spectrum)) @ by_power.sum(axis=0),
            self._envelope[1:] @ by_envelope,
        ]
        slope = np.append(self.levels / LEVEL_SPREAD**2, self.hyperparameters.cost()[1])
        return self.hyperprior_cost - evidence / 2, slope - np.concatenate(gradient)

    @cached_property
    def _envelope(self) -> Array:
        """Across the window: a bell on a floor, and its derivatives in its three values."""
        middle, log_width, log_floor = self.hyperparameters.envelope
        width = np.exp(log_width) + NARROWEST
        distance = ((np.arange(self.modes) + 0.5) / self.modes - middle * PLACE_UNIT) / width
        bell, floor = np.exp(-(distance**2) / 2), np.full(self.modes, np.exp(log_floor))
        by_middle = bell * distance * PLACE_UNIT / width
        by_width = bell * distance**2 * np.exp(log_width) / width
        return np.array([bell + floor + LOWEST_FLOOR, by_middle, by_width, floor])


def _places(modes: int) -> Array:
    """Where each mode lies among the spectrum's knots. Mode m has m / 2 cycles in the window."""
    return np.log1p(np.arange(modes) / 2) / KNOT_STEP


def _hats(modes: int, knots: int) -> Array:
    """Each knot's weight in each mode."""
    return np.maximum(1 - np.abs(np.subtract.outer(np.arange(knots), _places(modes))), 0)


@lru_cache(maxsize=2)
def _cosines(modes: int) -> Array:
    return fft.idct(np.eye(modes), norm="ortho", axis=0)
