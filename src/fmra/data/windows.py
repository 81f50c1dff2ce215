"""Observations cut from one long record, about its events."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from fmra.data.description import Axis, Described, describe
from fmra.data.mne_labels import MneOrigin
from fmra.data.names import CHANNEL, SAMPLE
from fmra.data.recording import Recording
from fmra.model.arrays import Array

CLOSE = 0.05
"""Shifts are bounded by half the distance within which this share of the events have a neighbour.
One doubled marker would make the least distance useless."""

SAFE = 1.5
"""A neighbour within so many of those bounds could still be reached, and is masked."""

# Samples of each channel that are read at a time, beyond one window.
_READ = 2**16


@dataclass(frozen=True, eq=False, kw_only=True)
class Windows:
    """A window about each event, as `fmra.cut` gives them. They index as an array does.

    Attributes
    ----------
    values
        (N, J), or (N, C, J). Samples outside the record are NaN.
    times
        Of each window's zero, which is the sample nearest its event. With a result's ``shifts``
        added, they are the corrected times.
    grid
        The samples' times from that zero.
    max_shift
        The bound on the shifts that keeps a neighbouring event from being taken for the window's
        own; None if no neighbour is near enough. `fmra.recover` applies it unless given another.
    recording, notes
        The record, and what was done in cutting it.
    dropped
        The positions, among all the events, of any that were dropped for missing samples.
    """

    values: Array = field(repr=False)
    times: Array = field(repr=False)
    grid: Array = field(repr=False)
    max_shift: float | None
    recording: Recording
    notes: tuple[str, ...]
    dropped: Array = field(default_factory=lambda: np.empty(0, int), repr=False)
    warnings: tuple[str, ...] = ()

    @classmethod
    def of(cls, recording: Recording, centres: Array, offsets: range) -> Self:
        """The samples at these ``offsets`` from each of the samples ``centres``."""
        step, steps = recording.spacing or 1.0, np.array(offsets)
        values = _gathered(recording, centres + offsets.start, len(offsets))
        notes = [*recording.notes, f"cut a window about each of {len(centres):,} events"]
        notes += recording.mne_labels.notes() if recording.mne_labels else ()
        outside = (centres + offsets.start < 0) | (centres + offsets.stop > recording.samples)
        if outside.any():
            notes.append(f"{outside.sum():,} of them pass an end of the record, and have gaps")
        before, after = _neighbours(centres)
        bound = np.quantile(np.minimum(before, after), CLOSE, method="lower") / 2
        if bounded := bound < len(offsets) / 2:
            notes.append(f"bounded the shifts by {bound * step:.4g}, halfway to a close neighbour")
            before, after = (np.where(d < SAFE * bound, d / 2, np.inf) for d in (before, after))
            masked = (steps < -before[:, None]) | (steps > after[:, None])
            np.copyto(values, np.nan, where=masked[:, None])
            if count := masked.any(axis=1).sum():
                notes.append(f"masked the side of {count:,} windows that has a closer one still")
        return cls(
            values=values if recording.channels else values[:, 0],
            times=centres * step,
            grid=steps * step,
            max_shift=float(bound * step) if bounded else None,
            recording=recording,
            notes=tuple(notes),
        )

    @property
    def shape(self) -> tuple[int, ...]:
        return self.values.shape

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.values.dtype

    @property
    def channels(self) -> bool:
        return self.recording.channels

    @property
    def sources(self) -> tuple[str, ...]:
        return (self.recording.source,)

    def __len__(self) -> int:
        return len(self.values)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.values, dtype, copy=copy)

    def __getitem__(self, key: Any) -> Array:
        return self.values[key]

    def complete(self) -> Self:
        """Without the windows that have a missing sample."""
        whole = ~np.isnan(self.values).reshape(len(self), -1).any(axis=1)
        note = f"dropped {np.sum(~whole):,} of {len(self):,} observations for missing values"
        return replace(
            self,
            values=self.values[whole],
            times=self.times[whole],
            dropped=np.flatnonzero(~whole),
            notes=self.notes + (note,) * (not whole.all()),
        )

    def described(self) -> Described:
        """These observations with their labels, as `fmra.recover` takes them."""
        record, unit = self.recording, self.recording.time_unit
        axes = [Axis(CHANNEL, names=record.channel_names)] * record.channels
        name = "time" if unit else ""
        axes.append(Axis(SAMPLE, record.spacing or 1.0, float(self.grid[0]), name, unit))
        labels = describe(self.values, axes, record.units)
        origin = MneOrigin(record.mne_labels) if record.mne_labels else None
        return replace(labels, axes_settled=True, max_shift=self.max_shift, mne=origin)


def _gathered(recording: Recording, starts: Array, size: int) -> Array:
    """(N, C, size), reading together the windows that lie near each other."""
    values = np.empty((len(starts), recording.count, size))
    order = np.argsort(starts)
    for group in np.split(order, np.flatnonzero(np.diff(starts[order] // _READ)) + 1):
        first = int(starts[group[0]])
        block = recording.read(first, int(starts[group[-1]]) + size)
        values[group] = block[:, (starts[group] - first)[:, None] + np.arange(size)].swapaxes(0, 1)
    return values


def _neighbours(centres: Array) -> tuple[Array, Array]:
    """The distance from each event to the last and to the next at another sample."""
    distinct, own = np.unique(centres, return_inverse=True)
    gaps = np.diff(distinct.astype(float), prepend=-np.inf, append=np.inf)
    return gaps[own], gaps[own + 1]
