"""Epochs from EEGLAB's ``.set`` and MNE's ``-epo.fif`` files, through MNE."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py

from fmra.data.description import Axis
from fmra.data.labelled_arrays import epochs_of
from fmra.data.names import OBSERVATION
from fmra.data.options import Request
from fmra.data.recording import ContinuousRecord
from fmra.data.stored import StoredArray
from fmra.errors import InputError
from fmra.io.opening import check_held, require
from fmra.io.readers.continuous import read_raw

# MNE holds EEGLAB's epochs in double precision, and copies them once.
_MOST_EEGLAB_VALUES = 2**27
_EEGLAB_VALUE_BYTES = 4


def read_fif(path: Path, request: Request) -> list[StoredArray]:
    """Open MNE's epochs, to be read a block at a time."""
    mne = require("mne", path, "is a file of MNE")
    with _explained(path):
        return [_stored(path, mne.read_epochs(path, preload=False, verbose="error"))]


def read_eeglab(path: Path, request: Request) -> list[StoredArray]:
    """Read EEGLAB's epochs whole, from the file or from the ``.fdt`` beside it."""
    size = sum(own.stat().st_size for own in (path, path.with_suffix(".fdt")) if own.exists())
    remedy = "Save it from MNE as -epo.fif"
    check_held(str(path), size // _EEGLAB_VALUE_BYTES, remedy, _MOST_EEGLAB_VALUES)
    mne = require("mne", path, "is a file of EEGLAB")
    if h5py.is_hdf5(path):
        require("pymatreader", path, "is a file of EEGLAB in MATLAB's v7.3 format")
    with _explained(path):
        return [_stored(path, mne.read_epochs_eeglab(path, verbose="error"))]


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


def _stored(path: Path, epochs: Any) -> StoredArray:
    values, (channels, times), units = epochs_of(epochs)
    values[-1:]  # a file that is cut short fails here, where that is explained
    left = [name for name in epochs.ch_names if name not in (channels.names or ())]
    notes = (f"left out the bad and trigger channels {', '.join(left)}",) if left else ()
    axes = (Axis(OBSERVATION), channels, times)
    return StoredArray(
        values, str(path), axes, units=units, notes=notes, laid_out=True, compressed=True
    )
