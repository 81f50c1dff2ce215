"""One round of EM: a better template, noise spectrum and shift law."""

from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
from scipy import ndimage

from fmra.estimators.periodic.posterior import Expectations, expectations
from fmra.estimators.periodic.spectra import Spectra
from fmra.model.arrays import Array

NEIGHBOURS = {1: 9, 2: 5, 3: 3}
"""By dimension, the frequencies along each axis that share an estimate of power."""

ENOUGH_FOR_SPECTRUM = 200


@dataclass(frozen=True, eq=False)
class Guess:
    """The unknowns, in the window's units, with what the pass that made them measured.

    ``velocity`` is the template's last move, and ``agreeing`` counts the moves before it that went
    the same way. ``trend`` is the log law's last move, if the law is to gather momentum too.
    """

    template: Array
    noise: Array
    law: Array
    variance: Array | None = None
    seen: Expectations | None = None
    step: float = np.inf
    velocity: Array | float = 0.0
    agreeing: int = 0
    trend: Array | None = None


def maximised(spectra: Spectra, guess: Guess, *, learn_noise: bool, shrink: bool) -> Guess:
    """The guess after one pass over the observations, under a Wiener prior learned from it."""
    window, n, old = spectra.window, spectra.data.n, guess.template
    seen = expectations(spectra, old, guess.noise, guess.law)
    pull = seen.aligned - old
    # The share of a known shift's information that is left at each frequency.
    share = np.clip(pooled((seen.scatter - np.abs(pull) ** 2) / guess.noise), 1e-6, 1)
    error = guess.noise / (n * share)
    power = error * _excess(np.abs(old + pull / share) ** 2 / error)
    # The signal cannot have more power than the observations have to spare.
    spare = np.maximum(seen.power - guess.noise * spectra.kept_by_taper, 0)
    power = np.minimum(power, 4 * pooled(spare + guess.noise / np.sqrt(n) / 4))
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
    momentum = agreeing / (agreeing + 2)
    velocity = stride + guess.velocity * momentum
    template = _confined(spectra, old + velocity)
    noise = guess.noise
    if learn_noise:
        residual = seen.power - 2 * (seen.aligned * template.conj()).real + np.abs(template) ** 2
        local = pooled(residual)
        residual = np.maximum(residual, local / 2) if n > ENOUGH_FOR_SPECTRUM else local
        noise = floored(residual / spectra.kept_by_taper, seen.power)
    newton = np.abs(ascent / (weight * share + 1)) ** 2
    step = float(np.sum(newton / np.maximum(error, 1e-300)) / (gain.sum() + 1))
    # Whole samples are enough to keep the law from drifting past the largest shift.
    drift = seen.shifts.mean(axis=0).round()
    seen = replace(
        seen, shifts=seen.shifts - drift, law=np.roll(seen.law, -drift.astype(int), window.axes)
    )
    back = window.unshifting(-drift[None])[0]
    law, trend = _smoothed_law(seen), guess.trend
    if trend is not None:
        before, trend = (np.roll(v, -drift.astype(int), window.axes) for v in (guess.law, trend))
        trend = np.clip(np.log(law / before) + trend * momentum, -2, 2)
        law = np.maximum(before * np.exp(trend), law.min())
        law /= law.sum()
    return Guess(
        template * back, noise, law, gain * error, seen, step, velocity * back, agreeing, trend
    )


def pooled(values: Array) -> Array:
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
    chance = 3 / np.sqrt(NEIGHBOURS[ratio.ndim] ** ratio.ndim)
    return np.maximum(pooled(ratio) - 1 - chance, 0)


def floored(noise: Array, power: Array) -> Array:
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
