"""What a fit would gain if its noise could have any smooth spectrum.

A predictor of bounded order only approximates noise with a long memory, such as pink noise, and
dense, faint events can make up the difference. Fits are also compared with this gain added to each,
so that events must show in more than the spectrum.
"""

from collections.abc import Iterable

import numpy as np
from scipy import fft

from fmra.events.inference import Sampler
from fmra.model.arrays import TINY

BANDS_PER_OCTAVE, OCTAVES = 3, 12
"""Below half the sampling rate. The last band takes all lower frequencies too."""


def colour_left(samplers: Iterable[Sampler]) -> float:
    """In nats, by Whittle's likelihood: n (r - 1 - log r) for each band of n frequencies whose
    power in the innovations is r times the mean."""
    bands = BANDS_PER_OCTAVE * OCTAVES
    power, counts, seen, size = np.zeros(()), np.zeros(bands), 0, 0
    for sampler in samplers:
        padded = fft.next_fast_len(len(sampler.usable), real=True)
        spectra = (
            np.abs(fft.rfft(sampler.residual * np.sqrt(sampler.weights()), padded)[:, 1:]) ** 2
        )
        octaves = -np.log2(np.arange(1, spectra.shape[1] + 1) / spectra.shape[1])
        band = np.minimum(BANDS_PER_OCTAVE * octaves, bands - 1).astype(int)
        power = power + np.array([np.bincount(band, row, bands) for row in spectra])
        counts += np.bincount(band, minlength=bands)
        seen, size = seen + sampler.usable.sum(), size + padded
    used = counts > 0
    ratios = power[:, used] / counts[used] * counts.sum() / power.sum(axis=1, keepdims=True) + TINY
    return float(np.sum((ratios - 1 - np.log(ratios)) @ counts[used]) * seen / size)
