"""The record's noise: the fit's independent autoregressive components, with a varying level.

The innovations of a block of samples share a variance, drawn from an inverse gamma law, so that
together they follow Student's law. Long blocks describe bursts, and blocks of one heavy tails.
"""

from dataclasses import dataclass, replace
from itertools import product
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, special

from fmra.fit.noise.autoregression import RIDGE, NestedOrders
from fmra.fit.noise.unmixing import unmixing
from fmra.model.arrays import Array

BLOCKS = (1, 8, 32, 128, 512)
DEGREES_OF_FREEDOM = (1.5, 3.0, 6.0, 12.0, 24.0, 48.0)
"""The blocks' lengths and Student's degrees of freedom that are tried."""

# Steps of EM for the scale that goes with each of those.
_SCALE_STEPS = 4
# Rows of lagged samples formed at a time, so that they stay in the cache.
_ROWS = 2048
# The unmixing is learned from the spectra of pieces this long.
_PIECE = 256
# Frequencies on which the autocovariance is computed: many more than any predictor remembers.
_FREQUENCIES = 2**15


@dataclass(frozen=True)
class Levels:
    """Student's law for each ``block`` of innovations; infinite ``freedom`` makes it normal."""

    block: int = 1
    freedom: float = np.inf

    def weights(self, innovations: Array, usable: Array) -> Array:
        """Each sample's expected precision (C, n), (nu + count) / (nu + sum of squares)."""
        if np.isinf(self.freedom):
            return np.broadcast_to(usable, innovations.shape).astype(float)
        squares, counts = self._sums(innovations, usable)
        weights = (self.freedom + counts) / (self.freedom + squares)
        return np.repeat(weights, self.block, axis=1)[:, : len(usable)] * usable

    def log_density(self, innovations: Array, usable: Array) -> float:
        return self._log_density(*self._sums(innovations, usable))

    def understatement(self, changes: Array, starts: Array) -> Array:
        """How much more some changes of the residuals gain than they would at fixed `weights`.

        ``changes`` (C, n, J) are those of the weighted squares, from each of n ``starts``. With x
        their sum in a block over nu + count, the log density falls by (nu + count) log(1 + x) / 2,
        and at fixed weights by (nu + count) x / 2.
        """
        size, total = changes.shape[2], self.freedom + self.block
        span = (size + self.block - 2) // self.block + 1
        blocks = (starts[:, None] % self.block + np.arange(size)) // self.block
        places = (blocks + span * np.arange(len(starts))[:, None]).ravel()
        x = np.array([np.bincount(places, c.ravel(), span * len(starts)) for c in changes]) / total
        return total / 2 * (x - np.log1p(x)).reshape(len(x), -1, span).sum(axis=(0, 2))

    @classmethod
    def likeliest(cls, innovations: Array, usable: Array) -> tuple["Levels", Array]:
        """The law that fits best, by Schwarz's criterion, and each component's scale under it."""
        total = max(usable.sum(), 1)
        sums = {block: cls(block)._sums(innovations, usable) for block in BLOCKS}
        variances = sums[1][0].sum(axis=1, keepdims=True) / total + RIDGE

        def judged(levels: Levels) -> tuple[float, Levels, Array]:
            (squares, counts), scales, price = sums[levels.block], variances, 0.0
            if np.isfinite(levels.freedom):
                scales, price = np.minimum(variances, 1), np.log(total)
                for _ in range(_SCALE_STEPS):
                    weights = (levels.freedom + counts) / (levels.freedom + squares / scales)
                    scales = (np.vecdot(weights, squares) / (weights @ counts))[:, None] + RIDGE
            value = levels._log_density(squares / scales, counts) - total * np.log(scales).sum() / 2
            return value - price, levels, np.sqrt(scales)

        tried = [cls(), *(cls(*each) for each in product(BLOCKS, DEGREES_OF_FREEDOM))]
        return max(map(judged, tried), key=lambda each: each[0])[1:]

    def _sums(self, innovations: Array, usable: Array) -> tuple[Array, Array]:
        squares = np.square(innovations) * usable
        if self.block == 1:
            return squares, usable.astype(float)
        starts = np.arange(0, len(usable), self.block)
        return np.add.reduceat(squares, starts, axis=1), np.add.reduceat(usable * 1.0, starts)

    def _log_density(self, squares: Array, counts: Array) -> float:
        nu, components = self.freedom, len(squares)
        if np.isinf(nu):
            return float(-squares.sum() - components * counts.sum() * np.log(2 * np.pi)) / 2
        sizes = np.arange(self.block + 1)
        constants = special.gammaln((nu + sizes) / 2) - special.gammaln(nu / 2)
        constants -= sizes * np.log(nu * np.pi) / 2
        constant = np.bincount(counts.astype(int), minlength=len(sizes)) @ constants
        return float(components * constant - (np.log1p(squares / nu) @ (nu + counts)).sum() / 2)


@dataclass(frozen=True, eq=False)
class RecordNoise:
    """innovations[c] = taps[c] * (unmixing @ noise)[c] - offsets[c], which follow ``levels``.

    A predictor whose taps sum to nearly zero follows a wandering baseline. Its order is at most
    that of ``orders``.
    """

    orders: NestedOrders
    unmixing: Array
    taps: Array
    offsets: Array
    levels: Levels = Levels()

    @classmethod
    def white(cls, channels: int, highest_order: int) -> Self:
        orders = NestedOrders(highest_order, 1)
        return cls(orders, np.eye(channels), np.ones((channels, 1)), np.zeros((channels, 1)))

    def up_to(self, order: int) -> Self:
        """With another bound on the order, which holds from the next `refitted`."""
        return replace(self, orders=NestedOrders(order, 1))

    def innovations(self, values: Array) -> Array:
        """Of samples (C, n). The first few lack their past."""
        pairs = zip(self.unmixing @ values, self.taps, strict=True)
        return np.array([np.convolve(row, taps)[: len(row)] for row, taps in pairs]) - self.offsets

    def log_density(self, innovations: Array, usable: Array) -> float:
        """Of the samples that have these innovations."""
        jacobian = np.log(self.taps[:, 0]).sum() + np.linalg.slogdet(self.unmixing)[1]
        return self.levels.log_density(innovations, usable) + float(usable.sum() * jacobian)

    def products(self, residuals: Array, weights: Array) -> Array:
        """(C, F, F): weighted sums of products of each component's lags, and last of a constant."""
        top = self.orders.top
        sums = np.zeros((len(residuals), top + 2, top + 2))
        for total, row, roots in zip(
            sums, self.unmixing @ residuals, np.sqrt(weights[:, top:]), strict=True
        ):
            lagged = sliding_window_view(row, len(roots))[::-1]
            for start in range(0, len(roots), _ROWS):
                part = roots[start : start + _ROWS]
                rows = np.empty((top + 2, len(part)))
                np.multiply(lagged[:, start : start + _ROWS], part, out=rows[:-1])
                rows[-1] = part
                total += rows @ rows.T
        return sums

    def refitted(self, products: Array, count: float) -> Self:
        """By weighted least squares on ``count`` samples, with Schwarz's choice of the order."""
        moments = products / products[:, -1:, -1:]
        means = moments[:, :-1, -1]
        gram = moments[:, :-1, :-1] - means[:, :, None] * means[:, None] + RIDGE * self.orders.white
        orders = self.orders.best(gram, count, np.log(count) / 2)
        taps = orders.filters(orders.predictors(gram))[-1]
        return replace(self, taps=taps, offsets=np.vecdot(taps, means[:, : taps.shape[1]])[:, None])

    def with_levels(self, residuals: Array, usable: Array) -> Self:
        """With the law of the levels that suits these residuals."""
        levels, scales = Levels.likeliest(self.innovations(residuals), usable)
        return replace(self, levels=levels, taps=self.taps / scales, offsets=self.offsets / scales)

    def unmixed(self, residuals: Array, usable: Array) -> Self:
        """With the components that suit these residuals, and their predictors."""
        channels, size = len(residuals), min(_PIECE, len(usable))
        whole = usable[: len(usable) // size * size].reshape(-1, size)
        pieces = residuals[:, : whole.size].reshape(channels, -1, size).swapaxes(0, 1)
        if channels == 1 or not whole.all(axis=1).any():
            return self
        weights = self.levels.weights(self.innovations(residuals), usable)
        moved = replace(self, unmixing=unmixing(pieces[whole.all(axis=1)], self.unmixing, 0.0)[0])
        return moved.refitted(moved.products(residuals, weights), usable.sum())

    @property
    def price(self) -> float:
        """The number of its parameters that differs from one fit to another."""
        return self.taps.size + 2 * bool(np.isfinite(self.levels.freedom))

    def autocovariances(self, lags: int) -> Array:
        """(C, lags): of each channel, at a usual level of the noise."""
        spectra = np.abs(fft.rfft(self.taps, max(_FREQUENCIES, 2 * lags))) ** -2.0
        return np.square(np.linalg.inv(self.unmixing)) @ fft.irfft(spectra)[:, :lags]
