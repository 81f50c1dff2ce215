"""Each observation's own class, shift, amplitude and offset, under a fitted model."""

from dataclasses import dataclass

import numpy as np

from fmra.fit.inference.gaussian import Posterior, Templates
from fmra.fit.inference.whitened import Whitened
from fmra.fit.model.model import Model
from fmra.fit.numerics.lattice import Lattice
from fmra.model.arrays import TINY, Array

UNRESOLVED = 0.4
"""In steps of the lattice. A narrower posterior is read from a parabola through its peak."""


ALIKE = 0.01
"""In observations: the weight of the guess that the classes share a baseline, for an empty one."""


@dataclass(frozen=True, eq=False)
class Places:
    """For each observation, in samples and in the lattice's frame, given its likeliest class.

    ``probabilities`` is (N, classes), ``shifts`` and ``errors`` (N, d), and ``amplitudes`` (N,).
    ``offsets`` (3, classes, C) holds the offsets' effective count, mean and variance, in the
    caller's units. ``units`` (classes,) holds the mean amplitudes, and ``doubts`` sums the
    amplitudes' posterior variances.
    """

    probabilities: Array
    shifts: Array
    errors: Array
    amplitudes: Array
    offsets: Array
    units: Array
    doubts: Array

    @property
    def counts(self) -> Array:
        return self.probabilities.sum(axis=0)

    @property
    def mean_amplitudes(self) -> list[float]:
        """Of each class's members' own estimates, which are reported over this."""
        labels = self.labels
        members = (self.amplitudes[labels == index] for index in range(len(self.doubts)))
        return [float(each.mean()) if each.size and each.mean() > 0 else 1.0 for each in members]

    @property
    def labels(self) -> Array:
        return self.probabilities.argmax(axis=1)


def places(model: Model, whitened: Whitened) -> Places:
    lattice, data, classes = model.lattice, whitened.data, len(model.shapes)
    found = Places(
        np.empty((data.n, classes)),
        np.empty((data.n, lattice.ndim)),
        np.empty((data.n, lattice.ndim)),
        np.empty(data.n),
        np.zeros((3, classes, len(data.scale))),
        np.ones(classes),
        np.zeros(classes),
    )
    regression = np.full((2, classes), TINY)
    varies = np.array([shape.variation > 0 for shape in model.shapes])
    spectra, start, origin = lattice.transform(model.signals).conj(), 0, None
    products = np.zeros((len(data.scale), classes + 1, classes + 1))
    for posterior in Templates(model, whitened).posteriors("placing"):
        chances, levels = (
            posterior.probabilities.sum(lattice.axes, float),
            posterior.block.chunk.levels,
        )
        rows, start = slice(start, start + len(chances)), start + len(chances)
        own = np.arange(len(chances)), chances.argmax(axis=1)
        first, second = posterior.amplitude_moments()
        means = first.sum(lattice.axes, float) / (chances + TINY)
        found.probabilities[rows], found.amplitudes[rows] = (
            chances / chances.sum(axis=1, keepdims=True),
            means[own],
        )
        found.doubts[:] += (second.sum(lattice.axes, float) - chances * means**2).sum(axis=0)
        found.shifts[rows], found.errors[rows] = _shifts(posterior, own, means[own])
        if varies.any():
            regression += [
                (posterior.probabilities * each).sum((0, *lattice.axes), float)
                for each in (posterior.correlations, posterior.energies)
            ]

        present = posterior.block.sight.precision.present
        shares = present / np.maximum(present.sum(lattice.axes, keepdims=True), 1)
        seen = lattice.zoom.values(lattice.transform(shares)[:, None, None] * spectra)
        seen = seen.reshape(*seen.shape[:3], -1).astype(first.dtype)
        expected = np.einsum("nks,nkcs->nkc", first.reshape(*chances.shape, -1), seen) / (
            chances[..., None] + TINY
        )
        if model.fixed is not None:
            expected += np.tensordot(shares, model.fixed, (lattice.axes, lattice.axes))[:, None]
        origin = (
            np.nan_to_num(levels[0]).astype(float) if origin is None else origin
        )  # spares digits
        mixed = np.einsum("nk,nkc->nc", chances, expected)
        offsets = (levels - origin - mixed * data.scale).T
        table = np.concatenate(
            [np.broadcast_to(chances, (len(offsets), *chances.shape)), offsets[..., None]], axis=2
        )
        table[np.isnan(offsets)] = 0
        products += table.mT @ table
    found.offsets[:] = _baselines(products)
    found.offsets[1] += origin
    # By least squares: the mean of the posterior means would be off if their law is not log-normal.
    varies &= regression[0] > 0
    found.units[varies] = np.divide(*regression)[varies]
    return found


def _baselines(products: Array) -> Array:
    """By regression of the offsets on the classes' probabilities, whose products are (C, K + 1,
    K + 1). Means over each class's likely members would blend the classes."""
    gram, pull, squares = products[:, :-1, :-1], products[:, :-1, -1], products[:, -1, -1]
    count, classes = gram.sum(axis=(1, 2)) + TINY, gram.shape[1]
    covariance = np.linalg.inv(
        gram + ALIKE * (np.eye(classes) - 1 / classes) + TINY * np.eye(classes)
    )
    levels = np.einsum("ckl,cl->ck", covariance, pull)
    scatter = np.maximum(squares - np.einsum("ck,ck->c", levels, pull), 0) / count
    return np.stack(np.broadcast_arrays(1 / np.einsum("ckk->kc", covariance), levels.T, scatter))


def recentred(shifts: Array, centre: Array, lattice: Lattice) -> Array:
    """The shifts (N, d) from the centre; on a circle, the short way round."""
    shifts, window = shifts - centre, np.array(lattice.window)
    return (shifts + window / 2) % window - window / 2 if lattice.periodic else shifts


def _shifts(
    posterior: Posterior, own: tuple[Array, Array], amplitudes: Array
) -> tuple[Array, Array]:
    """The posterior means and standard deviations (n, d) within each observation's own class."""
    model, rows = posterior.templates.model, own[0]
    lattice, chances = model.lattice, posterior.probabilities[own]
    peak = np.array(np.unravel_index(chances.reshape(len(rows), -1).argmax(axis=1), lattice.shape))
    energies = np.broadcast_to(posterior.energies, posterior.correlations.shape)
    means, errors = [], []
    for axis, (weights, shifts) in enumerate(
        zip(lattice.marginals(chances), lattice.shifts, strict=True)
    ):
        weights, step, period = (
            weights / weights.sum(axis=1, keepdims=True),
            1 / lattice.fineness[axis],
            model.laws[axis].period,
        )
        distances = (shifts - shifts[peak[axis], None]).astype(weights.dtype)
        if period:  # the mean of a law on a circle is taken about its peak
            distances = (distances + period / 2) % period - period / 2
        mean = np.einsum("ns,ns->n", weights, distances)
        error = np.sqrt(
            np.maximum(np.einsum("ns,ns,ns->n", weights, distances, distances) - mean**2, 0)
        )

        def logit(by: int, axis: int = axis) -> Array:
            at = peak.copy()
            at[axis] = (at[axis] + by) % lattice.shape[axis]
            return amplitudes * (
                posterior.correlations[*own, *at] - amplitudes * energies[*own, *at] / 2
            )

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
