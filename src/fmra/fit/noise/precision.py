"""The noise term: stationary, of any colour, and described by how to whiten it.

The channels are unmixed into independent components. In each, a sample is predicted from the
neighbours before it, and what is left is white. The head of a trace has nothing before it, and is
whitened exactly. After a gap or at an image's edge a predictor of a lower order stands in, so every
sample counts (Vecchia's approximation).
"""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from typing import Self

import numpy as np
from scipy import fft, ndimage

from fmra.fit.noise.exact_likelihood import factors
from fmra.fit.numerics.algebra import mixed
from fmra.model.arrays import TINY, Array, Index
from fmra.model.grid import along

LOOSE = 1e-12
"""Of their information: the precision of the free trends, which gaps may leave undetermined."""

WILDEST = 4.0
"""The most variance, in the data's own, that a predictor on the brink of instability may imply."""

VERY_UNEVEN = 5.0
"""Degrees of freedom of the noise levels at which the observations' weights differ tenfold."""

SUSPICIOUS = 2.0
"""The excess from which the noise is far from Gaussian, or hides a second shape."""

LONGEST_DENSE = 300
"""Up to this many samples in a lone channel, one matrix product is quicker than the filters."""


@dataclass(frozen=True, eq=False)
class NoiseTerm:
    """The noise in observations of C channels.

    Attributes
    ----------
    unmixing
        (C, C): from channels to independent components.
    filters
        For each order, ascending: (C, taps...). The taps run over the lags 0 to p along the first
        axis and -p to p along the others, and give innovations of variance 1.
    weights
        Each sample's precision, relative to the filters'; None if all are alike.
    drift
        (C, d): the variance of each observation's own slope, in units of `trends`.
    hum
        The frequencies, in radians per sample, of lines of any size and phase.
    steadiness
        The degrees of freedom of the law of the observations' noise levels; infinite if they are
        all alike.
    excess
        The factor by which the noise is overstated, because it holds more that resembles the signal
        than the filters foresee (a quasi-likelihood). The unmixing includes it.
    """

    window: tuple[int, ...]
    unmixing: Array
    filters: tuple[Array, ...]
    drift: Array
    weights: Array | None = None
    steadiness: float = math.inf
    hum: tuple[float, ...] = ()
    excess: float = 1.0
    parameters: int = field(default=0, compare=False)

    @classmethod
    def white(cls, window: tuple[int, ...], variances: Array) -> Self:
        count, ndim = len(variances), len(window)
        taps = np.ones((count, *(1,) * ndim))
        return cls(window, np.diag(variances**-0.5), (taps,), np.zeros((count, ndim)))

    def with_excess(self, excess: float) -> Self:
        return replace(
            self, unmixing=self.unmixing * math.sqrt(self.excess / excess), excess=excess
        )

    @property
    def orders(self) -> list[int]:
        return [taps.shape[1] - 1 for taps in self.filters]

    @cached_property
    def trends(self) -> Array:
        """What each observation may add of its own: a constant, the hum, and a slope along each
        axis. The first ``free`` of these may be of any size."""
        ndim, times = len(self.window), np.arange(self.window[0])
        waves = (wave(frequency * times) for frequency in self.hum for wave in (np.cos, np.sin))
        slopes = (
            along(np.linspace(-1, 1, size), axis, ndim) for axis, size in enumerate(self.window)
        )
        return np.array([np.broadcast_to(shape, self.window) for shape in (1.0, *waves, *slopes)])

    @property
    def free(self) -> int:
        return 1 + 2 * len(self.hum)

    def responses(self, sizes: tuple[int, ...]) -> Array:
        """The filters' transforms on a periodic domain; shape (orders, C, frequencies...)."""
        return np.array([_response(taps, sizes) for taps in self.filters])

    @cached_property
    def head(self) -> tuple[Array, float]:
        """R (C, p, p) such that R^T R is the precision of a trace's first p samples, and the log
        determinant of that. Images have none."""
        taps = self.filters[-1]
        size = self.orders[-1] * (len(self.window) == 1)
        if not size:
            return np.zeros((len(taps), 0, 0)), 0.0
        forth, back = factors(taps)
        values, vectors = np.linalg.eigh(forth @ forth.mT - back @ back.mT)
        values = np.maximum(values, 1 / (WILDEST * size))
        root = np.sqrt(values)[..., None] * vectors.mT
        scale = 1.0 if self.weights is None else np.sqrt(self.weights[:size])
        return root * scale, float(np.log(values).sum())

    @cached_property
    def complete(self) -> "Precision":
        """For observations with no gaps."""
        return Precision(self, np.ones((1, *self.window), bool))

    def precision(self, present: Array | None) -> "Precision":
        return self.complete if present is None else Precision(self, present)

    @cached_property
    def plans(self) -> list[tuple[tuple[int, ...], Array]]:
        """For each order, the sizes of its transforms on the window, and its response there."""
        sizes = tuple(fft.next_fast_len(size, real=True) for size in self.window)
        return [(sizes, _response(taps, sizes)) for taps in self.filters]


def complete_neighbours(present: Array, order: int) -> Array:
    """Where, in masks (n, J...), a sample and all that its predictor of this order needs are."""
    for axis in range(1, present.ndim) if order else ():
        size, origin = (order + 1, order // 2) if axis == 1 else (2 * order + 1, 0)
        present = ndimage.minimum_filter1d(present, size, axis, mode="constant", origin=origin)
    return present


def _response(taps: Array, sizes: tuple[int, ...]) -> Array:
    order = taps.shape[1] - 1
    lags = [np.arange(order + 1), *[np.arange(-order, order + 1)] * (len(sizes) - 1)]
    placed = np.zeros((len(taps), *sizes))
    places: Index = (slice(None), *np.ix_(*lags))
    placed[places] = taps
    return fft.rfftn(placed, axes=range(1, placed.ndim))


@dataclass(frozen=True, eq=False)
class Precision:
    """The noise's inverse covariance where samples are ``present`` (m, J...), less the trends.

    m is the number of observations, or 1 if they share their mask.
    """

    noise: NoiseTerm
    present: Array

    @cached_property
    def axes(self) -> tuple[int, ...]:
        return tuple(range(-len(self.noise.window), 0))

    @cached_property
    def masks(self) -> Array:
        """(m, orders, J...): each sample's weight, under the one order that predicts it.

        The orders start at `lowest`.
        """
        orders = self.noise.orders[self.lowest :]
        able = np.stack([complete_neighbours(self.present, p) for p in orders], axis=1)
        able[:, :-1] &= ~able[:, 1:]
        able[self.headed, :, : self.noise.head[0].shape[1]] = False
        return able * (1.0 if self.noise.weights is None else self.noise.weights)

    @cached_property
    def headed(self) -> Array:
        """(m,): whether the whole head is there."""
        return np.asarray(self.present[:, : self.noise.head[0].shape[1]].all(self.axes))

    @cached_property
    def lowest(self) -> int:
        """The index of the first filter that is needed."""
        whole_traces = len(self.axes) == 1 and self.present.all()
        return len(self.noise.filters) - 1 if whole_traces else 0

    def filtered(self, components: Array) -> Array:
        """The precision, with no trend taken out, applied to components (n, ..., C, J...)."""
        window, total = self.noise.window, np.zeros((), components.dtype)
        kind, shown = np.result_type(components, np.complex64), (..., *map(slice, window))
        masks = self.masks.astype(components.dtype)
        masks = masks.reshape(
            *masks.shape[:2], *(1,) * (components.ndim - 1 - len(window)), *window
        )
        spectra, summed = None, np.zeros((), kind)
        for index, mask in enumerate(masks.swapaxes(0, 1), self.lowest):
            if not self.noise.orders[index]:
                gains = np.square(self.noise.filters[index]).astype(components.dtype)
                total = total + components * (gains * mask)
                continue
            sizes, response = self.noise.plans[index]
            spectra = fft.rfftn(components, sizes, self.axes) if spectra is None else spectra
            response = response.astype(kind)
            innovations = fft.irfftn(spectra * response, sizes, self.axes)[shown] * mask
            summed = summed + fft.rfftn(innovations, sizes, self.axes) * response.conj()
        if spectra is None:
            return total
        total, root = total + fft.irfftn(summed, sizes, self.axes)[shown], self.noise.head[0]
        if size := root.shape[1]:
            heads = np.moveaxis(components[..., :size], -2, 0)
            pulled = (heads.reshape(len(root), -1, size) @ root.mT @ root).reshape(heads.shape)
            total[..., :size] += np.moveaxis(pulled, 0, -2) * along(self.headed, 0, total.ndim)
        return total

    @cached_property
    def _trends(self) -> tuple[Array, Array, Array]:
        """The precision times each trend (m, C, B, samples), their Gram matrices, and a root."""
        basis, count = self.noise.trends, len(self.noise.unmixing)
        stacked = np.broadcast_to(basis[:, None], (1, len(basis), count, *basis.shape[1:]))
        weighted = (
            self.filtered(stacked).swapaxes(1, 2).reshape(-1, count, len(basis), basis[0].size)
        )
        gram = weighted @ basis.reshape(len(basis), -1).T
        loose = LOOSE * np.einsum("mcbb->mcb", gram)[..., : self.noise.free].max(axis=0)
        firmness = np.hstack([loose + TINY, 1 / (self.noise.drift + TINY)])
        factor = np.linalg.cholesky(gram + firmness[..., None] * np.eye(len(basis)))
        return weighted, gram, np.linalg.inv(factor)

    @property
    def trend_root(self) -> Array:
        """(m, C, B, B): R with R^T R the posterior covariance of an observation's trends."""
        return self._trends[2]

    @cached_property
    def nuisance(self) -> Array:
        """(m, C, B, samples): the precision loses the outer product of each of these rows."""
        kept = self.noise.free + len(self.noise.window) * bool(self.noise.drift.any())
        return (self.trend_root @ self._trends[0])[:, :, :kept]

    def slope_evidence(self, components: Array) -> tuple[Array, Array]:
        """Each observation's score (n, C, d) for a slope, and the variance that noise gives it."""
        (weighted, gram, factor), free = self._trends, self.noise.free
        shared = factor[..., :free, :free] @ gram[..., :free, free:]
        rows = weighted[:, :, free:] - shared.swapaxes(2, 3) @ self.nuisance[:, :, :free]
        variance = np.einsum("mcbb->mcb", gram)[..., free:] - np.square(shared).sum(axis=2)
        return (rows @ components.reshape(*components.shape[:2], -1, 1))[..., 0], variance

    def projections(self, components: Array) -> Array:
        """(n, C, B): the products of the components with `nuisance`."""
        flat, rows = components.reshape(*components.shape[:2], -1), self.nuisance
        if len(rows) > 1:
            return (rows @ flat[..., None])[..., 0]
        return (flat.swapaxes(0, 1) @ rows[0].swapaxes(1, 2).astype(flat.dtype)).swapaxes(0, 1)

    def __call__(self, components: Array) -> Array:
        """The precision applied to components (n, C, J...)."""
        if len(components) > components[0].size and self._matrix is not None:
            # Rounded to single precision, the matrix would err alike for every observation.
            flat = components.reshape(len(components), -1) @ self._matrix
            return flat.astype(components.dtype).reshape(components.shape)
        return self._applied(components)

    def _applied(self, components: Array) -> Array:
        rows = self.nuisance.astype(components.dtype)
        lost = np.einsum("ncb,ncbj->ncj", self.projections(components).astype(rows.dtype), rows)
        return self.filtered(components) - lost.reshape(components.shape)

    @cached_property
    def _matrix(self) -> Array | None:
        size, noise = math.prod(self.noise.window), self.noise
        if max(len(self.present), len(noise.unmixing)) > 1 or size > LONGEST_DENSE:
            return None
        if not noise.orders[-1]:
            return None
        return self._applied(np.eye(size).reshape(size, 1, *noise.window)).reshape(size, size)

    def unmixed(self, values: Array) -> Array:
        return mixed(self.noise.unmixing, values, len(self.axes))

    @cached_property
    def counts(self) -> Array:
        """(m,): the values in an observation, less those that its free trends take up."""
        return len(self.noise.unmixing) * np.maximum(
            self.present.sum(self.axes) - self.noise.free, 0
        )

    @cached_property
    def log_determinant(self) -> Array:
        """(m,): of the precision, with the trends integrated out."""
        noise, used = self.noise, self.masks > 0
        centres = [
            taps[:, 0].reshape(len(taps), -1)[:, taps[0, 0].size // 2] for taps in noise.filters
        ]
        total = used.sum(self.axes) @ np.log(np.square(centres[self.lowest :])).sum(axis=1)
        total += self.headed * noise.head[1]
        if noise.weights is not None:
            total += len(noise.unmixing) * (self.present * np.log(noise.weights)).sum(self.axes)
        total += 2 * np.linalg.slogdet(noise.unmixing)[1] * self.counts / len(noise.unmixing)
        total += 2 * np.log(np.einsum("mcbb->mcb", self.trend_root)).sum(axis=(1, 2))
        return total - np.log(noise.drift + TINY).sum()


def outer(vectors: list[Array]) -> Array:
    """The product of one vector along each axis."""
    return reduce(np.multiply, np.meshgrid(*vectors, indexing="ij", sparse=True))
