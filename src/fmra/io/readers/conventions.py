"""The attributes by which netCDF's CF conventions scale values and mark missing ones."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fmra.data.blocks import Mapped, floating, read_rows
from fmra.data.description import Axis
from fmra.data.names import CHANNEL, roles_of
from fmra.data.stored import StoredArray
from fmra.data.units import symbol

# As in netCDF's guide, bytes have none: any of their few values may be data.
_DEFAULT_FILLS = {
    **{"i2": -32767, "i4": 1 - 2**31, "i8": 2 - 2**63},
    **{"u2": 65535, "u4": 2**32 - 1, "u8": 2**64 - 2},
    **dict.fromkeys(["f4", "f8"], 9.969209968386869e36),
}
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


def default_fill(dtype: np.dtype[Any]) -> NDArray[Any]:
    """What netCDF puts where nothing was written, if a variable names no value for that."""
    return np.array(_DEFAULT_FILLS.get(dtype.str[1:], []), dtype, ndmin=1)


def unpacked(stored: StoredArray, attributes: Mapping[str, Any], netcdf: bool) -> StoredArray:
    """The values as xarray decodes them.

    It passes over the default fill and the valid range, which netCDF's own library masks.
    """
    array, notes = stored.array, list(stored.notes)
    marks = {key: own for key in _MARKS if (own := numbers_of(attributes.get(key))).size}
    if any(not np.isnan(own).all() for own in marks.values()):  # xarray marks NaN by NaN
        notes.append(f"took values as missing by {' and '.join(marks)}")
    packing: dict[str, Any] = {}
    factor = number_of(attributes.get("scale_factor"), 1)
    offset = number_of(attributes.get("add_offset"), 0)
    if (factor, offset) != (1, 0):
        notes.append(f"applied the scale_factor {factor:g} and add_offset {offset:g}")
        packing = {"scale_factor": float(factor), "add_offset": float(offset)}
    if text_of(attributes.get("_Unsigned")).lower() == "true" and array.dtype.kind == "i":
        packing["_Unsigned"] = "true"
    elif netcdf and default_fill(array.dtype).size:
        marks.setdefault("_FillValue", default_fill(array.dtype))
    if marks or packing:
        array = Mapped(array, _decoder(packing, marks, array.dtype), floating(array.dtype))
    unit = symbol(text_of(attributes.get("units")) or text_of(attributes.get("unit")))
    return replace(stored, array=array, units=(unit,), notes=tuple(notes))


def _decoder(
    packing: Mapping[str, Any], marks: Mapping[str, NDArray[Any]], dtype: np.dtype[Any]
) -> Callable[[NDArray[Any], object], NDArray[Any]]:
    import xarray  # slow to import

    def decoded(values: NDArray[Any], **attributes: Any) -> NDArray[Any]:
        packed = xarray.Dataset({"v": ("index", values.ravel(), {**packing, **attributes})})
        with warnings.catch_warnings(action="ignore"):  # that there are several fill values
            return xarray.decode_cf(packed)["v"].to_numpy().reshape(values.shape)

    marks = {key: own.astype(dtype) if dtype.kind == "f" else own for key, own in marks.items()}
    fills = np.concatenate([marks.get(key, []) for key in ("_FillValue", "missing_value")])
    if "_Unsigned" in packing:
        fills %= 2.0 ** (8 * dtype.itemsize)
    limits = [-np.inf, np.inf]
    for end, key in ((0, "valid_min"), (-1, "valid_max")):
        if (own := marks.get(key, marks.get("valid_range"))) is None:
            continue
        # Bounds in floats for packed integers are those of the values after scaling.
        if own.dtype.kind == "f" and dtype.kind != "f":
            limits[end] = own[end]
        else:
            limits[end if packing.get("scale_factor", 1) > 0 else -1 - end] = decoded(own)[end]

    def decode(stored: NDArray[Any], _: object) -> NDArray[Any]:
        values = decoded(stored, missing_value=fills) if fills.size else decoded(stored)
        return np.where((values < limits[0]) | (values > limits[1]), np.nan, values)

    return decode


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
