"""Learn the noise term from residuals, or take it from the caller."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np
from scipy import fft

from fmra.fit.data import Data
from fmra.fit.inference.residuals import Residuals
from fmra.fit.noise import exact_likelihood as heads
from fmra.fit.noise.autoregression import Ladder, Products
from fmra.fit.noise.precision import NoiseTerm, outer
from fmra.fit.noise.unmixing import unmixing as components_of
from fmra.fit.numerics.algebra import mixed
from fmra.model.arrays import TINY, Array
from fmra.model.grid import along
from fmra.model.noise import expected_periodogram

SIGNIFICANT = 4.0
"""Standard errors by which the data must ask for a term before it is added."""

LEAST_NOISE = 1e-5
"""Relative to the strongest frequency. Frequencies with less noise make the likelihood too sharp to
climb, and only pretending that they have more would bias it, so this much is really added."""

MOST_DITHER = 1e-3
"""Of the variance: the limit on what is added, whatever the strongest frequency."""

COARSER = 30.0
"""The factor on both for images and volumes, whose short predictors span a narrower range."""

QUIETEST = 0.1
"""The share of the frequencies that must be that quiet."""

FIRST_VALUES = 2**19
"""The residuals from which the components and the predictors' order are chosen."""

GATHERED = 2**24
GATHERED_EACH = 2**12
"""The values gathered for a component's predictor: this many in all, or for each observation. That
gives an image's longest predictor 700 samples for each unknown, and its spectrum to 5%."""

PRICE = 1.5
"""Nats for each unknown of a predictor. It is near Akaike's, since the signal would imitate what
too short a predictor left out."""

EXTRAS = np.append(0, np.geomspace(1e-8, 1, 33))
"""Variances of white noise that may be added to a given noise, for what the model misses."""

LEAST_EXTRA = 0.02
"""Of the given noise. A smaller addition could as well be signal that is yet to be fitted."""

LEAST_DRIFT = 1.0
"""Of the variance that the noise gives a slope. Less than this is left to the noise's colour,
from which it could hardly be told."""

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
        Whether the values are counts.
    of_counts
        For counts in one channel, the autocovariance that Poisson's law gives them.
    white
        Whether the noise has no colour.
    hum
        The frequencies of its lines, in radians per sample.
    """

    autocovariance: Array | None = None
    weights: Array | None = None
    counts: bool = False
    of_counts: Array | None = None
    white: bool = False
    hum: tuple[float, ...] = ()


def dither(data: Data, assumed: Assumptions) -> float:
    """The variance of white noise to add, if some frequencies have next to none, or some sum of
    the channels does, as under an average reference."""
    taper = outer([np.hanning(size + 2)[1:-1] for size in data.window])
    chunk, axes = (
        next(data.subset(FIRST_VALUES // data.size + 2).chunks("")),
        tuple(range(-taper.ndim, 0)),
    )
    varying = np.diff(chunk.values, axis=0, append=chunk.values[:1]) / np.sqrt(2)
    varying = varying * (taper if chunk.present is None else taper * chunk.present[:, None])
    power = np.square(np.abs(fft.rfftn(varying, axes=axes))).mean(axis=(0, 1)) / np.sum(taper**2)
    quietest = np.quantile(power, QUIETEST)
    rows = varying.swapaxes(0, 1).reshape(len(data.scale), -1).astype(float)
    quietest = min(quietest, np.linalg.eigvalsh(rows @ rows.T)[0] / len(varying) / np.sum(taper**2))
    if assumed.autocovariance is not None:
        quietest = min(
            quietest, expected_periodogram(assumed.autocovariance).min() / data.scale.max() ** 2
        )
    floor = min(LEAST_NOISE * power.max(), MOST_DITHER * power.mean())
    floor *= COARSER if taper.ndim > 1 else 1
    return float(floor) if quietest < floor else 0.0


def fitted(
    residuals: Iterator[Residuals], data: Data, old: NoiseTerm, assumed: Assumptions
) -> NoiseTerm:
    """The components and predictors of greatest likelihood for the residuals."""
    first, ndim, size = [next(residuals)], len(data.window), math.prod(data.window)
    while sum(each.values.size for each in first) < FIRST_VALUES and (
        more := next(residuals, None)
    ):
        first.append(more)
    ladder = (
        Ladder(0, ndim)
        if assumed.white or assumed.counts
        else Ladder.within(max((each.present for each in first), key=len))
    )
    unmixing, trusts = np.eye(len(data.scale)), list[float]()

    def gram(chunks: Iterable[Residuals], n: int) -> Products:
        budget = max(GATHERED / np.sqrt(len(unmixing)), GATHERED_EACH * n)
        seen, count, starts = ladder.gram(map(components, chunks), ladder.stride(n * size, budget))
        lost = ladder.lost_with_offsets(seen, size * first[0].present.mean(), data.window[0])
        level = np.mean(trusts)
        starts = None if starts is None else (starts + lost) / level
        return Products((seen + lost) / level, count, starts)

    def components(each: Residuals) -> tuple[Array, Array]:
        trusts.append(each.trust.mean())
        values = mixed(unmixing, each.values, ndim)
        if not math.isinf(old.steadiness):
            values = values * along(np.sqrt(each.trust), 0, values.ndim)
        return values if assumed.weights is None else values * np.sqrt(
            assumed.weights
        ), each.present

    if assumed.autocovariance is None:
        values = np.concatenate([each.values for each in first])
        unmixing = unmixing if assumed.counts else components_of(values, old.unmixing)
        seen, count, _ = gram(first, len(values))
        ladder = ladder.best(seen, count, PRICE)
        predictors = _learned_predictors(ladder, gram(chain(first, residuals), data.n), size)
    else:
        given = _without_offset(assumed.autocovariance)
        known = (
            ladder.gram_of(given / data.scale.max() ** 2)
            * along(data.scale.max() / data.scale, 0, 3) ** 2
            + data.dither * ladder.white
        )
        ladder = ladder.best(known, data.n * size, PRICE)
        seen, count, _ = gram(chain(first, residuals), data.n)
        known = known[:, : len(ladder.white), : len(ladder.white)]
        predictors = _given_predictors(ladder, known, seen, count)
    learned = predictors[-1].size * (assumed.autocovariance is None)
    noise = replace(
        old,
        unmixing=unmixing,
        filters=ladder.filters(predictors),
        weights=assumed.weights,
        parameters=learned,
        excess=1.0,
        drift=0 * old.drift,
    )
    return replace(noise, drift=drift) if (drift := _drift(noise, first)).any() else noise


def _drift(noise: NoiseTerm, residuals: list[Residuals]) -> Array:
    """The variance of the observations' own slopes, from their scores' excess over noise's."""
    squares, variances, spreads = np.zeros((3, *noise.drift.shape))
    for each in residuals:
        precision = noise.precision(each.posterior.block.chunk.present)
        scores, variance = precision.slope_evidence(precision.unmixed(each.with_trends))
        squares += np.tensordot(each.trust, scores**2, 1)
        variances += len(scores) * variance.mean(axis=0)
        spreads += len(scores) * np.square(variance).mean(axis=0)
    excess = squares - variances
    least = np.maximum(SIGNIFICANT * np.sqrt(2 * spreads), LEAST_DRIFT * variances)
    return np.where(excess > least, excess / (spreads + TINY), 0)


def _without_offset(autocovariance: Array) -> Array:
    """Each observation has an offset of its own, so a constant in the covariance means nothing."""
    power = expected_periodogram(autocovariance)
    constant, beside = power.flat[0], max(power.flat[1], 0)
    kept = np.clip(constant, beside / OWN_OFFSET, beside * OWN_OFFSET)
    return autocovariance - (constant - kept) / math.prod(
        (lags + 1) // 2 for lags in autocovariance.shape
    )


def _learned_predictors(ladder: Ladder, products: Products, length: int) -> list[Array]:
    """By least squares, and for whole traces by their exact likelihood."""
    *lower, top = ladder.predictors(products.gram)
    if products.heads is not None:
        rows = zip(top, products.gram, products.heads, strict=True)
        weights = ladder.regressors[0]
        top = np.array(
            [heads.exact(each, weights, gram, head, length) for each, gram, head in rows]
        )
    return [*lower, top]


def _given_predictors(ladder: Ladder, known: Array, seen: Array, count: float) -> list[Array]:
    """For the known noise, plus as much white noise as the residuals clearly hold besides."""
    trials = (known + EXTRAS[:, None, None, None] * ladder.white).reshape(-1, *ladder.white.shape)
    best = ladder.predictors(trials)[-1].reshape(len(EXTRAS), len(known), -1)
    costs = np.einsum("ecf,cfg,ecg->e", best, seen, best) / 2 - np.log(best[..., 0]).sum(axis=1)
    price = SIGNIFICANT**2 / 2 / max(count, 1) + LEAST_EXTRA**2 / 4
    extra = EXTRAS[np.argmin(costs + price * (EXTRAS > 0))]
    return ladder.predictors(known + extra * ladder.white)
