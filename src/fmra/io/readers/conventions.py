"""The attributes by which netCDF's CF conventions scale values and mark missing ones."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fmra.data.blocks import Mapped, read_rows, scaled, with_missing
from fmra.data.description import Axis
from fmra.data.names import CHANNEL, roles_of
from fmra.data.stored import StoredArray
from fmra.data.units import symbol

# What netCDF puts in floats that were never written, if the variable names no value for that.
_DEFAULT_FILL = 9.969209968386869e36
_MARKS = ("_FillValue", "missing_value", "valid_range", "valid_min", "valid_max")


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
    factor = number_of(attributes.get("scale_factor"), 1)
    offset = number_of(attributes.get("add_offset"), 0)
    marks = {key: own for key in _MARKS if (own := numbers_of(attributes.get(key))).size}
    if any(not np.isnan(own).all() for own in marks.values()):  # xarray marks NaN by NaN
        notes.append(f"took values as missing by {' and '.join(marks)}")
    if netcdf and array.dtype.kind == "f":
        marks.setdefault("_FillValue", np.array([_DEFAULT_FILL]))
    if text_of(attributes.get("_Unsigned")).lower() == "true" and array.dtype.kind == "i":
        unsigned = np.dtype(f"u{array.dtype.itemsize}")
        array = Mapped(array, lambda values, _: values, unsigned)
        marks = {
            key: own.astype(unsigned) if own.dtype.kind == "i" else own
            for key, own in marks.items()
        }
    if marks:
        array = with_missing(array, _missing_by(marks, array.dtype, factor, offset))
    if (factor, offset) != (1, 0):
        notes.append(f"applied the scale_factor {factor:g} and add_offset {offset:g}")
    unit = symbol(text_of(attributes.get("units")) or text_of(attributes.get("unit")))
    return replace(stored, array=scaled(array, factor, offset), units=(unit,), notes=tuple(notes))


def _missing_by(
    marks: Mapping[str, NDArray[Any]], dtype: np.dtype[Any], factor: float, offset: float
) -> Callable[[NDArray[Any], object], NDArray[np.bool_]]:
    fills = np.concatenate([marks.get(key, []) for key in ("_FillValue", "missing_value")])
    fills = fills.astype(dtype) if dtype.kind == "f" else fills
    low = marks.get("valid_min", marks.get("valid_range", [-np.inf]))[0]
    high = marks.get("valid_max", marks.get("valid_range", [np.inf]))[-1]
    # Bounds in floats for packed integers are those of the values after scaling.
    after = dtype.kind != "f" and any(
        own.dtype.kind == "f" for key, own in marks.items() if key.startswith("valid")
    )

    def is_missing(values: NDArray[Any], _: object) -> NDArray[np.bool_]:
        judged = values * factor + offset if after else values
        return np.isin(values, fills) | (judged < low) | (judged > high)

    return is_missing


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
