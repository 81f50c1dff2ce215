"""The scale, times and axes of a series in a Neurodata Without Borders file."""

from dataclasses import replace
from pathlib import Path

import h5py

from fmra.data.blocks import scaled
from fmra.data.description import Axis
from fmra.data.names import ROLES
from fmra.data.stored import StoredArray
from fmra.data.units import symbol
from fmra.errors import InputError
from fmra.io.hdf5 import open_hdf5
from fmra.io.readers.conventions import number_of, numbers_of, text_of
from fmra.model.arrays import Array


def is_series(name: str, item: h5py.Dataset) -> bool:
    """Whether a dataset is the data of a time series."""
    timed = "starting_time" in item.parent or "timestamps" in item.parent
    return name.rpartition("/")[2] == "data" and (timed or "conversion" in item.attrs)


def as_series(stored: StoredArray, item: h5py.Dataset) -> StoredArray:
    """The values in their unit: ``data * conversion * channel_conversion + offset``."""
    group, array, notes = item.parent, stored.array, list(stored.notes)
    conversion = number_of(item.attrs.get("conversion"), 1)
    offset = number_of(item.attrs.get("offset"), 0)
    gains = numbers_of(group["channel_conversion"][()] if "channel_conversion" in group else None)
    axis = min(1, item.ndim - 1)
    if len(gains) == 1 or (item.ndim > 1 and len(gains) == item.shape[axis]):
        notes.append("applied the channel_conversion")
        array = scaled(array, gains, axis=axis)
    if (conversion, offset) != (1, 0):
        notes.append(f"applied the conversion {conversion:g} and offset {offset:g}")
    return replace(
        stored,
        array=scaled(array, conversion, offset),
        axes=_axes(item),
        units=(symbol(text_of(item.attrs.get("unit"))),),
        notes=tuple(notes),
        continuous=item.ndim <= 2 and _is_timed(group),
    )


def series_name(path: Path, dataset: str | None) -> str | None:
    """The data of the series named, or with no name, of the file's only continuous one."""
    found: list[str] = []

    def note(name: str, item: h5py.HLObject) -> None:
        if isinstance(item, h5py.Dataset) and is_series(name, item) and _is_timed(item.parent):
            found.append(name)

    with open_hdf5(path) as file:
        file.visititems(note)
    if dataset is not None:
        ending = f"/{dataset.strip('/')}/data"
        found = [name for name in found if f"/{name}".endswith(ending)]
    if len(found) > 1:
        listed = ", ".join(name.removesuffix("/data") for name in found)
        raise InputError(f"{path} holds several series: {listed}. Choose one with --dataset NAME.")
    return found[0] if found else dataset


def intervals(path: Path) -> dict[str, Array]:
    """The starts of the file's trials and other intervals, by their tables' names."""
    with open_hdf5(path) as file:
        tables = file.get("intervals", {}).items()
        return {name: table["start_time"][()] for name, table in tables if "start_time" in table}


def _is_timed(series: h5py.Group) -> bool:
    """Whether the first axis of its data is that of its clock."""
    spikes = text_of(series.attrs.get("neurodata_type")) == "SpikeEventSeries"
    return not spikes and ("starting_time" in series or "timestamps" in series)


def _axes(item: h5py.Dataset) -> tuple[Axis, ...]:
    group, time = item.parent, Axis(name="time", unit="s")
    if text_of(group.attrs.get("neurodata_type")) == "SpikeEventSeries":
        # Its timestamps are the events', and it keeps no rate.
        return tuple(map(Axis, ROLES if item.ndim == len(ROLES) else ROLES[::2]))
    if "starting_time" in group:
        start = group["starting_time"]
        if (rate := number_of(start.attrs.get("rate"), 0)) > 0:
            time = replace(time, step=1 / rate, start=number_of(start[()], 0))
        # A matrix has one axis of samples, whichever it is. A movie's rate is of its frames.
        if item.ndim == 2:
            return time, time
    elif "timestamps" in group and group["timestamps"].shape == item.shape[:1]:
        time = time.at(group["timestamps"][()])
    return (time, *[Axis()] * (item.ndim - 1))
