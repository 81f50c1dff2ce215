"""The priors on all the unknowns together, and their tuning by Laplace evidence."""

from dataclasses import dataclass, replace
from itertools import product
from typing import Self

import numpy as np

from fmra.estimators.traces.algebra import cholesky, inverse, whiten
from fmra.estimators.traces.model import Model, State
from fmra.estimators.traces.signal_prior import SignalPrior
from fmra.model.arrays import Array
from fmra.model.interpolation import slope

STIFFNESS_RANGE = (3.0, 1e6)
PRICES = (0.2, 4.0)
"""The first and the highest price, in nats for each e-fold of mass above NEGLIGIBLE over a run of
shifts as long as their spread."""

BEARABLE = 0.05
"""A price of this over the relative error of the law's width narrows it by about that error."""

REMOTE = 4.0
"""Nats for shifts of a quarter of the window. Only the faintest data yield to this."""

NEGLIGIBLE = 1e-3
FAINT = 1e-4
"""A precision that keeps a weight that has gone to zero from making a system singular."""


@dataclass(frozen=True)
class Smoothness:
    """A penalty on the second differences of log weights.

    With ``edges``, a downward bend costs only its logarithm. A law may then end sharply, while
    a faint flat tail, which noise easily fakes and which would move the mean shift, stays dear.
    The last ``free`` values are left out.
    """

    stiffness: float
    edges: bool = False
    free: int = 0

    def _bends(self, values: Array) -> Array:
        return np.diff(values[: len(values) - self.free], 2)

    def _softening(self, values: Array) -> Array:
        return 1 + self.edges * self.stiffness * np.minimum(self._bends(values), 0) ** 2 / 2

    def cost(self, values: Array) -> float:
        bends, softening = self._bends(values), self._softening(values)
        return float(
            np.where(softening > 1, np.log(softening), self.stiffness * bends**2 / 2).sum()
        )

    def precision(self, values: Array) -> Array:
        """The matrix whose product with the values is the cost's gradient."""
        matrix = np.zeros((len(values), len(values)))
        weights = self.stiffness / self._softening(values)
        first = np.arange(len(weights))
        for (row, left), (column, right) in product(enumerate((1, -2, 1)), repeat=2):
            matrix[first + row, first + column] += left * right * weights
        return matrix

    def tuned(self, values: Array, covariance: Array) -> Self:
        """MacKay's update: the bends that the data determine, over their sum of squares."""
        if len(values) < 3:
            return self
        precision = self.precision(values)
        determined = max(len(self._bends(values)) - np.vdot(precision, covariance), 1e-3)
        factor = np.clip(determined / (values @ precision @ values + 1e-12), 1 / 30, 30)
        return replace(self, stiffness=float(np.clip(self.stiffness * factor, *STIFFNESS_RANGE)))


@dataclass(frozen=True, eq=False)
class Priors:
    """The signal's prior, and the smoothness of the log law and of the log noise spectrum.

    The law also pays a small price for each shift that it uses. A floor under the law and more
    noise explain the same second moment, and without the price the fit keeps some of either.
    """

    signal: SignalPrior
    spread: float
    rate: float
    remoteness: Array
    law: Smoothness
    noise: Smoothness

    @classmethod
    def around(cls, model: Model, state: State, support: tuple[float, float]) -> Self:
        """Generous priors for states like this one."""
        return cls(
            SignalPrior.around(state.signal, model.positions, support),
            _spread(state),
            PRICES[0],
            REMOTE * (4 * model.knots / model.size) ** 4,
            law=Smoothness(300.0, edges=True),
            noise=Smoothness(100.0, free=len(model.hum)),
        )

    def loosened(self) -> Self:
        """The priors for the band. Tuned to the same data, they are surer than they should be."""
        law = replace(self.law, stiffness=self.law.stiffness / 30)
        return replace(self, signal=self.signal.taller(2.0), law=law)

    def cost(self, state: State) -> float:
        """Minus the log prior, up to a constant."""
        signal = state.signal @ self.signal.precision @ state.signal / 2
        reach = self.price * np.log1p(state.law / self.negligible).sum()
        reach += state.law @ self.remoteness
        return float(
            signal + reach + self.law.cost(state.log_law) + self.noise.cost(state.log_noise)
        )

    @property
    def price(self) -> float:
        return self.rate / self.spread

    @property
    def negligible(self) -> float:
        return NEGLIGIBLE / self.spread

    def gradient(self, state: State) -> Array:
        used = state.law * (self.price / (state.law + self.negligible) + self.remoteness)
        return np.concatenate(
            [
                self.signal.precision @ state.signal,
                self.law.precision(state.log_law) @ state.log_law + used - state.law * used.sum(),
                self.noise.precision(state.log_noise) @ state.log_noise,
            ]
        )

    def posterior_precision(self, state: State, information: Array, anchor: float = 0.03) -> Array:
        """The information plus the priors' curvature.

        Sliding the signal one way and the law the other changes nothing, so the signal is held in
        place, with ``anchor`` times the firmness that a known law would give.
        """
        signal, law, noise = state.blocks
        total = information.copy()
        total[signal, signal] += self.signal.precision
        total[law, law] += self.law.precision(state.log_law)
        total[noise, noise] += self.noise.precision(state.log_noise)
        sliding = slope(state.signal)
        hold = information[signal, signal] @ sliding
        total[signal, signal] += anchor * np.outer(hold, hold / (abs(hold @ sliding) + 1e-9))
        diagonal = np.einsum("ii->i", total)
        used = state.law / (state.law + self.negligible)
        diagonal[law] += self.price * used * (1 - used)
        diagonal[law.start :] += FAINT
        total[law, law] += np.outer(state.law, state.law) * diagonal[law].max()  # its scale is free
        return total

    def tuned(self, state: State, gradient: Array, information: Array, steps: int) -> Self:
        """Priors of greater evidence, for the likelihood's quadratic model at ``state``."""
        signal, law, noise = state.blocks
        rest = slice(law.start, None)
        total = self.posterior_precision(state, information)
        pull = -gradient[rest] - self.gradient(state)[rest]
        root = cholesky(total[rest, rest])
        solved = whiten(root, np.column_stack([pull, information[rest, signal]]))
        # What is known of the signal once the law and the noise are integrated out.
        marginal = information[signal, signal] - solved[:, 1:].T @ solved[:, 1:]
        signal_pull = marginal @ state.signal - gradient[signal] - solved[:, 0] @ solved[:, 1:]
        covariance = inverse(cholesky(total))
        return type(self)(
            self.signal.tuned(marginal, signal_pull, steps),
            _spread(state),
            _bearable_rate(state, covariance[law, law]),
            self.remoteness,
            self.law.tuned(state.log_law, covariance[law, law]),
            self.noise.tuned(state.log_noise, covariance[noise, noise]),
        )


def _spread(state: State) -> float:
    """The shift law's standard deviation in knots, and at least one."""
    knots = np.arange(len(state.law))
    return float(np.sqrt(1 + state.law @ (knots - state.law @ knots) ** 2))


def _bearable_rate(state: State, covariance: Array) -> float:
    """The highest price that cannot overrule the data on how wide the law is."""
    knots = np.arange(len(state.law))
    squares = (knots - state.law @ knots) ** 2
    widening = state.law * (squares - state.law @ squares) / (2 * _spread(state) ** 2)
    error = np.sqrt(max(float(widening @ covariance @ widening), 1e-12))
    return float(min(BEARABLE / error, PRICES[1]))
