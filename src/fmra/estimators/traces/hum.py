"""Find hum: sinusoids of random phase, which a smooth noise spectrum cannot describe.

Left in, a strong one would be taken for the signal, since a shift changes only its phase.
"""

import numpy as np
from scipy import fft, ndimage, optimize

from fmra.model.arrays import Array
from fmra.model.grid import offsets
from fmra.model.noise import diagonal_sums

MOST_LINES = 4
PROMINENCE = 3.0
"""How many times the power a few frequencies to either side a line must have."""

FINENESS = 8


def lines(covariance: Array, n: int) -> list[tuple[float, float]]:
    """The frequency, in radians per sample, and the variance of each line in the covariance."""
    size = len(covariance)
    taper = np.hanning(size + 2)[1:-1]
    lag_sums = diagonal_sums(covariance * np.outer(taper, taper))
    lags = offsets(len(lag_sums))

    def power(frequency: Array | float) -> Array:
        """Scaled so that, at a line, it is the line's variance."""
        return np.cos(np.multiply.outer(frequency, lags)) @ lag_sums * 2 / taper.sum() ** 2

    frequencies = 2 * np.pi * fft.rfftfreq(FINENESS * size)
    spectrum = np.abs(power(frequencies))
    side = 2 * FINENESS  # the taper's main lobe ends two frequencies from a line
    beside = np.maximum(np.roll(spectrum, side), np.roll(spectrum, -side))
    # A pulse can have a narrow spectrum too, but only hum is as strong at the quietest place.
    quietest = ndimage.uniform_filter1d(np.diag(covariance), size // 8 + 1).min()
    slack = 1 + 5 / np.sqrt(n)
    found = (spectrum == ndimage.maximum_filter1d(spectrum, side)) & (
        spectrum - beside < quietest * slack * 1.2
    )
    found &= spectrum > PROMINENCE * slack * beside + 1e-4 * quietest
    found[:side] = found[-side:] = False
    peaks = sorted(np.flatnonzero(found), key=lambda index: -spectrum[index])[:MOST_LINES]
    refined = (
        optimize.minimize_scalar(
            lambda frequency: -power(frequency),
            bounds=(frequencies[index - 1], frequencies[index + 1]),
            options={"xatol": 1e-7},
        ).x
        for index in peaks
    )
    return [(float(x), float(spectrum[i] - beside[i])) for x, i in zip(refined, peaks, strict=True)]
