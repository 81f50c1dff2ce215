"""Algorithm 1 as the paper describes it: padded transforms and the whole Psi matrix."""

import numpy as np

from fmra.model.arrays import Array

PADDING = 10


def algorithm_1(
    observations: Array, covariance: Array, spacing: float, bandwidth: float, regularization: float
) -> Array:
    """The signal, for a known noise covariance."""
    n, size = observations.shape
    padded = PADDING * size
    omega = 2 * np.pi * np.fft.fftfreq(padded, spacing)
    centring = np.exp(1j * omega * (size // 2) * spacing)
    psi = np.zeros((padded, padded), dtype=complex)
    for start in range(0, n, 2000):
        transforms = np.fft.fft(observations[start : start + 2000], padded) * centring
        psi += transforms.T @ transforms.conj() / n
    waves = np.fft.fft(np.eye(size), padded) * centring
    psi -= waves.T @ covariance @ waves.conj()

    half = np.arange(padded // 2 + 1)
    diagonal = psi[half, half].real
    gradient = (psi[half + 1, half] - psi[half - 1, half]) / (2 * omega[1])
    integrand = gradient * np.minimum(1, regularization * np.sqrt(n) * np.abs(diagonal)) / diagonal
    exponent = (np.cumsum(integrand) - (integrand + integrand[0]) / 2) * omega[1]
    kept = half * omega[1] <= 1 / bandwidth
    transform = observations.mean(axis=0).sum() * np.exp(np.where(kept, exponent, -np.inf))
    return np.roll(np.fft.irfft(transform, padded), size // 2)[:size]
