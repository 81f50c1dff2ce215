"""The likelihood of counts.

With theta_s the natural parameter at shift s, the log-likelihood of s is the correlation
y . theta_s less the sum of A(theta_s), which plays the part of half the energy.
"""

import numpy as np
from scipy import fft, special

from fmra.fit.data import Chunk, Data
from fmra.fit.inference.bank import Bank
from fmra.fit.inference.blocks import Block, MaskedPrecision
from fmra.fit.inference.posterior import Likelihood, Posterior, normalised
from fmra.fit.model.model import Model
from fmra.model.arrays import Array


class CountLikelihood(Likelihood[Posterior]):
    """For `raw` data."""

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

    def posterior(self, chunk: Chunk) -> Posterior:
        found, masked = Posterior(), self.masked(chunk)
        found.likelihood = self
        found.block = Block(chunk, masked, chunk.values)
        found.correlations = self.bank.correlations(found.block)
        found.energies = (
            self._complete_energies if chunk.present is None else self._energies(masked)
        )
        prior = (self.log_prior(chunk) - found.energies / 2).astype(self.kind)
        found.probabilities, evidence = normalised(found.correlations + prior)
        found.first = found.second = found.probabilities
        factorials = special.gammaln(chunk.values + 1).reshape(len(evidence), -1)
        found.log_likelihood = evidence - factorials.sum(axis=1, dtype=float)
        return found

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
