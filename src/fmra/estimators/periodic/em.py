"""EM over the shifts, learning the shift law, the noise and a Wiener prior."""

from dataclasses import replace

import numpy as np

from fmra.estimators.noise_estimation import noise_from_spectrum, quiet_noise
from fmra.estimators.periodic.spectra import Spectra
from fmra.estimators.periodic.starts import NOISE_SIZE, best_start
from fmra.estimators.periodic.update import Guess, maximised
from fmra.estimators.problem import NOT_CONVERGED, Estimate, Problem
from fmra.model.arrays import Array
from fmra.model.interpolation import delayed

COLOURED = 10.0
SUBSET, SUBSET_ROUNDS = 8192, 40
FULL_ROUNDS = 30
SETTLED = 0.03
"""Stop when the template's squared step, in units of its variance, is below this."""

SLOW_ENERGY, FAINT_ENERGY = 12.0, 5.0
"""Below these signal-to-noise energies EM crawls, and its band is too narrow."""

SLOW_ROUNDS = 80
STILL = 0.3
"""The most, in standard deviations, that a round may move any value of a faint signal."""

FAINT = (
    "The signal is too faint to be located in single observations, so its errors may be a few "
    "times the band. To see how large they are, compare the results for two halves of the data."
)


def prepared(problem: Problem) -> tuple[Spectra, Array]:
    """The observations' transforms, and a first noise spectrum in their units."""
    spectra = Spectra.of(problem)
    noise = problem.noise or quiet_noise(spectra.subset(NOISE_SIZE).data, spectra.summary)
    spectrum = noise.spectrum(problem.grid) / spectra.scale**2
    # The observations' own offsets say nothing of the noise at other frequencies.
    spectrum.flat[0] = min(spectrum.flat[0], COLOURED / 2 * spectrum.ravel()[1:].max())
    # Coloured noise jumps where the window wraps. Whitened, the jumps would outshine the signal.
    coloured = spectrum.max() > COLOURED * np.quantile(spectrum, 0.25)
    return replace(spectra, tapered=bool(coloured)), spectrum


def first_fit(spectra: Spectra, noise: Array, rounds: int) -> Guess:
    """The best start, improved on a subset of the observations."""
    subset = spectra.subset(SUBSET)
    return _improved(subset, best_start(subset, noise), rounds)


def _improved(spectra: Spectra, guess: Guess, rounds: int) -> Guess:
    """Iterate until the template settles."""
    for _ in range(rounds):
        guess = maximised(spectra, guess, learn_noise=spectra.problem.noise is None, shrink=True)
        if guess.step < SETTLED:
            break
    return guess


def _crawled(spectra: Spectra, guess: Guess) -> Guess:
    """Iterate until the signal stands still, as well as the template.

    With a faint signal, the law goes on shedding false shifts long after the template's steps are
    small, and that moves the signal's place.
    """
    guess = replace(guess, trend=np.zeros(guess.law.shape))
    before = np.full(guess.law.shape, np.inf)
    for _ in range(SLOW_ROUNDS):
        guess = _improved(spectra, guess, 1)
        assert guess.seen is not None and guess.variance is not None
        placed = delayed(spectra.window.inverse(guess.template), guess.seen.shifts.mean(axis=0))
        deviation = np.sqrt(spectra.window.mean_over_frequencies(guess.variance))
        if guess.step < SETTLED and np.abs(placed - before).max() < STILL * deviation:
            break
        before = placed
    return guess


def _energy(spectra: Spectra, guess: Guess) -> float:
    """The signal-to-noise energy of one observation, its offset aside."""
    ratio = np.abs(guess.template) ** 2 / guess.noise
    ratio.flat[0] = 0
    return spectra.problem.grid.size * spectra.window.mean_over_frequencies(ratio)


def estimate(problem: Problem) -> Estimate:
    """Fit a subset of the observations, then all of them."""
    spectra, spectrum = prepared(problem)
    guess = first_fit(spectra, spectrum, SUBSET_ROUNDS)
    slow = _energy(spectra, guess) < SLOW_ENERGY
    guess = _crawled(spectra, guess) if slow else _improved(spectra, guess, FULL_ROUNDS)
    assert guess.seen is not None and guess.variance is not None
    noise = problem.noise or noise_from_spectrum(guess.noise * spectra.scale**2, problem.grid.shape)
    result = spectra.estimate(
        spectra.window.inverse(guess.template),
        np.array(spectra.window.mean_over_frequencies(guess.variance)),
        guess.seen.law,
        guess.seen.shifts,
        noise,
    )
    found = {
        NOT_CONVERGED: guess.step >= 10 * SETTLED,
        FAINT: _energy(spectra, guess) < FAINT_ENERGY,
    }
    return replace(result, doubts=tuple(doubt for doubt, holds in found.items() if holds))
