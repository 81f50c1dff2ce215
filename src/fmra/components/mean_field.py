"""The E-step: each component's shift and amplitude in turn, given what the others expect.

With r an observation less the other parts' expected signals, and f_s this one's at shift s,

    log q(s, a) = log p(s, a) + weight (a r Q f_s - a^2 f_s Q f_s / 2) + constant.

Each such update raises a lower bound on the log-likelihood.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from fmra.components.model import Model, Part
from fmra.components.projections import Waves
from fmra.fit.inference.gaussian import student
from fmra.fit.inference.posterior import normalised
from fmra.model.arrays import TINY, Array

SPREADS = 6.0
"""Shifts are weighed out to so many standard deviations of their law."""

MOST_NODES = 321
"""Of the shifts that are weighed. They are otherwise as far apart as a shift's error."""


@dataclass(frozen=True, eq=False)
class Posterior:
    """Of one part's shift and amplitude in each observation.

    Attributes
    ----------
    probabilities, first, second
        (N, nodes): those of the shifts ``nodes``, and the same times the expected amplitude and
        its expected square.
    divergences
        (N,): Kullback and Leibler's, from the prior.
    """

    nodes: Array
    probabilities: Array
    first: Array
    second: Array
    divergences: Array

    @classmethod
    def still(cls, n: int) -> Self:
        ones = np.ones((n, 1))
        return cls(np.zeros(1), ones, ones, ones, np.zeros(n))

    @classmethod
    def blank(cls, model: Model, index: int) -> Self:
        """The prior, with all amplitudes alike."""
        nodes, logs = _shift_prior(model, index)
        probabilities, size = np.exp(logs), model.parts[index].amplitudes.mean
        return cls(
            nodes, probabilities, size * probabilities, size**2 * probabilities, np.zeros(len(logs))
        )

    @cached_property
    def shifts(self) -> Array:
        return self.probabilities @ self.nodes

    @cached_property
    def shift_variances(self) -> Array:
        return np.maximum(self.probabilities @ self.nodes**2 - self.shifts**2, 0)

    @cached_property
    def amplitudes(self) -> Array:
        return self.first.sum(axis=1)

    @cached_property
    def amplitude_variances(self) -> Array:
        return np.maximum(self.second.sum(axis=1) - self.amplitudes**2, 0)

    def delays(self, waves: Waves, harmonics: Array) -> Array:
        """(nodes, harmonics): exp(-i w s)."""
        return np.exp(-1j * waves.fundamental * np.outer(self.nodes, harmonics))

    def factors(self, waves: Waves) -> Array:
        """(N, waves): the expected a exp(-i w s), which takes a waveform to its expected part in
        each observation."""
        if waves not in self._factors:
            delays = self.delays(waves, np.arange(1, waves.count + 1))
            self._factors[waves] = (self.first @ delays.view(float)).view(complex)
        return self._factors[waves]

    @cached_property
    def _factors(self) -> dict[Waves, Array]:
        return {}


class Beliefs(NamedTuple):
    """A posterior for each part; and each observation's precision weight, its expected r Q r, and
    its bound on the log-likelihood."""

    posteriors: tuple[Posterior, ...]
    weights: Array
    misfits: Array
    log_likelihoods: Array

    @classmethod
    def blank(cls, model: Model) -> "Beliefs":
        n = len(model.projections.traces)
        posteriors = tuple(Posterior.blank(model, index) for index in range(len(model.parts)))
        return cls(posteriors, np.ones(n), np.zeros(n), np.zeros(n))

    def factors(self, model: Model) -> Array:
        """(N, unknowns): `Posterior.factors`, for each unknown's part and wave."""
        pairs = zip(self.posteriors, model.part_places, strict=True)
        return np.hstack(
            [each.factors(model.waves)[:, model.harmonics[at] - 1] for each, at in pairs]
        )

    def with_posterior(self, index: int, posterior: Posterior) -> "Beliefs":
        kept = self.posteriors
        return self._replace(posteriors=(*kept[:index], posterior, *kept[index + 1 :]))


def swept(model: Model, beliefs: Beliefs) -> Beliefs:
    """With each component updated once, and then the observations' weights."""
    expected = beliefs.factors(model) * model.vector
    posteriors, spreads = list(beliefs.posteriors), np.zeros(len(expected))
    for index, (part, own) in enumerate(zip(model.parts, model.part_places, strict=True)):
        if part.law is None:
            continue
        nodes, log_prior = _shift_prior(model, index)
        delays = np.exp(-1j * model.waves.fundamental * np.outer(nodes, model.harmonics[own]))
        templates, expected[:, own] = model.vector[own] * delays, 0
        correlations, energies = np.empty((2, *log_prior.shape))
        for each in model.couplings:
            left = each.products[:, own] - each.applied(expected[each.rows], to=own)
            correlations[each.rows] = left.view(float) @ templates.view(float).T
            pulled = templates @ each.near[:, own, own].mT
            pulled += templates.conj() @ each.far[:, own, own].mT
            energies[each.rows] = np.vecdot(templates, pulled).real
        weights = beliefs.weights[:, None]
        posterior = _summed_out(part, nodes, log_prior, weights * correlations, weights * energies)
        posteriors[index] = posterior
        expected[:, own] = (posterior.first @ templates.view(float)).view(complex)
        spreads += np.vecdot(posterior.second, energies)
        for each in model.couplings:
            mean = expected[each.rows, own]
            spreads[each.rows] -= np.vecdot(mean, each.applied(mean, own, own)).real
    return _weighed(model, tuple(posteriors), expected, spreads)


def _weighed(
    model: Model, posteriors: tuple[Posterior, ...], expected: Array, spreads: Array
) -> Beliefs:
    """``spreads`` is what the posteriors' uncertainty adds to r Q r."""
    misfits, counts, constants = np.empty((3, len(expected)))
    for block, each in zip(model.projections.blocks, model.couplings, strict=True):
        mean = expected[block.rows]
        explained = np.vecdot(mean, 2 * each.products - each.applied(mean)).real if mean.size else 0
        misfits[block.rows] = np.maximum(block.squares - explained + spreads[block.rows], 0)
        counts[block.rows], constants[block.rows] = block.counts, block.log_determinant / 2
    freedom = model.projections.noise.degrees_of_freedom
    logs, weights = -misfits / 2, np.ones(len(misfits))
    if math.isfinite(freedom):
        logs, weights = student(misfits, counts, freedom), (freedom + counts) / (freedom + misfits)
    logs = logs + constants - sum(each.divergences for each in posteriors)
    return Beliefs(posteriors, weights, misfits, logs)


def _summed_out(
    part: Part, nodes: Array, log_prior: Array, correlations: Array, energies: Array
) -> Posterior:
    """Given the shift and one of the normal laws that make up the amplitudes', the amplitude is
    normal. Those laws run along axis 1."""
    shares, means, variances = part.amplitudes.mixture()[..., None]
    r, e = correlations[:, None], energies[:, None]
    spreads = variances / (1 + variances * e)
    amplitudes = means + spreads * (r - means * e)
    gains = ((r - means * e) * amplitudes + means * r - np.log1p(variances * e)) / 2
    joint, evidence = normalised(gains + np.log(shares) + log_prior[:, None])
    first = (joint * amplitudes).sum(axis=1)
    second = (joint * (amplitudes**2 + spreads)).sum(axis=1)
    expected_gain = np.vecdot(first, correlations) - np.vecdot(second, energies) / 2
    return Posterior(nodes, joint.sum(axis=1), first, second, expected_gain - evidence)


def shift_precision(model: Model, part: Part) -> float:
    """f' Q f': what one observation says of the part's shift, were all else known."""
    squares = np.abs(part.spectrum(model.waves) * model.waves.frequencies) ** 2
    return float(np.sum(squares * model.projections.information)) * part.amplitudes.mean**2


def _shift_prior(model: Model, index: int) -> tuple[Array, Array]:
    """The shifts to weigh, and their log probabilities (N, nodes) in each observation."""
    part, regressors = model.parts[index], model.projections.traces.regressors
    if (law := part.law) is None:
        return np.zeros(1), np.zeros((len(regressors), 1))
    means, (most,) = regressors @ law.coefficients, model.waves.lattice.max_shift
    reach = SPREADS * np.sqrt(law.variance)
    low, high = np.clip([means.min() - reach, means.max() + reach], -most, most)
    steps = (high - low) * np.sqrt(shift_precision(model, part) + 1 / law.variance)
    if law.known is not None:
        low, high, steps = min(low, np.nanmin(law.known)), max(high, np.nanmax(law.known)), np.inf
    nodes = np.linspace(low, high, int(min(steps + 2, MOST_NODES)))
    logs = -np.square(nodes - means[:, None]) / law.variance / 2
    if law.known is not None:
        rows = np.flatnonzero(~np.isnan(law.known))
        logs[rows] = np.log(TINY) / TINY
        logs[rows, np.abs(nodes - law.known[rows, None]).argmin(axis=1)] = 0
    logs -= logs.max(axis=1, keepdims=True)
    return nodes, logs - np.log(np.exp(logs).sum(axis=1, keepdims=True))
