"""Laplace's approximation for a background, given that the signals imitate what they can of it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from fmra.fit.inference import evidence
from fmra.fit.inference.expectations import Expectations
from fmra.fit.inference.information import Information
from fmra.fit.model.hyperparameters import knot_places
from fmra.fit.model.model import Model
from fmra.fit.model.patterns import in_patterns, patterns
from fmra.fit.model.prior import INFLATION, Prior
from fmra.fit.numerics.algebra import cholesky, inverse, log_determinant, power
from fmra.fit.numerics.modes import Modes, core_size, fits_in_core
from fmra.model.arrays import TINY, Array


@dataclass(frozen=True, eq=False)
class Imitation:
    """What signals on these ``modes``, with these Wiener ``gains``, can imitate of a fixed part."""

    model: Model
    expectations: Expectations
    modes: Modes
    gains: Array

    def left(self, directions: Array) -> Array:
        """(C, frequencies...): for each direction among the noise's components, a column, how many
        observations' worth of information a fixed part keeps.

        That is N (1 - |p|^2 sum over j of g_j cos_j^2), for the shift law's transform p, and the
        gain g_j and the angle to the direction of each of the signal's patterns.
        """
        model, expectations = self.model, self.expectations
        spectrum, own = expectations.masked.spectrum + TINY, model.noise.unmixing @ self.modes.basis
        cosines = np.square(
            np.einsum("cd,cj,c...->dj...", directions, own, spectrum, optimize=True)
        )
        cosines /= np.tensordot(directions.T**2, spectrum, 1)[:, None]
        cosines /= np.tensordot(own.T**2, spectrum, 1)
        cosines /= np.maximum(cosines.sum(axis=1, keepdims=True), 1)
        imitated = sum(
            power(model.lattice.comb(first)) / (second.sum() + TINY) * (cosines * gains).sum(axis=1)
            for first, second, gains in zip(
                expectations.first, expectations.second, self.gains, strict=True
            )
        )
        return np.maximum(expectations.weight - imitated, 0) + 1


@dataclass(frozen=True, eq=False)
class BackgroundCurvature:
    """The background's ``prior``, and the ``information`` on its core."""

    prior: Prior
    information: Array

    @classmethod
    def at(cls, model: Model, signals: Imitation, dense: bool) -> Self:
        """Unless it may be ``dense``, it has no core."""
        lattice, expectations = model.lattice, signals.expectations
        assert model.background and expectations.fixed_score is not None
        spectrum, count = expectations.masked.spectrum + TINY, len(model.noise.unmixing)
        hyperparameters = model.background.hyperparameters
        powers = hyperparameters.power(knot_places(lattice))
        basis = patterns(
            model,
            lattice.transform(model.background.signal)[None],
            lattice.transform(expectations.fixed_score)[None],
            (signals.left(np.eye(count)) * spectrum)[None],
            powers[None],
        )
        weights = signals.left(model.noise.unmixing @ basis)
        measured = weights * in_patterns(model, basis, spectrum[None])[0]
        ratios = measured * powers
        size = core_size(ratios) if dense and fits_in_core(ratios) else 0
        modes = Modes.strongest(lattice, basis, ratios, size)
        roots = np.repeat(np.sqrt(weights[modes.index]), 2)
        one = Information(model, expectations, modes, 0).precision
        return cls(Prior(hyperparameters, modes, measured), one * np.outer(roots, roots))

    def coordinates(self, model: Model) -> Array:
        assert model.background
        return self.prior.modes.coordinates(model.lattice.transform(model.background.signal))

    def readings(self, model: Model) -> Array:
        """It is solved for together with the signals, so these are its estimate unshrunk."""
        return self.coordinates(model) * (1 + 1 / (self.prior.information * self.prior.local))

    @cached_property
    def factor(self) -> Array:
        """Cholesky's, of the posterior precision on the core."""
        return cholesky(self.information + self.prior.precision)

    @cached_property
    def _ratios(self) -> Array:
        return self.prior.local * self.prior.information

    @property
    def occam_factor(self) -> float:
        modes = self.prior.modes
        dense = log_determinant(self.factor) - log_determinant(cholesky(self.prior.precision))
        rest = np.vdot(modes.rest, np.log1p(self._ratios))
        return float(dense + INFLATION * modes.lattice.share * rest) / 2

    @property
    def degrees_of_freedom(self) -> float:
        modes = self.prior.modes
        dense = np.vdot(inverse(self.factor), self.information) if modes.size else 0
        rest = np.vdot(modes.rest, self._ratios / (1 + self._ratios))
        return float(dense + modes.lattice.share * rest)

    def tuned(self, model: Model, evaluations: int) -> Self:
        """With a prior of greater evidence."""
        prior = self.prior
        score = (self.information + prior.precision) @ prior.modes.core(self.coordinates(model))
        core = self.information, score
        found = evidence.tuned(
            prior, self.readings(model), 1 / prior.information, evaluations, core
        )
        return replace(self, prior=found)
