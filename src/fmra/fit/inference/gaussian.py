"""The pass over the data: each observation's posterior over class, shift and amplitude.

With Q the noise's precision and f_s the signal at shift s, the log-likelihood of s is, up to a
constant, the correlation y Q f_s less half the energy f_s Q f_s. Both come from transforms.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import fft
from scipy.special import gammaln

from fmra.fit.inference.whitened import Block, Sight, Whitened
from fmra.fit.model.model import Model
from fmra.fit.numerics.algebra import mixed
from fmra.model.arrays import TINY, Array

SINGLE_PRECISION = 1e6
"""Up to this signal-to-noise energy times the root of N, single precision gives the summed
log-likelihood to a tenth of a nat."""

LEAST_LOGIT = -40.0
"""Smaller probabilities would become denormal numbers, which are slow."""

NUDGE = 1e-4
"""The step of a finite difference."""


@dataclass(frozen=True, eq=False)
class Templates:
    """The model's signals as the likelihood meets them."""

    model: Model
    whitened: Whitened
    _filtered: dict[int, tuple[Array, Array]] = field(default_factory=dict)

    @cached_property
    def spectra(self) -> Array:
        """(classes, C, frequencies...), in the noise's components."""
        lattice = self.model.lattice
        return lattice.transform(mixed(self.model.noise.unmixing, self.model.signals, lattice.ndim))

    def _innovations(self, lowest: int) -> tuple[Array, Array]:
        """(classes, orders, C, doubled domain...), and their squares' conjugate transforms."""
        if lowest not in self._filtered:
            lattice, responses = self.model.lattice, self.whitened.responses[lowest:]
            values = lattice.upsampling.values(self.spectra[:, None] * responses)
            squares = fft.rfftn(np.square(values).sum(axis=2), axes=lattice.axes)
            self._filtered[lowest] = values, squares.conj()
        return self._filtered[lowest]

    @cached_property
    def _heads(self) -> Array:
        """(classes, C, shifts, p): the whitened head of a trace at each shift."""
        root = self.model.noise.head[0]
        return self.model.lattice.heads(self.spectra, root.shape[1]) @ root.mT

    @cached_property
    def _complete(self) -> tuple[Array, Array]:
        return self._energies(self.whitened.complete)

    def energies(self, sight: Sight) -> tuple[Array, Array]:
        """f_s Q f_s (m, classes, shifts...), and the products (m, classes, C, B, shifts...) of f_s
        with the nuisance."""
        return self._complete if sight is self.whitened.complete else self._energies(sight)

    def _energies(self, sight: Sight) -> tuple[Array, Array]:
        lattice, squares = self.model.lattice, self._innovations(sight.precision.lowest)[1]
        whole = lattice.fine_zoom.values(np.einsum("mv...,kv...->mk...", sight.masks, squares))
        if self.model.noise.head[0].size:
            whole[sight.precision.headed] += np.einsum("kcsp,kcsp->ks", self._heads, self._heads)
        lost = lattice.zoom.values(sight.nuisance[:, None] * self.spectra.conj()[:, :, None])
        return np.maximum(whole - np.square(lost).sum(axis=(2, 3)), 0), lost

    def correlations(self, spectra: Array, kind: type[np.floating]) -> Array:
        """y Q f_s (n, classes, shifts...), from the transforms of Q y."""
        matched = self.spectra.conj().astype(np.result_type(kind, np.complex64))
        if matched.shape[1] == 1:
            return self.model.lattice.zoom.values(spectra * matched[:, 0])
        return self.model.lattice.zoom.values(np.einsum("nc...,kc...->nk...", spectra, matched))

    def explained(self, sight: Sight, weights: Array) -> Array:
        """The transform of the gradient of the sum of weights * energies / 2."""
        lattice, lost = self.model.lattice, self.energies(sight)[1]
        combs = lattice.fine_zoom.spectrum(weights).conj()
        coverage = np.einsum("mv...,mk...->kv...", sight.masks, combs)
        coverage = fft.irfftn(coverage, lattice.fine_sizes, lattice.axes)
        lowest, root = sight.precision.lowest, self.model.noise.head[0]
        covered = lattice.upsampling.spectrum(coverage[:, :, None] * self._innovations(lowest)[0])
        total = (covered * self.whitened.responses[lowest:].conj()).sum(axis=1)
        if root.size:
            headed = weights[sight.precision.headed].sum(axis=0)[:, None, :, None]
            total += lattice.heads_adjoint(self._heads * headed @ root)
        combs = lattice.zoom.spectrum(lost * weights[:, :, None, None]).conj()
        return total - np.einsum("mcb...,mkcb...->kc...", sight.nuisance, combs)

    @cached_property
    def log_prior(self) -> Array:
        laws = np.array(
            [
                weight * s.law
                for weight, s in zip(self.model.weights, self.model.shapes, strict=True)
            ]
        )
        return np.log(laws + np.finfo(float).tiny)

    @cached_property
    def amplitude_laws(self) -> Array:
        return _amplitude_laws(self.model, 0.0)

    def posteriors(self, stage: str) -> Iterator["Posterior"]:
        return (Posterior(self, block) for block in self.whitened.blocks(stage))


class Posterior:
    """For the n observations of a block, over (n, classes, shifts...).

    Attributes
    ----------
    probabilities
        Of each class and shift.
    first, second
        The probabilities times the expected amplitude and squared amplitude, each weighted by the
        observation's own precision.
    log_likelihood
        (n,).
    """

    def __init__(self, templates: Templates, block: Block) -> None:
        model, self.block, self.templates = templates.model, block, templates
        energies = templates.energies(block.sight)[0]
        rounding = energies.max() * math.sqrt(templates.whitened.data.n)
        kind = np.float32 if rounding < SINGLE_PRECISION else np.float64
        self.correlations = templates.correlations(block.spectra, kind)
        self.energies: Array = energies.astype(kind)
        self._column = (-1, *(1,) * (self.energies.ndim - 1))
        self._laws = templates.amplitude_laws.astype(kind)
        varies = bool(self._laws[2].any())

        # The leading axis runs over the normal laws that make up that of the amplitudes.
        weights, means, variances = self._laws
        prior = (np.log(weights) + templates.log_prior).astype(kind)
        if varies:
            shrinkage = 1 / (1 + variances * self.energies)
            surprise = self.correlations - means * self.energies
            pull = surprise * shrinkage
            gain = (
                means * (self.correlations - means * self.energies / 2)
                + variances / 2 * pull * surprise
            )
            prior = prior + np.log(shrinkage) / 2
        else:
            gain = (self.correlations - self.energies / 2)[None]
        trust, constant = self._levels(gain)
        self._joint, evidence = _normalised(np.add(gain, prior, out=gain))
        constant = constant + block.sight.precision.log_determinant / 2
        self.log_likelihood = evidence + constant / model.noise.excess
        self.probabilities = self._joint[0] if len(weights) == 1 else self._joint.sum(axis=0)
        self._trust = trust
        trusted = self._joint if trust is None else self._joint * trust
        self.first = self.second = trusted[0]
        if varies:
            self._amplitudes = means + variances * pull
            trusted = trusted * self._amplitudes
            self.first = trusted.sum(axis=0)
            self.second = (trusted * self._amplitudes + self._joint * (variances * shrinkage)).sum(
                axis=0
            )

    def _levels(self, gain: Array) -> tuple[Array | None, Array]:
        """Integrate out each observation's noise level, turning ``gain`` into Student's.

        Returns the expected precisions, and the part of the log-likelihood that no shift changes.
        """
        noise = self.templates.model.noise
        squares, freedom = self.block.squares * noise.excess, noise.steadiness
        if math.isinf(freedom):
            return None, -squares / 2
        counts = self.block.sight.precision.counts
        total, base = (
            v.astype(gain.dtype).reshape(self._column)
            for v in (freedom + counts, freedom + squares)
        )
        left = np.maximum(gain * (-2 / base), freedom / base - 1)
        np.multiply(np.log1p(left), -total / 2, out=gain)
        constant = (
            gammaln((freedom + counts) / 2)
            - gammaln(freedom / 2)
            - counts / 2 * np.log(freedom / 2)
        )
        return total / base / (1 + left), constant - (freedom + counts) / 2 * np.log1p(
            squares / freedom
        )

    def variation_scores(self) -> Array:
        """(n, classes): the slope of the log-likelihood in the variance of the amplitudes."""
        _, means, variances = self._laws
        model = self.templates.model
        nudged = _amplitude_laws(model, NUDGE) - self.templates.amplitude_laws
        _, by_mean, by_variance = (nudged / NUDGE).astype(means.dtype)
        shrinkage = 1 / (1 + variances * self.energies)
        pull = (self.correlations - means * self.energies) * shrinkage
        trusted = pull if self._trust is None else pull * self._trust
        slopes = by_mean * trusted + by_variance / 2 * (trusted * pull - self.energies * shrinkage)
        return (self._joint * slopes).sum(axis=(0, *model.lattice.axes))

    def amplitude_moments(self) -> tuple[Array, Array]:
        """The probabilities times the amplitude's posterior mean, and times its mean square."""
        variances = self._laws[2]
        if not variances.any():
            return self.probabilities, self.probabilities
        squares = self._amplitudes**2 + variances / (1 + variances * self.energies)
        return (self._joint * self._amplitudes).sum(axis=0), (self._joint * squares).sum(axis=0)

    def drawn(self, generator: np.random.Generator) -> tuple[Array, Array, Array, Array]:
        """One draw for each observation: its class, shift (n, d), amplitude and precision."""
        joint = self._joint.swapaxes(0, 1)
        count, lattice = len(joint), self.templates.model.lattice
        sums = joint.reshape(count, -1).cumsum(axis=1)
        flat = (sums[:, :-1] < generator.random((count, 1)) * sums[:, -1:]).sum(axis=1)
        part, label, *nodes = np.unravel_index(flat, joint.shape[1:])

        def at(values: Array) -> Array:
            return np.broadcast_to(values, self._joint.shape)[part, np.arange(count), label, *nodes]

        means, variances, energies = at(self._laws[1]), at(self._laws[2]), at(self.energies)
        trust = np.ones(count) if self._trust is None else at(self._trust)
        variances_left = variances / (1 + variances * energies)
        amplitudes = means + variances_left * (at(self.correlations) - means * energies)
        amplitudes = amplitudes + np.sqrt(variances_left / trust) * generator.standard_normal(count)
        shifts = [axis[node] for axis, node in zip(lattice.shifts, nodes, strict=True)]
        return label, np.column_stack(shifts), amplitudes, trust


def _amplitude_laws(model: Model, nudge: float) -> Array:
    """The weights, means and variances, each of shape (parts, 1, classes, 1...)."""
    laws = [np.array(shape.amplitudes(shape.variation + nudge)) for shape in model.shapes]
    parts = max(law.shape[1] for law in laws)
    laws = [
        law if law.shape[1] == parts else np.tile(law, parts) / [[parts], [1], [1]] for law in laws
    ]
    return np.stack(laws, axis=-1).reshape(3, parts, 1, -1, *(1,) * model.lattice.ndim)


def _normalised(logits: Array) -> tuple[Array, Array]:
    """Turn logits (parts, n, ...) into probabilities, in place; also the log of their sums."""
    axes = (0, *range(2, logits.ndim))
    top = logits.max(axes, keepdims=True)
    logits -= top
    np.exp(np.maximum(logits, LEAST_LOGIT, out=logits), out=logits)
    totals = logits.sum(axes, keepdims=True)
    logits *= 1 / totals
    return logits, top.ravel().astype(float) + np.log(totals.ravel())


@dataclass(frozen=True, eq=False)
class Tally:
    """Sums over the observations: minus the log-likelihood, and its gradient in all the unknowns.

    ``counts`` and ``weights`` (classes, shifts...) sum the posteriors' probabilities and `second`.
    ``coherence`` (classes, frequencies...) is the share of the information at each frequency that
    the uncertainty of the shifts leaves.
    """

    value: float
    gradient: Array
    counts: Array
    weights: Array
    coherence: Array


def tally(model: Model, whitened: Whitened) -> Tally:
    """One pass over the data."""
    templates, lattice = Templates(model, whitened), model.lattice
    pulled, value, coherence = np.zeros_like(templates.spectra), 0.0, None
    counts, weights, shared = np.zeros((3, *templates.log_prior.shape))
    for posterior in templates.posteriors("fitting"):
        block = posterior.block
        value -= float(posterior.log_likelihood.sum())
        combs = lattice.zoom.spectrum(posterior.first)
        np.conjugate(combs, out=combs)
        if pulled.shape[1] == 1:
            pulled[:, 0] += _summed(block.spectra * combs)
        else:
            pulled += np.einsum("nc...,nk...->kc...", block.spectra, combs)
        seen = _summed(posterior.probabilities)
        second = (
            seen
            if np.may_share_memory(posterior.second, posterior.probabilities)
            else _summed(posterior.second)
        )
        counts, weights = counts + seen, weights + second
        if block.sight is whitened.complete:
            shared += second
        else:
            pulled -= templates.explained(block.sight, posterior.second)
        if coherence is None:
            totals = second.sum(lattice.axes, keepdims=True) + TINY
            coherence = np.square(np.abs(combs)).sum(axis=0) / totals
    pulled -= templates.explained(whitened.complete, shared[None])
    by_signal = mixed(model.noise.unmixing.T, lattice.inverse(pulled), lattice.ndim)
    gradient = -np.append(by_signal, chance_scores(model, counts))
    return Tally(value, gradient, counts, weights, np.asarray(coherence))


def _summed(values: Array) -> Array:
    """Over the first axis, by BLAS, which is both quicker and more exact than a running sum."""
    flat = values.reshape(len(values), -1)
    return (np.ones(len(values), values.dtype) @ flat).reshape(values.shape[1:])


def chance_scores(model: Model, counts: Array) -> Array:
    """The gradient of the sum of counts * log prior, in the log weights and then the laws."""
    totals = counts.sum(model.lattice.axes)
    marginals = (marginal for each in counts for marginal in model.lattice.marginals(each))
    by_law = (marginal @ law.features for marginal, law in zip(marginals, model.laws, strict=True))
    return np.concatenate([totals - totals.sum() * model.weights, *by_law])
