"""Each observation has a slope of its own along each axis, from a normal law."""

from dataclasses import dataclass

import numpy as np

from fmra.fit.inference.curvature import Curvature
from fmra.fit.inference.gaussian import GaussianPosterior
from fmra.fit.model.model import Model
from fmra.fit.terms.term import Term, Update, schwarz
from fmra.model.arrays import TINY, Array


@dataclass(frozen=True)
class Drift(Term):
    def statistics(self, posterior: GaussianPosterior) -> tuple[Array, int] | None:
        if not posterior.sampled:
            return None
        residuals = posterior.residuals
        scores, variances = posterior.block.masked.precision.slope_scores(residuals.with_trends)
        squares, n = np.tensordot(residuals.weights, scores**2, 1), len(scores)
        return np.array([squares, n * variances.mean(axis=0), n * (variances**2).mean(axis=0)]), n

    def update(self, model: Model, statistics: tuple[Array, int], curvature: Curvature) -> Update:
        """From the excess of the slopes' squared scores over what the other noise gives them."""
        (squares, variances, spreads), seen = statistics
        n = curvature.information.counts.sum()
        drift = np.maximum(squares - variances, 0) / (spreads + TINY)

        def log_likelihood(values: Array) -> float:
            widening = 1 + values * spreads / (variances + TINY)
            misfit = squares / (variances + TINY) / widening
            return float(-n * (np.log(widening) + misfit).sum() / 2)

        best, new = log_likelihood(drift), model.with_noise(drift=drift)
        evidence = best - log_likelihood(0 * drift) + self.log_prior(new, n)
        return Update(new, best - log_likelihood(model.noise.drift), evidence * seen / n)

    def log_prior(self, model: Model, n: int) -> float:
        return schwarz(model.noise.drift.size, n)

    def removed(self, model: Model) -> Model:
        return model.with_noise(drift=0 * model.noise.drift)
