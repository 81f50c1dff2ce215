"""`load_recording`: one long record from a user's file."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import h5py

from fmra.data.blocks import with_axes
from fmra.data.description import UNEVEN
from fmra.data.layout.arrange import arrange
from fmra.data.names import CHANNEL, SAMPLE
from fmra.data.options import ReadOptions, Request
from fmra.data.recording import ContinuousRecord, Recording, recording_of
from fmra.data.stored import StoredArray
from fmra.errors import InputError
from fmra.io.changes import Stamp, Unchanged
from fmra.io.readers import nwb
from fmra.io.readers.continuous import read_raw, recording_reader
from fmra.io.readers.detect import head_of, read_stored


def load_recording(
    path: str | os.PathLike[str],
    *,
    spacing: float | None = None,
    pick: str | Sequence[str | int] | None = None,
    dataset: str | None = None,
    header_rows: int | None = None,
    columns: str | None = None,
    decimal: str | None = None,
) -> Recording:
    """Open a file as one long record, for `cut` or `detect`.

    EDF, BDF, BrainVision, MNE's and EEGLAB's continuous files, WFDB, ABF, NWB and WAV are read,
    and any table or array that `load` reads: its longer axis is time, and the other is channels.

    Parameters
    ----------
    path
        The file; for WFDB the ``.hea``, and for BrainVision the ``.vhdr``.
    spacing
        The time between samples, in place of any that the file records.
    pick
        The channels to keep, by name or by position from 0: a list, or a text with commas.
    dataset, header_rows, columns, decimal
        As for `load`.

    Raises
    ------
    InputError
        If the file is damaged, ambiguous or not one record, or its library is not installed.
    """
    options = ReadOptions(dataset, header_rows=header_rows, columns=columns, decimal=decimal)
    return read_recording(Path(path), options, spacing, pick)


def read_recording(
    path: Path,
    options: ReadOptions,
    spacing: float | None = None,
    pick: str | Sequence[str | int] | None = None,
) -> Recording:
    """`load_recording`, with its choices gathered in `options`."""
    stamp, reader = Stamp(path), recording_reader(path, head_of(path))
    if reader and options.dataset is not None:
        raise _nothing_to_choose(path)
    with stamp.blamed():
        recording = recording_of(reader(path) if reader else _from_array(path, options), spacing)
    recording = replace(recording, values=Unchanged(recording.values, stamp))
    return recording if pick is None else recording.picked(pick)


def _nothing_to_choose(path: Path) -> InputError:
    return InputError(
        f"{path} holds one record, so leave out --dataset. --pick chooses its channels, and "
        "--events its markers."
    )


def _from_array(path: Path, options: ReadOptions) -> Recording:
    is_nwb = h5py.is_hdf5(path) and path.suffix.lower() == ".nwb"
    dataset = nwb.series_name(path, options.dataset) if is_nwb else options.dataset
    # Naming the axes spares a table the guesses about trials; the longer axis decides below.
    named = replace(options, dataset=dataset, transpose=None, axes=(SAMPLE, CHANNEL))
    try:
        stored, *others = read_stored(path, Request(named, gaps=True, continuous=True))
    except ContinuousRecord:
        if dataset is not None:
            raise _nothing_to_choose(path) from None
        return read_raw(path)
    shape = [size for size in stored.array.shape if size > 1]
    if others or stored.laid_out or len(shape) not in (1, 2):
        raise InputError(
            f"{stored.source} holds separate observations, not one long record. Give it to recover "
            "without --events, or choose one array with --dataset NAME."
        )
    recording = _arranged(stored, named, shape)
    if is_nwb:
        start = stored.labels[0].start or 0.0
        markers = {name: times - start for name, times in nwb.intervals(path).items()}
        return replace(recording, markers=markers)
    return recording


def _arranged(stored: StoredArray, options: ReadOptions, shape: list[int]) -> Recording:
    roles = (CHANNEL, SAMPLE) if shape[0] < shape[-1] else (SAMPLE, CHANNEL)[: len(shape)]
    request = Request(replace(options, axes=roles), gaps=True, continuous=True)
    part = arrange(stored, request, among_others=True)
    time = part.axes[-1]
    if time.uneven:
        raise InputError(
            f"{part.source}: {UNEVEN}. Resample it, with NaN where it pauses, or leave out its "
            "column of times with --columns and give --spacing."
        )
    notes = [*part.notes, *part.warnings]
    if time.step and time.start:
        notes.append(f"times count from the first sample, which the file puts at {time.start:g}")
    names = part.axes[0].names if part.channels else None
    if part.channels and not names and time.step:
        names = tuple(map(str, range(part.array.shape[1])))
    return Recording(
        values=with_axes(part.array, (1, 2)) if part.channels else part.array,
        spacing=abs(time.step) if time.step else None,
        time_unit=time.unit if time.step else "",
        channels=part.channels,
        channel_names=names,
        channel_units=part.units,
        source=part.source,
        notes=tuple(notes),
    )
