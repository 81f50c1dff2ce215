"""Rough guesses from the moments alone, from which the fits descend."""

import numpy as np
from scipy import fft, linalg, ndimage

from fmra.estimators.noise_estimation import quiet_samples
from fmra.estimators.traces.model import Model, State
from fmra.model.arrays import Array
from fmra.model.grid import offsets
from fmra.model.noise import diagonal_sums
from fmra.moments.lag_sums import LagSums
from fmra.moments.second import Moments


def starts(model: Model, moments: Moments) -> list[State]:
    """A few different guesses, for a model with a knot at every whole shift."""
    covariance = moments.covariance
    quiet = quiet_samples(np.diag(covariance))
    mean = moments.mean - moments.mean[quiet].mean()
    log_noise = _log_noise(model, covariance, quiet)
    noise = model.noise_covariance(State(mean, mean, log_noise), 0)
    second = covariance - noise + np.outer(mean, mean)
    shapes = [*_kotlarski_shapes(Moments(moments.n, mean, second), noise), mean]
    return [state_from(model, *_placed(model, shape, mean, second), log_noise) for shape in shapes]


def _log_noise(model: Model, covariance: Array, quiet: Array) -> Array:
    """The noise's weights, from the part of the window where the traces vary least."""
    level = max(np.diag(covariance)[quiet].mean(), 1e-8)
    if model.known_noise is not None:
        return np.log([1e-3 * level])
    lines = np.array([variance for _, variance in model.hum])
    smooth, humming = np.split(model.noise_basis, [model.size])
    covariance = covariance - linalg.toeplitz((lines @ humming)[model.size - 1 :])
    pairs = np.outer(quiet, quiet)
    taper = np.exp(-0.5 * (offsets(2 * model.size - 1) / (model.size / 16 + 1)) ** 2)
    autocovariance = taper * diagonal_sums(covariance * pairs) / np.maximum(diagonal_sums(pairs), 1)
    spectrum = model.size * smooth @ autocovariance
    smoothed = ndimage.gaussian_filter1d(np.log(np.maximum(spectrum, 1e-2 * level)), 2)
    return np.append(smoothed, np.log(lines))


def _kotlarski_shapes(debiased: Moments, noise: Array) -> list[Array]:
    """Kotlarski's identity solved as a linear equation, so that zeros do it no harm.

    With A and B the transforms of the two lag sums, and F and G those of f and t f, it reads
    A G = B F. The phase comes from the f that best satisfies it, and the modulus from A.
    """
    size = len(debiased.mean)
    sums = LagSums.from_moments(debiased)
    waves = np.exp(-2j * np.pi * np.outer(fft.rfftfreq(2 * size), offsets(2 * size - 1)))
    power, weighted = (waves @ sums.power).real, waves @ sums.weighted[0]
    noise_power = np.abs(waves @ diagonal_sums(noise))
    error = np.sqrt(noise_power * (2 * np.abs(power) + noise_power) / debiased.n)
    error += 1e-2 * error.max() + 1e-3 * np.abs(power).max() + 1e-12
    times = offsets(size)
    transform = waves[:, times + size - 1] / np.hypot(power, 5 * error)[:, None]
    misfit = (np.outer(power, times) - weighted[:, None]) * transform
    # Frequencies lost in the noise satisfy nothing, so they are charged as a typical misfit.
    misfit = np.vstack([misfit, size / 8 * error[:, None] * transform])
    explained = np.maximum(power, 0)[:, None] * transform
    forms = [(rows.conj().T @ rows).real for rows in (explained, misfit)]
    best = linalg.eigh(*forms, subset_by_index=[size - 2, size - 1])[1].T[::-1]
    modulus = np.sqrt(np.maximum(power - 2 * error, 0))
    spectra = fft.rfft(best, 2 * size)
    sizes = np.abs(spectra) + 0.05 * np.abs(spectra).max(axis=1, keepdims=True)
    return list(fft.irfft(spectra / sizes * modulus)[:, :size])


def _placed(model: Model, shape: Array, mean: Array, second: Array) -> tuple[Array, Array]:
    """The signal and law that give a shape the size, sign and place that fit the moments."""
    signal = np.zeros(model.length)
    signal[model.window] = shape
    templates = model.templates(signal)
    overlaps = (templates @ templates.T) ** 2
    overlaps += (1e-2 * overlaps.max() + 1e-30) * np.eye(len(overlaps))
    target = np.einsum("kj,kj->k", templates @ second, templates)
    target = np.maximum(target, 1e-3 * np.abs(target).max() + 1e-30)
    weights = np.ones(len(target))
    for _ in range(30):  # multiplicative updates keep a least-squares fit non-negative
        weights *= target / (overlaps @ weights)
    law = weights / weights.sum()
    signal *= np.copysign(np.sqrt(weights.sum()), law @ templates @ mean)
    return signal, law


def state_from(model: Model, signal: Array, law: Array, log_noise: Array) -> State:
    """A state at the mean shift, from a rough law that may have gaps."""
    log_law = ndimage.gaussian_filter1d(np.log(law + 1e-3 * law.max()), 1)
    return model.recentred(State(signal, log_law, log_noise))
