"""Where EM starts: templates with the observed power spectrum, and a choice of phase."""

from functools import reduce

import numpy as np
from scipy import ndimage

from fmra.estimators.periodic.spectra import Spectra
from fmra.estimators.periodic.update import Guess, floored, maximised, pooled
from fmra.model.arrays import Array

NOISE_SIZE = 1024
"""The observations from which noise that is not given is first estimated."""

TRIAL_ROUNDS = 6


def best_start(spectra: Spectra, noise: Array) -> Guess:
    """The likelier of two starts, after a few rounds from each."""
    window = spectra.window
    power = spectra.power() / spectra.kept_by_taper
    known = spectra.problem.noise
    if known is None:  # a first estimate can be far too high where there is little noise
        noise = np.minimum(noise, 2 * pooled(power))
    noise = floored(noise, power)
    # What the power spectrum shows of the signal, through the error of both it and the noise.
    error = noise * np.sqrt(1 / spectra.data.n + (known is None) / min(NOISE_SIZE, spectra.data.n))
    excess = np.where(pooled((power - noise) / error) > 2, np.maximum(power - noise, 0), 0)
    modulus = np.maximum(np.sqrt(excess), np.abs(spectra.mean))
    energy = max(excess.size * window.mean_over_frequencies(excess / noise) * 2, 1)
    trial = spectra.subset(int(max(5e4 / energy**2, 256)))  # faint signals need more to choose by
    # One start is a smooth symmetric pulse, from which detail grows with the right signs. The
    # other takes its phase from aligning, which reaches shapes that are far from symmetric.
    centre, law = _whereabouts(spectra)
    squared = reduce(np.add, (axis**2 for axis in np.ix_(*window.frequencies)))
    typical = np.average(squared, weights=modulus**2 + 1e-300) + 1e-300
    pulse = modulus * np.exp(-squared / typical) * window.unshifting(-centre[None])[0]
    pulse *= np.copysign(1, np.vdot(pulse, spectra.mean).real)
    aligned = spectra.mean
    for _ in range(TRIAL_ROUNDS // 2):
        matched = aligned * excess / (excess + noise) / noise if excess.any() else aligned
        aligned = modulus * np.exp(1j * np.angle(trial.aligned_to(matched)[0]))
    trials = [Guess(template, noise, law) for template in (pulse, aligned)]
    for _ in range(TRIAL_ROUNDS):
        trials = [maximised(trial, guess, learn_noise=False, shrink=False) for guess in trials]
    return max(trials, key=lambda guess: guess.seen.score if guess.seen else -np.inf)


def _whereabouts(spectra: Spectra) -> tuple[Array, Array]:
    """The centre, as an index, of where the observations are large, and a law of shifts from it."""
    summary, window = spectra.summary, spectra.window
    energy = summary.variance + (summary.mean - np.median(summary.mean)) ** 2
    energy = ndimage.gaussian_filter(energy, np.divide(energy.shape, 16))
    energy = np.maximum(energy - np.median(energy), 0) + 1e-300
    centre = np.array(ndimage.center_of_mass(energy**2 + 1e-300))
    law = np.roll(energy + 0.01 * energy.max(), -centre.round().astype(int), window.axes)
    return centre, law * window.allowed / law[window.allowed].sum()
