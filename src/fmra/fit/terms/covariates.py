"""An observation's mean shift, jitter and amplitude depend on what is known of it."""

from dataclasses import dataclass, replace

import numpy as np

from fmra.fit.inference.curvature import Curvature, energy
from fmra.fit.inference.gaussian import GaussianPosterior
from fmra.fit.inference.posterior import Posterior
from fmra.fit.model.model import LEAST_SPREAD, Model
from fmra.fit.model.own_priors import Regression
from fmra.fit.terms.term import Term, Update
from fmra.model.arrays import TINY, Array
from fmra.model.design import Design

PRICE = 1.0
"""Nats for each coefficient: Akaike's. The caller has asked for them, so they need not be large."""

PRIOR_SPREAD = 1.5
"""Of an effect on a log spread or a log amplitude, for one standard deviation of its covariate; and
of one on a shift, in windows. It keeps finite those that the data leave free."""

LONGEST_STEP = 0.7
"""In a log spread or a log amplitude, for any observation."""


@dataclass(frozen=True, eq=False)
class Covariates(Term):
    """See `Regression`. Only conditions have a jitter of their own."""

    design: Design

    def statistics(self, posterior: Posterior) -> list[Array]:
        """(n, 2 d + 1): the log-likelihood's slopes in each observation's predictors."""
        likelihood = posterior.likelihood
        model, design = likelihood.model, likelihood.design(posterior.block.chunk)
        assert isinstance(model.own_prior, Regression)
        by_law = model.own_prior.scores(design, model.lattice, posterior.probabilities[:, 0])
        by_amplitude = np.zeros((len(design), 1))
        if isinstance(posterior, GaussianPosterior):
            by_amplitude = np.subtract(*posterior.fit_terms)
        return [np.hstack([by_law, by_amplitude])]

    def update(self, model: Model, statistics: list[Array], curvature: Curvature) -> Update:
        """A step of Fisher's scoring in each predictor. The information is the scores' mean square,
        but no more than it would be with the shifts known."""
        assert isinstance(model.own_prior, Regression)
        expectations, scores = curvature.information.expectations, np.concatenate(statistics)
        scatter = np.log1p(model.components[0].amplitudes.variance)
        scatter += model.noise.temperature / (energy(model, expectations) + TINY)
        by_mean = 1 / model.own_prior.variances(self.design.matrix, model.lattice)
        most = np.hstack([by_mean, 2 + 0 * by_mean, np.full((len(scores), 1), 1 / scatter)])
        weights = most * np.minimum(np.mean(scores**2 / most, axis=0), 1)
        hessians = weights[:, :, None] * np.eye(weights.shape[1])
        free = self.free(model)
        free[0, -1] = False  # the signal's own size does as much
        gradient = self.gradient(model, scores)[free]
        step = np.linalg.solve(self.precision(model, hessians, free), gradient)
        model = self.stepped(model, step, free).described_by(expectations.counts)
        return Update(model, float(gradient @ step) / 2 * model.noise.temperature, np.inf)

    def log_prior(self, model: Model, n: int) -> float:
        assert isinstance(model.own_prior, Regression)
        cost = np.sum(self._ridges(model) * model.own_prior.coefficients**2) / 2
        return -float(cost + PRICE * self.free(model)[1:].sum()) * model.noise.temperature

    def removed(self, model: Model) -> Model:
        return replace(model, own_prior=None)

    @property
    def regressors(self) -> Array:
        """(N, 1 + p): a constant, and the design."""
        return np.insert(self.design.matrix, 0, 1, axis=1)

    def free(self, model: Model) -> Array:
        """Which coefficients may be other than zero. Counts have no amplitudes."""
        ndim = model.lattice.ndim
        free = np.ones((1 + len(self.design.names), 2 * ndim + 1), bool)
        free[1:, ndim:-1] = np.array(self.design.is_condition)[:, None]
        free[:, -1] = model.counts is None
        return free

    def gradient(self, model: Model, scores: Array) -> Array:
        """Of the log posterior, in all the coefficients."""
        assert isinstance(model.own_prior, Regression)
        return self.regressors.T @ scores - self._ridges(model) * model.own_prior.coefficients

    def precision(self, model: Model, hessians: Array, free: Array) -> Array:
        """On the free coefficients, from each observation's information (N, k, k) on its own
        predictors, and the prior."""
        rows = self.regressors
        whole = np.einsum("ni,nj,nab->iajb", rows, rows, hessians, optimize=True)
        ridges = self._ridges(model)[free] + 1 / len(rows) ** 2
        return whole[free][:, free] + np.diag(ridges)

    def stepped(self, model: Model, step: Array, free: Array) -> Model:
        """With a step in the free coefficients, shortened if it is long."""
        assert isinstance(model.own_prior, Regression)
        change, ndim = np.zeros(free.shape), model.lattice.ndim
        change[free] = step
        limits = np.append(model.lattice.max_shift, [LONGEST_STEP] * (ndim + 1))
        change /= np.maximum(np.abs(self.regressors @ change).max(axis=0) / limits, 1)
        return replace(model, own_prior=Regression(model.own_prior.coefficients + change))

    def _ridges(self, model: Model) -> Array:
        units = np.append(model.lattice.window, np.ones(model.lattice.ndim + 1))
        ridges = np.tile((PRIOR_SPREAD * units) ** -2.0, (1 + len(self.design.names), 1))
        ridges[0] = 0
        return ridges


def first_regression(model: Model, term: Covariates, shifts: Array, errors: Array) -> Regression:
    """By least squares on the posterior means and standard deviations (N, d) of the shifts, which
    are measured from their mean."""
    lattice, rows = model.lattice, term.regressors
    means = np.linalg.lstsq(rows, shifts)[0]
    spreads = np.mean((shifts - rows @ means) ** 2 + errors**2, axis=0)
    coefficients = np.zeros((rows.shape[1], 2 * lattice.ndim + 1))
    coefficients[:, : lattice.ndim] = means
    coefficients[0, : lattice.ndim] += model.components[0].mean_shift
    coefficients[0, lattice.ndim : -1] = np.log(np.maximum(spreads, LEAST_SPREAD**2)) / 2
    return Regression(coefficients)
