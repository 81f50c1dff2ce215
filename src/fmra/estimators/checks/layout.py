"""Whether the axes of the observations seem to be what they were taken for."""

import numpy as np

from fmra.model.arrays import Array

LIKE_CHANNELS = (
    "These were taken for images, but their first axis of {rows} looks like channels. If it is, "
    "give channels=True (--channels); if the observations lie along another axis, give --axes."
)
LIKE_TRIALS = (
    "These were taken for {count} images, but their last axis of {columns} looks like "
    "observations. If it is, give --axes channel,sample,observation (axes= in fmra.load), or move "
    "it to the front."
)

UNLIKE = 0.5
"""Where an axis has a shift, neighbours along it are at least this much closer than distant rows
are, if they are so along the other axis."""

ELONGATED = 4
"""Images are seldom more than this many times as long as they are wide."""

SMOOTH = 0.3
"""The share of the squared difference of distant samples that neighbours must lack, at least, for
an axis to count as smooth."""


def layout_doubts(rows: Array, n: int) -> tuple[str, ...]:
    """For a sample (n, J1, J2) of ``n`` observations that were taken for images."""
    rows = np.nan_to_num(rows)
    _, height, width = rows.shape
    down, across = (
        _smoothness(rows - rows.mean(axis=other, keepdims=True), axis)
        for axis, other in ((1, 1), (2, 2))
    )
    if down > SMOOTH and across < UNLIKE * down and n < min(height, width):
        return (LIKE_TRIALS.format(count=n, columns=width),)
    mean = rows.mean(axis=0, keepdims=True)
    mean = mean - mean.mean(axis=2, keepdims=True)
    unlike = _smoothness(mean, 2) > SMOOTH and _smoothness(mean, 1) < UNLIKE * _smoothness(mean, 2)
    if width >= ELONGATED * height or (unlike and width > height):
        return (LIKE_CHANNELS.format(rows=height),)
    return ()


def _smoothness(rows: Array, axis: int) -> float:
    """One less the squared difference of neighbours along an axis, over that of any two samples."""
    return float(
        1 - np.mean(np.diff(rows, axis=axis) ** 2) / (2 * rows.var(axis=axis, ddof=1).mean() or 1)
    )
