"""The likelihood in Gaussian noise, with each observation's amplitude and noise level summed out.

With Q the noise's precision and f_s the signal at shift s, the log-likelihood of s is, up to a
constant, the correlation y Q f_s less half the energy f_s Q f_s.
"""

import math

import numpy as np
from scipy import fft, special

from fmra.fit.data import Chunk, Data
from fmra.fit.inference.bank import Bank
from fmra.fit.inference.blocks import Block, MaskedPrecision
from fmra.fit.inference.posterior import Likelihood, Posterior, drawn, normalised
from fmra.fit.inference.residuals import Residuals
from fmra.fit.model.model import Model
from fmra.fit.model.own_priors import Regression
from fmra.fit.numerics.algebra import mixed, power, row_products
from fmra.fit.numerics.threads import cached_property
from fmra.model.arrays import Array
from fmra.model.grid import along

NUDGE = 1e-4
"""The step of a finite difference."""

LARGE_IMAGE, SAMPLED_VALUES = 2**11, 2**18
"""Of images larger than the first, only the second number of values in all give residuals."""


class GaussianLikelihood(Likelihood["GaussianPosterior"]):
    def __init__(self, model: Model, data: Data) -> None:
        lattice, noise = model.lattice, model.noise
        spectra = mixed(noise.unmixing, model.spectra, lattice.ndim)
        responses = noise.responses(lattice.sizes)
        strength = lattice.multiplicity * power(spectra * responses[-1]) / lattice.volume
        super().__init__(model, data, strength.reshape(len(spectra), -1).sum(axis=1).max())
        self.bank = Bank.suited(lattice, spectra, self.kind, data.n)
        complex_kind = np.result_type(self.kind, np.complex64)
        self._spectra, self._responses = (
            spectra.astype(complex_kind),
            responses.astype(complex_kind),
        )
        self._filtered: dict[int, tuple[Array, Array]] = {}
        self._complete_energies = self._energies(self.complete)
        self.amplitude_laws = _amplitude_laws(model, 0.0)

    def posterior(self, chunk: Chunk) -> "GaussianPosterior":
        return GaussianPosterior(self, chunk)

    def energies(self, masked: MaskedPrecision) -> tuple[Array, Array]:
        """f_s Q f_s (m, classes, shifts...), and the products (m, classes, C, B, shifts...) of f_s
        with the nuisance."""
        return self._complete_energies if masked is self.complete else self._energies(masked)

    def _energies(self, masked: MaskedPrecision) -> tuple[Array, Array]:
        lattice, squares = self.model.lattice, self._innovations(masked.precision.lowest)[1]
        whole = lattice.doubled_to_shifts.values(
            np.einsum("mv...,kv...->mk...", masked.masks, squares)
        )
        if self.model.noise.initial[0].size:
            first = np.einsum("kcsp,kcsp->ks", self._initial, self._initial)
            whole[masked.precision.whole_start] += first
        lost = lattice.to_shifts.values(masked.nuisance[:, None] * self._spectra.conj()[:, :, None])
        return np.maximum(whole - np.square(lost).sum(axis=(2, 3)), 0), lost

    def _innovations(self, lowest: int) -> tuple[Array, Array]:
        """(classes, orders, C, doubled domain...), and their squares' conjugate transforms."""
        if lowest not in self._filtered:
            lattice = self.model.lattice
            values = lattice.upsampling.values(self._spectra[:, None] * self._responses[lowest:])
            squares = fft.rfftn(
                np.einsum("kvc...,kvc...->kv...", values, values), axes=lattice.axes
            )
            self._filtered[lowest] = values, np.conjugate(squares, out=squares)
        return self._filtered[lowest]

    @cached_property
    def _initial(self) -> Array:
        """(classes, C, shifts, p): the innovations of a trace's first samples, at each shift."""
        root = self.model.noise.initial[0]
        return self.model.lattice.heads(self.bank.spectra, root.shape[1]) @ root.mT

    def explained(self, masked: MaskedPrecision, weights: Array) -> Array:
        lattice, lost = self.model.lattice, self.energies(masked)[1]
        lowest, root = masked.precision.lowest, self.model.noise.initial[0]
        weights = weights.astype(self.kind)
        combs = lattice.doubled_to_shifts.spectrum(weights).conj()
        coverage = np.einsum("mv...,mk...->kv...", masked.masks, combs)
        coverage = fft.irfftn(coverage, lattice.doubled_sizes, lattice.axes, overwrite_x=True)
        covered = lattice.upsampling.spectrum(coverage[:, :, None] * self._innovations(lowest)[0])
        total = (covered * self._responses[lowest:].conj()).sum(axis=1)
        if root.size:
            started = weights[masked.precision.whole_start].sum(axis=0)[:, None, :, None]
            total += lattice.heads_adjoint(self._initial * started @ root)
        combs = lattice.to_shifts.spectrum(lost * weights[:, :, None, None]).conj()
        return total - np.einsum("mcb...,mkcb...->kc...", masked.nuisance, combs)

    def in_signals(self, gradient: Array) -> Array:
        return mixed(self.model.noise.unmixing.T, gradient, self.model.lattice.ndim)

    def fitted(self, masked: MaskedPrecision, first: Array) -> Array:
        """(C, J...): Q times the sum of first * f_s, for ``first`` (m, classes, shifts...)."""
        lattice = self.model.lattice
        combs = lattice.to_shifts.spectrum(first.astype(self.kind))
        values = lattice.inverse(np.einsum("mk...,kc...->mc...", combs, self._spectra))
        return masked.precision(values[lattice.shown]).sum(axis=0)


class GaussianPosterior(Posterior):
    """``squares`` (n,) is y Q y, and ``precisions`` (n,) each observation's expected weight."""

    likelihood: GaussianLikelihood

    def __init__(self, likelihood: GaussianLikelihood, chunk: Chunk) -> None:
        self.likelihood, model, masked = likelihood, likelihood.model, likelihood.masked(chunk)
        fixed, precision = model.fixed, masked.precision
        values = chunk.values.astype(likelihood.kind, copy=False)
        values = values if fixed is None else values - fixed.astype(likelihood.kind)
        self._components = precision.unmixed(values)
        self.block = Block(chunk, masked, precision(self._components))
        self.squares = np.maximum(row_products(self._components, self.block.weighted), 0)
        self.correlations = likelihood.bank.correlations(self.block)
        self.energies = likelihood.energies(masked)[0]
        if (temperature := model.noise.temperature) != 1:
            self.correlations, self.energies = (
                self.correlations / temperature,
                self.energies / temperature,
            )

        # Axis 1 runs over the normal laws that make up that of the amplitudes.
        weights, self._means, self._variances = likelihood.amplitude_laws.astype(likelihood.kind)
        self.varies, self._scales = bool(self._variances.any()), np.ones(1, likelihood.kind)
        if isinstance(regression := model.own_prior, Regression):
            scales = regression.amplitudes(likelihood.design(chunk)).astype(likelihood.kind)
            self.varies, self._scales = True, along(scales, 0, self._means.ndim)
            self._means, self._variances = (
                self._means * self._scales,
                self._variances * self._scales**2,
            )
        prior = np.log(weights) + likelihood.log_prior(chunk)[:, None].astype(likelihood.kind)
        correlations, energies = self.correlations[:, None], self.energies[:, None]
        if self.varies:
            # Given the shift and the normal law, the amplitude is normal with these moments.
            self._spreads = self._variances / (1 + self._variances * energies)
            self._amplitudes = self._spreads * correlations
            self._amplitudes += self._means - self._spreads * self._means * energies
            gain = (correlations - self._means * energies) * self._amplitudes
            gain += self._means * correlations
            gain /= 2
            prior = prior - np.log1p(self._variances * energies) / 2
        else:
            gain = correlations - energies / 2
        self._weights, constant = self._levels(gain)
        self._joint, evidence = normalised(np.add(gain, prior, out=gain))
        constant = constant + precision.log_determinant / 2
        self.log_likelihood = evidence + constant / temperature

        self.probabilities = _without_parts(self._joint)
        weighted = self._joint if self._weights is None else self._joint * self._weights
        self.precisions = np.ones(len(gain)) if self._weights is None else _totals(weighted)
        if self.varies:
            weighted = weighted * self._amplitudes
            self.second = _without_parts(weighted * self._amplitudes + self._joint * self._spreads)
        self.first = _without_parts(weighted)
        if not self.varies:
            self.second = self.first

    def _levels(self, gain: Array) -> tuple[Array | None, Array]:
        """Integrate out each observation's noise level, turning ``gain`` into Student's.

        Returns the expected precisions, and the part of the log-likelihood that no shift changes.
        """
        noise, counts = self.likelihood.model.noise, self.block.masked.precision.counts
        squares, freedom = self.squares, noise.degrees_of_freedom
        if math.isinf(freedom):
            return None, -squares / 2
        total, base = (
            along(each.astype(gain.dtype), 0, gain.ndim)
            for each in (freedom + counts, freedom + squares)
        )
        left = np.maximum(gain * (-2 / base), freedom / base - 1)
        np.multiply(np.log1p(left), -total / 2, out=gain)
        left += 1
        return np.divide(total / base, left, out=left), student(squares, counts, freedom)

    @cached_property
    def fit_terms(self) -> tuple[Array, Array]:
        """(n, classes) each: the weighted expectations of a y Q f_s and of a^2 f_s Q f_s."""
        first, second = (
            np.vecdot(*(each.reshape(*each.shape[:2], -1) for each in pair)).astype(float)
            for pair in ((self.first, self.correlations), (self.second, self.energies))
        )
        return first, second

    @property
    def misfits(self) -> Array:
        """(n,): the expected r Q r of each observation's residual r."""
        first, second = self.fit_terms
        explained = (2 * first - second).sum(axis=1) * self.likelihood.model.noise.temperature
        return np.maximum(self.squares - explained / self.precisions, 0)

    def variance_scores(self) -> Array:
        """(n, classes): the slope of the log-likelihood in the variance of the amplitudes."""
        laws, model = self.likelihood.amplitude_laws, self.likelihood.model
        slopes = (_amplitude_laws(model, NUDGE) - laws) / NUDGE
        _, by_mean, by_variance = slopes.astype(self.likelihood.kind)
        by_mean, by_variance = by_mean * self._scales, by_variance * self._scales**2
        energies = self.energies[:, None]
        shrinkage = 1 / (1 + self._variances * energies)
        scores = self.correlations[:, None] - self._means * energies
        if self.varies:
            scores *= shrinkage
        weighted = scores if self._weights is None else scores * self._weights
        each = (
            weighted * (by_mean + by_variance / 2 * scores) - by_variance / 2 * energies * shrinkage
        )
        flat = (values.reshape(*each.shape[:3], -1) for values in (self._joint, each))
        return np.vecdot(*flat).sum(axis=1, dtype=float)

    def amplitude_moments(self) -> tuple[Array, Array]:
        if not self.varies:
            return super().amplitude_moments()
        first = self._joint * self._amplitudes
        second = first * self._amplitudes + self._joint * self._spreads
        return _without_parts(first), _without_parts(second)

    @property
    def sampled(self) -> bool:
        """Whether this block is among those whose residuals describe the noise."""
        rows, data = self.block.chunk.rows, self.likelihood.data
        if len(data.window) == 1 or data.size < LARGE_IMAGE:
            return True
        return not rows.start // len(rows) % math.ceil(data.n * data.size / SAMPLED_VALUES)

    @cached_property
    def residuals(self) -> Residuals:
        """About one draw of each observation's class, shift and amplitude."""
        chunk, joint, count = self.block.chunk, self._joint, len(self._joint)
        uniforms = chunk.uniforms(2)
        flat = drawn(joint.reshape(count, -1), uniforms[:, 0])
        place = (np.arange(count), *np.unravel_index(flat, joint.shape[1:]))

        def picked(values: Array) -> Array:
            return np.broadcast_to(values, joint.shape)[place]

        weights = np.ones(count) if self._weights is None else picked(self._weights)
        indices, amplitudes = flat % self.probabilities[0].size, np.ones(count)
        signals = self.likelihood.bank.templates(indices)
        if self.varies:
            errors = np.sqrt(picked(self._spreads) / weights) * special.ndtri(uniforms[:, 1])
            amplitudes = picked(self._amplitudes) + errors
            signals = signals * along(amplitudes.astype(signals.dtype), 0, signals.ndim)
        left = (self._components - signals).astype(np.float32, copy=False)
        return Residuals(self.block, left, indices, amplitudes, weights)


def student(squares: Array, counts: Array, freedom: float) -> Array:
    """The log density of Student's law in ``counts`` dimensions, on the scale of -squares / 2."""
    half = (freedom + counts) / 2
    constant = (
        special.gammaln(half) - special.gammaln(freedom / 2) - counts / 2 * np.log(freedom / 2)
    )
    return constant - half * np.log1p(squares / freedom)


def _without_parts(values: Array) -> Array:
    return values[:, 0] if values.shape[1] == 1 else values.sum(axis=1)


def _totals(values: Array) -> Array:
    return values.reshape(len(values), -1).sum(axis=1, dtype=float)


def _amplitude_laws(model: Model, nudge: float) -> Array:
    """The weights, means and variances, each of shape (1, parts, classes, 1...)."""
    laws = [each.amplitudes.mixture(nudge) for each in model.components]
    parts = max(law.shape[1] for law in laws)
    laws = [
        law if law.shape[1] == parts else np.tile(law, parts) / [[parts], [1], [1]] for law in laws
    ]
    return np.stack(laws, axis=-1).reshape(3, 1, parts, -1, *(1,) * model.lattice.ndim)
