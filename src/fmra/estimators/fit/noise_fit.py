"""Learn the noise term from residuals, or take it from the caller."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np
from scipy import fft

from fmra.estimators.fit import colour
from fmra.estimators.fit.algebra import TINY, mixed
from fmra.estimators.fit.colour import Ladder
from fmra.estimators.fit.data import Data
from fmra.estimators.fit.noise import NoiseTerm, outer
from fmra.estimators.fit.residuals import Residuals
from fmra.model.arrays import Array
from fmra.model.noise import expected_periodogram

SIGNIFICANT = 4.0
"""Standard errors by which the data must ask for a term before it is added."""

LEAST_NOISE = 1e-5
"""Relative to the strongest frequency. Frequencies with less noise make the likelihood too sharp to
climb, and only pretending that they have more would bias it, so this much is really added."""

MOST_DITHER = 1e-3
"""Of the variance: the limit on what is added, whatever the strongest frequency."""

QUIETEST = 0.1
"""The share of the frequencies that must be that quiet."""

FIRST_VALUES = 2**19
"""The residuals from which the components and the predictors' order are chosen."""

GATHERED = 2**21
GATHERED_EACH = 2**12
"""The values gathered for a component's predictor: this many in all, or for each observation."""

LEAST_PRICE = 1.5
"""Nats for each unknown of a predictor, where far more data will follow than chose its order."""

LEAST_UNEVENNESS = 0.02
"""The variance of the log noise levels below which weighting by them would gain under 1%."""

LEAST_FREEDOM = 3.0
"""Student's law has no variance at 2 degrees of freedom or fewer."""

EXTRAS = np.append(0, np.geomspace(1e-8, 1, 33))
"""Variances of white noise that may be added to a given noise, for what the model misses."""

OWN_OFFSET = 3.0
"""A given noise's power at zero frequency is kept within this factor of its neighbours'."""


@dataclass(frozen=True, eq=False)
class Assumptions:
    """What is not learned of the noise.

    Attributes
    ----------
    autocovariance
        As given, in the caller's units.
    weights
        Each sample's relative precision, for counts or a given matrix.
    counts
        Whether the values are counts. One with more events is then no noisier than the rest.
    white
        Whether the noise has no colour.
    """

    autocovariance: Array | None = None
    weights: Array | None = None
    counts: bool = False
    white: bool = False


def dither(data: Data, assumed: Assumptions) -> float:
    """The variance of white noise to add, if some frequencies have next to none."""
    taper = outer([np.hanning(size + 2)[1:-1] for size in data.window])
    chunk, axes = (
        next(data.subset(FIRST_VALUES // data.size + 2).chunks("")),
        tuple(range(-taper.ndim, 0)),
    )
    varying = np.diff(chunk.values, axis=0, append=chunk.values[:1]) / np.sqrt(2)
    varying = varying * (taper if chunk.present is None else taper * chunk.present[:, None])
    power = np.square(np.abs(fft.rfftn(varying, axes=axes))).mean(axis=(0, 1)) / np.sum(taper**2)
    quietest = np.quantile(power, QUIETEST)
    if assumed.autocovariance is not None:
        quietest = min(
            quietest, expected_periodogram(assumed.autocovariance).min() / data.scale.max() ** 2
        )
    floor = min(LEAST_NOISE * power.max(), MOST_DITHER * power.mean())
    return float(floor) if quietest < floor else 0.0


def fitted(
    residuals: Iterator[Residuals], data: Data, old: NoiseTerm, assumed: Assumptions
) -> NoiseTerm:
    """The noise of greatest likelihood for the residuals, with the terms that they ask for."""
    first, ndim = [next(residuals)], len(data.window)
    while sum(each.values.size for each in first) < FIRST_VALUES and (
        more := next(residuals, None)
    ):
        first.append(more)
    scale = 1.0 if assumed.weights is None else np.sqrt(assumed.weights)
    present = max((each.present for each in first), key=len)
    ladder = Ladder(0, ndim) if assumed.white else Ladder.within(present)
    samples = sum(
        int(np.broadcast_to(each.present, (len(each.values), *data.window)).sum()) for each in first
    )
    unmixing = np.diag(data.scale)
    if assumed.autocovariance is None:
        unmixing = colour.unmixing(np.concatenate([each.values for each in first]), samples)
    misfits, trusts, slopes = [], [], np.zeros((3, *old.drift.shape))

    def components(chunks: Iterator[Residuals], record: bool) -> Iterator[tuple[Array, Array]]:
        for each in chunks:
            if record:
                misfits.append(
                    np.column_stack(
                        [
                            each.misfit,
                            np.broadcast_to(
                                each.posterior.block.sight.precision.counts, len(each.misfit)
                            ),
                        ]
                    )
                )
                trusts.append(each.trust)
                scores, variances = each.slopes
                variances = np.broadcast_to(variances, scores.shape)
                slopes[:] += [
                    (each.trust[:, None, None] * scores**2).sum(axis=0),
                    variances.sum(axis=0),
                    (variances**2).sum(axis=0),
                ]
            values = mixed(unmixing, each.values, ndim)
            if not math.isinf(old.steadiness) or assumed.weights is not None:
                values = values * np.sqrt(each.trust).reshape(-1, *(1,) * (1 + ndim)) * scale
            yield values, each.present

    total, budget = data.n * math.prod(data.window), GATHERED / np.sqrt(len(unmixing))
    if assumed.autocovariance is None:
        gram, count = ladder.gram(components(iter(first), False), ladder.stride(samples, budget))
        ladder = ladder.best(gram, count, max(np.log(total) / 2 * count / total, LEAST_PRICE))
    else:
        given = _without_offset(assumed.autocovariance)
        floor = np.multiply.outer(data.dither * data.scale**2, ladder.white)
        ladder = ladder.best(
            ladder.gram_of(given / data.scale.max() ** 2) + floor / data.scale.max() ** 2,
            total,
            LEAST_PRICE / len(unmixing),
        )
    stride = ladder.stride(total, max(budget, GATHERED_EACH * data.n))
    if assumed.autocovariance is not None:
        unmixing = np.eye(len(data.scale))
    gram, count = ladder.gram(components(chain(first, residuals), True), stride)
    gram = gram / np.concatenate(trusts).mean()
    if assumed.autocovariance is None:
        predictors = ladder.predictors(gram)
    else:
        known = np.array([ladder.gram_of(given / size**2) for size in data.scale])
        predictors = _given_predictors(ladder, known + data.dither * ladder.white, gram, count)
    # A slope of the old components is one of the new ones too.
    drift = np.square(unmixing @ np.linalg.inv(old.unmixing)) @ _drift(slopes)
    learned = assumed.autocovariance is None
    return NoiseTerm(
        data.window,
        unmixing,
        ladder.filters(predictors),
        drift,
        assumed.weights,
        math.inf if assumed.counts else _steadiness(*np.concatenate(misfits).T),
        predictors[-1].size * learned,
    )


def _without_offset(autocovariance: Array) -> Array:
    """Each observation has an offset of its own, so a constant in the covariance means nothing."""
    power = expected_periodogram(autocovariance)
    constant, beside = power.flat[0], max(power.flat[1], 0)
    kept = np.clip(constant, beside / OWN_OFFSET, beside * OWN_OFFSET)
    return autocovariance - (constant - kept) / math.prod(
        (lags + 1) // 2 for lags in autocovariance.shape
    )


def _given_predictors(ladder: Ladder, known: Array, seen: Array, count: float) -> list[Array]:
    """For the known noise, plus as much white noise as the residuals clearly hold besides."""
    trials = (known + EXTRAS[:, None, None, None] * ladder.white).reshape(-1, *ladder.white.shape)
    best = ladder.predictors(trials)[-1].reshape(len(EXTRAS), len(known), -1)
    costs = np.einsum("ecf,cfg,ecg->e", best, seen, best) / 2 - np.log(best[..., 0]).sum(axis=1)
    extra = EXTRAS[np.argmin(count * costs + SIGNIFICANT**2 / 2 * (EXTRAS > 0))]
    return ladder.predictors(known + extra * ladder.white)


def _drift(sums: Array) -> Array:
    """The slopes' variance, by their scores' excess over what noise gives."""
    squares, variances, spreads = sums
    excess = squares - variances
    return np.where(excess > SIGNIFICANT * np.sqrt(2 * spreads), excess / (spreads + TINY), 0)


def _steadiness(misfits: Array, counts: Array) -> float:
    """The degrees of freedom, by the spread of the log misfits beyond that of chi-squared."""
    chance = np.mean(2 / np.maximum(counts - 1, 1))
    excess = np.var(np.log(np.maximum(misfits, TINY))) - chance
    if excess < max(SIGNIFICANT * chance * np.sqrt(2 / len(misfits)), LEAST_UNEVENNESS):
        return math.inf
    return max(2 / float(excess) + 1, LEAST_FREEDOM)
