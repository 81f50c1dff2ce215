"""The paper's signal-to-noise ratio, in which its high-noise corollaries are stated."""

from functools import cache

import numpy as np

from fmra.model.grid import Grid
from fmra.model.noise import Noise, SquaredExponentialNoise
from fmra.model.sampling import noise_field

_PAPERS_NOISE = SquaredExponentialNoise(1.0, 0.1)
# These give the mean of the supremum to about half a percent.
_DRAWS = 2048


@cache
def snr(noise: Noise, grid: Grid) -> float:
    """For a signal of peak 1: one over sigma times the mean of the noise's supremum."""
    fields = noise_field(noise, grid).draw(np.random.default_rng(0), _DRAWS)
    return float(1 / (noise.sigma * fields.max(axis=1).mean(dtype=float)))


def worth(noise: Noise, grid: Grid) -> float:
    """What one observation counts for, against one in the paper's noise.

    At high noise the corollaries have rho proportional to 1 / (snr sqrt(N)).
    """
    return (snr(noise, grid) / snr(_PAPERS_NOISE, grid)) ** 2
