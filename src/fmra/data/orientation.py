"""Tell from an array's values which of its axes count samples, and which observations.

Once the means are removed, what remains of a shifted signal or of coloured noise is correlated
between neighbouring samples, but not between neighbouring observations. Faint signals in white
noise show nothing either way.
"""

from typing import Any

import numpy as np

from fmra.data.long_tables import FEW_COLUMNS
from fmra.data.names import CHANNEL, OBSERVATION, SAMPLE
from fmra.model.arrays import Array
from fmra.moments.observations import channels_last

# Enough that chance stays below `_FLOOR`, and quick to read.
_VALUES_JUDGED = 2**20
# A correlation counts if it passes this many standard errors, and this floor.
_STANDARD_ERRORS, _FLOOR = 6, 0.02
# Along a shorter axis, taking out the mean decides the correlation.
_SHORTEST = 4
# Of values scaled to a peak of 1.
_ROUNDING_POWER = 1e-24
# Images are seldom this many times as wide as they are high.
_ELONGATED = 4
# A mean image with the first correlation along its rows has at least the second share of it
# down its columns.
_SMOOTH, _ALIKE = 0.3, 0.5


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


def axes_doubt(sample: Array, n: int) -> str:
    """A warning if `n` images or volumes, of which this is a sample, seem to be something else."""
    shape = (n, *sample.shape[1:])
    return order_doubt(shape, Smoothness(sample)) or _channels_doubt(sample)


def channels_last_doubt(sample: Array) -> str:
    """A warning if traces (n, C, J) are far shorter than their count, and smoother across them."""
    _, count, size = sample.shape
    if size > FEW_COLUMNS or count < _ELONGATED * size or Smoothness(sample).along(1, 0) < _SMOOTH:
        return ""
    return (
        f"These were taken for {count:,} channels of only {size} samples. If the last axis holds "
        f"the channels, {channels_last(2)}"
    )


def order_doubt(shape: tuple[int, ...], smooth: Smoothness, *, by_custom: bool = False) -> str:
    """A warning if an array that was taken for images or volumes has its observations elsewhere.

    With `by_custom`, a short first axis is doubted even where the values show nothing.
    """
    roles = likely_roles(shape, smooth)
    rough = smooth.exceeds(roles.index(SAMPLE), roles.index(OBSERVATION))
    oblong = len(set(shape[1:])) > 1
    few_first = by_custom and oblong and shape[0] <= FEW_COLUMNS < min(shape[1:])
    faint = max(map(smooth.along, range(len(shape)))) < smooth.chance
    # Many trials of yet more channels are in order, and `_channels_doubt` says how to read those.
    in_order = roles[0] == OBSERVATION or (roles[-1] == SAMPLE and shape[0] > FEW_COLUMNS)
    if in_order or not (rough or (few_first and faint)):
        return ""
    return (
        f"An array of shape {shape} was read as {shape[0]:,} "
        f"{'images' if len(shape) == 3 else 'volumes'}, but it does not look like them. Say what "
        f"its axes count, as with --axes {','.join(roles)} (axes= in fmra.load), or put the "
        "observations first and any channels second."
    )


def likely_roles(shape: tuple[int, ...], smooth: Smoothness) -> list[str]:
    """If an array has channels: samples run on smoothly, and observations outnumber channels."""
    axes = sorted(range(len(shape)), key=lambda axis: -smooth.along(axis))
    if smooth.along(axes[0]) < smooth.chance:  # nothing shows, so this is MATLAB's custom
        return [CHANNEL, *[SAMPLE] * (len(shape) - 2), OBSERVATION]
    # A few channels may be smoother still than the samples are.
    axes.sort(key=lambda axis: shape[axis] <= FEW_COLUMNS)
    first, second = sorted(axes[-2:], key=lambda axis: -shape[axis])
    if smooth.exceeds(first, second) and shape[second] > FEW_COLUMNS:
        first, second = second, first
    roles = [SAMPLE] * len(shape)
    roles[first], roles[second] = OBSERVATION, CHANNEL
    return roles


def _channels_doubt(sample: Array) -> str:
    """Readers leave this to the estimate, whose caller may yet say that there are channels."""
    if sample.ndim != 3:
        return ""
    _, height, width = sample.shape
    if width <= FEW_COLUMNS and height >= _ELONGATED * width:
        return f"These were taken for images. If their last axis holds channels, {channels_last(2)}"
    mean = Smoothness(np.nan_to_num(sample).mean(axis=0))
    unlike = mean.along(1) > _SMOOTH and mean.along(0, 1) < _ALIKE * mean.along(1)
    if width < _ELONGATED * height and not (unlike and width > height):
        return ""
    return (
        f"These were taken for images, but their first axis of {height} looks like channels. If it "
        "is, give channels=True (--channels); if the observations lie along another axis, give "
        "--axes."
    )
