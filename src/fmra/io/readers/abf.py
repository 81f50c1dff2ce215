"""Axon's ABF files, through pyabf: as sweeps, or as one record."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fmra.data.blocks import Block, ranges_of
from fmra.data.description import Axis
from fmra.data.names import CHANNEL, OBSERVATION, SAMPLE
from fmra.data.options import Request
from fmra.data.recording import ContinuousRecord, Recording, by_name
from fmra.data.stored import StoredArray
from fmra.io.opening import check_held, reading, require
from fmra.model.arrays import Array

ABF_SIGNATURES = (b"ABF ", b"ABF2")
_VALUE_BYTES = 2


@dataclass(frozen=True)
class _Sweeps:
    """Each sweep (C, n) from its own first sample of the whole record, with NaN between them."""

    sweeps: list[Array]
    starts: list[int]

    @property
    def dtype(self) -> np.dtype[np.float32]:
        return np.dtype(np.float32)

    @property
    def shape(self) -> tuple[int, ...]:
        return len(self.sweeps[0]), self.starts[-1] + self.sweeps[-1].shape[1]

    def __getitem__(self, block: Block) -> Array:
        span = ranges_of(block, self.shape)[1]
        values = np.full((self.shape[0], len(span)), np.nan, self.dtype)
        for sweep, start in zip(self.sweeps, self.starts, strict=True):
            first, last = max(span.start, start), min(span.stop, start + sweep.shape[1])
            if first < last:
                part = sweep[:, first - start : last - start]
                values[:, first - span.start : last - span.start] = part
        return values[block[0]]


def read_abf_recording(path: Path) -> Recording:
    """Sweeps lie at their own times. The markers are the tags, and ``sweep`` for each start."""
    return _read(path)[1]


def read_abf(path: Path, request: Request) -> list[StoredArray]:
    """Each sweep is an observation."""
    held, record = _read(path)
    if len(held.sweeps) == 1 and request.alone:
        raise ContinuousRecord(str(path))
    size = max(sweep.shape[1] for sweep in held.sweeps)
    values = np.full((len(held.sweeps), record.count, size), np.nan, held.dtype)
    for row, sweep in zip(values, held.sweeps, strict=True):
        row[:, : sweep.shape[1]] = sweep
    time = Axis(SAMPLE, record.spacing, 0.0, "time", "s")
    axes = Axis(OBSERVATION), Axis(CHANNEL, names=record.channel_names), time
    notes = ("took each sweep for an observation",)
    units = record.channel_units
    return [
        StoredArray(values, str(path), axes, units=units, notes=notes, laid_out=True, held=True)
    ]


def _read(path: Path) -> tuple[_Sweeps, Recording]:
    check_held(str(path), path.stat().st_size // _VALUE_BYTES, "Export it as NWB or HDF5")
    pyabf = require("pyabf", path, "is an ABF file")
    with reading(path, "an ABF file"):
        abf = pyabf.ABF(path)
        rate, sweeps, starts, end = 1 / abf.dataSecPerPoint, [], [], 0
        for number in abf.sweepList:
            rows = []
            for channel in abf.channelList:
                abf.setSweep(number, channel, absoluteTime=True)
                rows.append(abf.sweepY)
            sweeps.append(np.array(rows))
            starts.append(max(round(abf.sweepX[0] * rate), end))
            end = starts[-1] + len(abf.sweepY)
    names = [name.strip("\0 ?") or str(index) for index, name in enumerate(abf.adcNames)]
    markers = by_name([tag.strip() or "tag" for tag in abf.tagComments], abf.tagTimesSec)
    held, several = _Sweeps(sweeps, starts), len(sweeps) > 1
    return held, Recording(
        values=held,
        spacing=1 / rate,
        time_unit="s",
        channels=len(names) > 1,
        channel_names=tuple(names) if len(names) > 1 else None,
        channel_units=tuple(unit.strip("\0 ?") for unit in abf.adcUnits),
        markers=markers | ({"sweep": np.divide(starts, rate)} if several else {}),
        source=str(path),
        notes=(f"laid the {len(sweeps):,} sweeps along one clock",) * several,
    )
