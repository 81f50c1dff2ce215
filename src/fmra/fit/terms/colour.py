"""The noise's strength and colour: its independent components, and a predictor for each."""

import math
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from fmra.fit.inference.curvature import Curvature
from fmra.fit.inference.residuals import Rows
from fmra.fit.model.model import Model
from fmra.fit.noise.autoregression import LEAST_VARIANCE, NestedOrders, Products
from fmra.fit.noise.exact_likelihood import ExactLikelihood
from fmra.fit.noise.model import NoiseModel
from fmra.fit.noise.unmixing import unmixing
from fmra.fit.numerics.algebra import mixed, power
from fmra.fit.numerics.sums import total
from fmra.fit.terms.term import Term, Update
from fmra.model.arrays import TINY, Array
from fmra.model.grid import along

PRICE = 1.5
"""Nats for each unknown of a predictor. It is near Akaike's, since the signal would imitate what
too short a predictor left out."""

UNMIXED_VALUES = 2**20
"""The residuals from which the components are found."""

LEAST_UNMIXING = 0.01
"""Nats for each value that new components must gain. They are found by an approximate likelihood,
whose last small gains are not the objective's, and would make fits differ by chance."""

GATHERED, GATHERED_EACH = 2**21, 2**11
"""The values gathered from images, and from traces with gaps: so many in all, or for each one."""

HIGHEST_LEARNED = 4
"""The highest order that is learned for images. The next would take longer than all the rest."""

SETTLED = 0.02
"""Nats that a step of one predictor must promise."""

ROUNDING = 3e-7
"""The share of its own variance to which single precision knows the noise's spectrum."""

EXTRAS = np.append(0, np.geomspace(1e-8, 1, 33))
"""Variances of white noise that may be added to a given noise, for what the model misses."""

EXTRA_PRICE, LEAST_EXTRA = 8.0, 0.02
"""In nats, and as a share of the given noise. Less could be signal that is yet to be fitted."""


class Statistics(NamedTuple):
    """``present`` sums the residuals' samples, and ``kept`` has the first of several channels."""

    products: Products
    n: int
    weight: float
    present: float
    kept: list[Rows]


@dataclass(frozen=True, eq=False)
class Colour(Term):
    """Predictors up to the order ``highest``.

    A ``given`` autocovariance (C, lags...) is only added to, by as much white noise as the
    residuals clearly hold besides.
    """

    highest: int
    given: Array | None = None

    reads_rows = True

    def of_rows(self, rows: Rows, n: int) -> Statistics:
        noise, present = rows.precision.noise, rows.precision.present
        nested, size = self._nested(noise), math.prod(noise.window)
        budget = max(GATHERED, GATHERED_EACH * n)
        values = rows.values if noise.weights is None else rows.values * np.sqrt(noise.weights)
        products = nested.products(values, present, rows.n, nested.stride(n * size, budget))
        kept = [rows] * (len(noise.unmixing) > 1 and rows.start * values[0].size < UNMIXED_VALUES)
        return Statistics(products, rows.n, rows.weight, rows.n * size * present.mean(), kept)

    def update(self, model: Model, statistics: Statistics, curvature: Curvature) -> Update:
        noise, gain = self.fitted(model.noise, statistics, curvature.information.counts.sum())
        return Update(replace(model, noise=noise), gain, math.inf)

    def fitted(
        self, old: NoiseModel, statistics: Statistics, n: float, like: NoiseModel | None = None
    ) -> tuple[NoiseModel, float]:
        """The noise of greatest likelihood for the residuals, and about what it gains.

        New components are looked for from the present ones, or from those of a noise ``like`` it.
        """
        noise, nested, turned = old, self._nested(old), 0.0
        if statistics.kept and self.given is None:
            noise, statistics, turned = self._unmixed(old, statistics, like)
        gram, samples = _means(nested, statistics, noise).gram, statistics.present / statistics.n
        lost = nested.lost_with_offsets(gram, samples, noise.window[0])
        gram = gram + lost
        number, gain = statistics.products.number, None
        if self.given is not None:
            nested, predictors = self._given_predictors(noise, gram, number, n * samples)
        elif statistics.products.traces == statistics.n:
            nested, predictors, gain = _of_whole_traces(
                nested, statistics, lost, noise, keep=not turned
            )
        else:
            nested = nested.best(gram, number, PRICE)
            predictors = nested.predictors(gram)
        learned = predictors[-1].size * (self.given is None)
        noise = replace(noise, filters=nested.filters(predictors), parameters=learned)
        gain = samples * _divergence(old, noise) if gain is None else gain
        return noise, turned or n * gain

    def log_prior(self, model: Model, n: int) -> float:
        return -PRICE * model.noise.parameters

    def removed(self, model: Model) -> Model:
        return model

    def _nested(self, noise: NoiseModel) -> NestedOrders:
        """The products of a long predictor are dear, so its order is raised by steps."""
        ndim, order = len(noise.window), noise.orders[-1]
        grown = max(2 * order, 32) if ndim == 1 else min(max(2 * order, 1), HIGHEST_LEARNED)
        return _nested(min(self.highest, grown) if self.given is None else self.highest, ndim)

    def _unmixed(
        self, noise: NoiseModel, statistics: Statistics, like: NoiseModel | None
    ) -> tuple[NoiseModel, Statistics, float]:
        """With new components, the statistics of those, and their gain."""
        values = np.concatenate([rows.values for rows in statistics.kept])
        start = (
            np.eye(len(noise.unmixing))
            if like is None
            else like.unmixing @ np.linalg.inv(noise.unmixing)
        )
        matrix, gain = unmixing(values, start, LEAST_UNMIXING * values.size + PRICE * start.size)
        if like is None and not gain:
            return noise, statistics, 0.0
        ndim, n = len(noise.window), sum(rows.n for rows in statistics.kept)
        turned = (
            rows._replace(values=mixed(matrix, rows.values, ndim)) for rows in statistics.kept
        )
        statistics = total(self.of_rows(rows, n) for rows in turned)
        drift = np.square(matrix) @ noise.drift
        return (
            replace(noise, unmixing=matrix @ noise.unmixing, drift=drift),
            statistics,
            gain + TINY,
        )

    @cached_property
    def _known(self) -> Array:
        assert self.given is not None
        return np.array([_nested(self.highest, each.ndim).gram_of(each) for each in self.given])

    def _given_predictors(
        self, noise: NoiseModel, seen: Array, number: float, samples: float
    ) -> tuple[NestedOrders, list[Array]]:
        nested, scales = self._nested(noise), np.square(np.diag(noise.unmixing))
        known = self._known * along(scales, 0, 3)
        nested = nested.best(known, samples, PRICE)
        size = len(nested.white)
        known, seen = known[:, :size, :size], seen[:, :size, :size]
        trials = known + np.multiply.outer(EXTRAS, along(scales, 0, 3) * nested.white)
        best = nested.predictors(trials.reshape(-1, size, size))[-1].reshape(*trials.shape[:3])
        costs = np.einsum("ecf,cfg,ecg->e", best, seen, best) / 2 - np.log(best[..., 0]).sum(axis=1)
        price = EXTRA_PRICE / max(number, 1) + LEAST_EXTRA**2 / 4
        return nested, nested.predictors(trials[np.argmin(costs + price * (EXTRAS > 0))])


_nested = cache(NestedOrders)


def _means(nested: NestedOrders, statistics: Statistics, noise: NoiseModel) -> Products:
    """Mean products, with a trace of white noise that keeps them definite."""
    (gram, number, initial, sums, traces), level = (
        statistics.products,
        statistics.weight / statistics.n,
    )
    gram = gram / max(number, 1) / level
    least = LEAST_VARIANCE * np.square(noise.unmixing).sum(axis=1)
    ridge = along(least, 0, 3) + ROUNDING * gram[:, :1, :1]
    if traces == statistics.n:
        initial, sums = initial / traces / level + ridge * np.eye(nested.top), sums / traces / level
    return Products(gram + ridge * nested.white, 1, initial, sums, 1)


def _of_whole_traces(
    highest: NestedOrders, statistics: Statistics, lost: Array, noise: NoiseModel, keep: bool
) -> tuple[NestedOrders, list[Array], float]:
    """The predictors of greatest exact likelihood, and their gain for each trace.

    They start from the present ones, if they may ``keep`` those, and from least squares at its
    best order, if that is another or fits better.
    """
    length, n = noise.window[0], statistics.n

    def fitted(nested: NestedOrders, old: Array | None) -> tuple[float, float, list[Array]]:
        """The cost after and before, and the predictors of each order."""
        gram, _, initial, sums, _ = _means(
            nested, statistics._replace(products=highest.cut(statistics.products, nested)), noise
        )
        *lower, rough = nested.predictors(gram + lost)
        found, before = [], 0.0
        for index, products in enumerate(zip(gram, initial, sums, strict=True)):
            exact, start = ExactLikelihood(nested.regressors[0], *products, length), rough[index]
            if old is not None:
                before += (cost := exact.cost(old[index])[0])
                start = old[index] if cost < exact.cost(start)[0] else start
            found.append(exact.improved(start, SETTLED / n))
        predictors, costs = zip(*found, strict=True)
        price = PRICE * rough.size / n
        return sum(costs) + price, before + price, [*lower, np.array(predictors)]

    best = highest.best(
        _means(highest, statistics, noise).gram + lost, statistics.products.number, PRICE
    )
    best, present = _nested(best.top, 1), _nested(noise.orders[-1], 1)
    if not keep:
        return best, fitted(best, None)[2], 0.0
    old = np.linalg.lstsq(present.regressors[0].T, noise.filters[-1].T)[0].T
    cost, before, predictors = fitted(present, old)
    if best != present and (other := fitted(best, None))[0] < cost:
        present, (cost, _, predictors) = best, other
    return present, predictors, before - cost if np.isfinite(before) else 0.0


def _divergence(old: NoiseModel, new: NoiseModel) -> float:
    """Kullback and Leibler's, for each sample, between the two spectra."""
    sizes = (4 * max(*old.orders, *new.orders, 1),) * len(old.window)
    before, after = (power(each.responses(sizes)[-1]) + TINY for each in (old, new))
    return float((before / after - 1 - np.log(before / after)).mean() * len(before) / 2)
