"""Each observation's rate has a scale of its own, from a gamma law of mean 1. Its total count is
then negative binomial."""

from dataclasses import dataclass, replace

import numpy as np

from fmra.fit.inference.counting import negative_binomial
from fmra.fit.inference.curvature import Curvature
from fmra.fit.inference.posterior import Posterior
from fmra.fit.model.model import Model
from fmra.fit.numerics.algebra import row_products
from fmra.fit.terms.term import Term, Update, schwarz
from fmra.model.arrays import TINY, Array

VARIANCES = np.geomspace(1e-5, 10, 61)
"""Those that are tried."""


@dataclass(frozen=True)
class CountAmplitudes(Term):
    def statistics(self, posterior: Posterior) -> list[Array]:
        """Each total count, and the mean and the s.d., over its shifts, of the expected one."""
        shares, values = posterior.probabilities, posterior.block.chunk.values
        rates = np.broadcast_to(posterior.energies / 2, shares.shape).astype(float)
        mean, squares = (row_products(shares, rates**power) for power in (1, 2))
        totals = values.reshape(len(values), -1).sum(axis=1, dtype=float)
        return [np.array([totals, mean, np.sqrt(np.maximum(squares - mean**2, 0))])]

    def update(self, model: Model, statistics: list[Array], curvature: Curvature) -> Update:
        """The likeliest variance. Two points stand for each observation's expected totals."""
        assert model.counts
        totals, mean, spread = np.hstack(statistics)
        expected = np.maximum([mean - spread, mean + spread], TINY)
        *tried, present, none = (
            negative_binomial(totals, expected, variance).sum() / 2
            for variance in (*VARIANCES, model.counts.variation, 0)
        )
        best = int(np.argmax(tried))
        evidence = tried[best] - none + self.log_prior(model, len(totals))
        return Update(_with_variance(model, VARIANCES[best]), tried[best] - present, evidence)

    def log_prior(self, model: Model, n: int) -> float:
        return schwarz(1, n)

    def removed(self, model: Model) -> Model:
        return _with_variance(model, 0)

    def __str__(self) -> str:
        return "amplitudes"


def _with_variance(model: Model, variance: float) -> Model:
    assert model.counts
    return replace(model, counts=replace(model.counts, variation=float(variance)))
