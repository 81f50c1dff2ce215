"""Epochs from EEGLAB's ``.set`` and MNE's ``-epo.fif`` files, through MNE."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import h5py

from fmra.data.blocks import row_blocks
from fmra.data.description import Axis
from fmra.data.epochs import epochs_of, event_types, listed_types, without_rejected
from fmra.data.layout.choice import NoSuchArray
from fmra.data.names import OBSERVATION
from fmra.data.options import Request
from fmra.data.recording import ContinuousRecord
from fmra.data.stored import StoredArray
from fmra.errors import InputError
from fmra.io.arrays import Spool
from fmra.io.opening import check_held, require
from fmra.io.readers.continuous import read_raw
from fmra.io.readers.hdf5_files import read_hdf5
from fmra.io.readers.matlab import read_matlab

# MNE holds EEGLAB's epochs in double precision, and copies them once.
_MOST_EEGLAB_VALUES = 2**27
_EEGLAB_VALUE_BYTES = 4


def read_fif(path: Path, request: Request) -> list[StoredArray]:
    """Open MNE's epochs, to be read a block at a time."""
    mne = require("mne", path, "is a file of MNE")
    with _explained(path):
        epochs = mne.read_epochs(path, preload=False, verbose="error")
        return [_stored(path, epochs, request.options.dataset)]


def read_eeglab(path: Path, request: Request) -> list[StoredArray]:
    """Read EEGLAB's epochs whole, from the file or from the ``.fdt`` beside it."""
    dataset = request.options.dataset
    if dataset is not None:
        with suppress(NoSuchArray):  # it is a MATLAB file too, whose variables may be named
            return (read_hdf5 if h5py.is_hdf5(path) else read_matlab)(path, request)
    size = sum(own.stat().st_size for own in (path, path.with_suffix(".fdt")) if own.exists())
    remedy = "Save it from MNE as -epo.fif"
    check_held(str(path), size // _EEGLAB_VALUE_BYTES, remedy, _MOST_EEGLAB_VALUES)
    mne = require("mne", path, "is a file of EEGLAB")
    if h5py.is_hdf5(path):
        require("pymatreader", path, "is a file of EEGLAB in MATLAB's v7.3 format")
    with _explained(path):
        return [_stored(path, mne.read_epochs_eeglab(path, verbose="error"), dataset)]


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # MNE raises errors of almost any type
        try:
            recording = read_raw(path)
        except InputError:
            raise InputError(
                f"MNE cannot read epochs from {path} ({str(error).strip()}). Check that it is "
                "whole, and that any files saved with it are beside it."
            ) from error
        raise ContinuousRecord(str(path), recording.describe_markers()) from None


def _stored(path: Path, epochs: Any, dataset: str | None) -> StoredArray:
    epochs = without_rejected(epochs if dataset is None else _of_type(path, epochs, dataset))
    values, (channels, times), origin = epochs_of(epochs)
    values[-1:]  # a file that is cut short fails here, where that is explained
    if (bad := origin.bad_values) is not None:
        copy = Spool().store((block for _, block in row_blocks(bad)), bad.shape[1:], bad.dtype)
        origin = replace(origin, bad_values=copy)
    notes = list(origin.labels.notes())
    if left := [name for name in epochs.ch_names if name not in origin.labels.good]:
        notes.append(f"left out the bad and trigger channels {', '.join(left)}")
    if len(event_types(epochs)) > 1:
        notes.append(f"pooled the event types {listed_types(epochs)} (--dataset chooses one)")
    return StoredArray(
        values,
        str(path) if dataset is None else f"{path}:{dataset}",
        (Axis(OBSERVATION), channels, times),
        units=origin.labels.units,
        notes=tuple(notes),
        laid_out=True,
        compressed=True,
        mne=origin,
    )


def _of_type(path: Path, epochs: Any, dataset: str) -> Any:
    """The epochs of one type or of several with commas between. As in MNE, a tag such as
    ``left`` stands for ``auditory/left`` and ``visual/left``."""
    wanted = [dataset] if dataset in epochs.event_id else dataset.split(",")
    names = [name.strip() for name in wanted]
    tags = [set(name.split("/")) for name in event_types(epochs)]
    for name in names:
        if not any(set(name.split("/")) <= own for own in tags):
            raise InputError(
                f"{path} has no epochs of the event type {name!r}. It has {listed_types(epochs)}. "
                "Choose one with --dataset NAME."
            )
    return epochs[names]
