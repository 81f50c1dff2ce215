"""TIFF files that ImageJ opens as hyperstacks: float32 values, with their scale and labels."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from fmra.io.atomic import atomic_path
from fmra.io.writers.stack import Stack
from fmra.model.arrays import Array
from fmra.results.columns import axis_units
from fmra.results.types import Result
from fmra.version import __version__

# A plain TIFF's offsets end at 4 GB; the rest is room for its directories.
_PLAIN_BYTES = 2**32 - 2**25
_PAGE_BYTES = 256
# A resolution is a ratio of two 32-bit numbers.
_FINEST_SPACING = 2.0**-32


def write_stack(stack: Stack, path: Path) -> None:
    """Traces become the rows of an image, and classes or observations ImageJ's frames."""
    import tifffile  # slow to import

    result, shape = stack.result, stack.shape
    axes = "T" * (stack.count is not None) + "C" * result.channels + "ZYX"[-len(result.axes) :]
    if len(result.axes) == 1:
        shape = shape if len(shape) > 1 else (1, *shape)
        axes = "TYX"[-len(shape) :]
    elif "CZ" in axes:  # ImageJ keeps the channels of each slice together
        shape, axes = (*shape[:-4], shape[-3], shape[-4], *shape[-2:]), axes.replace("CZ", "ZC")
    pages = math.prod(shape[:-2])
    big = 4 * math.prod(shape) + _PAGE_BYTES * pages > _PLAIN_BYTES
    metadata = {"axes": axes, **_scales(result)}
    if "C" in axes and result.channel_names:
        metadata["Labels"] = list(result.channel_names) * (pages // len(result.channel_names))
    height, width = (1, *result.spacing)[-2:]
    with atomic_path(path) as temporary:
        tifffile.imwrite(
            temporary,
            _values(stack, swap="ZC" in axes),
            shape=shape,
            dtype=np.float32,
            imagej=not big,
            bigtiff=big,
            photometric="minisblack",
            resolution=(1 / width, 1 / height) if min(width, height) > _FINEST_SPACING else None,
            resolutionunit="none",
            software=f"fmra {__version__}",
            metadata=metadata,
        )


def _values(stack: Stack, swap: bool) -> Iterator[Array]:
    for chunk in stack.chunks:
        yield np.ascontiguousarray(chunk.swapaxes(1, 2) if swap else chunk, np.float32)


def _scales(result: Result) -> dict[str, Any]:
    """The units, and the distance between slices, under ImageJ's names."""
    units = zip(("unit", "yunit", "zunit"), axis_units(result)[::-1], strict=False)
    found: dict[str, Any] = {
        key: _escaped(unit) for key, unit in (*units, ("vunit", result.units)) if unit
    }
    return found | ({"spacing": result.spacing[0]} if len(result.axes) == 3 else {})


def _escaped(text: str) -> str:
    """ImageJ's description is lines of ASCII, in which it decodes Java's escapes."""
    return "".join(one if " " <= one <= "~" else f"\\u{ord(one):04X}" for one in text)
