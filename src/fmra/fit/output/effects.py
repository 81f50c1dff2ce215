"""What each covariate does, with an interval that does not rest on the model's being right.

The covariance of the coefficients is the sandwich H^-1 B H^-1, where H is the observed information
and B the scatter of the observations' own scores. The signal is held as it was fitted, but its
place and size are left free.
"""

from dataclasses import replace

import numpy as np
from scipy import linalg, special

from fmra.fit.data import Data
from fmra.fit.inference.expectations import likelihood_of
from fmra.fit.inference.sample import residual_sample
from fmra.fit.model.model import Model
from fmra.fit.model.own_priors import Regression
from fmra.fit.optimise.loop import Fit
from fmra.fit.output.misfit.findings import sampled
from fmra.fit.output.misfit.residuals import AlignedResiduals
from fmra.fit.terms.covariates import Covariates
from fmra.model.arrays import TINY, Array
from fmra.model.design import Effect

NUDGE = 0.02
"""Of a finite difference in a logarithm, or in a mean as a share of the shifts' spread."""

MOST_STEPS, SETTLED = 4, 0.02
"""Of Newton's method, which ends once a step promises less than so many nats."""

LEAST_CURVATURE = 0.1
"""Of the scores' scatter. Where the data say little, the observed information can be negative."""

SIGNIFICANT, PLAIN = 5.0, 0.2
"""Conditions differ in shape if that is so many standard errors, and such a share of the signal."""


def effects(fit: Fit, term: Covariates, serial: bool) -> tuple[Effect, ...]:
    """In samples. If the shifts are ``serial``, the errors allow for serial scores."""
    model, data, free = fit.model, fit.task.data, term.free(fit.model)
    for _ in range(MOST_STEPS):
        scores, hessians = _derivatives(model, data, term)
        scatter = term.precision(model, scores[:, :, None] * scores[:, None], free)
        curvatures, directions = linalg.eigh(term.precision(model, hessians, free), scatter)
        inverse = (directions / np.maximum(curvatures, LEAST_CURVATURE)) @ directions.T
        gradient = term.gradient(model, scores)[free]
        model = term.stepped(model, inverse @ gradient, free)
        if gradient @ inverse @ gradient / 2 < SETTLED:
            break
    own = (term.regressors[:, :, None] * scores[:, None])[:, free] @ inverse
    freedom = max(data.n - len(free), 1)
    variances = _long_run_variances(own - own.mean(axis=0), int(data.n**0.5) * serial)
    # A rare condition has too few scores to show their scatter, so the model's variance is a floor.
    errors = np.zeros(free.shape)
    errors[free] = np.sqrt(np.maximum(variances * data.n / freedom, np.diag(inverse)))
    assert isinstance(model.own_prior, Regression)
    design, ndim = term.design, model.lattice.ndim
    values, errors = (
        each[1:] / design.scales[:, None] for each in (model.own_prior.coefficients, errors)
    )
    return tuple(
        _effect(name, column, ndim, values[row, column], errors[row, column], freedom)
        for row, name in enumerate(design.names)
        for column in (*range(ndim), 2 * ndim, *range(ndim, 2 * ndim))
        if free[1 + row, column]
    )


def _effect(name: str, column: int, ndim: int, value: float, error: float, freedom: int) -> Effect:
    kind, axis = divmod(column, ndim)
    on = ("shift", "jitter", "amplitude")[kind] + str(axis + 1) * (ndim > 1 and kind < 2)
    ends = value + np.array([0, -1, 1]) * special.stdtrit(freedom, 0.975) * error
    with np.errstate(over="ignore"):
        estimate, low, high = (np.exp(ends) if kind else ends).tolist()
    return Effect(
        name, on, estimate, low, high, 2 * float(special.stdtr(freedom, -abs(value) / error))
    )


def _derivatives(model: Model, data: Data, term: Covariates) -> tuple[Array, Array]:
    """Each observation's scores (N, k) and information (N, k, k) on its own predictors. No other
    observation's likelihood depends on those, so all are nudged at once."""
    assert isinstance(model.own_prior, Regression)
    coefficients, ndim = model.own_prior.coefficients, model.lattice.ndim
    spreads = np.sqrt(model.own_prior.variances(term.design.matrix, model.lattice).min(axis=0))

    def scores(nudge: Array) -> Array:
        nudged = Regression(np.vstack([coefficients[0] + nudge, coefficients[1:]]))
        parts = likelihood_of(replace(model, own_prior=nudged), data).map(
            term.statistics, "effects"
        )
        return np.concatenate([rows for part in parts for rows in part])

    nudges = NUDGE * np.append(spreads, np.ones(ndim + 1))
    present = scores(0 * nudges)
    hessians = np.stack([(present - scores(each)) / each.sum() for each in np.diag(nudges)], axis=1)
    return present, (hessians + hessians.mT) / 2


def _long_run_variances(values: Array, lags: int) -> Array:
    """Of the sums of the columns, by Newey and West's weights on so many lags."""
    variances = np.square(values).sum(axis=0)
    for lag in range(1, lags + 1):
        variances += 2 * (1 - lag / (lags + 1)) * (values[lag:] * values[:-lag]).sum(axis=0)
    return variances


def differing_shapes(fit: Fit) -> list[str]:
    """The conditions whose aligned residuals plainly have a mean of their own.

    For a centred indicator c, the sum of c_i c_j r_i . r_j over pairs of distinct observations
    measures its squared length, and the sum of the terms' squares gives the variance of that.
    """
    data = sampled(fit.task.data)
    assert data.design
    residuals = AlignedResiduals.of(fit, residual_sample(fit.model, data), 0)
    flat = fit.model.lattice.inverse(residuals.spectra).reshape(len(residuals), -1)
    products = flat @ flat.T
    np.fill_diagonal(products, 0)
    size, found = (
        np.sum(residuals.shape**2 * residuals.coverage) * np.mean(residuals.amplitudes) ** 2,
        [],
    )
    for index in np.flatnonzero(data.design.is_condition):
        indicator = data.design.matrix[:, index] * data.design.scales[index]
        indicator = indicator - indicator.mean()
        total = indicator @ products @ indicator
        error = np.sqrt(2 * indicator**2 @ np.square(products) @ indicator**2)
        if total > max(SIGNIFICANT * error, PLAIN**2 * size * (indicator @ indicator) ** 2, TINY):
            found.append(data.design.names[index])
    return found
