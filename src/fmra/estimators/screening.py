"""Find observations with artefacts. A few of them outweigh all the rest in a second moment."""

import numpy as np

from fmra.model.arrays import Array
from fmra.moments.observations import Observations

FEWEST = 20
"""Fewer observations do not show what an ordinary one looks like."""

FENCE = 12.0
"""In distances from the median to the upper quartile: six standard deviations or more. Past
10,000 observations it grows as log N, since chance goes further."""

LEAST_RATIO = 2.0
"""An artefact is also this many times the median, however alike the other observations are."""

RARE = 0.02
"""The largest share of the observations whose offsets are taken for artefacts."""

LEAST_COUNT = 8
"""Among whole numbers, it is also this far above the median peak, as sparse counts never are."""


def artefacts(data: Observations) -> Array:
    """The positions of the observations whose peak, spread or offset is far above the others'.

    None of the three depends on the shift, so leaving these out leaves the shift law as it is.
    """
    sample = data.sample()
    peaks, spreads, means = _sizes(sample)
    level, typical = np.median(means), np.median(peaks)
    # If most observations are flat, the others are all that there is to see.
    if len(sample) < FEWEST or not typical:
        return np.empty(0, int)
    steps = FENCE * max(np.log10(data.n) / 4, 1)
    highest, widest = _fence(peaks, steps), _fence(spreads, steps)
    farthest = max(_fence(np.abs(means - level), steps), LEAST_RATIO * typical)
    if np.mean(np.abs(means - level) > farthest) > RARE:  # another day's baseline, say
        farthest = np.inf
    least = typical + LEAST_COUNT * (sample == sample.round()).all()
    far = []
    for peak, spread, mean in map(_sizes, data.chunks("screening")):
        offset = np.abs(mean - level)
        beyond = (peak > highest) | (spread > widest) | (offset > farthest)
        far.append(beyond & (peak + offset > least))
    return np.flatnonzero(np.concatenate(far))


def _sizes(chunk: Array) -> Array:
    """Each observation's peak and root mean square about its own mean, and that mean."""
    rows = chunk.reshape(len(chunk), -1)
    means = rows.mean(axis=1, dtype=float)
    centred = rows - means[:, None]
    spreads = np.sqrt(np.einsum("nj,nj->n", centred, centred) / rows.shape[1])
    return np.array([np.abs(centred, out=centred).max(axis=1), spreads, means])


def _fence(sizes: Array, steps: float) -> float:
    median, upper = np.quantile(sizes, [0.5, 0.75])
    return float(max(median + steps * (upper - median), LEAST_RATIO * median))
