"""Formats that hold one long record, each through the library that owns it."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from fmra.data.blocks import Block, Mapped, ranges_of, with_axes
from fmra.data.recording import Recording, by_name, raw_recording
from fmra.errors import InputError
from fmra.io.companions import ANNOTATORS, header_of
from fmra.io.opening import reading, require
from fmra.io.readers.abf import ABF_SIGNATURES, read_abf_recording
from fmra.model.arrays import Array

RecordingReader = Callable[[Path], Recording]

_MNE_FORMATS = {
    ".edf": ("an EDF file", "read_raw_edf"),
    ".bdf": ("a BDF file", "read_raw_bdf"),
    ".vhdr": ("a file of BrainVision", "read_raw_brainvision"),
    ".fif": ("a continuous file of MNE", "read_raw_fif"),
    ".set": ("a continuous file of EEGLAB", "read_raw_eeglab"),
}
_EDF_KIND_AT = slice(192, 197)
_BEAT_SYMBOLS = frozenset("NLRBAaJSVrFejnE/fQ?")


def recording_reader(path: Path, head: bytes) -> RecordingReader | None:
    """The reader for a file that starts with ``head``, if its format is for long records alone."""
    suffix = path.suffix.lower()
    if head.startswith(ABF_SIGNATURES):
        return read_abf_recording
    if head[:4] in (b"RIFF", b"RIFX", b"RF64") and head[8:12] == b"WAVE":
        return read_wav
    if suffix in (".edf", ".bdf", ".vhdr"):
        return read_raw
    if suffix == ".hea":
        return read_wfdb
    if header := header_of(path):
        raise InputError(f"{path} is one part of a record. Give {header}.")
    return None


def read_raw(path: Path) -> Recording:
    """Open any of `_MNE_FORMATS`, to be read a block at a time."""
    kind, function = _MNE_FORMATS.get(path.suffix.lower(), _MNE_FORMATS[".fif"])
    mne = require("mne", path, f"is {kind}")
    with reading(path, kind):
        recording = raw_recording(getattr(mne.io, function)(path, verbose="error"), str(path))
        recording.read(recording.samples - 1, recording.samples)  # fails if it is cut short
    with path.open("rb") as stream:
        if stream.read(_EDF_KIND_AT.stop)[_EDF_KIND_AT] in (b"EDF+D", b"BDF+D"):
            note = "the file may have pauses, which were closed up; markers after one come late"
            return replace(recording, notes=(*recording.notes, note))
    return recording


class _WfdbSignals:
    """A record's signals in their physical units, with NaN for those marked invalid."""

    dtype = np.dtype(float)

    def __init__(self, wfdb: Any, path: Path, shape: tuple[int, int]) -> None:
        self._wfdb, self._path, self.shape = wfdb, path, shape

    def __getitem__(self, block: Block) -> Array:
        span, name = ranges_of(block, self.shape)[1], _record_name(self._path)
        with reading(self._path, "a WFDB record"):
            return self._wfdb.rdrecord(name, span.start, span.stop).p_signal.T[block[0]]


def read_wfdb(path: Path) -> Recording:
    """Its markers are its annotations by their symbols, and ``beats`` for all kinds of beat."""
    wfdb, name = require("wfdb", path, "is a WFDB record"), _record_name(path)
    with reading(path, "a WFDB record"):
        # A header need not give the length, and that of a record in segments names no signal.
        samples = wfdb.rdheader(name).sig_len
        first = wfdb.rdrecord(name, sampto=samples and 1)
        values = _WfdbSignals(wfdb, path, (first.n_sig, samples or first.sig_len))
        values[slice(None), slice(values.shape[1] - 1, None)]  # fails if it is cut short
        markers, notes = {}, []
        if annotations := next(filter(Path.is_file, map(path.with_suffix, ANNOTATORS)), None):
            marks = wfdb.rdann(name, annotations.suffix[1:])
            times = marks.sample / (marks.fs or first.fs)
            beats = times[[symbol in _BEAT_SYMBOLS for symbol in marks.symbol]]
            markers = by_name(marks.symbol, times) | ({"beats": beats} if len(beats) else {})
            notes.append(f"took the markers from {annotations.name}")
    names = tuple(str(own or index) for index, own in enumerate(first.sig_name))
    return Recording(
        values=values,
        spacing=1 / first.fs,
        time_unit="s",
        channels=len(names) > 1,
        channel_names=names if len(names) > 1 else None,
        channel_units=tuple(first.units),
        markers=markers,
        source=str(path),
        notes=tuple(notes),
    )


def _record_name(path: Path) -> str:
    """WFDB's name for it. An absolute one is never taken for an address on the network."""
    return str(path.absolute().with_suffix(""))


def read_wav(path: Path) -> Recording:
    """Whole numbers are scaled to a full scale of 1."""
    from scipy.io import wavfile  # slow to import

    with reading(path, "a WAV file"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Chunk .* not understood")  # an editor's tags
        warnings.filterwarnings("error", "Reached EOF")
        try:
            rate, stored = wavfile.read(path, mmap=True)
        except ValueError:  # samples of 3 bytes cannot be mapped
            rate, stored = wavfile.read(path)
    stored = stored.reshape(len(stored), -1)
    full = 1 if stored.dtype.kind == "f" else 2.0 ** (8 * stored.dtype.itemsize - 1)
    middle = full * (stored.dtype.kind == "u")
    count = stored.shape[1]
    return Recording(
        values=Mapped(with_axes(stored, (1, 0)), lambda v, _: (v - middle) / full, np.dtype(float)),
        spacing=1 / rate,
        time_unit="s",
        channels=count > 1,
        channel_names=tuple(map(str, range(count))) if count > 1 else None,
        source=str(path),
    )
