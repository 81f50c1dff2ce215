"""Tell whether observations lie along an array's first axis or its last."""

import numpy as np
from numpy.typing import NDArray

from fmra.io.arrays import BlockArray

_EXTENT = 1024
_STANDARD_ERRORS = 6


def observation_axis(array: BlockArray) -> int | None:
    """0 or -1 if the values show which axis counts the observations, else None.

    Once the mean of every row and column is removed, what remains of a shifted signal or of
    coloured noise is correlated between neighbouring samples, but not between neighbouring
    observations. Faint signals in white noise show nothing either way.
    """
    first, last = array.shape[0], array.shape[-1]
    middle = [slice(size // 2, size // 2 + 1) for size in array.shape[1:-1]]
    block = array[(_centre(first), *middle, _centre(last))]
    values = block.reshape(block.shape[0], -1).astype(float)
    finite = np.isfinite(values)
    if min(values.shape) < 4 or not np.any(values[finite]):
        return None
    values = np.where(finite, values, np.median(values[finite]))
    values /= np.max(np.abs(values)) or 1.0
    values -= values.mean(axis=0)
    values -= values.mean(axis=1, keepdims=True)

    down, across = _neighbour_correlation(values), _neighbour_correlation(values.T)
    chance = max(0.02, _STANDARD_ERRORS / np.sqrt(values.size))
    if across > 2 * abs(down) + chance:
        return 0
    if down > 2 * abs(across) + chance:
        return -1
    return None


def _centre(size: int) -> slice:
    start = max(0, (size - _EXTENT) // 2)
    return slice(start, start + _EXTENT)


def _neighbour_correlation(centred: NDArray[np.float64]) -> float:
    """Between one row and the next, less the bias of -1/n that centring brings."""
    power = np.mean(centred**2)
    if power < 1e-24:  # only rounding error is left
        return 0.0
    return float(np.mean(centred[1:] * centred[:-1]) / power + 1 / len(centred))
