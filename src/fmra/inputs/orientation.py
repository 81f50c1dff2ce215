"""Tell from an array's values which of its axes count samples, and which observations.

Once the means are removed, what remains of a shifted signal or of coloured noise is correlated
between neighbouring samples, but not between neighbouring observations. Faint signals in white
noise show nothing either way.
"""

from typing import Any

import numpy as np

_VALUES_JUDGED = 2**20
# A correlation counts if it passes this many standard errors, and this floor.
_STANDARD_ERRORS, _FLOOR = 6, 0.02
_SHORTEST = 4
_ROUNDING_POWER = 1e-24


class Smoothness:
    """How neighbours are correlated in the middle of anything that takes a slice for each axis.

    `chance` is the largest correlation that chance gives.
    """

    def __init__(self, array: Any) -> None:
        extent = round(_VALUES_JUDGED ** (1 / len(array.shape)))
        starts = [max(0, (size - extent) // 2) for size in array.shape]
        values = np.asarray(array[tuple(slice(start, start + extent) for start in starts)], float)
        finite = np.isfinite(values)
        values = np.where(finite, values, np.median(values[finite]) if finite.any() else 0)
        self._values = values / (np.max(np.abs(values)) or 1.0)
        self.chance = max(_FLOOR, _STANDARD_ERRORS / np.sqrt(values.size))

    def along(self, axis: int, *others: int) -> float:
        """The correlation along an axis, less the means along it and along `others`."""
        centred = self._values
        for one in (axis, *others):
            centred = centred - centred.mean(axis=one, keepdims=True)
        centred, power = np.moveaxis(centred, axis, 0), np.mean(centred**2)
        if power < _ROUNDING_POWER or len(centred) < _SHORTEST:
            return 0.0
        # Centring brings a bias of -1/n.
        return float(np.mean(centred[1:] * centred[:-1]) / power + 1 / len(centred))

    def exceeds(self, axis: int, other: int) -> bool:
        """Whether the values plainly run on more smoothly along `axis` than along `other`."""
        if min(self._values.shape[axis], self._values.shape[other]) < _SHORTEST:
            return False
        return self.along(axis, other) > 2 * abs(self.along(other, axis)) + self.chance
