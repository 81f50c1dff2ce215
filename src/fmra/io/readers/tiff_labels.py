"""What ImageJ's and OME's metadata say of a TIFF: pixel sizes, calibration, channels and place.

tifffile parses both, and leaves their meaning to its caller.
"""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any
from xml.etree import ElementTree

import numpy as np

from fmra.data.blocks import Mapped
from fmra.data.description import Axis
from fmra.data.stored import StoredArray
from fmra.data.units import symbol
from fmra.model.arrays import Array

_NO_LENGTH = ("", "pixel", "pixels", "inch")
_NO_CALIBRATION = 20
# ImageJ's calibration functions by their numbers, of the stored value and the coefficients.
_CALIBRATIONS: dict[int, Callable[[Array, list[float]], Array]] = {
    **dict.fromkeys([0, 1, 2, 3], lambda x, c: np.polyval(c[::-1], x)),
    4: lambda x, c: c[0] * np.exp(c[1] * x),
    5: lambda x, c: c[0] * x ** c[1],
    7: lambda x, c: c[3] + (c[0] - c[3]) / (1 + (x / c[2]) ** c[1]),
    11: lambda x, c: c[0] * np.exp(-c[1] * x) + c[2],
}


def ome_images(file: Any) -> list[ElementTree.Element | None]:
    """OME's description of each series, where there is one."""
    images = ElementTree.fromstring(file.ome_metadata).findall("{*}Image") if file.is_ome else []
    last = len(images) - 1
    return [images[min(index, last)] if images else None for index in range(len(file.series))]


def spatial_axes(file: Any, series: Any, image: ElementTree.Element | None) -> dict[str, Axis]:
    """By tifffile's letters. A plain resolution is a printer's, and is ignored."""
    if image is not None:
        own = image.findall("{*}Pixels")[0].attrib
        return {
            letter: Axis(None, size, 0.0, letter.lower(), own.get(f"{key}Unit", "\N{MICRO SIGN}m"))
            for letter in "XYZ"
            if (size := float(own.get(key := f"PhysicalSize{letter}", 0))) > 0
        }
    settings = file.imagej_metadata or {}
    across, down = series.keyframe.resolution
    # ImageJ leaves out a distance of 1 between slices, and a unit that is the same as along x.
    sizes = {"x": across and 1 / across, "y": down and 1 / down, "z": settings.get("spacing", 1)}
    axes = {}
    for name, size in sizes.items():
        unit = _unescaped(settings.get(f"{name}unit", settings.get("unit", "")))
        if size > 0 and unit not in _NO_LENGTH:
            step = float(f"{size:.6g}")
            start = 0.0 - step * settings.get(f"{name}origin", 0)
            axes[name.upper()] = Axis(None, step, start, name, unit)
    return axes


def calibrated(stored: StoredArray, file: Any) -> StoredArray:
    """The values that ImageJ shows. It also stores signed integers by way of a calibration."""
    settings, dtype = file.imagej_metadata or {}, stored.array.dtype
    unit = _unescaped(settings.get("vunit", ""))
    units, number = ("" if unit == "Gray Value" else unit,), settings.get("cf", _NO_CALIBRATION)
    if dtype.kind == "f":
        return replace(stored, units=units)
    if number == _NO_CALIBRATION:
        return stored
    coefficients = [float(settings[key]) for at in range(5) if (key := f"c{at}") in settings]
    if number not in _CALIBRATIONS or not coefficients:
        doubt = (
            f"ImageJ's calibration function {number} was not applied, so the values are the stored "
            "ones. For calibrated ones, convert the stack to 32-bit in ImageJ, and save it."
        )
        return replace(stored, warnings=(*stored.warnings, doubt))
    # ImageJ holds signed integers as unsigned ones, and calibrates those.
    offset = 2.0**15 * (dtype.kind == "i" and dtype.itemsize == 2)

    def function(values: Array, _: object) -> Array:
        return _CALIBRATIONS[number](values.astype(float) + offset, coefficients)

    array = Mapped(stored.array, function, np.dtype(float))
    notes = (*stored.notes, "applied ImageJ's calibration of the values")
    return replace(stored, array=array, units=units, notes=notes)


def channel_names(image: ElementTree.Element | None) -> tuple[str, ...]:
    """Empty unless each has one."""
    channels = [] if image is None else image.findall(".//{*}Channel")
    names = tuple(channel.get("Name", "") for channel in channels)
    return names if all(names) else ()


def stage_position(image: ElementTree.Element | None) -> str:
    """Where the stage was at the first frame; empty if that is not recorded."""
    for tag, keys in (("Plane", ("PositionX", "PositionY")), ("StageLabel", ("X", "Y"))):
        found = None if image is None else image.find(f".//{{*}}{tag}[@{keys[0]}]")
        if found is not None:
            return " by ".join(f"{float(found.get(key, 0)):.0f}" for key in keys)
    return ""


def _unescaped(text: object) -> str:
    """ImageJ writes letters beyond ASCII as Java's escapes."""
    return symbol(re.sub(r"\\u([0-9A-Fa-f]{4})", lambda code: chr(int(code[1], 16)), str(text)))
