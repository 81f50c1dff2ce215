"""From a recipe to observations."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from benchmarks.draws.laws import SHIFT_LAWS
from benchmarks.draws.noises import ADDITIVE
from benchmarks.draws.recipe import Recipe
from benchmarks.draws.shapes import SHAPES, pulses
from fmra.model.arrays import Array
from fmra.model.grid import along, offsets


@dataclass(frozen=True, eq=False)
class Draw:
    """A data set, and what an estimate from it is judged against.

    Attributes
    ----------
    without_artefact
        The observations before any artefact was added.
    truth
        The mean that the observations would have with no shifts and no noise.
    shifts
        In samples, of shape (N, d) and mean zero.
    """

    recipe: Recipe
    observations: Array
    without_artefact: Array
    truth: Array
    shifts: Array

    @property
    def channels(self) -> bool:
        return self.recipe.layout == "channels"


def draw(source: int | Recipe) -> Draw:
    """The data set of a seed, or of a recipe such as a seed's with one thing replaced."""
    recipe = source if isinstance(source, Recipe) else Recipe.of(source)
    # Each part has a stream of its own, so that replacing one leaves the others as they were.
    streams = np.random.default_rng(recipe.seed).spawn(6)
    for_signal, for_shifts, for_noise, for_offsets, for_gaps, for_artefact = streams
    shifts = recipe.jitter * SHIFT_LAWS[recipe.law](for_shifts, (recipe.n, recipe.ndim))
    shifts -= shifts.mean(axis=0)
    copies = _signal(recipe, for_signal)
    values, truth = _with_noise(recipe, for_noise, copies(shifts), copies(0 * shifts).mean(axis=0))
    if "offsets" in recipe.complications:
        baseline, own = 10 * recipe.snr, for_offsets.normal(scale=recipe.snr, size=recipe.n)
        values = values + baseline + along(own - own.mean(), 0, values.ndim)
        truth = truth + baseline
    if "gaps" in recipe.complications:
        _cut_gaps(values, for_gaps)
    spoilt = values.copy()
    if "artefact" in recipe.complications:
        spoilt[..., _artefact_sample(recipe, for_artefact)] += round(3 * (1 + np.ptp(truth)))
    return Draw(recipe, spoilt, values, truth, shifts * recipe.samples)


def _signal(recipe: Recipe, random: Generator) -> Callable[[Array], Array]:
    """A function from shifts, in windows, to the observations without their noise."""
    main, second = SHAPES[recipe.shape](random), pulses(random)
    gains = random.normal(scale=[1, 0.4], size=(random.integers(2, 8, endpoint=True), 2))
    stretches = random.lognormal(sigma=0.05 * ("widths" in recipe.complications), size=recipe.n)
    spread = random.uniform(0.1, 0.8) * ("amplitudes" in recipe.complications)
    amplitudes = random.lognormal(sigma=spread, size=recipe.n)
    positions = offsets(recipe.samples) / recipe.samples

    def copies(shifts: Array) -> Array:
        across = (positions - shifts[:, [-1]]) / stretches[:, None]
        values = main(across)
        if recipe.layout == "channels":
            values = np.einsum("cs,snj->ncj", gains, [values, second(across)])
        elif recipe.layout == "images":
            down = (positions - shifts[:, [0]]) / 1.5
            values = np.einsum("ni,nj->nij", second(down), values)
        return values * along(amplitudes / amplitudes.mean(), 0, values.ndim)

    return copies


def _with_noise(
    recipe: Recipe, random: Generator, clean: Array, truth: Array
) -> tuple[Array, Array]:
    """The noisy observations, and the truth on their scale."""
    peak = np.abs(truth).max()
    if recipe.noise == "counts":
        # A count's variance is its mean, so a peak of snr squared stands snr deviations high.
        gain, background = recipe.snr**2 / peak, 0.1 * peak - min(clean.min(), 0)
        counts = random.poisson(gain * (clean + background))
        return counts.astype(float), gain * (truth + background)
    gain = recipe.snr / peak
    if recipe.noise == "quantised":
        return np.rint(random.normal(gain * clean, 0.4)), gain * truth
    noise = ADDITIVE[recipe.noise](random, clean.shape)
    return gain * clean + noise / noise.std(), gain * truth


def _cut_gaps(values: Array, random: Generator) -> None:
    """Every third observation loses up to an eighth of its window."""
    samples = values.shape[-1]
    for index in range(0, len(values), 3):
        first = random.integers(samples)
        values[index, ..., first : first + samples // 8] = np.nan


def _artefact_sample(recipe: Recipe, random: Generator) -> int:
    """Where a spike stands in every observation, as a trigger's does. It favours the two ends."""
    if random.random() < 0.4:
        return int(random.choice([0, -1]))
    return int(random.integers(recipe.samples))
