"""The scale, times and axes of a series in a Neurodata Without Borders file."""

from dataclasses import replace

import h5py

from fmra.data.blocks import scaled
from fmra.data.description import Axis
from fmra.data.names import ROLES
from fmra.data.stored import StoredArray
from fmra.data.units import symbol
from fmra.io.readers.conventions import number_of, numbers_of, text_of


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
    )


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
