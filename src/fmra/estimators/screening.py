"""Find observations to leave out: empty ones, and those far larger than the rest."""

from collections.abc import Iterator

import numpy as np

from fmra.errors import InputError
from fmra.model.arrays import Array
from fmra.moments.observations import FEWEST_OBSERVATIONS, Observations

FEWEST = 20
"""Fewer observations do not show what an ordinary one looks like."""

FENCE = 12.0
"""In distances from the median to the upper quartile: six standard deviations or more."""

FENCE_GROWS = 1e4
"""Past this many observations the fence grows as log N, since chance goes further."""

GEOMETRIC = 0.75
"""The share of that for a fence on the peaks' logarithms. In normal noise, the two then agree."""

LEAST_RATIO = 2.0
"""An artefact is also this many times the median, however alike the other observations are."""

RARE = 0.02
"""The largest share of the observations whose offsets are taken for artefacts."""

LEAST_COUNT = 8
"""Among whole numbers, it is also this far above the median peak, as sparse counts never are."""

FEW_EVENTS = 2
SPARSE = 0.1
"""Flat rows are ordinary among counts so sparse that this many, for each flat one, hold no more
than a few events."""

LENIENCE = 10.0
"""How many times further out the fence for artefacts stands for classes and components,
whose sizes may differ widely."""


class BlankWatch:
    """Notes the all-missing and flat observations in chunks on their way to another use."""

    def __init__(self, data: Observations) -> None:
        self._data = data
        self._read = 0
        self._flat, self._empty = np.zeros((2, data.n), bool)
        self._gappy = False

    def chunks(self, stage: str, rows: range | None = None) -> Iterator[Array]:
        """As `Observations.chunks`. Successive calls must take successive rows."""
        for chunk in self._data.chunks(stage, rows):
            self._note(chunk.reshape(len(chunk), self._data.count, -1))
            yield chunk

    def _note(self, rows: Array) -> None:
        start, self._read = self._read, self._read + len(rows)
        # An ordinary observation already differs between its first two samples.
        ordinary = np.abs(rows[..., 0] - rows[..., 1]) > 0
        if not ordinary.all():
            doubtful = np.flatnonzero(~ordinary.any(axis=1))
            ranges = np.fmax.reduce(rows[doubtful], axis=2) - np.fmin.reduce(rows[doubtful], axis=2)
            self._flat[start + doubtful] = ~(ranges > 0).any(axis=1)
            self._empty[start + doubtful] = np.isnan(ranges).all(axis=1)
        if not (self._gappy or self._data.complete):
            self._gappy = bool(np.isnan(rows[~self._flat[start : self._read]]).any())

    def blanks(self) -> tuple[Array, bool]:
        """The positions of the all-missing or flat observations, and whether others have gaps.

        Whatever has not yet passed through `chunks` is read now.
        """
        for _ in self.chunks("checking", range(self._read, self._data.n)):
            pass
        blank = self._flat
        if blank.all():
            raise InputError(
                "Every observation is constant or missing, so there is no signal to recover; "
                "check that the right array was chosen, with one observation in each row."
            )
        if blank.any() and _are_sparse_counts(self._data):
            blank = self._empty
        if np.sum(~blank) < FEWEST_OBSERVATIONS:
            raise InputError(
                f"All but {np.sum(~blank)} of the observations are constant or missing; give at "
                f"least {FEWEST_OBSERVATIONS} that vary."
            )
        return np.flatnonzero(blank), self._gappy


def _are_sparse_counts(data: Observations) -> bool:
    rows = data.sample()
    events = np.count_nonzero(np.nan_to_num(rows).reshape(len(rows), -1), axis=1)
    few = np.sum((events > 0) & (events <= FEW_EVENTS))
    return bool(np.nanmin(rows) == 0 and few > SPARSE * np.sum(events == 0))


def artefacts(data: Observations, lenience: float = 1.0) -> tuple[Array, Array]:
    """The positions of the observations whose peak, spread or offset is far above the others', and
    for each whether its offset is ordinary, so that a large amplitude might explain it.

    None of the three depends on the shift, so leaving these out leaves the shift law as it is.
    """
    sample = data.sample().reshape(-1, data.count, *data.window)
    peaks, spreads, means = _sizes(sample, 1.0)
    units = np.nan_to_num(np.median(spreads, axis=0))
    # If most observations are flat, the others are all that there is to see.
    if len(sample) < FEWEST or not units.any():
        return np.empty(0, int), np.empty(0, bool)
    units, level = np.where(units > 0, units, np.inf), np.median(means, axis=0)

    def sizes(chunk: Array) -> tuple[Array, Array, Array]:
        peak, spread, mean = _sizes(chunk.reshape(len(chunk), data.count, -1), level)
        return (
            (peak / units).max(axis=1),
            (spread / units).mean(axis=1),
            (np.abs(mean - level) / units).max(axis=1),
        )

    peaks, spreads, offsets = sizes(sample)
    steps, typical = (
        lenience * FENCE * max(np.log(data.n) / np.log(FENCE_GROWS), 1),
        np.median(peaks),
    )
    # Heavy tails multiply the largest of many samples, so peaks are also fenced in logarithms.
    growth = (
        (np.quantile(peaks, 0.75) / typical) ** (GEOMETRIC * steps / lenience) if typical else 1
    )
    highest, widest = max(_fence(peaks, steps), typical * growth), _fence(spreads, steps)
    farthest = max(_fence(offsets, steps), LEAST_RATIO * typical)
    if np.mean(offsets > farthest) > RARE:  # another day's baseline, say
        farthest = np.inf
    whole = all(np.array_equal(row, row.round(), True) for row in np.array_split(sample, FEWEST))
    least = typical + LEAST_COUNT / units.min() * whole
    peak, spread, offset = np.hstack([sizes(chunk) for chunk in data.chunks("screening")])
    far = np.flatnonzero(
        ((peak > highest) | (spread > widest) | (offset > farthest)) & (peak + offset > least)
    )
    return far, offset[far] <= np.maximum(farthest, peak[far])


def _sizes(chunk: Array, level: Array | float) -> Array:
    """For each observation and channel: the peak and root mean square about its own mean, and
    that mean, which is ``level`` where all is missing."""
    rows = chunk.reshape(*chunk.shape[:2], -1)
    means, counts = rows.mean(axis=2, dtype=float), np.array(rows.shape[2])
    if gaps := np.isnan(means).any():
        counts = np.sum(~np.isnan(rows), axis=2)
        means = np.where(
            counts, np.nansum(rows, axis=2, dtype=float) / np.maximum(counts, 1), level
        )
    centred = np.nan_to_num(rows - means[..., None]) if gaps else rows - means[..., None]
    spreads = np.sqrt(np.einsum("ncj,ncj->nc", centred, centred) / np.maximum(counts, 1))
    return np.array([np.abs(centred, out=centred).max(axis=2), spreads, means])


def _fence(sizes: Array, steps: float) -> float:
    median, upper = np.quantile(sizes, [0.5, 0.75])
    return float(max(median + steps * (upper - median), LEAST_RATIO * median))
