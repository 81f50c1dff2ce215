"""The likelihood of the traces, with each one's shift summed out."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import fft

from fmra.estimators.traces.algebra import cholesky, precision_without_offset
from fmra.estimators.traces.data import Traces
from fmra.estimators.traces.model import Model, State
from fmra.model.arrays import Array
from fmra.model.grid import offsets
from fmra.model.interpolation import slope
from fmra.model.noise import diagonal_sums

SIMULATED = (4096, 16384)
"""The fewest and the most traces drawn from the model to measure its Fisher information."""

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

    @cached_property
    def active(self) -> slice:
        """The run of nodes outside which no trace's fit could make up for the law."""
        energy = self.energies.max()
        possible = np.flatnonzero(
            np.log(self.law / self.law.max()) > -12 - energy - 3 * energy**0.5
        )
        return slice(possible[0], possible[-1] + 1)

    def posteriors(self, traces: Array) -> tuple[Array, float]:
        """The posteriors (active nodes, n), and the part of the log-likelihood that they set."""
        logits = self.matched[self.active].astype(traces.dtype) @ traces.T
        logits += (np.log(self.law) - self.energies / 2).astype(traces.dtype)[self.active, None]
        top = logits.max(axis=0)
        logits -= top
        weights = np.exp(np.maximum(logits, -40, out=logits), out=logits)  # denormals are slow
        totals = weights.sum(axis=0)
        weights *= 1 / totals
        return weights, float(np.sum(top + np.log(totals), dtype=float))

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
    information_lasts = 4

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
            weights, part = mixture.posteriors(chunk)
            counts[mixture.active] += weights.sum(axis=1)
            sums[mixture.active] += weights @ chunk
            self.shifts[done : done + len(chunk)] = nodes[mixture.active] @ weights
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
        n = self.traces.moments.n
        count = int(np.clip(n // 8, *SIMULATED))
        nodes = np.searchsorted(np.cumsum(proposal)[:-1], (np.arange(count) + 0.5) / count)
        weights = law[nodes] / proposal[nodes]
        weights /= weights.sum()
        generator = np.random.default_rng(self.traces.problem.seed)
        colour, scores_of = cholesky(mixture.covariance).T, _scorer(mixture)
        mean, products = np.zeros(()), np.zeros(())
        for batch in np.array_split(np.arange(count), count // 512):
            noise = generator.standard_normal((len(batch), self.model.size)) @ colour
            scores = scores_of(mixture.templates[nodes[batch]] + noise)
            mean = mean + weights[batch] @ scores
            scores *= np.sqrt(weights[batch])[:, None]
            products = products + scores.T @ scores
        return n * (products - np.outer(mean, mean))


def _scorer(mixture: Mixture) -> Callable[[Array], Array]:
    """The map from traces to each one's gradient of the log-likelihood, up to a constant."""
    model, matched, shares = mixture.model, mixture.matched, mixture.knot_shares
    undo = np.ascontiguousarray(model.phases.conj())
    own = fft.irfft(fft.rfft(matched, model.length) * undo, model.length)
    period = 2 * model.size
    to_noise = fft.irfft(np.eye(model.size + 1), period)[:, offsets(period - 1)]
    to_noise = to_noise @ model.noise_basis.T * (np.exp(mixture.state.log_noise) / 2)

    def power(rows: Array) -> Array:
        spectra = fft.rfft(rows, period)
        return (spectra.real**2 + spectra.imag**2) @ to_noise

    matched_power = power(matched)

    def scores(traces: Array) -> Array:
        weights = mixture.posteriors(traces)[0]
        # Traces come in order of node, so a batch of sharp posteriors touches few nodes.
        touched = np.flatnonzero(weights.max(axis=1) > 1e-9)
        used, weights = touched + mixture.active.start, weights[touched].T
        whitened, expected = traces @ mixture.inverse[0], weights @ matched[used]
        # One real product serves the complex factors that undo the shifts.
        expected_undo = (weights @ undo[used].view(float)).view(complex)
        by_signal = fft.irfft(fft.rfft(whitened, model.length) * expected_undo, model.length)
        by_noise = power(whitened - expected) + weights @ matched_power[used] - power(expected)
        return np.hstack([by_signal - weights @ own[used], weights @ shares[used], by_noise])

    return scores
