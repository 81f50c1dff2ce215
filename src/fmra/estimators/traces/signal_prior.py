"""A Gaussian-process prior on the signal, with its shape chosen by Laplace evidence.

The covariance is an envelope, which says where the signal lives, on both sides of a stationary
kernel. The kernel's spectrum is a pair of bells: at zero frequency they run from Matérn to
squared-exponential, and away from it they describe an oscillating pulse.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import fft, linalg, optimize

from fmra.estimators.traces.algebra import cholesky, inverse, whiten
from fmra.model.arrays import Array
from fmra.model.noise import diagonal_sums

JITTER = 1e-10
MOST_READINGS = 300
# The shape's parameters, all of order one: log height, log width in frequency, log order, centre
# frequency (tenths of a radian), envelope's centre (tens of samples), log width, log order.
LOWER = np.array([-12, -6, 0, 0, -np.inf, 0, -0.7])
UPPER = np.array([4, 2, 4, 10 * np.pi, np.inf, 9, 4])


def _bell(x: Array, order: Array) -> Array:
    """Falls as ``x ** (-2 order)``, and tends to a Gaussian as the order grows."""
    return np.exp(-order * np.log1p(x**2 / (2 * order)))


@dataclass(frozen=True, eq=False)
class SignalPrior:
    """The prior at ``positions``. Outside ``support`` the signal is zero."""

    shape: Array
    positions: Array
    support: tuple[float, float]

    @classmethod
    def around(cls, signal: Array, positions: Array, support: tuple[float, float]) -> Self:
        """A generous prior for signals about as wide and as smooth as this one."""
        energy = signal**2 + 1e-30
        centre = np.average(positions, weights=energy)
        width = np.sqrt(np.average((positions - centre) ** 2, weights=energy))
        power = np.abs(fft.rfft(signal)) ** 2 + 1e-30
        frequencies = 2 * np.pi * fft.rfftfreq(len(signal))
        middle = np.average(frequencies, weights=power)
        spread = np.sqrt(np.average((frequencies - middle) ** 2, weights=power))
        height = np.sqrt(energy.max())
        logs = np.log([height, 1.5 * spread + 0.02, 2, 3 * width + 2, 2])
        shape = np.array([*logs[:3], 10 * middle, centre / 10, *logs[3:]])
        return cls(np.clip(shape, LOWER, UPPER), positions, support)

    def taller(self, factor: float) -> Self:
        return replace(self, shape=np.append(self.shape[0] + np.log(factor), self.shape[1:]))

    def _factors(self, shapes: Array) -> tuple[Array, Array]:
        """The envelope and the kernel's values at each lag, for each row of ``shapes``."""
        height, bandwidth, order, carrier, centre, width, taper = shapes.T[:, :, None]
        length = len(self.positions)
        frequencies = 2 * np.pi * fft.rfftfreq(2 * fft.next_fast_len(length, real=True))
        # A band narrower than the envelope allows would leave the signal no freedom at all.
        band = np.hypot(np.exp(bandwidth), 0.5 * np.exp(-width))
        spectrum = sum(
            _bell((frequencies + side * carrier / 10) / band, np.exp(order)) for side in (-1, 1)
        )
        kernel = fft.irfft(spectrum)[:, :length]
        envelope = _bell((self.positions - 10 * centre) / np.exp(width), np.exp(taper))
        inside = (self.support[0] <= self.positions) & (self.positions <= self.support[1])
        return np.exp(height) * envelope * inside, kernel / kernel[:, :1]

    @cached_property
    def covariance(self) -> Array:
        (envelope,), (kernel,) = self._factors(self.shape[None])
        covariance = linalg.toeplitz(kernel) * np.outer(envelope, envelope)
        covariance[np.diag_indices(len(kernel))] += JITTER * max(np.exp(2 * self.shape[0]), 1e-2)
        return covariance

    @cached_property
    def precision(self) -> Array:
        return inverse(cholesky(self.covariance))

    def tuned(self, information: Array, pull: Array, steps: int) -> Self:
        """The prior of greatest evidence for the log-likelihood pull f - f information f / 2."""
        # As independent unit-variance measurements `readings` of `design @ signal`.
        factor, order, rank, _ = linalg.lapack.dpstrf(
            information, lower=True, tol=max(1e-13 * np.diag(information).max(), 1e-6)
        )
        if not rank:
            return self
        factor = np.tril(factor)[:, :rank]
        readings = whiten(factor[:rank], pull[order[:rank] - 1])
        design = factor[np.argsort(order)].T
        if rank > MOST_READINGS:  # keep the combinations in which this prior expects the most
            best = [rank - MOST_READINGS, rank - 1]
            kept = linalg.eigh(design @ self.covariance @ design.T, subset_by_index=best)[1].T
            readings, design, rank = kept @ readings, kept @ design, MOST_READINGS
        nudge = 1e-6
        nudges = np.vstack([np.zeros(len(self.shape)), nudge * np.eye(len(self.shape))])

        def cost(shape: Array) -> tuple[float, Array]:
            envelopes, kernels = self._factors(shape + nudges)
            stationary = linalg.toeplitz(kernels[0])
            stationary[np.diag_indices(len(stationary))] += JITTER
            scaled = design * envelopes[0]
            root = cholesky(scaled @ stationary @ scaled.T + np.eye(rank))
            solved = whiten(root, np.column_stack([readings, design]))
            residual, whitened = solved[:, 0], solved[:, 1:]
            weights = residual @ whitened
            by_covariance = (whitened.T @ whitened - np.outer(weights, weights)) / 2
            by_envelope = 2 * (by_covariance * stationary) @ envelopes[0]
            by_lag = diagonal_sums(by_covariance * np.outer(envelopes[0], envelopes[0]))
            by_kernel = 2 * by_lag[len(stationary) - 1 :]
            change = (envelopes[1:] - envelopes[0]) @ by_envelope
            change += (kernels[1:] - kernels[0]) @ by_kernel
            return residual @ residual / 2 + np.log(np.diag(root)).sum(), change / nudge

        found = optimize.minimize(
            cost,
            self.shape,
            jac=True,
            method="L-BFGS-B",
            bounds=optimize.Bounds(LOWER, UPPER),
            options={"maxfun": steps, "maxiter": steps, "gtol": 0.3, "ftol": 1e-4},
        )
        return replace(self, shape=found.x)
