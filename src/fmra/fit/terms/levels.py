"""Some observations are noisier than others, and weigh less: Student's law for each as a whole."""

import math
from dataclasses import dataclass

import numpy as np

from fmra.fit.inference.curvature import Curvature
from fmra.fit.inference.gaussian import GaussianPosterior, student
from fmra.fit.model.model import Model
from fmra.fit.terms.term import Term, Update, schwarz
from fmra.model.arrays import TINY, Array

DEGREES_OF_FREEDOM = np.geomspace(3, 100, 16)
"""Those that are tried. With 2, Student's law has no variance; past 100, weights gain under 1%."""

MOST_USED = 8192
"""Observations. They give the degrees of freedom to a few percent."""

SCALE_STEPS = 4


@dataclass(frozen=True)
class Levels(Term):
    def statistics(self, posterior: GaussianPosterior) -> list[Array] | None:
        if posterior.block.chunk.rows.start >= MOST_USED:
            return None
        counts = posterior.block.masked.precision.counts
        return [np.array(np.broadcast_arrays(posterior.misfits, counts))]

    def update(self, model: Model, statistics: list[Array], curvature: Curvature) -> Update:
        """The degrees of freedom that suit the misfits best, each at its own best scale."""
        misfits, counts = np.hstack(statistics) + TINY
        n, old = curvature.information.counts.sum(), model.noise.degrees_of_freedom
        logs = [
            _log_likelihood(misfits, counts, each) for each in (*DEGREES_OF_FREEDOM, old, math.inf)
        ]
        *tried, present, even = np.multiply(logs, n / len(counts))
        best = int(np.argmax(tried))
        model = model.with_noise(degrees_of_freedom=float(DEGREES_OF_FREEDOM[best]))
        return Update(model, tried[best] - present, tried[best] - even + self.log_prior(model, n))

    def log_prior(self, model: Model, n: int) -> float:
        return schwarz(1, n)

    def removed(self, model: Model) -> Model:
        return model.with_noise(degrees_of_freedom=math.inf)


def degrees_of_freedom(misfits: Array, counts: Array) -> float:
    """Those that suit these r Q r best; infinite unless any pay Schwarz's price."""
    logs = [_log_likelihood(misfits + TINY, counts, each) for each in DEGREES_OF_FREEDOM]
    even = _log_likelihood(misfits + TINY, counts, math.inf) - schwarz(1, len(misfits))
    return float(DEGREES_OF_FREEDOM[np.argmax(logs)]) if max(logs) > even else math.inf


def _log_likelihood(misfits: Array, counts: Array, freedom: float) -> float:
    scale = misfits.sum() / counts.sum()
    if math.isinf(freedom):
        return float(-counts.sum() * (1 + np.log(scale)) / 2)
    for _ in range(SCALE_STEPS):
        weights = (freedom + counts) / (freedom + misfits / scale)
        scale = weights @ misfits / (weights @ counts)
    return float(student(misfits / scale, counts, freedom).sum() - counts.sum() * np.log(scale) / 2)
