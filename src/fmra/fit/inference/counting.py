"""The likelihood of counts.

With theta_s the natural parameter at shift s, the log-likelihood of s is the correlation
y . theta_s less the sum of A(theta_s), which plays the part of half the energy. Amplitudes from a
gamma law change only that second part, to `negative_binomial`.
"""

import numpy as np
from scipy import fft, special

from fmra.fit.data import Chunk, Data
from fmra.fit.inference.bank import Bank
from fmra.fit.inference.blocks import Block, MaskedPrecision
from fmra.fit.inference.posterior import Likelihood, Posterior, normalised
from fmra.fit.model.model import Model
from fmra.model.arrays import Array
from fmra.model.grid import along


class CountLikelihood(Likelihood["CountPosterior"]):
    """For `raw` data. Where there are spikes the rate is free, so those samples count as gaps."""

    def __init__(self, model: Model, data: Data) -> None:
        assert model.counts
        lattice, law = model.lattice, model.counts
        mean, slope = law.mean(model.signals)
        natural, self._slopes = law.natural(mean), slope / law.variance(mean)
        super().__init__(model, data, np.vdot(mean, 1 + np.abs(natural)) / len(mean))
        self.bank = Bank.suited(lattice, lattice.transform(natural), self.kind, data.n)
        # Between samples too, the cumulant must be that of the interpolated natural parameter.
        cumulant, self._means = law.cumulant(lattice.upsampling.values(self.bank.spectra))
        self._cumulants = fft.rfftn(cumulant.sum(axis=1), axes=lattice.axes).conj()
        self._complete_energies = self._energies(self.complete)

    def _energies(self, masked: MaskedPrecision) -> Array:
        sums = self.model.lattice.doubled_to_shifts.values(masked.masks * self._cumulants)
        return (2 * sums).astype(self.kind)

    def energies(self, masked: MaskedPrecision) -> Array:
        return self._complete_energies if masked is self.complete else self._energies(masked)

    def posterior(self, chunk: Chunk) -> "CountPosterior":
        if self.model.spikes is not None:
            present = ~np.any(self.model.spikes, axis=0, keepdims=True)
            present = present if chunk.present is None else present & chunk.present
            present = np.broadcast_to(present, chunk.values[:, 0].shape)
            chunk = chunk._replace(values=chunk.values * present[:, None], present=present)
        return CountPosterior(self, chunk)

    def explained(self, masked: MaskedPrecision, weights: Array) -> Array:
        lattice = self.model.lattice
        combs = lattice.doubled_to_shifts.spectrum(weights.astype(float)).conj()
        coverage = fft.irfftn(
            (masked.masks * combs).sum(axis=0), lattice.doubled_sizes, lattice.axes
        )
        return lattice.upsampling.spectrum(coverage[:, None] * self._means)

    def in_signals(self, gradient: Array) -> Array:
        lattice = self.model.lattice
        return lattice.transform(lattice.inverse(gradient) * self._slopes)


class CountPosterior(Posterior):
    """An amplitude scales the cumulant and not the correlation, so it is in ``second`` alone."""

    def __init__(self, likelihood: CountLikelihood, chunk: Chunk) -> None:
        assert likelihood.model.counts
        self.likelihood, masked = likelihood, likelihood.masked(chunk)
        self.block = Block(chunk, masked, chunk.values)
        self.correlations = likelihood.bank.correlations(self.block)
        self.energies = likelihood.energies(masked)
        values, expected = chunk.values.reshape(len(chunk.values), -1), self.energies / 2
        totals = along(values.sum(axis=1, dtype=float), 0, expected.ndim)
        variance = likelihood.model.counts.variation
        prior = likelihood.log_prior(chunk) + negative_binomial(totals, expected, variance)
        self.probabilities, evidence = normalised(self.correlations + prior.astype(likelihood.kind))
        self.log_likelihood = evidence - special.gammaln(values + 1).sum(axis=1, dtype=float)
        self.first = self.second = self.probabilities
        if variance:
            amplitudes = (1 + variance * totals) / (1 + variance * expected)
            self.second = self.probabilities * amplitudes.astype(likelihood.kind)

    def amplitude_moments(self) -> tuple[Array, Array]:
        return self.second, self.second**2 / self.probabilities

    def shift_log_likelihoods(self, at: tuple[Array, ...], amplitudes: Array) -> Array:
        energies = np.broadcast_to(self.energies, self.correlations.shape)
        return self.correlations[at] - amplitudes * energies[at] / 2


def negative_binomial(totals: Array, expected: Array, variance: float) -> Array:
    """log E[a^Y exp(-a L)], for a total count Y where L is expected, and for amplitudes a from a
    gamma law of mean 1 and this variance."""
    if not variance:
        return -expected
    shape = 1 / variance
    constant = special.gammaln(shape + totals) - special.gammaln(shape) - totals * np.log(shape)
    return constant - (shape + totals) * np.log1p(expected.astype(float) / shape)
