"""The noise is stronger in some parts of the window: its log precision is a broken line."""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from fmra.fit.inference.curvature import Curvature
from fmra.fit.inference.residuals import Rows
from fmra.fit.model.model import Model
from fmra.fit.terms.amplitudes import Amplitudes
from fmra.fit.terms.term import Term, Update, schwarz
from fmra.model.arrays import TINY, Array

KNOTS = {1: 13, 2: 5, 3: 3}
"""By dimension, along each axis."""

STEPS = 3
"""Of the update on one pass's statistics."""

WIDEST = np.log(30)
"""No part of the window weighs more than this many times a typical one, or less. Where there is no
noise at all, the weights would grow without end."""


@dataclass(frozen=True)
class Profile(Term):
    """It would take the scatter of a peak's height for noise there, and the jitter's with it."""

    reads_rows = True
    stands_in_for = (Amplitudes,)

    def of_rows(self, rows: Rows, n: int) -> tuple[Array, Array, int]:
        squares, shares = (
            rows.precision.innovation_squares(rows.values),
            rows.precision.present.mean(axis=0),
        )
        return squares, shares * (rows.n * rows.values.shape[1]), rows.n

    def update(
        self, model: Model, statistics: tuple[Array, Array, int], curvature: Curvature
    ) -> Update:
        """Each knot moves by the log of the mean squared innovation round it."""
        (squares, counts, seen), window = statistics, model.lattice.window
        n, old = curvature.information.counts.sum(), model.noise.weights
        logs = np.zeros(window) if old is None else np.log(old)
        hats = [_hats(size, min(KNOTS[len(window)], size // 2)) for size in window]
        scale = squares.sum() / counts.sum()
        new, totals = logs, _mapped(hats, counts) + 1
        for _ in range(STEPS):
            ratios = (_mapped(hats, squares * np.exp(new - logs)) / scale + 1) / totals
            new = new - _mapped([each.T for each in hats], np.log(ratios))
        new = np.clip(new - new.mean(), -WIDEST, WIDEST)

        def log_likelihood(values: Array) -> float:
            """At the best overall scale, which belongs to the colour."""
            total = np.vdot(squares, np.exp(values - logs)) + TINY
            return float(np.vdot(counts, values) - counts.sum() * np.log(total)) / 2

        best, model = log_likelihood(new), model.with_noise(weights=np.exp(new))
        evidence = best - log_likelihood(0 * new) + self.log_prior(model, n)
        return Update(model, (best - log_likelihood(logs)) * n / seen, evidence)

    def log_prior(self, model: Model, n: int) -> float:
        return schwarz(KNOTS[model.lattice.ndim] ** model.lattice.ndim, n)

    def removed(self, model: Model) -> Model:
        return model.with_noise(weights=None)


def _hats(size: int, count: int) -> Array:
    """(knots, samples)."""
    return np.maximum(1 - np.abs(np.arange(count)[:, None] - np.linspace(0, count - 1, size)), 0)


def _mapped(matrices: list[Array], values: Array) -> Array:
    """Apply a matrix along each axis."""
    return reduce(lambda done, matrix: np.tensordot(done, matrix, (0, 1)), matrices, values)
