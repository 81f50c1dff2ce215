"""Laplace's approximation about a model: its priors, the information H, and the Occam factor.

Where few modes of the signal stand out of the noise, they form a core on which H is dense. There
the shifts' uncertainty and the prior's envelope are treated in full. A signal with more modes has
no core: its prior and its information are taken as stationary.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from fmra.fit.inference.background import BackgroundCurvature, Imitation
from fmra.fit.inference.expectations import Expectations
from fmra.fit.inference.information import Information
from fmra.fit.model.hyperparameters import knot_places
from fmra.fit.model.model import Model
from fmra.fit.model.patterns import in_patterns, patterns
from fmra.fit.model.prior import INFLATION, Prior
from fmra.fit.numerics.algebra import block_diagonal, cholesky, inverse, log_determinant, power
from fmra.fit.numerics.modes import Modes, core_size, fits_in_core, inner
from fmra.model.arrays import TINY, Array

CAUTION, MOST_CAUTION = 30.0, 0.6
"""Over the rarest class's N, up to the second: the share of the complete information in the Occam
factor. H is measured at a fit that has adapted to chance, and where it is nearly zero it would take
any chance feature for a large signal."""

MISSING = (0.2, 0.5)
"""The share of the information that may be missing for the shifts to count as known: with one
class, and with several."""

LEAST_COHERENCE = 1e-4
"""Keeps the error finite at frequencies that the shifts' uncertainty wipes out."""

WEIGHT_PRECISION = 0.01
"""Of a class's log weight: weak, but it keeps an emptied class finite."""


FAINT, FAINT_CORE = 30.0, 240
"""Below that signal-to-noise energy, an image or a volume always has a core, of up to so many
modes. It fills little of its window, and beyond the core no envelope says so: its detail would be
lost."""


@dataclass(frozen=True, eq=False)
class Curvature:
    """The priors of the classes' signals and of any background, and the ``observed`` information.

    ``model`` has the hyperparameters of those priors.
    """

    model: Model
    information: Information
    priors: tuple[Prior, ...]
    background: BackgroundCurvature | None
    observed: Array

    @classmethod
    def at(cls, model: Model, expectations: Expectations, seed: int, had_core: bool = True) -> Self:
        """A fit that has not ``had_core`` gets one less readily, or it could flicker."""
        lattice, places = model.lattice, knot_places(model.lattice)
        powers = np.array([each.hyperparameters.power(places) for each in model.components])
        weights = expectations.second.sum(lattice.axes) + 1
        by_component = np.multiply.outer(weights, expectations.masked.spectrum + TINY)
        basis = patterns(model, model.spectra, expectations.score, by_component, powers)
        measured = in_patterns(model, basis, by_component)
        ratios = (measured * powers[:, None]).max(axis=0)
        few = fits_in_core(ratios, 1 if had_core else 1 / 2) or expectations.information is not None
        faint = lattice.ndim > 1 and energy(model, expectations) < FAINT
        count = core_size(ratios, FAINT_CORE) if faint else core_size(ratios) * few
        modes = Modes.strongest(lattice, basis, ratios, count)
        priors = tuple(
            Prior(each.hyperparameters, modes, own)
            for each, own in zip(model.components, measured, strict=True)
        )
        information = Information(model, expectations, modes, seed)
        known = cls(model, information, priors, None, information.complete)
        background = None
        if model.background:
            background = BackgroundCurvature.at(model, known.imitation, dense=count > 0)
        observed = (
            known.observed
            if _shifts_are_known(model, expectations, ratios)
            else information.observed(known.prior_precision(model))
        )
        return replace(known, background=background, observed=observed)

    @property
    def modes(self) -> Modes:
        return self.information.modes

    @cached_property
    def cores(self) -> list[slice]:
        """Where each class's core lies in the dense matrices."""
        size = self.modes.size
        return [slice(index * size, (index + 1) * size) for index in range(len(self.priors))]

    @property
    def mixing(self) -> slice:
        return slice(self.cores[-1].stop, None)

    def prior_precision(self, model: Model, looseness: float = 1.0) -> Array:
        """The dense part of K^-1. ``looseness`` is a factor on the variances of the laws'
        priors."""
        return block_diagonal(
            *(prior.precision for prior in self.priors),
            WEIGHT_PRECISION * np.eye(len(model.components)),
            *(law.precision / looseness for law in model.laws),
        )

    def log_prior(self, model: Model) -> float:
        """Of the model's signals, background, weights and laws, but for the determinants."""
        pairs = zip(self.priors, self.modes.coordinates(model.spectra), strict=True)
        value = sum(prior.log_density(coordinates) for prior, coordinates in pairs)
        if self.background:
            value += self.background.prior.log_density(self.background.coordinates(model))
        logs = model.mixing[: len(model.components)]
        return float(
            value - WEIGHT_PRECISION * logs @ logs / 2 - sum(law.cost for law in model.laws)
        )

    def damped(self, damping: float) -> Array:
        """The information, with this share of what known shifts would add. At 1, a step is EM's."""
        return (1 - damping) * self.observed + damping * self.information.complete

    @property
    def caution(self) -> float:
        return min(CAUTION / float(self.information.counts.min()), MOST_CAUTION)

    @cached_property
    def constraint(self) -> Array:
        """Sliding a signal one way and its law the other changes nothing, so it is held in place,
        as firmly as known shifts would hold it."""
        model, modes, matrix = self.information.model, self.modes, np.zeros_like(self.observed)
        for core, spectra in zip(self.cores, model.spectra, strict=True) if modes.size else ():
            slopes = modes.core(modes.coordinates(model.lattice.slopes(spectra)))
            for slope in slopes[np.array(model.lattice.max_shift) > 0]:
                hold = self.information.complete[core, core] @ slope
                matrix[core, core] += np.outer(hold, hold / (abs(hold @ slope) + TINY))
        return matrix

    @cached_property
    def errors(self) -> Array:
        """(classes, C, frequencies...): the variance of each mode's measurement, in the window."""
        coherence = np.clip(self.information.expectations.coherence, LEAST_COHERENCE, 1)[:, None]
        share = coherence + self.caution * (1 - coherence)
        return 1 / (share * np.array([prior.information for prior in self.priors]))

    @cached_property
    def gains(self) -> Array:
        """Likewise, the share of each mode that the data determine: Wiener's gain."""
        local = np.array([prior.local for prior in self.priors])
        return local / (local + self.errors)

    @property
    def imitation(self) -> Imitation:
        return Imitation(self.model, self.information.expectations, self.modes, self.gains)

    @cached_property
    def _factor(self) -> Array:
        prior = self.prior_precision(self.model)
        return cholesky(self.damped(self.caution) + self.constraint + prior)

    @cached_property
    def covariance(self) -> Array:
        """Of the posterior, on the cores and the mixing parameters."""
        return inverse(self._factor)

    @cached_property
    def occam_factor(self) -> float:
        """log det(1 + K H) / 2, and Schwarz's price for each law's spread and each further
        class."""
        information, model, at = self.information, self.model, self.mixing
        prior, n = self.prior_precision(model), information.counts.sum()
        # The weights and the laws' smooth terms have flat priors, and no part in the determinant.
        flat = np.zeros(len(prior), bool)
        flat[at][: len(model.components)] = True
        for place in model.law_places:
            flat[at][place][:2] = True
        alone = (self.damped(self.caution) + prior)[np.ix_(flat, flat)]
        dense = log_determinant(self._factor) - log_determinant(cholesky(alone))
        dense -= log_determinant(cholesky(prior[np.ix_(~flat, ~flat)]))
        unknowns = len(model.components) * (1 + np.count_nonzero(model.lattice.max_shift)) - 1
        dense, share = dense + unknowns * np.log(n), model.lattice.share
        rest = -np.vdot(self.modes.rest, np.log1p(-self.gains.clip(max=1 - 1e-15)).sum(axis=0))
        fixed = self.background.occam_factor if self.background else 0
        return float(dense + INFLATION * share * rest) / 2 + fixed

    @cached_property
    def degrees_of_freedom(self) -> float:
        """The effective number: how many unknowns the data determine, rather than the priors."""
        dense = np.vdot(self.covariance, self.damped(self.caution))
        rest = np.vdot(self.modes.rest, self.gains.sum(axis=0))
        fixed = self.background.degrees_of_freedom if self.background else 0
        return float(dense + rest * self.modes.lattice.share + fixed)


def energy(model: Model, expectations: Expectations) -> float:
    """The signal-to-noise energy of a typical observation."""
    lattice, n = model.lattice, len(expectations.log_likelihoods)
    if model.counts:  # a sample holds one unit of information, and a level says nothing of a shift
        shown = model.signals[lattice.shown]
        return float(np.square(shown - shown.mean(lattice.axes, keepdims=True)).sum())
    explained = inner(lattice, expectations.explained, model.spectra)
    return model.noise.temperature * explained / (n * lattice.volume)


def _shifts_are_known(model: Model, expectations: Expectations, ratios: Array) -> bool:
    """Whether so little information is missing that measuring it would be wasted: the modes that
    matter are coherent in each observation, and yet the shifts average some of them away."""
    used = ratios.max(axis=0) > 1
    used.flat[0] = False
    coherence, counts = expectations.coherence[:, used], expectations.counts
    totals = counts.reshape(len(counts), -1).sum(axis=1, keepdims=True) + TINY
    blurred = power(model.lattice.comb(counts))[:, used] / totals**2
    if len(counts) > 1:  # the cost of measuring grows as the cube of the classes
        return bool(np.sum(totals * (1 - coherence)) < MISSING[1] * np.sum(totals * (1 - blurred)))
    little = np.sum(1 - coherence) < MISSING[0] * np.sum(1 - blurred)
    return bool(little and coherence.min(initial=1) > 1 - MISSING[0])
