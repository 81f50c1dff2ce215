"""The M-step for the sources: all the waveforms at once, their priors, and then the patterns.

Solving for the waveforms together is what lets slow parts that overlap be told apart at all.
"""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Self

import numpy as np

from fmra.components.mean_field import Beliefs
from fmra.components.model import Model, Source, padded
from fmra.fit.inference import evidence
from fmra.fit.model.hyperparameters import Hyperparameters, knot_places
from fmra.fit.model.prior import HYPERPARAMETER_PRICE, Prior
from fmra.fit.numerics.algebra import block_diagonal, cholesky, inverse, log_determinant, solve
from fmra.fit.numerics.lattice import Lattice
from fmra.fit.numerics.modes import WORTHWHILE, Kernel, Modes, real_form
from fmra.model.arrays import TINY, Array

EVALUATIONS = 3
"""Of each source's evidence in one step."""

HEADROOM, FEWEST_WAVES = 1.25, 8
"""A waveform has that many times the waves that are worthwhile, so that it can gain detail."""

UNMEASURED = 1e30
"""The variance of a reading that was not taken."""


@dataclass(frozen=True, eq=False)
class Statistics:
    """What the observations say of the waveforms c, for a log-likelihood of b c - c H c / 2.

    For each block, ``moments`` has the weighted sums of the expected products of two unknowns'
    factors, which turn its kernel into its share of H.
    """

    model: Model
    weighted_factors: Array
    moments: list[Kernel]

    @classmethod
    def of(cls, model: Model, beliefs: Beliefs, weights: Array, coherent: bool = False) -> Self:
        """If ``coherent``, H leaves out what is lost with the shifts and the amplitudes."""
        factors, harmonics, moments = beliefs.factors(model), model.harmonics, []
        weighted = factors * weights[:, None]
        for each in model.couplings:
            shape = (len(each.near), len(each.rows) // len(each.near), len(harmonics))
            left, right = weighted[each.rows].reshape(shape).conj().mT, factors[each.rows]
            near, far = left @ right.reshape(shape), left @ right.reshape(shape).conj()
            pairs = zip(beliefs.posteriors, model.part_places, strict=True)
            for posterior, own in () if coherent else pairs:
                second = (posterior.second * weights[:, None])[each.rows]
                near[:, own, own], far[:, own, own] = _own_moments(
                    model, posterior.nodes, second.reshape(*shape[:2], -1).sum(axis=1), own
                )
            moments.append((near, far))
        return cls(model, weighted, moments)

    @cached_property
    def information(self) -> Array:
        near, far = np.zeros((2, *self.moments[0][0].shape[1:]), complex)
        for each, moments in zip(self.model.couplings, self.moments, strict=True):
            near += (each.near * moments[0]).sum(axis=0)
            far += (each.far * moments[1]).sum(axis=0)
        return real_form((near, far))

    @cached_property
    def score(self) -> Array:
        """b."""
        sums = (
            np.vecdot(self.weighted_factors[each.rows].T, each.products.T)
            for each in self.model.couplings
        )
        return np.ascontiguousarray(sum(sums)).view(float)

    def of_patterns(self, mean: Array, covariance: Array) -> tuple[Array, Array]:
        """The information (C, sources, sources) and the score (C, sources) for the patterns, given
        the waveforms' posterior, with a standard normal prior added."""
        model, vector = self.model, mean.view(complex)
        second = (covariance + np.outer(mean, mean)).reshape(len(vector), 2, len(vector), 2)
        (rr, ri), (ir, ii) = second.transpose(1, 3, 0, 2)
        products = rr + ii + 1j * (ri - ir), rr - ii - 1j * (ri + ir)
        places, count = model.source_places, model.patterns.shape[1]
        information = np.tile(np.eye(len(places)), (count, 1, 1))
        score = np.zeros((count, len(places)))
        for block, moments in zip(model.projections.blocks, self.moments, strict=True):
            expected = np.zeros((len(block.rows), len(places), model.waves.count), complex)
            expected[:, model.owners, model.harmonics - 1] = (
                self.weighted_factors[block.rows] * vector
            )
            score += (block.products.view(float) @ expected.view(float).mT).sum(axis=0)
            for a, own in enumerate(places):
                size = own.stop - own.start
                for kernel, moment, product in zip(
                    (block.near, block.far), moments, products, strict=True
                ):
                    weights = np.zeros((len(kernel), len(places), size, kernel.shape[-1]), complex)
                    weighted = np.conjugate(moment[:, own] * product[own])
                    for b, at in enumerate(places):
                        weights[:, b, :, : at.stop - at.start] = weighted[..., at]
                    rows = kernel[:, :, :size].view(float).reshape(len(kernel), count, -1)
                    columns = weights.view(float).reshape(len(kernel), len(places), -1)
                    information[:, a] += (rows @ columns.mT).sum(axis=0)
        return information, score


@dataclass(frozen=True, eq=False)
class Waveforms:
    """Their joint normal posterior, under these ``priors``."""

    statistics: Statistics
    priors: list[Prior]

    @classmethod
    def of(cls, statistics: Statistics, n: float) -> Self:
        model = statistics.model
        return cls(statistics, [prior_of(model, source, n) for source in model.sources])

    @cached_property
    def places(self) -> list[slice]:
        """Of each source, in the real vectors."""
        return [slice(2 * at.start, 2 * at.stop) for at in self.statistics.model.source_places]

    @cached_property
    def _factor(self) -> Array:
        precision = block_diagonal(*(prior.precision for prior in self.priors))
        return cholesky(self.statistics.information + precision)

    @cached_property
    def mean(self) -> Array:
        return solve(self._factor, self.statistics.score)

    @cached_property
    def covariance(self) -> Array:
        return inverse(self._factor)

    @cached_property
    def cost(self) -> float:
        """Minus the log priors, and the Occam factor log det(1 + K H) / 2."""
        total = log_determinant(self._factor) / 2
        for index, (prior, at) in enumerate(zip(self.priors, self.places, strict=True)):
            total += self.mean[at] @ prior.precision @ self.mean[at] / 2 + self._price(index)
        return float(total)

    def gains(self) -> Array:
        """By how much the objective would fall without each source."""
        found = []
        for index, at in enumerate(self.places):
            factor = cholesky(self.covariance[at, at])
            explained = self.mean[at] @ solve(factor, self.mean[at])
            found.append((explained + log_determinant(factor)) / 2 - self._price(index))
        return np.array(found)

    def _price(self, index: int) -> float:
        """Of a source's hyperparameters and its pattern, less half the log determinant of K^-1."""
        prior, source = self.priors[index], self.statistics.model.sources[index]
        # The spectrum's knots beyond the waveform's last wave are not tuned to the data.
        knots = knot_places(prior.modes.lattice)[len(source.waveform)] + 1
        price = prior.hyperparameters.cost()[0]
        price += HYPERPARAMETER_PRICE * (knots + len(prior.hyperparameters.envelope))
        if len(source.pattern) > 1:
            price += np.sum(source.pattern**2 + source.variances - 1 - np.log(source.variances)) / 2
        return float(price - log_determinant(cholesky(prior.precision)) / 2)

    def retuned(self) -> Self:
        """Each prior by the evidence, with the other waveforms integrated out."""
        priors = []
        envelopes = [part.envelope for part in self.statistics.model.parts for _ in part.sources]
        for prior, at, envelope in zip(self.priors, self.places, envelopes, strict=True):
            marginal = inverse(cholesky(self.covariance[at, at]))
            core = marginal - prior.precision, marginal @ self.mean[at]
            nothing = np.zeros(prior.information.shape)
            tuned = evidence.tuned(prior, nothing, nothing + UNMEASURED, EVALUATIONS, core)
            if envelope is not None:
                tuned = replace(
                    tuned, hyperparameters=replace(tuned.hyperparameters, envelope=envelope)
                )
            priors.append(tuned)
        return replace(self, priors=priors)

    def sources(self) -> list[Source]:
        """With these waveforms, and the patterns that suit them."""
        model = self.statistics.model
        patterns, variances = model.patterns, np.zeros_like(model.patterns)
        if patterns.shape[1] > 1:
            information, score = self.statistics.of_patterns(self.mean, self.covariance)
            patterns = np.linalg.solve(information, score[..., None])[..., 0].T
            variances = 1 / np.einsum("caa->ac", information)
        found = []
        for pattern, variance, prior, at in zip(
            patterns, variances, self.priors, self.places, strict=True
        ):
            # Only the product is measured, so the waveform takes over the pattern's size.
            size = np.sqrt(np.mean(pattern**2 + variance))
            waveform = padded(size * self.mean[at].view(complex), _waves_needed(prior, model))
            hyperparameters = prior.hyperparameters.scaled(size)
            found.append(Source(pattern / size, variance / size**2, waveform, hyperparameters))
        return found


def _own_moments(model: Model, nodes: Array, weights: Array, own: slice) -> Kernel:
    """Two factors of one part share their shift, so their product is a single harmonic's. The
    ``weights`` (m, nodes) are on the expected squares of the amplitudes."""
    above = (weights @ model.waves.delays(-nodes, 2 * model.waves.count).view(float)).view(complex)
    # The harmonics from 0 upward, and then the negative ones, which index from the end.
    table = np.hstack([weights.sum(axis=1, keepdims=True), above, above[:, ::-1].conj()])
    harmonics = model.harmonics[own]
    near, far = np.subtract.outer(harmonics, harmonics), np.add.outer(harmonics, harmonics)
    return table.take(near, axis=1), table.take(far, axis=1)


def prior_of(model: Model, source: Source, n: float) -> Prior:
    """The fit's prior on the source's waves, as measured by ``n`` observations."""
    lattice = model.waves.lattice
    measured = n * (source.pattern**2 + source.variances) @ model.projections.information + TINY
    everywhere = np.interp(lattice.frequencies[0], np.arange(len(measured)) + 1, measured)
    return Prior(source.hyperparameters, _modes(lattice, len(source.waveform)), everywhere[None])


def new_source(model: Model, pattern: Array, waveform: Array, envelope: Array | None) -> Source:
    """With a generous prior."""
    lattice, size = model.waves.lattice, np.sqrt(np.mean(pattern**2))
    power = np.abs(size * np.append(waveform[0], waveform)) ** 2 / 2
    hyperparameters = Hyperparameters.around(lattice, padded(power, len(lattice.frequencies[0])))
    if envelope is not None:
        hyperparameters = replace(hyperparameters, envelope=envelope)
    variances = np.full(len(pattern), TINY * (len(pattern) > 1))
    return Source(pattern / size, variances, size * waveform, hyperparameters)


def _waves_needed(prior: Prior, model: Model) -> int:
    power = prior.hyperparameters.power(knot_places(model.waves.lattice))
    last = np.flatnonzero(power * prior.information[0] > WORTHWHILE).max(initial=0)
    most = min(model.waves.count, HEADROOM * prior.modes.size / 2)
    return int(min(max(HEADROOM * last, FEWEST_WAVES), most))


@lru_cache(maxsize=64)
def _modes(lattice: Lattice, count: int) -> Modes:
    return Modes(lattice, np.ones((1, 1)), (np.zeros(count, int), np.arange(1, count + 1)))
