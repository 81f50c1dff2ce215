"""An E-step from the first two moments alone, which hold for noise of any law.

The likelihood of a faint signal leans on the noise being Gaussian, and takes heavy tails for a
sharp peak. Here a trace is instead taken as Gaussian, with the mean and covariance that the model
gives:

    log likelihood = -N/2 (log det C + trace(C^-1 (S + d d^T))),

where C is the noise's covariance plus that of the signal over its shifts, S the observed
covariance, and d the difference of the means. It is for one class of traces without gaps.
"""

from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np
from scipy import linalg

from fmra.fit.data import Data
from fmra.fit.inference.bank import MatrixBank
from fmra.fit.inference.blocks import MaskedPrecision
from fmra.fit.inference.expectations import Collector, Expectations
from fmra.fit.inference.information import Information
from fmra.fit.inference.residuals import Rows
from fmra.fit.model.model import Model
from fmra.fit.numerics.algebra import root
from fmra.fit.numerics.interpolation import phases
from fmra.model.arrays import Array
from fmra.moments.second import Moments

NEGLIGIBLE = 1e-10
"""Directions with less than this share of a matrix's diagonal are dropped."""

DRAWS = 4096
"""Of Gaussian traces, on which the information is measured."""


@lru_cache(maxsize=1)
def _moments(data: Data) -> Moments:
    return Moments.of(chunk.values[:, 0] for chunk in data.chunks("moments"))


class _Gaussian:
    """The model's law of a whitened trace: the mean of the ``templates``, and the covariance
    1 + V diag(``variances``) V^T for the columns V of ``directions``."""

    def __init__(self, model: Model) -> None:
        self.model, self.law, noise, (size,) = (
            model,
            model.laws[0],
            model.noise,
            model.lattice.window,
        )
        unit = noise.unmixing[0, 0] * np.eye(size)[:, None]
        precision = noise.unmixing[0, 0] * noise.complete(unit)[:, 0]
        values, vectors = linalg.eigh(precision, driver="evd")
        # The symmetric root, since rounding chooses the vectors of equal eigenvalues.
        kept = np.arange(size) >= noise.free
        self.whitener = (vectors * np.sqrt(values.clip(0) * kept)) @ vectors.T
        self.colourer = (vectors[:, kept] * values[kept] ** -0.5) @ vectors[:, kept].T
        self.bank = MatrixBank(model.lattice, model.spectra, np.float64)
        self.templates = self.bank.matrix[:, 0] @ self.whitener
        self.mean = self.law.probabilities @ self.templates
        self.centred = self.templates - self.mean
        factor = self.centred * np.sqrt(self.law.probabilities)[:, None]
        _, spreads, rows = linalg.svd(factor, False, lapack_driver="gesvd")
        self.variances, self.directions = spreads**2, rows.T

    def power(self, exponent: float) -> Array:
        """Of the covariance."""
        gains = (1 + self.variances) ** exponent - 1
        return np.eye(len(self.mean)) + (self.directions * gains) @ self.directions.T

    @cached_property
    def precision(self) -> Array:
        return self.power(-1)

    def information(self, complete: Information) -> Array:
        """Fisher's, as the covariance of the gradient over Gaussian draws."""
        lattice, law, modes = self.model.lattice, self.law, complete.modes
        scores = np.random.default_rng(complete.seed).standard_normal((DRAWS, len(self.mean)))
        scores = scores @ self.power(-0.5)
        overlaps = scores @ self.centred.T
        delays = phases(lattice.sizes[0], modes.frequencies[0], -lattice.shifts[0])
        undone = (((1 + overlaps) * law.probabilities) @ delays.conj().view(float)).view(complex)
        cores = modes.core(modes.scores(lattice.transform(self.whitener[:, None])))
        by_core = ((scores @ cores).view(complex) * undone).view(float)
        by_law = (overlaps * (1 + overlaps / 2) * law.probabilities) @ law.features
        return complete.counts.sum() * np.cov(np.hstack([by_core, np.zeros((DRAWS, 1)), by_law]).T)


def moment_expectations(model: Model, data: Data, terms: Sequence[Collector] = ()) -> Expectations:
    gaussian, moments, lattice, n = _Gaussian(model), _moments(data), model.lattice, data.n
    whitener, precision, law = gaussian.whitener, gaussian.precision, gaussian.law
    difference = moments.mean @ whitener - gaussian.mean
    scatter = whitener @ moments.covariance @ whitener + np.outer(difference, difference)
    pulled = gaussian.centred @ (precision @ scatter @ precision - precision) / 2
    by_template = n * law.probabilities[:, None] * (2 * pulled + precision @ difference)
    by_shift = law.probabilities * np.vecdot(pulled + precision @ difference, gaussian.centred)
    counts = n * (law.probabilities + by_shift - by_shift.sum() * law.probabilities)[None]

    # The noise given the trace has the mean C^-1 (y - mean), and the covariance 1 - C^-1.
    expected = precision @ scatter @ precision + np.eye(len(scatter)) - precision
    expected = (
        n * gaussian.colourer @ expected @ gaussian.colourer * model.noise.unmixing[0, 0] ** 2
    )
    rows = Rows(root(expected, NEGLIGIBLE)[0].T[:, None], model.noise.complete, n, n)

    # Only the sum is known without a pass, so each observation is given an equal share.
    value = model.noise.complete.log_determinant[0] - np.log1p(gaussian.variances).sum()
    value = (value - np.vdot(precision, scatter)) / 2
    weights = n * law.probabilities[None]
    score = gaussian.bank.gradient(by_template @ whitener)
    return Expectations(
        log_likelihoods=np.full(n, value),
        counts=weights,
        first=weights,
        second=weights,
        mixing_score=model.mixing_scores(counts),
        score=score,
        explained=0 * score,
        fixed_score=None,
        weight=n,
        coherence=np.abs(lattice.comb(law.probabilities))[None] ** 2,
        masked=MaskedPrecision(model.noise.complete, lattice, np.float64),
        statistics={term: term.of_rows(rows, n) for term in terms},
        information=gaussian.information,
    )
