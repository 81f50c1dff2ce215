"""MRC files: float32 values, with the pixel size, the origin, and labels in the header."""

import math
import textwrap
from pathlib import Path
from typing import Any

import mrcfile
import numpy as np

from fmra.io.atomic import atomic_path
from fmra.io.hdf5 import to_json
from fmra.io.writers.stack import Stack
from fmra.results.columns import axis_labels, with_unit
from fmra.results.types import Result, centred_grid
from fmra.version import __version__

_LABELS, _LABEL_LENGTH = 10, 80
_FLOAT32_MODE = 2


def write_stack(stack: Stack, path: Path) -> None:
    """Traces become the rows of an image; images and volumes become a stack of them."""
    result, ndim = stack.result, len(stack.result.axes)
    leading, shape = stack.shape[:-ndim], stack.shape[-ndim:]
    if leading or ndim == 1:
        shape = (math.prod(leading), *shape)
    with (
        atomic_path(path) as temporary,
        mrcfile.new_mmap(temporary, shape, mrc_mode=_FLOAT32_MODE) as file,
    ):
        if leading and ndim == 2:
            file.set_image_stack()
        _fill(file, stack, temporary)
        sizes = result.spacing[::-1]  # MRC lists x, the last axis, first
        file.voxel_size = sizes + sizes[:1] * (3 - ndim)
        file.header.origin = _origin(result)[::-1] + (0,) * (3 - ndim)
        labels = _labels(result)
        file.header.label[: len(labels)] = labels
        file.header.nlabl = len(labels)


def _fill(file: Any, stack: Stack, path: Path) -> None:
    """Write the values, and their statistics without the missing ones.

    They go past the memory map, through which a full disk would kill the process.
    """
    count, total, squares, low, high = 0, 0.0, 0.0, math.inf, -math.inf
    with path.open("r+b") as stream:
        stream.seek(file.header.nbytes)
        for chunk in stack.chunks:
            values = np.ascontiguousarray(chunk, np.float32)
            stream.write(values.data)
            known = values[np.isfinite(values)].astype(float)
            count, total, squares = count + known.size, total + known.sum(), squares + known @ known
            low, high = known.min(initial=low), known.max(initial=high)
    if count:
        header, mean = file.header, total / count
        header.dmin, header.dmax, header.dmean = low, high, mean
        header.rms = math.sqrt(max(squares / count - mean**2, 0))


def _origin(result: Result) -> tuple[float, ...]:
    """The first sample's position if the input gave one, and otherwise zero."""
    centred = centred_grid(result).axes
    own = result.axis_units or not all(map(np.array_equal, result.axes, centred))
    return tuple(float(axis[0]) if own else 0.0 for axis in result.axes)


def _labels(result: Result) -> list[str]:
    facts = [f"fmra {__version__}", result.method, f"N {result.n}"]
    facts += [f"noise {result.noise.describe()}", to_json(result.settings)]
    if result.units or result.axis_names or result.axis_units:
        facts.append(f"{with_unit('values', result.units)} along {', '.join(axis_labels(result))}")
    if result.channel_names:
        facts.append(f"channels {', '.join(result.channel_names)}")
    text = "".join(letter if " " <= letter <= "~" else "?" for letter in "; ".join(facts))
    return textwrap.wrap(text, _LABEL_LENGTH, max_lines=_LABELS)
