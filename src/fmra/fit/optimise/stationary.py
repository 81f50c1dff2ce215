"""EM's step for signals with many modes, and any background, by conjugate gradients.

Were the shifts known, the information would be a sum of terms A^T D A: a filter A whitens the
noise, and D counts the observations in which it is used at each place. Applying that takes
transforms of the signal alone, and no pass over the data.
"""

from dataclasses import replace

import numpy as np

from fmra.fit.inference.curvature import Curvature
from fmra.fit.noise.precision import Precision
from fmra.fit.numerics.algebra import cholesky, mixed, solve
from fmra.fit.numerics.lattice import Lattice
from fmra.fit.numerics.modes import inner
from fmra.model.arrays import Array

MOST_STEPS = 20
SETTLED = 0.1
"""The search ends when a step gains less than this share of the loop's tolerance."""


TYPICAL_MASKS = 8
"""Of observations with gaps, so many stand for all in what their trends take."""


class StationarySystem:
    """Its vectors stack the coordinates of each class's signal, and then the background's."""

    def __init__(self, curvature: Curvature) -> None:
        model, expectations = curvature.information.model, curvature.information.expectations
        self.lattice = lattice = model.lattice
        self._classes = len(curvature.priors)
        fixed, complete = curvature.background, curvature.information.complete
        self._priors = priors = [*curvature.priors, *([fixed.prior] if fixed else [])]
        self._factors = [
            cholesky(complete[core, core] + prior.precision)
            for core, prior in zip(curvature.cores, curvature.priors, strict=True)
        ] + ([fixed.factor] if fixed else [])
        self._bases = [model.noise.unmixing @ prior.modes.basis for prior in priors]
        precision, lattice = expectations.masked.precision, model.lattice
        self._moving = _Information(precision, lattice, lattice.whole_weights(expectations.second))
        self._weight = expectations.weight
        self._combs = None
        if curvature.background:
            still = replace(lattice, oversampling=(1,) * lattice.ndim)
            self._fixed = _Information(
                precision, lattice, 1.0 * ~still.mesh.any(axis=1).reshape(1, *still.shape)
            )
            rows = expectations.masked.nuisance[:TYPICAL_MASKS]
            self._trends = np.concatenate(rows / np.sqrt(len(rows)), axis=1).astype(np.complex64)
            self._combs = lattice.comb(expectations.first)[:, None].astype(np.complex64)

        # A signal's constant has no prior, and the background has no constant.
        self._precisions = np.array(
            [(each.modes.rest > 0) / each.local for each in priors], np.float32
        )
        variances = 1 / (np.array([each.information for each in priors]) + self._precisions)
        variances[self._classes :] *= priors[-1].modes.rest > 0
        self._variances = variances.astype(np.float32)
        self._kind = complex if curvature.modes.size else np.complex64

    def solved(
        self, signals: Array, background: Array | None, tolerance: float
    ) -> tuple[Array, Array | None]:
        """The steps for these gradients."""
        residual = signals if background is None else np.concatenate([signals, background[None]])
        residual = residual.astype(self._kind)
        solution, direction = np.zeros_like(residual), self._preconditioned(residual)
        size = inner(self.lattice, residual, direction)
        for _ in range(MOST_STEPS):
            product = self._times(direction)
            if (bend := inner(self.lattice, direction, product)) <= 0:
                break
            solution += size / bend * direction
            if size**2 / bend / 2 < SETTLED * tolerance:
                break
            residual -= size / bend * product
            preconditioned = self._preconditioned(residual)
            size, last = inner(self.lattice, residual, preconditioned), size
            direction = preconditioned + size / last * direction
        solution = solution.astype(complex)
        return solution[: self._classes], None if background is None else solution[-1]

    def _times(self, vector: Array) -> Array:
        """(H + K^-1) times the vector."""
        components = self._in_components(vector)
        moving = components[: self._classes]
        products = self._moving.times(moving)
        if self._combs is not None:
            on_window = np.array([components[-1], (self._combs * moving).sum(axis=0)])
            lost = self._lost_to_trends(on_window)
            fixed, moved = self._fixed.times(on_window) - lost
            products += self._combs.conj() * (fixed - lost[1] / self._weight)
            products = np.concatenate([products, [self._weight * fixed + moved]])
        costs = self._precisions * vector
        for index, prior in enumerate(self._priors):
            if prior.modes.size:
                costs[index] = prior.cost_gradient(vector[index])
        return self._adjoint(products) + costs

    def _lost_to_trends(self, spectra: Array) -> Array:
        """What the observations' own offsets and slopes take from the precision's product."""
        lattice, rows = self.lattice, self._trends
        counted = spectra * (lattice.multiplicity / lattice.volume).astype(np.float32)
        flat = rows.reshape(*rows.shape[:2], -1)
        scores = np.vecdot(flat, counted.reshape(*spectra.shape[:2], 1, -1)).real
        return (scores[:, :, None] @ flat).reshape(spectra.shape)

    def _alone(self, vector: Array, first: int = 0) -> Array:
        """Each curve's own covariance times its part of a vector that starts at curve ``first``."""
        product = self._variances[first : first + len(vector)] * vector
        for index, each in enumerate(vector):
            modes, factor = self._priors[first + index].modes, self._factors[first + index]
            if modes.size:
                core = modes.joined(solve(factor, modes.core(each)))
                product[index] = np.where(core == 0, product[index], core)
        return product

    def _preconditioned(self, residual: Array) -> Array:
        """By block elimination: the signals, then the background, then the signals again."""
        step = self._alone(residual)
        if self._combs is None:
            return step
        moved = self._on_window((self._combs * self._in_components(step)[:-1]).sum(axis=0))
        moved = mixed(self._bases[-1].T, moved, self.lattice.ndim)
        step[-1:] -= self._alone(moved[None], self._classes)
        fixed = self._combs.conj() * self._on_window(self._in_components(step)[-1])
        step[:-1] -= self._alone(self._adjoint(fixed))
        return step

    def _on_window(self, spectra: Array) -> Array:
        """One unshifted observation's precision, applied to a transform (C, frequencies...)."""
        return (self._fixed.times(spectra[None]) - self._lost_to_trends(spectra[None]))[0]

    def _in_components(self, vector: Array) -> Array:
        pairs = zip(self._bases, vector, strict=True)
        return np.array([mixed(basis, each, self.lattice.ndim) for basis, each in pairs])

    def _adjoint(self, components: Array) -> Array:
        pairs = zip(self._bases, components, strict=False)
        return np.array([mixed(basis.T, each, self.lattice.ndim) for basis, each in pairs])


class _Information:
    """Of observations with this precision, at whole shifts with these weights (classes,
    shifts...)."""

    def __init__(self, precision: Precision, lattice: Lattice, weights: Array) -> None:
        self._lattice = lattice = replace(lattice, oversampling=(1,) * lattice.ndim)
        masks = lattice.transform(precision.masks.mean(axis=0).astype(np.float32))
        combs = lattice.comb(weights).conj().astype(np.complex64)
        self._coverage = lattice.inverse(masks * combs[:, None])[:, :, None]
        self._responses = precision.noise.responses(lattice.sizes)[precision.lowest :].astype(
            np.complex64
        )
        self._root = precision.noise.initial[0]
        self._started = weights[:, None, ..., None] * precision.whole_start.mean()

    def times(self, spectra: Array) -> Array:
        """For transforms (classes, C, frequencies...) in the noise's components."""
        lattice, root = self._lattice, self._root
        innovations = lattice.inverse(spectra[:, None] * self._responses)
        product = (lattice.transform(innovations * self._coverage) * self._responses.conj()).sum(
            axis=1
        )
        if root.size:
            first = lattice.heads(spectra, root.shape[1]) @ root.mT
            product += lattice.heads_adjoint(first * self._started @ root)
        return product
