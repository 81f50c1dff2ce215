"""One long record, with its labels and markers."""

from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from fmra.data.blocks import Block, BlockArray, OneRow, ranges_of, with_axes
from fmra.data.mne_labels import MneLabels
from fmra.errors import InputError
from fmra.model.arrays import Array
from fmra.model.checks import positive
from fmra.moments.observations import LARGEST_VALUE

# MNE leaves out whatever lies under an annotation whose name starts with this, in any case.
_BAD = "bad"
# A message lists at most so many markers.
_LISTED = 12


ADVICE = (
    "To cut a window about each event, give --events NAME or --events FILE with --window LOW:HIGH "
    "(in Python, fmra.cut). If the events are not marked, use fmra detect (fmra.detect)."
)


class ContinuousRecord(InputError):
    """One long record was given where observations are wanted."""

    def __init__(self, source: str, further: str = "") -> None:
        super().__init__(f"{source} is one continuous recording. {ADVICE} {further}".strip())


@dataclass(frozen=True, eq=False, kw_only=True)
class Recording:
    """A continuous record, which stays on disk until it is read. ``numpy.asarray`` reads it all.

    Attributes
    ----------
    shape
        (T,), or with ``channels``, (C, T).
    spacing, time_unit
        The time from one sample to the next, or None if that is not known, and its unit.
    channels, channel_names, channel_units
        Whether there is an axis of channels, their names, and the unit of each or of all.
    markers
        The times of the file's own markers, by name. Like all times, they count from the first
        sample.
    source, notes
        The file, and what was left out or assumed in reading it.
    mne_labels
        The channels' types, if MNE read the record.
    """

    values: BlockArray = field(repr=False)
    spacing: float | None = None
    time_unit: str = ""
    channels: bool = False
    channel_names: tuple[str, ...] | None = None
    channel_units: tuple[str, ...] = ("",)
    markers: Mapping[str, Array] = field(default_factory=dict, repr=False)
    source: str = "The record"
    notes: tuple[str, ...] = ()
    mne_labels: MneLabels | None = field(default=None, repr=False)

    @property
    def count(self) -> int:
        """The number of channels."""
        return self.values.shape[0]

    @property
    def samples(self) -> int:
        return self.values.shape[1]

    @property
    def shape(self) -> tuple[int, ...]:
        return self.values.shape[not self.channels :]

    @property
    def units(self) -> str | None:
        """The unit of the values, if all channels have the same."""
        return self.channel_units[0] or None if len(set(self.channel_units)) == 1 else None

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.asarray(self.read(0, self.samples).reshape(self.shape), dtype)

    def read(self, start: int, stop: int) -> Array:
        """Those samples, as (C, n) in double precision. Missing ones, and any outside, are NaN."""
        found = np.full((self.count, stop - start), np.nan)
        first, last = max(start, 0), min(stop, self.samples)
        if first < last:
            stored = self.values[(slice(None), slice(first, last))]
            found[:, first - start : last - start] = np.ma.filled(stored.astype(float), np.nan)
        if len(bad := np.argwhere(np.abs(found) >= LARGEST_VALUE)):
            raise InputError(
                f"{self.source} has the value {found[tuple(bad[0])]} at sample {start + bad[0, 1]} "
                "(counting from 0); rescale the record, or mark such samples as missing with NaN."
            )
        return found

    def picked(self, channels: str | Sequence[str | int]) -> Self:
        """With only these channels, by name or by position from 0."""
        names = self.channel_names or tuple(map(str, range(self.count)))
        places = {str(i): i for i in range(self.count)} | {n: i for i, n in enumerate(names)}
        wanted = _parts(channels, places) if isinstance(channels, str) else list(map(str, channels))
        if unknown := [name for name in wanted or [""] if name not in places]:
            raise InputError(
                f"{self.source} has no channel {unknown[0]!r}. Choose from {_some(names)}."
            )
        rows = list(dict.fromkeys(places[name] for name in wanted))
        units, labels = np.broadcast_to(self.channel_units, self.count)[rows], self.mne_labels
        return replace(
            self,
            values=_Rows(self.values, rows),
            channels=len(rows) > 1,
            channel_names=tuple(names[row] for row in rows) if len(rows) > 1 else None,
            channel_units=tuple(units.tolist()),
            mne_labels=labels and labels.picked(tuple(labels.good[row] for row in rows)),
        )

    def marked(self, names: str) -> Array:
        """The times of the markers of one name, or of several with commas between, in order."""
        wanted = _parts(names, self.markers)
        if unknown := [name for name in wanted if name not in self.markers]:
            raise InputError(
                f"{self.source} has no marker named {unknown[0]!r}. {self.describe_markers()} "
                "Give a marker's name or the events' times, or use fmra detect."
            )
        return np.unique(np.concatenate([self.markers[name] for name in wanted]))

    def describe_markers(self) -> str:
        """A sentence that lists them, commonest first."""
        names = sorted(self.markers, key=lambda name: -len(self.markers[name]))
        listed = [f"{name!r} ({len(self.markers[name]):,})" for name in names]
        return f"Its markers are {_some(listed)}." if names else "It has no markers."


@dataclass(frozen=True)
class _Rows:
    """Some rows of ``base``."""

    base: BlockArray
    rows: list[int]

    @property
    def shape(self) -> tuple[int, ...]:
        return len(self.rows), self.base.shape[1]

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.base.dtype

    def __getitem__(self, block: Block) -> Array:
        return self.base[(slice(None), block[1])][self.rows[block[0]]]


def _parts(text: str, known: Container[str]) -> list[str]:
    """The names between commas, unless the whole is one."""
    return [text] if text in known else [name.strip() for name in text.split(",")]


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:_LISTED]) + (", ..." if names[_LISTED:] else "")


def by_name(names: Sequence[Any], times: Any) -> dict[str, Array]:
    """Markers, from each one's name and time."""
    labels, moments = np.array([str(name) for name in names], str), np.asarray(times, float)
    return {name: moments[labels == name] for name in dict.fromkeys(labels.tolist())}


def is_recording(source: Any) -> bool:
    """Whether this is a record that brings its own labels."""
    return isinstance(source, Recording) or any(
        kind.__name__ == "BaseRaw" and kind.__module__.startswith("mne.")
        for kind in type(source).__mro__
    )


def recording_of(source: Any, spacing: float | None = None) -> Recording:
    """Anything that `fmra.cut` and `fmra.detect` take, with any ``spacing`` in place of its own."""
    if isinstance(source, Recording):
        recording = source
    elif hasattr(source, "as_recording"):
        recording = source.as_recording()
    else:
        recording = raw_recording(source) if is_recording(source) else _array_recording(source)
    if spacing is None:
        return recording
    spacing, own = positive("spacing", spacing), recording.spacing or 1.0
    return replace(
        recording,
        spacing=spacing,
        time_unit=recording.time_unit if np.isclose(spacing, own, rtol=1e-3, atol=0) else "",
        markers={name: times * (spacing / own) for name, times in recording.markers.items()},
    )


def _array_recording(source: Any) -> Recording:
    if hasattr(source, "to_numpy") or not isinstance(getattr(source, "dtype", None), np.dtype):
        source = np.asarray(source)
    if source.dtype.kind not in "fiub" or len(source.shape) not in (1, 2) or 0 in source.shape:
        raise InputError(
            f"The record has type {source.dtype} and shape {source.shape}; give real numbers of "
            "shape (T,) or (C, T), an mne.io.Raw, or what fmra.load_recording reads from a file."
        )
    if len(source.shape) == 1:
        return Recording(values=OneRow(source))
    if source.shape[0] > source.shape[1]:
        raise InputError(
            f"The record has shape {source.shape}, which is more channels than samples; transpose "
            "it to (C, T)."
        )
    return Recording(values=with_axes(source, (0, 1)), channels=True)


class _Raw:
    """Some channels of MNE's record, with NaN under its annotations of bad stretches."""

    dtype = np.dtype(float)

    def __init__(self, raw: Any, picks: list[int]) -> None:
        self._raw, self._picks = raw, picks
        self.shape = (len(picks), int(raw.n_times))

    def __getitem__(self, block: Block) -> Array:
        span = ranges_of(block, self.shape)[1]
        return self._raw.get_data(
            self._picks[block[0]],
            span.start,
            span.stop,
            reject_by_annotation="NaN",
            verbose="error",
        )


def raw_recording(raw: Any, source: str = "The record") -> Recording:
    """An ``mne.io.Raw`` in SI units, without its bad channels and triggers.

    Its markers are its annotations, and each code on a trigger channel.
    """
    import mne  # the caller has it, and has imported it

    labels = MneLabels.of(raw)
    names, picks = labels.good, labels.picks(labels.good)
    notes = []
    if left := [name for name in raw.ch_names if name not in names]:
        notes.append(f"left out the bad and trigger channels {', '.join(left)}")
    markers = by_name(raw.annotations.description, raw.annotations.onset - raw.first_time)
    if bad := [name for name in markers if name.lower().startswith(_BAD)]:
        notes.append(f"took the stretches marked {_some(bad)} as missing")
    if "stim" in raw.get_channel_types():
        steps = mne.find_events(raw, shortest_event=1, initial_event=True, verbose="error")
        markers = by_name(steps[:, 2], (steps[:, 0] - raw.first_samp) / raw.info["sfreq"]) | markers
    return Recording(
        values=_Raw(raw, picks),
        spacing=1 / raw.info["sfreq"],
        time_unit="s",
        channels=len(picks) > 1,
        channel_names=names if len(picks) > 1 else None,
        channel_units=labels.units,
        markers=markers,
        source=source,
        notes=tuple(notes),
        mne_labels=labels,
    )
