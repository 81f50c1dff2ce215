"""The attributes by which netCDF's CF conventions scale values and mark missing ones."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fmra.inputs.description import Axis
from fmra.inputs.names import CHANNEL, roles_of
from fmra.inputs.units import symbol
from fmra.io.arrays import Mapped, read_rows, scaled, with_missing
from fmra.io.readers.stored import StoredArray

# What netCDF puts in floats that were never written, if the variable names no value for that.
_DEFAULT_FILL = 9.969209968386869e36


def text_of(value: object) -> str:
    """An attribute as text; empty if it is anything else."""
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return value if isinstance(value, str) else ""


def numbers_of(value: object) -> NDArray[Any]:
    """An attribute as a vector of numbers; empty if it is anything else."""
    values = np.ravel(np.asarray(value))
    return values if values.dtype.kind in "iuf" else np.empty(0)


def number_of(value: object, default: float) -> float:
    """An attribute that is one finite number, or else the default."""
    values = numbers_of(value)
    # The shortest decimal undoes single precision: a factor of 0.001 is meant as that.
    return float(str(values[0])) if values.size == 1 and np.isfinite(values[0]) else default


def unpacked(stored: StoredArray, attributes: Mapping[str, Any], netcdf: bool) -> StoredArray:
    """Mark the missing values, which are given as stored, and then scale the rest."""
    array, notes = stored.array, list(stored.notes)
    fills = np.concatenate(
        [numbers_of(attributes.get(key)) for key in ("_FillValue", "missing_value")]
    )
    if netcdf and array.dtype.kind == "f" and "_FillValue" not in attributes:
        fills = np.append(fills, _DEFAULT_FILL)
    fills = fills[np.isfinite(fills)].astype(array.dtype)
    valid = numbers_of(attributes.get("valid_range"))
    if len(valid) != 2:
        valid = np.array(
            [
                number_of(attributes.get("valid_min"), -np.inf),
                number_of(attributes.get("valid_max"), np.inf),
            ]
        )
    if text_of(attributes.get("_Unsigned")).lower() == "true" and array.dtype.kind == "i":
        unsigned = np.dtype(f"u{array.dtype.itemsize}")
        array, fills = Mapped(array, lambda values, _: values, unsigned), fills.astype(unsigned)
        valid = np.where(
            np.isfinite(valid) & (valid < 0), valid + 2.0 ** (8 * unsigned.itemsize), valid
        )
    if fills.size or np.isfinite(valid).any():
        low, high = valid.tolist()
        array = with_missing(
            array, lambda values, _: np.isin(values, fills) | (values < low) | (values > high)
        )
        named = [
            key
            for key in ("_FillValue", "missing_value", "valid_range", "valid_min", "valid_max")
            if key in attributes
        ]
        notes += [f"took values as missing by {' and '.join(named)}"] if named else []
    factor = number_of(attributes.get("scale_factor"), 1)
    offset = number_of(attributes.get("add_offset"), 0)
    if (factor, offset) != (1, 0):
        notes.append(f"applied the scale_factor {factor:g} and add_offset {offset:g}")
    unit = symbol(text_of(attributes.get("units")) or text_of(attributes.get("unit")))
    return replace(stored, array=scaled(array, factor, offset), units=(unit,), notes=tuple(notes))


def named_axes(
    names: list[str], coordinates: list[StoredArray | tuple[str, ...] | None]
) -> tuple[Axis, ...]:
    """The axes of an array from the names of its dimensions, and their positions or labels."""
    axes = []
    for name, role, own in zip(
        names, roles_of(names) or [None] * len(names), coordinates, strict=True
    ):
        axis = Axis(role, name=name)
        if isinstance(own, tuple):
            axis = replace(axis, names=own)
        elif own is not None:
            values = read_rows(own.array, 0, own.array.shape[0])
            # CF gives dates as "seconds since 2020-01-01".
            axis = replace(axis, unit=symbol(own.units[0].partition(" since ")[0])).at(values)
            if role == CHANNEL:
                axis = Axis(role, names=tuple(f"{value:g}" for value in values))
        axes.append(axis)
    return tuple(axes)
