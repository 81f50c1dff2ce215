"""The misfit of the first two moments, weighted as for Gaussian data with the model's own."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from fmra.estimators.traces.algebra import precision_without_offset
from fmra.estimators.traces.model import Model, State
from fmra.model.arrays import Array
from fmra.model.noise import diagonal_sums
from fmra.moments.second import Moments


@dataclass(frozen=True, eq=False)
class MomentObjective:
    """N/2 (log det C + trace(C^-1 (S + d d^T))), for a model with a knot at every whole shift.

    C is the model's covariance, S the observed one and d the difference of their means. This
    whitens the residuals by C. The ridge is added to both C and S, so it biases nothing; it only
    limits the weight of directions that hold no noise.
    """

    model: Model
    moments: Moments
    ridge: float
    rounding = 0.0
    information_lasts = 1

    def _terms(self, state: State) -> tuple[Array, Array, Array, Array, float]:
        templates = self.model.templates(state.signal)
        mean = state.law @ templates
        centred = templates - mean
        covariance = (centred.T * state.law) @ centred
        covariance += self.model.noise_covariance(state, self.ridge)
        return centred, self.moments.mean - mean, covariance, *precision_without_offset(covariance)

    def evaluate(self, state: State) -> tuple[float, Array]:
        """The misfit and its gradient."""
        model, n, law = self.model, self.moments.n, state.law
        centred, difference, covariance, precision, log_determinant = self._terms(state)
        scatter = self.moments.covariance + np.outer(difference, difference)
        scatter[np.diag_indices(model.size)] += self.ridge
        value = n / 2 * (log_determinant + np.vdot(precision, scatter))
        by_covariance = n / 2 * precision @ (covariance - scatter) @ precision
        by_mean = -n * precision @ difference
        pulled = centred @ by_covariance
        by_law = np.einsum("kj,kj->k", pulled + by_mean, centred)
        gradient = [
            model.back_project(law[:, None] * (2 * pulled + by_mean)),
            law * (by_law - law @ by_law),
            np.exp(state.log_noise) * (model.noise_basis @ diagonal_sums(by_covariance)),
        ]
        return float(value), np.concatenate(gradient)

    def information(self, state: State) -> Array:
        """The expected Hessian. Its sums over pairs of shifts are convolutions, done by FFT."""
        model, length, size = self.model, self.model.length, self.model.size
        centred, _, _, precision, _ = self._terms(state)
        # Reversed, the nodes are in the order of their windows' starts, which begin at `first`.
        law, centred = state.law[::-1], centred[::-1]
        first = model.margin - int(model.nodes[-1])
        whitened = precision @ centred.T
        gram = centred @ whitened
        weighted = whitened * law
        period = fft.next_fast_len(max(length, 2 * size - 1), real=True)
        shape = (period, period)

        def placed(rows: Array) -> Array:
            return np.roll(rows, first, axis=0)[:length]

        def columns(matrix: Array) -> Array:
            return fft.rfft(matrix, period, axis=0)

        precision_hat, weighted_hat = fft.rfft2(precision, shape), fft.rfft2(weighted.T, shape)
        pairs = precision_hat * fft.rfft2(np.outer(law, law) * (gram + 1), shape)
        pairs += fft.rfft2(weighted, shape) * weighted_hat
        signal_signal = placed(placed(fft.irfft2(pairs, shape)).T)
        whitened_hat = columns(whitened)
        signal_law = placed(fft.irfft(whitened_hat * columns(law[:, None] * (gram + 1)), period, 0))

        by_law = (np.diag(state.law) - np.outer(state.law, state.law))[::-1]
        by_noise = np.zeros((period, len(state.log_noise)))
        by_noise[np.arange(1 - size, size)] = model.noise_basis.T * np.exp(state.log_noise)
        # Convolving over shifts but correlating over samples conjugates the second axis alone.
        mirrored = weighted_hat[-np.arange(period)].conj()
        signal_noise = placed(fft.irfft2(precision_hat * mirrored, shape)) @ by_noise
        law_noise = by_law.T @ (fft.irfft(np.abs(whitened_hat) ** 2, period, 0).T @ by_noise) / 2
        noise_noise = by_noise.T @ fft.irfft2(np.abs(precision_hat) ** 2, shape) @ by_noise / 2
        signal_law = signal_law @ by_law
        return self.moments.n * np.block(
            [
                [signal_signal, signal_law, signal_noise],
                [signal_law.T, by_law.T @ (gram**2 / 2 + gram) @ by_law, law_noise],
                [signal_noise.T, law_noise.T, noise_noise],
            ]
        )
