"""How the shape varies between observations, where the model has only one."""

from typing import NamedTuple

import numpy as np

from fmra.fit.inference.sample import Sample
from fmra.fit.model.model import Model
from fmra.fit.numerics.algebra import column_sums, row_products
from fmra.fit.output.misfit.residuals import SIGNIFICANT, AlignedResiduals
from fmra.fit.terms.spikes import smooth_part
from fmra.model.arrays import TINY, Array
from fmra.model.grid import along

BRIGHT = 36.0
"""The signal-to-noise energy, without whitening, from which the shifts can do without it. A
stretch does not count as noise here, but any other misfit does, so it is not higher."""

DOMINANT = 0.5
"""The share of the noise's variance from which a stretch outweighs it. What is taken for noise then
holds the stretch too, spread over the window."""

UNEVEN = 4.0
"""The most by which noise is taken to be stronger where the signal is. A sharp signal's misfit
shows in the finest detail too, and would otherwise excuse itself."""

FLAT = 0.02
"""Of the steepest slope. Less is taken for the estimate's own noise."""

ALONG_SIGNAL = 0.8
"""The share of the residuals that no noise has along one shape. A random walk has at most 0.61."""

PART, FEWEST_PARTS = 24.0, 6
"""A part of a trace spans so many times the jitter, or the signal's width if that is more. A window
with fewer than the second is judged as a whole."""

STANDS_OUT = 100.0
"""Times the median over the parts: the residual power along the slope that is not noise."""

WANDERING = 0.3
"""A background's own jitter, over the signal's, from which it is no fixed part."""

DISTINCT = 5.0
"""Standard errors that jitter would add along a background's slope, from which a test at three
would nearly always show it."""


class Stretch(NamedTuple):
    """Along one axis, how far the signal's two sides disagree on its shift, beyond the noise.

    A shift is defined no better than ``variance``. ``blur`` is the disagreement in radians, at the
    signal's typical frequency. It is ``dominant`` if it outweighs the noise.
    """

    variance: float
    blur: float
    dominant: bool


def stretches(residuals: AlignedResiduals) -> list[Stretch]:
    """They show as residuals along (t - middle) f'(t), which moves the two sides apart."""
    lattice, coverage, found = residuals.lattice, residuals.coverage, []
    size = np.sum(residuals.shape**2 * coverage) + TINY
    squares = np.mean(residuals.amplitudes**2)
    shown = residuals.shape * coverage
    scatter = residuals.chance(shown)
    local = _noise_profile(residuals)
    for axis, slope in enumerate(residuals.slopes):
        length, window = lattice.sizes[axis], lattice.window[axis]
        places = along((np.arange(length) + (length - window) // 2) % length, axis, lattice.ndim)
        weights = np.square(slope) * coverage
        steepness = weights.sum() + TINY
        distances = places - np.sum(weights * places) / steepness
        stretch = distances * slope * coverage
        energy = np.sum(stretch**2) + TINY
        expected = residuals.chance(stretch) * np.clip(
            np.vdot(stretch**2, local) / energy, 1, UNEVEN
        )
        excess = residuals.scores(stretch).var() - expected
        excess *= excess > SIGNIFICANT * expected * np.sqrt(2 / len(residuals))
        # The variance of the stretch times a squared distance is that of a shift. The signal may
        # stretch about either of its steep sides, or about any point of a slow flank.
        rises = np.maximum(np.sqrt(weights) - FLAT * np.sqrt(weights.max()), 0) + TINY
        squared_distance = 4 * max(energy / steepness, np.sum(rises * distances**2) / rises.sum())
        variance = excess / squares / energy * squared_distance
        blur = np.sqrt(4 * excess / squares / size)
        bright = size * squares > BRIGHT * (scatter - excess * residuals.leak(stretch, shown))
        found.append(Stretch(variance, blur, bool(bright and excess > DOMINANT * expected)))
    return found


def _noise_profile(residuals: AlignedResiduals) -> Array:
    """(C, domain...): the noise's strength, of mean 1, from the finest detail."""
    lattice = residuals.lattice
    finest = np.square(np.sin(lattice.angular_frequencies[-1] / 2)).astype(np.float32)
    local = column_sums(np.square(lattice.inverse(residuals.spectra * finest)))
    return local / (local.sum(lattice.axes, keepdims=True) / residuals.coverage.sum() + TINY)


def hold_amplitudes(residuals: AlignedResiduals) -> bool:
    """Whether they are mostly multiples of the signal: amplitudes, which the noise has taken up, or
    which were read from a detail that varies."""
    lattice = residuals.lattice
    whole = np.sum(lattice.multiplicity * residuals.power) / lattice.volume
    along_signal = np.mean(residuals.scores(residuals.shape * residuals.coverage) ** 2)
    return bool(along_signal > ALONG_SIGNAL * whole)


def blur_of_parts(residuals: AlignedResiduals) -> float:
    """In radians, the largest shift that a part of a long trace wants besides the whole's.

    A part moved by d has the residual -d f', whose energy over that of f is the square of that.
    """
    lattice = residuals.lattice
    if lattice.ndim > 1:
        return 0.0
    signal, slope = residuals.signal[lattice.shown], residuals.slopes[0][lattice.shown]
    signal = signal - np.median(signal, axis=1, keepdims=True)
    width = np.linalg.norm(signal) / (np.linalg.norm(slope) + TINY)
    count = int(lattice.window[0] / (PART * max(width, residuals.shifts.std(), 1)))
    if count < FEWEST_PARTS:
        return 0.0

    def by_part(values: Array) -> Array:
        starts = np.arange(count) * lattice.window[0] // count
        return np.add.reduceat(values.sum(axis=-2), starts, axis=-1)

    scores = by_part(lattice.inverse(residuals.spectra)[lattice.shown] * slope)
    along_slope = scores.var(axis=0) / (by_part(slope**2) + TINY)
    clear = along_slope > STANDS_OUT * np.median(along_slope)
    return float(np.sqrt(4 * np.max(clear * along_slope / (by_part(signal**2) + TINY))))


def smooth_fixed_part(model: Model) -> Array:
    """(C, domain...): any background, and any runs of spikes that are as wide as one."""
    found = 0 * model.signals[0] if model.background is None else model.background.signal
    return (
        found if model.spikes is None else found + model.lattice.carried(smooth_part(model.spikes))
    )


def background_is_distinct(model: Model, n: int) -> bool:
    """Whether ``n`` observations would show it if the background had the signal's jitter.

    That would add the share jitter^2 b' Q b' to the variance of the residuals along its slope b'.
    """
    assert model.background
    lattice, precision = model.lattice, model.noise.complete
    slopes = lattice.inverse(lattice.slopes(lattice.transform(model.background.signal)))
    slopes = precision.unmixed(slopes[lattice.shown])
    jitters = np.array([law.spread for law in model.components[0].laws])
    shares = jitters**2 * row_products(slopes, precision(slopes))
    return bool(shares.max() > DISTINCT * np.sqrt(2 / n))


def fixed_part_wanders(model: Model, sample: Sample) -> bool:
    """Whether the residuals along its slope say that it jitters much as the signal does."""
    if not (fixed := smooth_fixed_part(model)).any() or not any(model.lattice.max_shift):
        return False
    lattice, n = model.lattice, len(sample.values)
    window = lattice.inverse(lattice.transform(np.ones(lattice.window)))
    spectra = lattice.transform(sample.values)
    unmoved = AlignedResiduals(lattice, spectra, 0 * sample.shifts, np.ones(n), fixed, window)
    for slope, law in zip(unmoved.slopes * window, model.components[0].laws, strict=True):
        chance = unmoved.chance(slope) * (1 + SIGNIFICANT * np.sqrt(2 / n))
        if unmoved.scores(slope).var() - chance > (WANDERING * law.spread) ** 2 * np.sum(slope**2):
            return True
    return False
