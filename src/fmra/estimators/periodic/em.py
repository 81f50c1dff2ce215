"""Expectation-maximisation over the shifts, learning the shift law, the noise and a Wiener prior."""

from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
from scipy import ndimage

from fmra.estimators.noise_estimation import noise_from_spectrum, quiet_noise
from fmra.estimators.periodic.posterior import Expectations, expectations
from fmra.estimators.periodic.spectra import Spectra
from fmra.estimators.problem import NOT_CONVERGED, Estimate, Problem
from fmra.model.arrays import Array

NEIGHBOURS = {1: 9, 2: 5, 3: 3}
"""By dimension, the frequencies along each axis that share an estimate of power."""

COLOURED = 10.0
ENOUGH_FOR_SPECTRUM = 200
TRIAL_SIZE, TRIAL_ROUNDS = 512, 8
SUBSET, SUBSET_ROUNDS = 8192, 40
FULL_ROUNDS = 30
SETTLED = 0.05
"""Stop when the template's squared step, in units of its variance, is below this."""


@dataclass(frozen=True, eq=False)
class Guess:
    """The unknowns, in the window's units, with what the pass that made them measured."""

    template: Array
    noise: Array
    law: Array
    variance: Array | None = None
    seen: Expectations | None = None
    step: float = np.inf


def prepared(problem: Problem) -> tuple[Spectra, Array]:
    """The observations' transforms, and a first noise spectrum in their units."""
    spectra = Spectra.of(problem)
    noise = problem.noise or quiet_noise(spectra.subset(TRIAL_SIZE).data, spectra.summary)
    spectrum = noise.spectrum(problem.grid) / spectra.scale**2
    # Coloured noise jumps where the window wraps. Whitened, the jumps would outshine the signal.
    coloured = spectrum.max() > COLOURED * np.quantile(spectrum, 0.25)
    return replace(spectra, tapered=bool(coloured)), spectrum


def first_fit(spectra: Spectra, noise: Array, rounds: int) -> Guess:
    """The better of two starts, improved on a subset of the observations."""
    trial = spectra.subset(TRIAL_SIZE)
    power = sum((np.abs(chunk) ** 2).sum(axis=0) for chunk in trial.chunks("")) / trial.data.n
    known = spectra.problem.noise
    if known is None:  # a first estimate can be far off where there is little noise
        noise = np.clip(noise, _pooled(power) / 10, 2 * _pooled(power))
    noise = _floored(noise, power)
    excess = np.maximum(power - noise * (1 + 3 / np.sqrt(trial.data.n)), 0)
    # The mean is right for narrow shifts. For wide ones, a symmetric pulse of the right power,
    # placed where the observations vary, is nearer.
    pulse = np.sqrt(excess) * spectra.window.unshifting(-_busiest(spectra)[None])[0]
    pulse *= np.copysign(1, np.vdot(pulse, spectra.mean).real)
    uniform = spectra.window.allowed / spectra.window.allowed.sum()
    trials = [
        improved(trial, Guess(template, noise, uniform), TRIAL_ROUNDS, learn_noise=False)
        for template in (spectra.mean, pulse)
    ]
    best = max(trials, key=lambda guess: guess.seen.score if guess.seen else -np.inf)
    return improved(spectra.subset(SUBSET), best, rounds, learn_noise=known is None)


def _untapered(spectra: Spectra, noise: Array) -> Array:
    """Noise power made good for what the taper took."""
    return noise / np.mean(spectra.window.taper**2) if spectra.tapered else noise


def _busiest(spectra: Spectra) -> Array:
    """The centre, as an index, of the part of the window where the observations are largest."""
    summary = spectra.summary
    energy = summary.variance + (summary.mean - np.median(summary.mean)) ** 2
    energy = ndimage.uniform_filter(energy, [size // 8 + 1 for size in energy.shape])
    return np.array(ndimage.center_of_mass(np.maximum(energy - np.median(energy), 0) + 1e-300))


def improved(spectra: Spectra, guess: Guess, rounds: int, *, learn_noise: bool) -> Guess:
    """Iterate until the template settles."""
    for _ in range(rounds):
        guess = _maximised(spectra, guess, learn_noise)
        if guess.step < SETTLED:
            break
    return guess


def _maximised(spectra: Spectra, guess: Guess, learn_noise: bool) -> Guess:
    window, n, old = spectra.window, spectra.data.n, guess.template
    seen = expectations(spectra, old, guess.noise, guess.law)
    pull = seen.aligned - old
    # The share of a known shift's information that is left at each frequency.
    share = np.clip(_pooled((seen.scatter - np.abs(pull) ** 2) / guess.noise), 1e-6, 1)
    error = guess.noise / (n * share)
    power = error * _excess(np.abs(old + pull / share) ** 2 / error)
    power.flat[0] = 1e30
    gain = power / (power + error)
    # Plain EM would divide by 1; dividing by the share is Newton's step, and stable down to 1/2.
    weight = n * power / guess.noise
    template = old + (weight * pull - old) / (weight * np.maximum(share, 0.6) + 1)
    template = _confined(spectra, template)
    noise = guess.noise
    if learn_noise:
        residual = seen.power - 2 * (seen.aligned * template.conj()).real + np.abs(template) ** 2
        pooled = _pooled(residual)
        residual = np.maximum(residual, pooled / 2) if n > ENOUGH_FOR_SPECTRUM else pooled
        noise = _floored(_untapered(spectra, residual), seen.power)
    # A slide of the whole template is no change, so the step is measured on the modulus.
    moved = (np.abs(template) - np.abs(old)) ** 2 / error
    step = float(moved.sum() / (gain.sum() + 1))
    # Whole samples are enough to keep the law from drifting past the largest shift.
    drift = seen.shifts.mean(axis=0).round()
    seen = replace(
        seen, shifts=seen.shifts - drift, law=np.roll(seen.law, -drift.astype(int), window.axes)
    )
    template = template * window.unshifting(-drift[None])[0]
    return Guess(template, noise, _smoothed_law(seen), gain * error, seen, step)


def _pooled(values: Array) -> Array:
    """The local mean over neighbouring frequencies."""
    modes = [*["wrap"] * (values.ndim - 1), "mirror"]
    ones = np.ones(NEIGHBOURS[values.ndim]) / NEIGHBOURS[values.ndim]
    # Not a running sum, which would leave the rounding of large powers in the small ones.
    return reduce(
        lambda done, axis: ndimage.correlate1d(done, ones, axis, mode=modes[axis]),
        range(values.ndim),
        values,
    )


def _excess(ratio: Array) -> Array:
    """By how much a ratio that is 1 on average for pure noise exceeds 1, where it clearly does."""
    pooled = _pooled(ratio)
    chance = 3 / np.sqrt(NEIGHBOURS[ratio.ndim] ** ratio.ndim)
    return np.maximum(pooled - 1 - chance, 0)


def _floored(noise: Array, power: Array) -> Array:
    """No frequency is trusted so far that the model's own errors would decide the shifts."""
    return np.maximum(noise, 3e-2 * noise.mean() + 1e-5 * power.mean())


def _confined(spectra: Spectra, template: Array) -> Array:
    """The template, level outside its support."""
    problem = spectra.problem
    if problem.support is None:
        return template
    values = spectra.window.inverse(template)
    outside = np.zeros(values.shape, dtype=bool)
    for axis, (low, high) in zip(np.ix_(*problem.grid.axes), problem.support, strict=True):
        outside |= (axis < low) | (axis > high)
    if outside.any():
        values[outside] = values[outside].mean()
    return spectra.window.transform(values)


def _smoothed_law(seen: Expectations) -> Array:
    """A kernel estimate from the posteriors, with a little mass left for any shift."""
    n, ndim = seen.shifts.shape
    widths = 0.5 * seen.shifts.std(axis=0) * n ** (-1 / (ndim + 4))
    law = ndimage.gaussian_filter(seen.law, widths, mode="wrap")
    return (law + 1 / (n * law.size)) / (1 + 1 / n)


def estimate(problem: Problem) -> Estimate:
    """Fit a subset of the observations, then all of them."""
    spectra, spectrum = prepared(problem)
    guess = first_fit(spectra, spectrum, SUBSET_ROUNDS)
    guess = improved(spectra, guess, FULL_ROUNDS, learn_noise=problem.noise is None)
    assert guess.seen is not None and guess.variance is not None
    noise = problem.noise or noise_from_spectrum(guess.noise * spectra.scale**2, problem.grid.shape)
    result = spectra.estimate(
        spectra.window.inverse(guess.template),
        np.array(spectra.window.mean_over_frequencies(guess.variance)),
        guess.seen.law,
        guess.seen.shifts,
        noise,
    )
    return replace(result, doubts=() if guess.step < 10 * SETTLED else (NOT_CONVERGED,))
