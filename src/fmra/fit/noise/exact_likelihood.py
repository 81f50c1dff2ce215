"""The exact likelihood of a predictor for whole traces, their first samples included.

Least squares leaves those out, and weighs the middle of the window most. That is where the signal
lies, so the noise would take some of it, and more in each iteration. The exact likelihood is even.
Each trace's offset is integrated out of it (restricted maximum likelihood).
"""

from dataclasses import dataclass

import numpy as np

from fmra.fit.numerics.algebra import cholesky, inverse, is_definite, log_determinant
from fmra.model.arrays import Array

MOST_STEPS, HALVINGS = 8, 4
"""Of the quasi-Newton search, and of each step."""


def factors(taps: Array) -> tuple[Array, Array]:
    """For filters (..., p + 1), F and B such that F F^T - B B^T is the precision of p samples in a
    row, by the formula of Gohberg and Semencul."""
    size = taps.shape[-1] - 1
    lags = np.subtract.outer(np.arange(size), np.arange(size))
    return np.tril(taps[..., lags]), np.tril(taps[..., ::-1][..., lags])


@dataclass(frozen=True, eq=False)
class ExactLikelihood:
    """For one component of traces of this ``length``.

    ``regressors`` (F, p + 1) turn a predictor into taps. The rest are mean products: ``gram`` (F,
    F) of the regressors after the first p samples, ``initial`` (p, p) of the first samples, and
    ``sums`` (p + 1, p + 1) of the trace's sums without its first and last i samples.
    """

    regressors: Array
    gram: Array
    initial: Array
    sums: Array
    length: int

    def cost(self, predictor: Array) -> tuple[float, Array]:
        """Minus a trace's log-likelihood, and its gradient; infinite for an unstable predictor."""
        size, taps = len(self.initial), predictor @ self.regressors
        forth, back = factors(taps)
        precision, spans = forth @ forth.T - back @ back.T, self.length - 2 * np.arange(size + 1)
        if min(predictor[0], taps.sum(), taps @ spans) <= 0 or (
            size and not is_definite(precision)
        ):
            return np.inf, predictor
        gradient = (self.length - size) * (self.gram @ predictor)
        value = gradient @ predictor / 2 - (self.length - size) * np.log(predictor[0])
        gradient[0] -= (self.length - size) / predictor[0]

        # An offset has the information level * span, and the score level * (taps . sums).
        level, span, pulled = taps.sum(), taps @ spans, self.sums @ taps
        taken = level * (taps @ pulled) / span
        value += (np.log(level * span) - taken) / 2
        by_tap = ((1 - taken) / level + (1 + taken) * spans / span) / 2 - level * pulled / span
        if size:
            factor = cholesky(precision)
            value += (np.vdot(precision, self.initial) - log_determinant(factor)) / 2
            lags = np.subtract.outer(np.arange(size), np.arange(size)).clip(-1).ravel() + 1
            surplus = self.initial - inverse(factor)
            ahead, behind = (
                np.bincount(lags, (surplus @ each).ravel(), size + 2)[1:] for each in (forth, back)
            )
            by_tap += ahead - behind[::-1]
        return float(value), gradient + self.regressors @ by_tap

    def improved(self, predictor: Array, tolerance: float) -> tuple[Array, float]:
        """A predictor of lower cost, and the cost, by BFGS from Fisher's information."""
        cost, gradient = self.cost(predictor)
        if np.isinf(cost):
            return predictor, cost
        covariance = self._covariance(predictor)
        for _ in range(MOST_STEPS):
            step = -covariance @ gradient
            if -step @ gradient / 2 < tolerance:
                break
            for _ in range(HALVINGS):
                if (trial := self.cost(predictor + step))[0] < cost:
                    break
                step = step / 2
            else:
                break
            change, predictor, (cost, gradient) = trial[1] - gradient, predictor + step, trial
            if (bend := step @ change) > 0:
                turn = np.eye(len(step)) - np.outer(step, change) / bend
                covariance = turn @ covariance @ turn.T + np.outer(step, step) / bend
        return predictor, cost

    def _covariance(self, predictor: Array) -> Array:
        """What a regressor adds to those before it is seen at every sample past its own lag."""
        order = np.roll(np.arange(len(self.gram)), -1)
        curvature = self.gram[np.ix_(order, order)]
        curvature[-1, -1] += predictor[0] ** -2
        seen = self.length - self.regressors @ np.arange(len(self.initial) + 1)
        return np.roll(inverse(cholesky(curvature) * np.sqrt(seen[order])), (1, 1), (0, 1))
