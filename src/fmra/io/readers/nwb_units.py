"""The spikes' waveforms in NWB's table of sorted units, which lie one unit after another."""

import re
from dataclasses import dataclass, replace
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from fmra.data.blocks import Block, BlockArray, ranges_of, read_rows
from fmra.data.description import Axis
from fmra.data.names import CHANNEL, OBSERVATION, SAMPLE
from fmra.data.stored import StoredArray
from fmra.errors import InputError
from fmra.io.readers.conventions import number_of, text_of

_COLUMNS = ("waveforms", "waveform_mean", "waveform_sd")
_UNITS_SHOWN = 12


@dataclass(frozen=True)
class _Spikes:
    """`count` runs of `length` rows of `base`, from row `start` on."""

    base: BlockArray
    start: int
    count: int
    length: int

    @property
    def shape(self) -> tuple[int, ...]:
        return self.count, self.length, *self.base.shape[1:]

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.base.dtype

    def __getitem__(self, block: Block) -> NDArray[Any]:
        spikes = ranges_of(block, self.shape)[0]
        first = self.start + spikes.start * self.length
        rows = read_rows(self.base, first, first + len(spikes) * self.length)
        return rows.reshape(len(spikes), *self.shape[1:])[(slice(None), *block[1:])]


def holds_waveforms(item: h5py.Dataset) -> bool:
    """Whether a dataset is such a column of a table of units."""
    table = text_of(item.parent.attrs.get("neurodata_type")) == "Units"
    return table and item.name.rpartition("/")[2] in _COLUMNS


def unit_named(file: h5py.File, dataset: str | None) -> tuple[str, int] | None:
    """The waveforms and the unit's id that a name such as ``units/7`` stands for."""
    match = re.fullmatch(r"/?(.+)/(\d+)", dataset or "")
    item = file.get(f"{match[1]}/waveforms") if match else None
    if match and isinstance(item, h5py.Dataset) and holds_waveforms(item):
        return f"{match[1]}/waveforms", int(match[2])
    return None


def as_waveforms(stored: StoredArray, item: h5py.Dataset, dataset: str | None) -> StoredArray:
    """The spikes of the unit that `dataset` names, or of all if it names the column."""
    table, (prefix, _, column) = item.parent, item.name.strip("/").rpartition("/")
    ids = table["id"][()].tolist()
    step = 1 / rate if (rate := number_of(item.attrs.get("sampling_rate"), 0)) > 0 else None
    time, electrodes = Axis(SAMPLE, step, name="time", unit="s"), Axis(CHANNEL)
    if column != "waveforms" or "waveforms_index" not in table:
        if dataset is None:
            raise InputError(
                f"{stored.source} has a row for each of {len(ids):,} sorted units, which are "
                f"different neurons. To pool them all the same, give --dataset {prefix}/{column}."
            )
        return replace(stored, axes=(Axis(OBSERVATION), time, electrodes)[: item.ndim])

    # Each index holds ends: those of a unit's spikes, and those of a spike's rows.
    rows, twice = np.append(0, table["waveforms_index"][()].astype(int)), "waveforms_index_index"
    ends = np.append(0, table[twice][()].astype(int)) if twice in table else rows
    rows = rows if twice in table else np.arange(len(item) + 1)
    counts = {unit: count for unit, count in zip(ids, np.diff(ends).tolist(), strict=True) if count}
    first, last, notes = 0, ends[-1], list(stored.notes)
    if (named := unit_named(item.file, dataset)) and named[1] in counts:
        first, last = ends[ids.index(named[1]) :][:2]
        stored = replace(stored, source=stored.source.removesuffix(column) + str(named[1]))
    elif named or (dataset is None and len(counts) > 1):
        listed = [f"{unit} ({count:,} spikes)" for unit, count in counts.items()]
        raise InputError(
            f"{stored.source} holds the spikes of {len(counts):,} sorted units: "
            f"{', '.join(listed[:_UNITS_SHOWN])}{', ...' * (len(listed) > _UNITS_SHOWN)}. Choose "
            f"one, as with --dataset {prefix}/{next(iter(counts), 0)}, or pool them with --dataset "
            f"{prefix}/waveforms."
        )
    elif len(counts) > 1:
        notes.append(f"pooled {len(counts):,} sorted units (--dataset {prefix}/ID chooses one)")
    lengths = np.unique(np.diff(rows[first : last + 1]))
    if len(lengths) != 1:
        raise InputError(
            f"{stored.source}: the spikes differ in their number of electrodes or samples. Choose "
            f"a unit whose spikes are alike, with --dataset {prefix}/ID."
        )
    array = _Spikes(stored.array, int(rows[first]), int(last - first), int(lengths[0]))
    axes = {1: (time,), 2: (electrodes, time), 3: (Axis(CHANNEL), time, electrodes)}[item.ndim]
    return replace(
        stored, array=array, axes=(Axis(OBSERVATION), *axes), notes=tuple(notes), laid_out=True
    )
