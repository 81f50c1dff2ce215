"""EM's step for signals with many modes, and any background, by conjugate gradients.

Were the shifts known, the information would be a sum of terms A^T D A: a filter A whitens the
noise, and D counts the observations in which it is used at each place. Applying that takes
transforms of the signal alone, and no pass over the data.
"""

from dataclasses import replace

import numpy as np

from fmra.fit.inference.curvature import Curvature
from fmra.fit.model.prior import Prior
from fmra.fit.noise.precision import Precision
from fmra.fit.numerics.algebra import mixed
from fmra.fit.numerics.lattice import Lattice
from fmra.fit.numerics.modes import inner
from fmra.model.arrays import Array

MOST_STEPS = 20
SETTLED = 0.1
"""The search ends when a step gains less than this share of the loop's tolerance."""


class StationarySystem:
    """Its vectors stack the coordinates of each class's signal, and then the background's."""

    def __init__(self, curvature: Curvature) -> None:
        model, expectations = curvature.information.model, curvature.information.expectations
        self.lattice = lattice = model.lattice
        self._classes = len(curvature.priors)
        priors: list[Prior] = [*curvature.priors, *filter(None, [curvature.background])]
        self._bases = [model.noise.unmixing @ prior.modes.basis for prior in priors]
        self._spectrum = expectations.masked.spectrum.astype(np.float32)
        precision, lattice = expectations.masked.precision, model.lattice
        self._moving = _Information(precision, lattice, lattice.whole_weights(expectations.second))
        self._weight = expectations.weight
        self._combs = None
        if curvature.background:
            still = replace(lattice, oversampling=(1,) * lattice.ndim)
            self._fixed = _Information(
                precision, lattice, 1.0 * ~still.mesh.any(axis=1).reshape(1, *still.shape)
            )
            self._combs = lattice.comb(expectations.first)[:, None].astype(np.complex64)

        # A signal's constant has no prior, and the background has no constant.
        self._precisions = np.array(
            [(each.modes.rest > 0) / each.local for each in priors], np.float32
        )
        variances = 1 / (np.array([each.information for each in priors]) + self._precisions)
        variances[self._classes :] *= priors[-1].modes.rest > 0
        self._variances = variances.astype(np.float32)

    def solved(
        self, signals: Array, background: Array | None, tolerance: float
    ) -> tuple[Array, Array | None]:
        """The steps for these gradients."""
        residual = signals if background is None else np.concatenate([signals, background[None]])
        residual = residual.astype(np.complex64)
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
            fixed, moved = self._fixed.times(
                np.array([components[-1], (self._combs * moving).sum(axis=0)])
            )
            products = np.concatenate(
                [products + self._combs.conj() * fixed, [self._weight * fixed + moved]]
            )
        return self._adjoint(products) + self._precisions * vector

    def _preconditioned(self, residual: Array) -> Array:
        """As if every place were shown; the background is solved for with the signals
        eliminated."""
        step = self._variances * residual
        if self._combs is None:
            return step
        moved = self._spectrum * (self._combs * self._in_components(step)[:-1]).sum(axis=0)
        step[-1] -= self._variances[-1] * mixed(self._bases[-1].T, moved, self.lattice.ndim)
        fixed = self._spectrum * self._combs.conj() * self._in_components(step)[-1]
        step[:-1] -= self._variances[:-1] * self._adjoint(fixed)
        return step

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
