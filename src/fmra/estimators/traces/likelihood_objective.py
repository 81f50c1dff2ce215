"""The likelihood of the traces, with each one's shift summed out."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import fft

from fmra.estimators.traces.data import Traces
from fmra.estimators.traces.algebra import cholesky, precision_without_offset
from fmra.estimators.traces.model import Model, State
from fmra.model.arrays import Array
from fmra.model.interpolation import slope
from fmra.model.grid import offsets
from fmra.model.noise import diagonal_sums

SIMULATED = 4096
"""Traces drawn from the model to measure its Fisher information."""

SINGLE_PRECISION_ENERGY = 300
"""Up to this signal-to-noise energy, single precision gives log-likelihoods to 1e-4."""


@dataclass(frozen=True, eq=False)
class Mixture:
    """A state as a mixture of Gaussians, one for each node, with one covariance."""

    model: Model
    state: State
    ridge: float

    @cached_property
    def covariance(self) -> Array:
        return self.model.noise_covariance(self.state, self.ridge)

    @cached_property
    def inverse(self) -> tuple[Array, float]:
        return precision_without_offset(self.covariance)

    @cached_property
    def templates(self) -> Array:
        return self.model.templates(self.state.signal)

    @cached_property
    def matched(self) -> Array:
        """The templates times the noise's precision."""
        return self.templates @ self.inverse[0]

    @cached_property
    def energies(self) -> Array:
        return np.einsum("kj,kj->k", self.templates, self.matched)

    @cached_property
    def law(self) -> Array:
        return self.model.spread @ self.state.law

    @property
    def knot_shares(self) -> Array:
        """The part of each node's probability that comes from each knot."""
        return self.model.spread * self.state.law / self.law[:, None]

    def posteriors(self, traces: Array) -> tuple[Array, Array, float]:
        """Posteriors over the nodes, as unscaled weights (nodes, n) and their sums (n,).

        Also returns the log-likelihood, up to terms that depend on the noise alone.
        """
        logits = self.matched.astype(traces.dtype) @ traces.T
        logits += (np.log(self.law) - self.energies / 2).astype(traces.dtype)[:, None]
        top = logits.max(axis=0)
        logits -= top
        weights = np.exp(np.maximum(logits, -40, out=logits), out=logits)  # denormals are slow
        totals = weights.sum(axis=0)
        return weights, totals, float(np.sum(top + np.log(totals), dtype=float))

    def shift_precision(self) -> float:
        """One over the variance, in samples, of a trace's shift about a peak of its posterior."""
        slopes = self.model.templates(slope(self.state.signal))
        return float(self.law @ np.einsum("kj,kj->k", slopes @ self.inverse[0], slopes))


@dataclass(frozen=True, eq=False)
class LikelihoodObjective:
    """Minus the log-likelihood.

    Each evaluation is a pass over the traces. It leaves each trace's expected shift in ``shifts``,
    and the share of the traces at each node in ``occupancy``.
    """

    model: Model
    traces: Traces
    ridge: float
    shifts: Array = field(init=False)
    occupancy: Array = field(init=False)
    information_is_cheap = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "shifts", np.zeros(self.traces.moments.n))
        object.__setattr__(self, "occupancy", np.zeros(len(self.model.nodes)))

    @property
    def rounding(self) -> float:
        return 1e-6 * self.traces.moments.n

    def evaluate(self, state: State) -> tuple[float, Array]:
        """The value and its gradient."""
        model, moments = self.model, self.traces.moments
        mixture = Mixture(model, state, self.ridge)
        counts, sums, log_likelihood = self._expectations(mixture)
        self.occupancy[:] = counts / moments.n
        precision, log_determinant = mixture.inverse
        value = moments.n / 2 * (log_determinant + np.vdot(precision, moments.second))
        residuals = sums - counts[:, None] * mixture.templates
        crossed = mixture.templates.T @ (sums + residuals) / 2
        scatter = moments.n * moments.second - crossed - crossed.T
        by_covariance = (moments.n * precision - precision @ scatter @ precision) / 2
        gradient = [
            -model.back_project(residuals @ precision),
            moments.n * state.law - counts @ mixture.knot_shares,
            np.exp(state.log_noise) * (model.noise_basis @ diagonal_sums(by_covariance)),
        ]
        return float(value - log_likelihood), np.concatenate(gradient)

    def _expectations(self, mixture: Mixture) -> tuple[Array, Array, float]:
        """For each node, the traces' posterior weight and their weighted sum."""
        dtype = np.float32 if mixture.energies.max() < SINGLE_PRECISION_ENERGY else np.float64
        nodes = self.model.nodes.astype(dtype)
        counts, sums = np.zeros(len(nodes)), np.zeros_like(mixture.templates)
        log_likelihood, done = 0.0, 0
        for chunk in self.traces.chunks("likelihood", dtype):
            weights, totals, part = mixture.posteriors(chunk)
            weights /= totals
            counts += weights.sum(axis=1)
            sums += weights @ chunk
            self.shifts[done : done + len(chunk)] = nodes @ weights
            log_likelihood, done = log_likelihood + part, done + len(chunk)
        return counts, sums, log_likelihood

    def information(self, state: State) -> Array:
        """N times the covariance of the gradient for one trace, over traces drawn from the model.

        Unlike the observed information, this is positive and costs the same for any N.
        """
        mixture = Mixture(self.model, state, self.ridge)
        # Rare shifts alone show the signal's ends, so they are drawn more often and weighted down.
        law = (mixture.law + self.occupancy) / 2
        proposal = np.sqrt(law) / np.sqrt(law).sum()
        nodes = np.searchsorted(np.cumsum(proposal)[:-1], (np.arange(SIMULATED) + 0.5) / SIMULATED)
        weights = law[nodes] / proposal[nodes]
        weights /= weights.sum()
        noise = self._variates @ cholesky(mixture.covariance).T
        scores = _scores(mixture, mixture.templates[nodes] + noise)
        scores -= weights @ scores
        scores *= np.sqrt(self.traces.moments.n * weights)[:, None]
        return scores.T @ scores

    @cached_property
    def _variates(self) -> Array:
        generator = np.random.default_rng(self.traces.problem.seed)
        return generator.standard_normal((SIMULATED, self.model.size))


def _scores(mixture: Mixture, traces: Array) -> Array:
    """Each trace's gradient of the log-likelihood, up to a constant; shape (n, unknowns)."""
    model, matched = mixture.model, mixture.matched
    weights, totals, _ = mixture.posteriors(traces)
    weights = (weights / totals).T
    whitened = traces @ mixture.inverse[0]
    undo = np.ascontiguousarray(model.phases.conj())
    # One real product serves the complex factors that undo the shifts.
    expected_undo = (weights @ undo.view(float)).view(complex)
    own = fft.irfft(fft.rfft(matched, model.length) * undo, model.length)
    by_signal = fft.irfft(fft.rfft(whitened, model.length) * expected_undo, model.length)
    by_signal -= weights @ own

    period = 2 * model.size
    lags = offsets(period - 1)
    to_noise = fft.irfft(np.eye(model.size + 1), period)[:, lags] @ model.noise_basis.T
    to_noise *= np.exp(mixture.state.log_noise) / 2
    expected = weights @ matched

    def power(rows: Array) -> Array:
        spectra = fft.rfft(rows, period)
        return (spectra.real**2 + spectra.imag**2) @ to_noise

    by_noise = power(whitened - expected) + weights @ power(matched) - power(expected)
    return np.hstack([by_signal, weights @ mixture.knot_shares, by_noise])
