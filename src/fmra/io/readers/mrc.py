"""MRC files: an image, a stack of images, a volume or a stack of volumes."""

import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from mrcfile.mrcfile import MrcFile
from mrcfile.utils import data_dtype_from_header, data_shape_from_header

from fmra.errors import InputError
from fmra.io.arrays import RawArray, open_binary, with_axes
from fmra.io.readers.stored import StoredArray, check_complete, check_real

# Headers give a cell's length in single precision, often rounded to a few digits.
_EQUAL_PIXELS = 0.01


def read_mrc(path: Path, stack: bool | None, alone: bool) -> StoredArray:
    """Open an MRC file without reading its values. `alone` says that no other file was given."""
    header, shape, dtype = _read_header(path)
    offset = header.nbytes + int(header.nsymbt)
    check_real(str(path), dtype)
    check_complete(str(path), path.stat().st_size - offset, shape, dtype)
    raw = RawArray(partial(open_binary, path.absolute()), offset, shape, dtype)

    notes: tuple[str, ...] = ()
    if len(shape) == 3 and stack is None:
        stack = _is_stack(path, header, shape, alone)
        if stack and header.ispg != 0:
            notes = ("flagged as a volume, read as a stack of images",)
    if len(shape) == 2 or (len(shape) == 3 and stack):
        spacing = _spacing(header, "yx")
        return StoredArray(raw, str(path), spacing, notes, single=len(shape) == 2, laid_out=True)

    # Volumes are put in z, y, x order, whatever the order on disk.
    first = len(shape) - 3
    order = np.argsort(_axis_codes(header))[::-1] + first
    volumes = with_axes(raw, [*range(first), *order.tolist()])
    return StoredArray(volumes, str(path), _spacing(header, "zyx"), single=not first, laid_out=True)


def _read_header(path: Path) -> tuple[Any, tuple[int, ...], np.dtype[Any]]:
    try:
        # Many programs leave out the format's identifier or machine stamp, harmlessly.
        with (
            warnings.catch_warnings(action="ignore", category=RuntimeWarning),
            MrcFile(path, header_only=True, permissive=True) as file,
        ):
            header = file.header
        shape = tuple(int(size) for size in data_shape_from_header(header))
        if min(shape) < 1 or header.nsymbt < 0:
            raise ValueError(f"its header gives the shape {shape}")
        return header, shape, data_dtype_from_header(header)
    except (ValueError, ZeroDivisionError) as error:
        raise InputError(
            f"{path} is damaged, truncated or not an MRC file ({error}). "
            "Copy or save the file again."
        ) from error


def _axis_codes(header: Any) -> list[int]:
    """Which of x, y and z (1, 2, 3) each axis on disk is, slowest first."""
    codes = [int(header.maps), int(header.mapr), int(header.mapc)]
    return codes if sorted(codes) == [1, 2, 3] else [3, 2, 1]


def _is_stack(path: Path, header: Any, shape: tuple[int, ...], alone: bool) -> bool:
    """Tell stacks from volumes, though RELION and mrcfile flag both as volumes."""
    suffix = path.suffix.lower()
    if suffix == ".mrcs":
        return True
    cubic = len(set(shape)) == 1
    if header.ispg == 0 and not (cubic and not alone):
        return True
    volume = cubic or suffix == ".map" or header.ispg > 1 or _axis_codes(header) != [3, 2, 1]
    if alone and volume:
        raise InputError(
            f"{path} is a single volume of shape {shape}, not a set of observations. Give a file "
            f"for each volume or, if these are {shape[0]} images, add --stack."
        )
    if not alone and (header.ispg == 0 or not volume):
        raise InputError(
            f"{path}, of shape {shape}, may be one volume or a stack of {shape[0]} images. "
            "Add --stack for images or --no-stack for volumes."
        )
    return alone


def _spacing(header: Any, axes: str) -> tuple[float, ...] | None:
    lengths = np.array([header.cella[axis] for axis in axes], dtype=float)
    counts = np.array([header[f"m{axis}"] for axis in axes])
    if not np.all(np.isfinite(lengths) & (lengths > 0) & (counts > 0)):
        return None
    sizes = lengths / counts
    if np.ptp(sizes) <= _EQUAL_PIXELS * sizes.mean():
        sizes = sizes.mean(keepdims=True)
    return tuple(float(f"{size:.6g}") for size in sizes)
