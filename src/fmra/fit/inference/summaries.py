"""Each observation's own class, shift, amplitude and offset, under a fitted model."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fmra.fit.data import Data
from fmra.fit.inference.expectations import likelihood_of
from fmra.fit.inference.gaussian import GaussianPosterior
from fmra.fit.inference.posterior import Posterior
from fmra.fit.model.model import Model
from fmra.fit.numerics.lattice import Lattice
from fmra.fit.numerics.sums import total
from fmra.model.arrays import TINY, Array

UNRESOLVED = 0.4
"""In steps of the lattice. A narrower posterior is read from a parabola through its peak."""


ALIKE = 0.01
"""In observations: the weight of the guess that the classes share a baseline, for an empty one."""


@dataclass(frozen=True, eq=False)
class Summaries:
    """Of each observation's posterior, given its likeliest class.

    Attributes
    ----------
    probabilities
        (N, classes).
    shifts, errors
        (N, d): the means and standard deviations, in samples and in the lattice's frame.
    amplitudes
        (N,): the means.
    offsets
        (3, classes, C): the offsets' effective count, mean and variance, in the caller's units.
    sizes, size_variances
        (classes,): the mean amplitude by least squares, which does not rest on the amplitudes'
        law, and the variance of that.
    """

    probabilities: Array
    shifts: Array
    errors: Array
    amplitudes: Array
    offsets: Array
    sizes: Array
    size_variances: Array

    @property
    def counts(self) -> Array:
        return self.probabilities.sum(axis=0)

    @property
    def labels(self) -> Array:
        return self.probabilities.argmax(axis=1)

    def mean_amplitude(self, index: int) -> float:
        """Of the class's members' own estimates, which are reported over this."""
        members = self.amplitudes[self.labels == index]
        return float(members.mean()) if members.size and members.mean() > 0 else 1.0


class _Parts(NamedTuple):
    rows: list[tuple[Array, ...]]
    by_class: Array


def summaries(model: Model, data: Data) -> Summaries:
    lattice, likelihood = model.lattice, likelihood_of(model, data)
    spectra = model.spectra.conj().astype(np.complex64)

    def window_means(present: Array) -> tuple[Array, Array]:
        """Of the signals (m, classes, C, shifts) and of the fixed part (m, C), where present."""
        shares = (present / np.maximum(present.sum(lattice.axes, keepdims=True), 1)).astype(
            np.float32
        )
        moving = lattice.to_shifts.values(lattice.transform(shares)[:, None, None] * spectra)
        fixed = (
            np.zeros(1)
            if model.fixed is None
            else np.tensordot(shares, model.fixed, (lattice.axes,) * 2)
        )
        return moving.reshape(*moving.shape[:3], -1), fixed

    complete = window_means(model.noise.complete.present)

    def of_block(posterior: Posterior) -> _Parts:
        chunk, (first, second) = posterior.block.chunk, posterior.amplitude_moments()
        shares, means, squares = (
            _by_class(each) for each in (posterior.probabilities, first, second)
        )
        own = np.arange(len(shares)), shares.argmax(axis=1)
        amplitudes = (means / (shares + TINY))[own]
        sums = np.zeros((3, shares.shape[1]))
        if isinstance(posterior, GaussianPosterior) and posterior.varies:
            products = (
                posterior.probabilities * each
                for each in (posterior.correlations, posterior.energies)
            )
            sums[:] = [
                *map(_by_class_total, products),
                (squares - means**2 / (shares + TINY)).sum(axis=0),
            ]
        moving, fixed = complete if chunk.present is None else window_means(chunk.present)
        expected = np.vecdot(first.reshape(*shares.shape, 1, -1), moving).sum(axis=1) + fixed
        offsets = chunk.levels.astype(float) - expected * data.scale
        rows = (
            shares / shares.sum(axis=1, keepdims=True),
            *_shifts(posterior, model, own, amplitudes),
        )
        return _Parts([(*rows, amplitudes, offsets * (not model.counts))], sums)

    rows, (correlations, energies, variances) = total(likelihood.map(of_block, "placing"))
    probabilities, shifts, errors, amplitudes, offsets = map(
        np.concatenate, zip(*rows, strict=True)
    )
    sizes = np.where(correlations > 0, correlations / (energies + TINY), 1)
    variances = variances / (probabilities.sum(axis=0) + TINY) ** 2
    baselines = _baselines(probabilities, offsets)
    return Summaries(probabilities, shifts, errors, amplitudes, baselines, sizes, variances)


def _by_class(values: Array) -> Array:
    """(n, classes): the sums over the shifts."""
    flat = values.reshape(*values.shape[:2], -1)
    return (
        (flat.reshape(-1, flat.shape[2]) @ np.ones(flat.shape[2], flat.dtype))
        .reshape(flat.shape[:2])
        .astype(float)
    )


def _by_class_total(values: Array) -> Array:
    return _by_class(values).sum(axis=0)


def _baselines(probabilities: Array, offsets: Array) -> Array:
    """By regression of the offsets (N, C) on the classes' probabilities. Means over each class's
    likely members would blend the classes."""
    seen = ~np.isnan(offsets)
    origin = np.nansum(offsets, axis=0) / np.maximum(seen.sum(axis=0), 1)  # spares digits
    offsets = np.where(seen, offsets - origin, 0)
    gram = np.array([probabilities[each].T @ probabilities[each] for each in seen.T])
    pull, squares = offsets.T @ probabilities, np.square(offsets).sum(axis=0)
    count, classes = gram.sum(axis=(1, 2)) + TINY, gram.shape[1]
    covariance = np.linalg.inv(
        gram + ALIKE * (np.eye(classes) - 1 / classes) + TINY * np.eye(classes)
    )
    levels = np.einsum("ckl,cl->ck", covariance, pull)
    scatter = np.maximum(squares - np.einsum("ck,ck->c", levels, pull), 0) / count
    return np.stack(
        np.broadcast_arrays(1 / np.einsum("ckk->kc", covariance), levels.T + origin, scatter)
    )


def recentred(shifts: Array, centre: Array, lattice: Lattice) -> Array:
    """The shifts (N, d) from the centre; on a circle, the short way round."""
    shifts, window = shifts - centre, np.array(lattice.window)
    return (shifts + window / 2) % window - window / 2 if lattice.periodic else shifts


def _shifts(
    posterior: Posterior, model: Model, own: tuple[Array, Array], amplitudes: Array
) -> tuple[Array, Array]:
    """The posterior means and standard deviations (n, d) within each observation's own class."""
    rows = own[0]
    lattice, shares = model.lattice, posterior.probabilities
    shares = shares[:, 0] if shares.shape[1] == 1 else shares[own]
    peak = np.array(np.unravel_index(shares.reshape(len(rows), -1).argmax(axis=1), lattice.shape))
    means, errors = [], []
    for axis, (weights, shifts) in enumerate(
        zip(lattice.marginals(shares), lattice.shifts, strict=True)
    ):
        step, period = 1 / lattice.oversampling[axis], model.laws[axis].period
        distances = shifts.astype(weights.dtype) - shifts[peak[axis], None].astype(weights.dtype)
        if period:  # the mean of a law on a circle is taken about its peak
            distances = (distances + period / 2) % period - period / 2
        totals, moments = weights.sum(axis=1), weights * distances
        mean = moments.sum(axis=1) / totals
        error = np.sqrt(np.maximum(np.vecdot(moments, distances) / totals - mean**2, 0))

        def logit(by: int, axis: int = axis) -> Array:
            at = peak.copy()
            at[axis] = (at[axis] + by) % lattice.shape[axis]
            return posterior.shift_log_likelihoods((*own, *at), amplitudes)

        before, here, after = map(logit, (-1, 0, 1))
        bend = 2 * here - before - after
        inside = bool(period) | ((peak[axis] > 0) & (peak[axis] < len(shifts) - 1))
        sharp = inside & (error < 2 * UNRESOLVED * step) & (bend > UNRESOLVED**-2)
        bend = np.maximum(bend, UNRESOLVED**-2)
        means.append(
            shifts[peak[axis]]
            + np.where(sharp, step * np.clip((after - before) / 2 / bend, -1, 1), mean)
        )
        errors.append(np.where(sharp, step / np.sqrt(bend), error))
    return np.column_stack(means), np.column_stack(errors)
