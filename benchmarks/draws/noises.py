"""Kinds of noise. Each draws an array of any scale, with the samples along its last axis."""

import math
from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy import fft, signal

from benchmarks.draws.laws import Size, log_uniform
from benchmarks.draws.shapes import gaussian
from fmra.model.arrays import Array
from fmra.model.grid import along

# Filtered noise is cut from a record this many windows long, so that it neither wraps round nor
# shows the filter's start.
_RECORD_WINDOWS = 4


def _filtered(random: Generator, size: Size, apply: Callable[[Array], Array]) -> Array:
    *others, samples = size
    record = apply(random.normal(size=(*others, _RECORD_WINDOWS * samples)))
    return record[..., -2 * samples : -samples]


def _power_law(random: Generator, size: Size, exponent: float) -> Array:
    """Power falls as frequency to the ``exponent``, from the record's second harmonic on."""

    def tilt(record: Array) -> Array:
        spectrum = fft.rfft(record)
        harmonics = np.arange(spectrum.shape[-1]).clip(2)
        return fft.irfft(spectrum * harmonics ** (-exponent / 2))

    return _filtered(random, size, tilt)


def _unit(values: Array) -> Array:
    return values / values.std()


def white(random: Generator, size: Size) -> Array:
    return random.normal(size=size)


def autoregressive(random: Generator, size: Size) -> Array:
    """Neighbours are correlated 0.8."""
    return _filtered(random, size, lambda record: signal.lfilter([1], [1, -0.8], record))


def pink(random: Generator, size: Size) -> Array:
    return _power_law(random, size, 1)


def low_passed(random: Generator, size: Size) -> Array:
    """Next to no power in the upper half of the frequencies."""
    sections = signal.butter(4, 0.5, output="sos")
    return _filtered(random, size, lambda record: signal.sosfiltfilt(sections, record))


def heavy_tailed(random: Generator, size: Size) -> Array:
    return random.standard_t(3, size)


def uneven(random: Generator, size: Size) -> Array:
    """Twice as strong in the middle of the window as at its ends."""
    level = 1 + gaussian(np.linspace(-0.5, 0.5, size[-1]), 0.2)
    return random.normal(scale=level, size=size)


def brain_like(random: Generator, size: Size) -> Array:
    """As EEG: a steep background and bursts of an alpha rhythm, which channels largely share."""
    sources = (size[0], *[1] * (len(size) - 2), size[-1])
    period = random.uniform(10, 25)  # in samples: 10 Hz, recorded at 100 to 250 Hz
    band = signal.butter(2, [0.85 / period, 1.15 / period], "bandpass", fs=1, output="sos")
    rhythm = _unit(_filtered(random, sources, lambda record: signal.sosfilt(band, record)))
    waxing = _unit(_power_law(random, sources, 3)).clip(0)
    shared = _unit(_power_law(random, sources, 1.5)) + _unit(waxing * rhythm)
    gains = random.uniform(0.5, 1, (*size[1:-1], 1))
    noise = gains * shared + 0.5 * _unit(_power_law(random, size, 1))
    return noise - noise.mean(axis=-1, keepdims=True)


def hum(random: Generator, size: Size) -> Array:
    """The mains and its third harmonic, at any phase in each observation, over white noise."""
    period = random.uniform(7, 20)  # in samples: 50 Hz, recorded at 350 to 1,000 Hz
    start = along(random.uniform(0, math.tau, size[0]), 0, len(size))
    phase = start + math.tau * np.arange(size[-1]) / period
    mains = np.sin(phase) + 0.3 * np.sin(3 * phase)
    return log_uniform(random, 1, 5) * mains + white(random, size)


def wander(random: Generator, size: Size) -> Array:
    """A baseline that walks at random, as an electrode's or a detector's does, and white noise."""
    walk = white(random, size).cumsum(axis=-1)
    return log_uniform(random, 1, 5) * _unit(walk) + white(random, size)


def unequal(random: Generator, size: Size) -> Array:
    """Some observations are far noisier than others, as when a subject tenses up."""
    levels = random.lognormal(sigma=random.uniform(0.4, 0.8), size=size[0])
    return along(levels, 0, len(size)) * white(random, size)


ADDITIVE = {
    kind.__name__.replace("_", "-"): kind
    for kind in (
        white,
        autoregressive,
        pink,
        low_passed,
        heavy_tailed,
        uneven,
        brain_like,
        hum,
        wander,
        unequal,
    )
}
DISCRETE = ("counts", "quantised")
"""These depend on the signal, so `benchmarks.draws.data` makes them."""

NOISES = (*ADDITIVE, *DISCRETE)
IMAGE_NOISES = ("white", "heavy-tailed", "unequal", *DISCRETE)
NEW_NOISES = ("hum", "wander", "unequal")
"""As `NEW_SHAPES`."""
