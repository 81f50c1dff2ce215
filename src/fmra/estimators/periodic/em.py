"""EM over the shifts, learning the shift law, the noise and a Wiener prior."""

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
NOISE_SIZE = 1024
TRIAL_ROUNDS = 6
SUBSET, SUBSET_ROUNDS = 8192, 40
FULL_ROUNDS = 30
SETTLED = 0.03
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
    velocity: Array | float = 0.0
    agreeing: int = 0


def prepared(problem: Problem) -> tuple[Spectra, Array]:
    """The observations' transforms, and a first noise spectrum in their units."""
    spectra = Spectra.of(problem)
    noise = problem.noise or quiet_noise(spectra.subset(NOISE_SIZE).data, spectra.summary)
    spectrum = noise.spectrum(problem.grid) / spectra.scale**2
    # Coloured noise jumps where the window wraps. Whitened, the jumps would outshine the signal.
    coloured = spectrum.max() > COLOURED * np.quantile(spectrum, 0.25)
    return replace(spectra, tapered=bool(coloured)), spectrum


def first_fit(spectra: Spectra, noise: Array, rounds: int) -> Guess:
    """The better of two starts, improved on a subset of the observations."""
    subset, window = spectra.subset(SUBSET), spectra.window
    power = subset.power() / _kept_by_taper(spectra)
    known = spectra.problem.noise
    if known is None:  # a first estimate can be far too high where there is little noise
        noise = np.minimum(noise, 2 * _pooled(power))
    noise = _floored(noise, power)
    # What the power spectrum shows of the signal, through the error of both it and the noise.
    error = noise * np.sqrt(1 / subset.data.n + (known is None) / min(NOISE_SIZE, subset.data.n))
    excess = np.where(_pooled((power - noise) / error) > 2, np.maximum(power - noise, 0), 0)
    modulus = np.maximum(np.sqrt(excess), np.abs(spectra.mean))
    energy = max(excess.size * window.mean_over_frequencies(excess / noise) * 2, 1)
    trial = subset.subset(int(max(5e4 / energy**2, 256)))  # faint signals need more to choose by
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
        trials = [_maximised(trial, guess, learn_noise=False, shrink=False) for guess in trials]
    best = max(trials, key=lambda guess: guess.seen.score if guess.seen else -np.inf)
    return improved(subset, best, rounds)


def _kept_by_taper(spectra: Spectra) -> float:
    """The share of the noise's power that the taper leaves."""
    return float(np.mean(spectra.window.taper**2)) if spectra.tapered else 1.0


def _whereabouts(spectra: Spectra) -> tuple[Array, Array]:
    """The centre, as an index, of where the observations are large, and a law of shifts from it."""
    summary, window = spectra.summary, spectra.window
    energy = summary.variance + (summary.mean - np.median(summary.mean)) ** 2
    energy = ndimage.gaussian_filter(energy, np.divide(energy.shape, 16))
    energy = np.maximum(energy - np.median(energy), 0) + 1e-300
    centre = np.array(ndimage.center_of_mass(energy**2 + 1e-300))
    law = np.roll(energy + 0.01 * energy.max(), -centre.round().astype(int), window.axes)
    return centre, law * window.allowed / law[window.allowed].sum()


def improved(spectra: Spectra, guess: Guess, rounds: int) -> Guess:
    """Iterate until the template settles."""
    for _ in range(rounds):
        guess = _maximised(spectra, guess, learn_noise=spectra.problem.noise is None, shrink=True)
        if guess.step < SETTLED:
            break
    return guess


def _maximised(spectra: Spectra, guess: Guess, *, learn_noise: bool, shrink: bool) -> Guess:
    window, n, old = spectra.window, spectra.data.n, guess.template
    seen = expectations(spectra, old, guess.noise, guess.law)
    pull = seen.aligned - old
    # The share of a known shift's information that is left at each frequency.
    share = np.clip(_pooled((seen.scatter - np.abs(pull) ** 2) / guess.noise), 1e-6, 1)
    error = guess.noise / (n * share)
    power = error * _excess(np.abs(old + pull / share) ** 2 / error)
    # The signal cannot have more power than the observations have to spare.
    spare = np.maximum(seen.power - guess.noise * _kept_by_taper(spectra), 0)
    power = np.minimum(power, 4 * _pooled(spare + guess.noise / np.sqrt(n) / 4))
    if not shrink:  # far from the answer, the data seem to say less than they do
        power = np.maximum(power, np.abs(old) ** 2)
    power.flat[0] = 1e30
    gain = power / (power + error)
    weight = n * power / guess.noise
    ascent = weight * pull - old
    # Where shifts are uncertain EM crawls, so steps gather momentum for as long as they agree.
    stride = ascent / (weight + 1)
    agreeing = (
        guess.agreeing + 1 if np.sum(np.conj(guess.velocity) * stride / guess.noise).real > 0 else 0
    )
    velocity = stride + guess.velocity * (agreeing / (agreeing + 2))
    template = old + velocity
    template = _confined(spectra, template)
    noise = guess.noise
    if learn_noise:
        residual = seen.power - 2 * (seen.aligned * template.conj()).real + np.abs(template) ** 2
        pooled = _pooled(residual)
        residual = np.maximum(residual, pooled / 2) if n > ENOUGH_FOR_SPECTRUM else pooled
        noise = _floored(residual / _kept_by_taper(spectra), seen.power)
    newton = np.abs(ascent / (weight * share + 1)) ** 2
    step = float(np.sum(newton / np.maximum(error, 1e-300)) / (gain.sum() + 1))
    # Whole samples are enough to keep the law from drifting past the largest shift.
    drift = seen.shifts.mean(axis=0).round()
    seen = replace(
        seen, shifts=seen.shifts - drift, law=np.roll(seen.law, -drift.astype(int), window.axes)
    )
    back = window.unshifting(-drift[None])[0]
    law = _smoothed_law(seen)
    return Guess(template * back, noise, law, gain * error, seen, step, velocity * back, agreeing)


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
    guess = improved(spectra, guess, FULL_ROUNDS)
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
