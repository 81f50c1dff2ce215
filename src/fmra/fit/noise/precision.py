"""The noise's precision Q for observations with some samples missing, applied by its filters."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from typing import TYPE_CHECKING

import numpy as np
from scipy import fft, ndimage

from fmra.fit.numerics.algebra import column_sums, mixed
from fmra.fit.numerics.threads import cached_property
from fmra.model.arrays import TINY, Array
from fmra.model.grid import along

if TYPE_CHECKING:
    from fmra.fit.noise.model import NoiseModel

LOOSE = 1e-12
"""Of their information: the precision of the free trends, which gaps may leave undetermined."""

LONGEST_DENSE = 300
"""Up to this many samples in a lone channel, one matrix product is quicker than the filters."""


def complete_neighbours(present: Array, order: int) -> Array:
    """Where, in masks (n, J...), a sample and all that its predictor of this order needs are."""
    for axis in range(1, present.ndim) if order else ():
        size, origin = (order + 1, order // 2) if axis == 1 else (2 * order + 1, 0)
        present = ndimage.minimum_filter1d(present, size, axis, mode="constant", origin=origin)
    return present


@dataclass(frozen=True, eq=False)
class Precision:
    """The noise's inverse covariance where samples are ``present`` (m, J...), less the trends.

    m is the number of observations, or 1 if they share their mask.
    """

    noise: "NoiseModel"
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
        able[self.whole_start, :, : self.noise.initial[0].shape[1]] = False
        return able * (1.0 if self.noise.weights is None else self.noise.weights)

    @cached_property
    def whole_start(self) -> Array:
        """(m,): whether all the samples are there that `NoiseModel.initial` whitens."""
        return np.asarray(self.present[:, : self.noise.initial[0].shape[1]].all(self.axes))

    @cached_property
    def lowest(self) -> int:
        """The index of the first filter that is needed."""
        whole_traces = len(self.axes) == 1 and self.present.all()
        return len(self.noise.filters) - 1 if whole_traces else 0

    def _masked(self, components: Array) -> Iterator[tuple[int, Array, Array]]:
        """For each filter in use: its index, its mask, and its innovations of the components."""
        noise, spectra = self.noise, None
        spare = (1,) * (components.ndim - 1 - len(noise.window))
        masks = self._rounded_masks if components.dtype == np.float32 else self.masks
        for index, mask in enumerate(masks.swapaxes(0, 1), self.lowest):
            if noise.orders[index]:
                spectra = self._transform(components) if spectra is None else spectra
                response = noise.responses(self._sizes)[index].astype(spectra.dtype)
                innovations = self._inverse(spectra * response)
            else:
                innovations = components * noise.filters[index].astype(components.dtype)
            mask = mask.reshape(len(mask), *spare, *noise.window)
            yield index, mask, innovations

    @cached_property
    def _rounded_masks(self) -> Array:
        return self.masks.astype(np.float32)

    @cached_property
    def _rounded_nuisance(self) -> Array:
        return self.nuisance.astype(np.float32)

    @cached_property
    def _sizes(self) -> tuple[int, ...]:
        return tuple(fft.next_fast_len(size, real=True) for size in self.noise.window)

    def _transform(self, values: Array) -> Array:
        return fft.rfftn(values, self._sizes, self.axes)

    def _inverse(self, spectra: Array) -> Array:
        return fft.irfftn(spectra, self._sizes, self.axes)[..., *map(slice, self.noise.window)]

    def filtered(self, components: Array) -> Array:
        """The precision, with no trend taken out, applied to components (n, ..., C, J...)."""
        noise, parts, spectra = self.noise, [], []
        for index, mask, innovations in self._masked(components):
            if noise.orders[index]:
                masked = self._transform(innovations * mask)
                spectra.append(
                    masked * noise.responses(self._sizes)[index].conj().astype(masked.dtype)
                )
            else:
                innovations *= noise.filters[index].astype(mask.dtype)
                parts.append(
                    np.multiply(
                        innovations,
                        mask,
                        out=innovations if len(mask) <= len(innovations) else None,
                    )
                )
        if spectra:
            parts.append(self._inverse(reduce(np.add, spectra)))
        total, root = reduce(np.add, parts), noise.initial[0]
        if size := root.shape[1]:
            first = np.moveaxis(components[..., :size], -2, 0)
            pulled = (first.reshape(len(root), -1, size) @ root.mT @ root).reshape(first.shape)
            total[..., :size] += np.moveaxis(pulled, 0, -2) * along(self.whole_start, 0, total.ndim)
        return total

    def innovation_squares(self, components: Array) -> Array:
        """(J...): the weighted squares of the innovations, summed over components (n, C, J...)."""
        total = np.zeros(self.noise.window)
        for _, mask, innovations in self._masked(components):
            total += column_sums(np.square(innovations) * mask).sum(axis=0)
        root = self.noise.initial[0]
        if size := root.shape[1]:
            first = components[..., :size] * along(self.whole_start, 0, 3)
            total[:size] += np.square(first.swapaxes(0, 1) @ root.mT).sum(axis=(0, 1))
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

    def slope_scores(self, components: Array) -> tuple[Array, Array]:
        """Each observation's score (n, C, d) for a slope, and the variance that noise gives it."""
        (weighted, gram, factor), free = self._trends, self.noise.free
        shared = factor[..., :free, :free] @ gram[..., :free, free:]
        rows = weighted[:, :, free:] - shared.swapaxes(2, 3) @ self.nuisance[:, :, :free]
        variance = np.einsum("mcbb->mcb", gram)[..., free:] - np.square(shared).sum(axis=2)
        return _products(rows, components), variance

    def projections(self, components: Array) -> Array:
        """(n, C, B): the products of the components with `nuisance`."""
        return _products(self._nuisance_for(components), components)

    def _nuisance_for(self, components: Array) -> Array:
        return self._rounded_nuisance if components.dtype == np.float32 else self.nuisance

    def __call__(self, components: Array) -> Array:
        """The precision applied to components (n, C, J...)."""
        if len(components) > components[0].size and self._matrix is not None:
            # Rounded to single precision, the matrix would err alike for every observation.
            flat = components.reshape(len(components), -1) @ self._matrix
            return flat.astype(components.dtype).reshape(components.shape)
        return self._applied(components)

    def _applied(self, components: Array) -> Array:
        rows = self._nuisance_for(components)
        total = self.filtered(components)
        lost = np.einsum("ncb,ncbj->ncj", self.projections(components), rows)
        return np.subtract(total, lost.reshape(components.shape), out=total)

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
        total += self.whole_start * noise.initial[1]
        if noise.weights is not None:
            total += len(noise.unmixing) * (self.present * np.log(noise.weights)).sum(self.axes)
        total += 2 * np.linalg.slogdet(noise.unmixing)[1] * self.counts / len(noise.unmixing)
        total += 2 * np.log(np.einsum("mcbb->mcb", self.trend_root)).sum(axis=(1, 2))
        return total - np.log(noise.drift + TINY).sum()


def _products(rows: Array, components: Array) -> Array:
    """(n, C, B): of rows (m, C, B, samples) with components (n, C, J...)."""
    flat, rows = (
        components.reshape(*components.shape[:2], -1),
        rows.astype(components.dtype, copy=False),
    )
    if len(rows) > 1:
        return (rows @ flat[..., None])[..., 0]
    return (flat.swapaxes(0, 1) @ rows[0].mT).swapaxes(0, 1)
