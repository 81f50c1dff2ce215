"""The same model fitted to the first two moments alone, which hold for noise of any law.

The likelihood of a faint signal leans on the noise being Gaussian, and takes heavy tails or counts
for a sharp peak. Here the core of each whitened observation is instead taken as Gaussian, with the
mean and covariance that the model gives it.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import linalg

from fmra.fit.inference.gaussian import Tally
from fmra.fit.inference.information import Information
from fmra.fit.model.model import Model
from fmra.fit.numerics.algebra import mixed, root, whiten
from fmra.fit.numerics.interpolation import phases
from fmra.model.arrays import Array
from fmra.moments.second import Moments

UNSEEN = 1e-4
"""Combinations of modes with less than this share of their information lie outside the window."""

DRAWS = 4096
LEVEL_STEPS = 5
"""Of Fisher's scoring for the noise's level, which starts within a few percent."""


@dataclass(frozen=True, eq=False)
class MomentObjective:
    """N/2 (log det C + trace(C^-1 (S + d d^T))), for one class of traces without gaps.

    C is the model's covariance, S the observed one and d the difference of their means. Unless
    the noise was given, its level is the best for each model.
    """

    information: Information

    @cached_property
    def _root(self) -> tuple[Array, Array]:
        return root(self.information.precision, UNSEEN)

    @cached_property
    def moments(self) -> Moments:
        modes, (factor, rows), model = self.information.modes, self._root, self.information.model
        gains = (model.noise.unmixing @ modes.basis).T / np.sqrt(model.lattice.volume)
        cores = (
            modes.core(mixed(gains, block.spectra.astype(complex), 1))
            for block in self.information.whitened.blocks("moments")
        )
        return Moments.of(whiten(factor[rows], core[:, rows].T).T for core in cores)

    @cached_property
    def _delays(self) -> Array:
        lattice = self.information.model.lattice
        return phases(lattice.sizes[0], self.information.modes.frequencies[0], -lattice.shifts[0])

    def _terms(self, model: Model) -> tuple[Array, Array, Array, Array, Array]:
        """The centred templates, d, the scatter about the model's mean, and C's eigensystem."""
        modes, law = self.information.modes, model.shapes[0].law
        core = modes.core(modes.spectra(model.signals[0])).view(complex)
        templates = (self._delays * core).view(float) @ self._root[0]
        centred, difference = templates - law @ templates, self.moments.mean - law @ templates
        scatter = self.moments.covariance + np.outer(difference, difference)
        values, vectors = linalg.eigh((centred.T * law) @ centred, driver="evd")
        seen, values, level = (
            np.einsum("ij,ij->j", scatter @ vectors, vectors),
            np.maximum(values, 0),
            1.0,
        )
        for _ in range(LEVEL_STEPS if model.noise.parameters else 0):
            level = np.clip(
                np.average(seen - values, weights=(values + level) ** -2.0), level / 2, level * 2
            )
        return centred, difference, scatter, values + level, vectors

    def __call__(self, model: Model) -> Tally:
        n, law = self.moments.n, model.laws[0]
        centred, difference, scatter, values, vectors = self._terms(model)
        precision = (vectors / values) @ vectors.T
        pulled = centred @ (precision - precision @ scatter @ precision) / 2
        by_template = law.probabilities[:, None] * (2 * pulled - precision @ difference)
        by_core = ((by_template @ self._root[0].T).view(complex) * self._delays.conj()).sum(axis=0)
        by_shift = law.probabilities * np.einsum(
            "sk,sk->s", pulled - precision @ difference, centred
        )
        by_signal = self.information.modes.values(by_core.view(float), gradient=True)
        value = (np.log(values).sum() + np.vdot(precision, scatter)) / 2
        gradient = np.concatenate([by_signal.ravel(), [0], by_shift @ law.features])
        return replace(self.information.tally, value=n * float(value), gradient=n * gradient)

    def observed(self) -> Array:
        """Fisher's information, as the covariance of the gradient over Gaussian draws."""
        model, seed = self.information.model, self.information.whitened.data.seed
        law, (centred, _, _, values, vectors) = model.laws[0], self._terms(model)
        # The symmetric root, since rounding chooses the vectors of equal eigenvalues.
        colour = (vectors / np.sqrt(values)) @ vectors.T
        pulls = np.random.default_rng(seed).standard_normal((DRAWS, len(values))) @ colour
        overlaps = pulls @ centred.T
        undone = ((1 + overlaps) * law.probabilities) @ self._delays.conj().view(float)
        by_core = ((pulls @ self._root[0].T).view(complex) * undone.view(complex)).view(float)
        by_law = (overlaps * (1 + overlaps / 2) * law.probabilities) @ law.features
        return self.moments.n * np.cov(np.hstack([by_core, np.zeros((DRAWS, 1)), by_law]).T)
