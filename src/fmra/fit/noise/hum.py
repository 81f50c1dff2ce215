"""Find hum: sinusoids of steady size and random phase.

Left in, one would be taken for the signal, since a shift changes only its phase.
"""

import numpy as np
from scipy import fft, ndimage

from fmra.fit.data import Data
from fmra.model.arrays import TINY, Array

MOST_LINES = 6
PROMINENCE = 3.0
"""How many times the power a few frequencies to either side a line must have."""

ON_ONE_CHANNEL = 9.0
"""The same for a line that a loose electrode alone picks up. A rhythm of the brain reaches less."""

CHANCE = 5.0
"""Standard errors by which it must exceed that."""

FINENESS = 8
"""Frequencies tried for each of the window's own."""

LOCKED = 0.25
"""A line with more than this share of its power in the mean is signal, not hum."""

STEADY = 0.3
"""A line's power in each third of the window is at least this share of that in the strongest. A
pulse can have a narrow spectrum too, but only hum is everywhere."""

VALUES, FEWEST = 2**17, 32
"""The values in which lines are looked for, and the observations that steady a spectrum enough."""


def lines(data: Data) -> tuple[float, ...]:
    """Their frequencies in traces, in radians per sample."""
    (size,) = data.window
    values = np.concatenate(
        [chunk.values for chunk in data.subset(max(VALUES // data.size, FEWEST)).chunks("hum")]
    )
    found = _lines(values, PROMINENCE)
    for channel in np.split(values, values.shape[1], axis=1) if values.shape[1] > 1 else ():
        own = _lines(channel, ON_ONE_CHANNEL)
        found += [new for new in own if all(abs(new - old) > 2 * np.pi / size for old in found)]
    return tuple(found[:MOST_LINES])


def _lines(values: Array, prominence: float) -> list[float]:
    size = values.shape[-1]
    spectra = fft.rfft(values * np.hanning(size + 2)[1:-1].astype(values.dtype), FINENESS * size)
    mean = spectra.mean(axis=0)
    power = np.square(np.abs(spectra - mean)).mean(axis=(0, 1)) + TINY
    of_mean = np.square(np.abs(mean)).mean(axis=0)
    side = 2 * FINENESS  # the taper's main lobe ends two frequencies from a line
    beside = _beside(power, side)
    found = (power == ndimage.maximum_filter1d(power, side)) & (
        power > prominence * (1 + CHANCE / np.sqrt(len(values))) * beside
    )
    # A sharp fixed part has power at every frequency, and locks none of them.
    locked = of_mean > (LOCKED + 1 / len(values)) * (power + of_mean)
    found &= ~(locked & (of_mean > PROMINENCE * _beside(of_mean, side)))
    values = values - values.mean(axis=0)
    found[:side] = found[-1] = False
    frequencies, third = [], size // 3
    for index in sorted(np.flatnonzero(found), key=lambda index: -power[index] / beside[index]):
        before, here, after = np.log(power[index - 1 : index + 2])
        frequency = (
            2
            * np.pi
            * (index + (after - before) / (2 * (2 * here - before - after)))
            / (FINENESS * size)
        )
        wave = np.hanning(third + 2)[1:-1] * np.exp(1j * frequency * np.arange(third))
        thirds = np.square(np.abs(values[..., : 3 * third].reshape(-1, 3, third) @ wave)).mean(
            axis=0
        )
        if thirds.min() > STEADY * thirds.max():
            frequencies.append(float(frequency))
    return frequencies


def _beside(power: Array, side: int) -> Array:
    """The greater of the powers so many frequencies to either side."""
    mirrored = np.pad(power, side, "reflect")
    below, above = mirrored[: -2 * side], mirrored[2 * side :].copy()
    above[-2 * side :] = 0  # a line near the highest frequency would meet its own mirror image
    return np.maximum(below, above)
