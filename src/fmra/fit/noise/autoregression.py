"""The noise's predictors, by least squares on residuals or from a given covariance."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, linalg

from fmra.fit.noise.precision import complete_neighbours
from fmra.model.arrays import TINY, Array

HIGHEST_ORDER = {1: 512, 2: 8, 3: 2}
"""By dimension. Each gives a predictor at most 150 unknowns."""

SINGLE_LAGS = 32
KNOTS = 16
"""Beyond the single lags, a predictor's taps are a broken line with so many knots in each octave.
Steps in the taps would ripple the spectrum of smooth noise, and a faint signal imitates ripples."""

WINDOWS_PER_ORDER = 2
"""The window is at least this many times a predictor's span, so that half the samples can use it.
A shorter one leaves more of the noise's narrow bands for a signal to imitate."""

LEAST_USABLE = 0.2
"""The share of the samples that must have all of a predictor's neighbours."""

OFFSET_STEPS = 12
"""Each at least halves the error, unless the noise is close to a random walk."""

LEAST_VARIANCE = 1e-8
"""Of the noise, in the fit's units. In observations that have none, it would fit their rounding."""

RIDGE = 1e-10
"""A variance, in the fit's units, below which single precision could not tell noise from none."""


class Products(NamedTuple):
    """Sums of the regressors' products (C, F, F), over ``number`` samples.

    ``initial`` and ``sums`` are those of `ExactLikelihood`, summed over the ``traces`` with no
    gaps.
    """

    gram: Array
    number: float
    initial: Array
    sums: Array
    traces: float


@dataclass(frozen=True)
class NestedOrders:
    """Predictors of the orders 0, 1, 2, 4 and so on up to ``top``, whose regressors nest."""

    top: int
    ndim: int

    @classmethod
    def within(cls, present: Array) -> Self:
        """The tallest that masks (m, J...) allow."""
        ndim, spans = (
            present.ndim - 1,
            [present.shape[1], *(size / 2 for size in present.shape[2:])],
        )
        limit = min(HIGHEST_ORDER[ndim], min(spans) / WINDOWS_PER_ORDER)
        usable = (
            p
            for p in cls(int(limit), ndim).orders
            if complete_neighbours(present, p).sum() >= LEAST_USABLE * present.sum()
        )
        return cls(max(usable), ndim)

    @cached_property
    def orders(self) -> list[int]:
        return [0, *(2**power for power in range(self.top.bit_length()))]

    @cached_property
    def lags(self) -> Array:
        """(d, taps...)."""
        lags = np.indices((self.top + 1, *(2 * self.top + 1,) * (self.ndim - 1)))
        lags[1:] -= self.top
        return lags

    @cached_property
    def regressors(self) -> tuple[Array, list[int]]:
        """The weights (F, taps...) of the sample and each regressor, and their count by order."""
        lags = self.lags.reshape(self.ndim, -1)
        first = lags[(lags != 0).argmax(axis=0), np.arange(lags.shape[1])]
        distance, rows, counts = np.abs(lags).max(axis=0), [~lags.any(axis=0) * 1.0], [1]
        for inner, outer in pairwise(self.orders):
            ring = np.flatnonzero((first > 0) & (inner < distance) & (distance <= outer))
            knots = KNOTS if outer > SINGLE_LAGS else len(ring)
            apart = np.subtract.outer(np.arange(knots), np.linspace(0, knots - 1, len(ring)))
            hats = np.zeros((knots, len(distance)))
            hats[:, ring] = np.maximum(1 - np.abs(apart), 0)
            rows += list(hats / hats.sum(axis=1, keepdims=True))
            counts.append(len(rows))
        return np.reshape(rows, (-1, *self.lags.shape[1:])), counts

    def products(self, values: Array, present: Array, n: int, stride: int) -> Products:
        """Of components (rows, C, J...) that stand for ``n`` observations, and their masks.

        Of images and of traces with gaps, every ``stride``-th sample along each axis is used.
        """
        size = self.top * (self.ndim == 1)
        if self.ndim == 1 and present.all():
            traces = values.swapaxes(0, 1).astype(float)
            first, head, tail = self._lag_products(traces)
            outer = traces[..., :size] + traces[..., : -size - 1 : -1]
            sums = np.cumsum(
                np.concatenate([traces.sum(axis=2, keepdims=True), -outer], axis=2), axis=2
            )
            # Down a diagonal, each sum gains a term at one end and loses one at the other.
            products, ends = np.empty((len(first), size + 1, size + 1)), head - tail
            products[:, 0] = products[:, :, 0] = first
            for lag in range(size):
                products[:, lag + 1, 1:] = products[:, lag, :-1] + ends[:, lag]
            weights = self.regressors[0]
            return Products(
                weights @ products @ weights.T,
                n * (values.shape[2] - size),
                head,
                sums.mT @ sums,
                n,
            )
        shape, every = self.lags.shape[1:], (slice(None, None, stride),) * self.ndim
        patches = sliding_window_view(values, shape, tuple(range(-self.ndim, 0))).swapaxes(0, 1)
        centres = (slice(self.top, self.top + each) for each in patches.shape[2 : 2 + self.ndim])
        whole = complete_neighbours(present, self.top)[:, *centres][:, *every]
        patches = patches[:, :, *every]
        whole = np.broadcast_to(whole, patches.shape[1 : 2 + self.ndim])
        used = patches if whole.all() else patches[:, whole]
        rows = used.reshape(len(patches), -1, math.prod(shape)).astype(float) @ self._flipped.T
        number = rows.shape[1] * n / len(values)
        return Products(rows.mT @ rows, number, np.zeros(1), np.zeros(1), 0)

    def cut(self, products: Products, lower: Self) -> Products:
        """The products of whole traces for a lower order, which can also use earlier samples."""
        gram, number, initial, sums, traces = products
        size, span, weights = len(lower.white), lower.top + 1, lower.regressors[0]
        gram = gram[:, :size, :size]
        if (more := self.top - lower.top) > 0:
            boxes = sliding_window_view(initial, (span, span), (1, 2))
            gram = gram + weights @ np.einsum("ciijk->cjk", boxes[:, :more, :more]) @ weights.T
        return Products(
            gram, number + more * traces, initial[:, more:, more:], sums[:, :span, :span], traces
        )

    def _lag_products(self, traces: Array) -> tuple[Array, Array, Array]:
        """For traces (C, n, J): the sums of x(t) x(t - lag) from t = top on, and the products of
        the first ``top`` samples and of the last, both backwards."""
        top, size = self.top, fft.next_fast_len(traces.shape[-1] + self.top, real=True)
        if not top:
            return np.einsum("cnj,cnj->c", traces, traces)[:, None], *np.zeros(
                (2, len(traces), 0, 0)
            )
        spectra = fft.rfft(traces, size).view(float)
        power = np.einsum("cnk,cnk->ck", spectra, spectra).reshape(len(traces), -1, 2).sum(axis=2)
        head, tail = (
            np.ascontiguousarray(end)
            for end in (traces[..., top - 1 :: -1], traces[..., : -top - 1 : -1])
        )
        head, tail = head.swapaxes(1, 2) @ head, tail.swapaxes(1, 2) @ tail
        lags = np.subtract.outer(np.arange(top), np.arange(top)).clip(-1).ravel() + 1
        early = np.array([np.bincount(lags, each.ravel(), top + 2)[1:] for each in head])
        return fft.irfft(power, size)[:, : top + 1] - early, head, tail

    @cached_property
    def _flipped(self) -> Array:
        """The regressors' weights on a patch of samples, which runs against the lags."""
        return self.regressors[0].reshape(len(self.regressors[0]), -1)[:, ::-1].copy()

    @cached_property
    def white(self) -> Array:
        """The Gram matrix of white noise of variance 1."""
        return self._flipped @ self._flipped.T

    def gram_of(self, autocovariance: Array) -> Array:
        """(F, F), for noise with this autocovariance. An estimated one is made definite."""
        lags, weights = self.lags.reshape(self.ndim, -1), self._flipped[:, ::-1]
        places = (
            np.subtract.outer(lag, lag) + size // 2
            for lag, size in zip(lags, autocovariance.shape, strict=True)
        )
        values, vectors = linalg.eigh(
            weights @ autocovariance[tuple(places)] @ weights.T, self.white
        )
        vectors = self.white @ vectors
        return (vectors * np.maximum(values, max(-values[0], RIDGE))) @ vectors.T

    def predictors(self, gram: Array) -> list[Array]:
        """For each order, the weights (C, F) on the regressors that leave a variance of 1."""
        found = []
        for count in self.regressors[1]:
            column = np.linalg.solve(gram[:, :count, :count], np.eye(count)[None, :, :1])[..., 0]
            found.append(column / np.sqrt(np.maximum(column[:, :1], TINY)))
        return found

    def filters(self, predictors: Sequence[Array]) -> tuple[Array, ...]:
        """The taps. At an image's rim the lower orders leave correlated innovations, which a faint
        signal would imitate, so they weigh less as far as they predict worse."""
        weights, top = self.regressors[0], self.top
        if self.ndim > 1:
            predictors = [each * each[:, :1] / predictors[-1][:, :1] for each in predictors]
        return tuple(
            np.tensordot(each, weights[: each.shape[1]], 1)[
                :, : order + 1, *(slice(top - order, top + order + 1),) * (self.ndim - 1)
            ]
            for order, each in zip(self.orders, predictors, strict=True)
            if self.ndim == 1 or order in (0, 1, top)  # each costs an image a transform
        )

    def best(self, gram: Array, count: float, price: float) -> Self:
        """Cut to the order of greatest likelihood, at ``price`` nats for each unknown."""
        gains = [
            count * np.log(each[:, 0]).sum() - price * each.size for each in self.predictors(gram)
        ]
        return type(self)(self.orders[int(np.argmax(gains))], self.ndim)

    def stride(self, samples: int, budget: float) -> int:
        """The step along each axis that keeps the values gathered within a budget."""
        return math.ceil((samples * math.prod(self.lags.shape[1:]) / budget) ** (1 / self.ndim))

    def lost_with_offsets(self, gram: Array, samples: float, length: int) -> Array:
        """(C, 1, 1): what every product lost when the observations' offsets were taken out.

        That is an offset's posterior variance. Its inverse, for a filter a and traces of this
        length, is the sum of a[i] a[j] (length - i - j); the filter depends on it in turn.
        """
        weights = self.regressors[0].reshape(gram.shape[1], -1)
        lags, ones = weights @ self.lags[0].ravel() / length, np.ones(gram.shape[:2])
        solved = np.linalg.solve(gram, np.stack([np.eye(len(lags))[0] * ones, ones], axis=2))
        (plain, level), lost = solved.transpose(2, 0, 1), np.zeros(len(gram))
        for _ in range(OFFSET_STEPS):
            taps = plain - level * (lost * level[:, 0] / (1 + lost * level.sum(axis=1)))[:, None]
            precision = samples * taps.sum(axis=1) * (taps @ (1 - 2 * lags)) / taps[:, 0]
            lost = 1 / np.maximum(precision, 1 / gram[:, 0, 0])
        return lost[:, None, None]
