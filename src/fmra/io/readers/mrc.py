"""MRC files: an image, a stack of images, a volume or a stack of volumes."""

import math
import warnings
import zlib
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from mrcfile.mrcinterpreter import MrcInterpreter
from mrcfile.utils import data_dtype_from_header, data_shape_from_header
from numpy.typing import NDArray

from fmra.data.blocks import Block, BlockArray, with_axes
from fmra.data.description import Axis
from fmra.data.layout.pooling import EQUAL_SPACINGS
from fmra.data.options import Request
from fmra.data.stored import StoredArray, check_any_order, check_size
from fmra.errors import InputError
from fmra.io.arrays import RawArray, Spool, open_binary
from fmra.io.opening import (
    check_complete,
    check_real,
    format_suffix,
    is_packed,
    unpacking,
    unreadable,
    volume_or_stack,
)

_HALF_BYTES = 101
_UNREAD_MODES = {3: "complex values", 16: "RGB colours"}
# IMOD marks its files at this byte. The lowest bit of the next word is set if bytes are signed.
_IMOD_AT, _IMOD_STAMP = 152, 1146047817


class _HalfBytes:
    """Mode 101: two values a byte, the first in its low half, and whole bytes for each row."""

    dtype = np.dtype(np.uint8)

    def __init__(self, packed: BlockArray, shape: tuple[int, ...]) -> None:
        self._packed, self.shape = packed, shape

    def __getitem__(self, block: Block) -> NDArray[Any]:
        pairs = self._packed[(*block[:-1], slice(None))]
        values = np.stack([pairs & 15, pairs >> 4], axis=-1)
        return values.reshape(*pairs.shape[:-1], 2 * pairs.shape[-1])[..., : self.shape[-1]][
            ..., block[-1]
        ]


def read_mrc(path: Path, request: Request) -> list[StoredArray]:
    """Open an MRC file, without reading its values unless it is gzipped."""
    try:
        header, shape = _read_header(path)
        stack, notes = request.options.stack, []
        if len(shape) == 3 and stack is None and request.options.roles is None:
            stack = _is_stack(path, header, shape, request.alone)
            if stack and header.ispg != 0:
                notes.append("flagged as a volume, read as a stack of images")
        ndim = 2 if len(shape) == 2 or (len(shape) == 3 and stack) else 3
        if request.options.roles is None:
            check_size(str(path), (1,) * (len(shape) == ndim) + shape)
        check_any_order(str(path), shape)
        array = _values(path, header, shape, notes)
    except (ValueError, ZeroDivisionError, OSError, EOFError, zlib.error) as error:
        if isinstance(error, InputError):
            raise
        raise unreadable(path, "an MRC file", error) from error

    # Samples are put in z, y, x order, whatever the order on disk.
    first, codes = len(shape) - ndim, _axis_codes(header)[-ndim:]
    order = np.argsort(codes)[::-1].tolist()
    if order != sorted(order):
        notes.append("put the axes in order, as the header's mapc, mapr and maps say")
    array = with_axes(array, [*range(first), *(first + axis for axis in order)])
    spacing, axes = _sampling(header, ["xyz"[codes[axis] - 1] for axis in order])
    return [
        StoredArray(
            array,
            str(path),
            (Axis(),) * first + axes,
            spacing,
            notes=tuple(notes),
            single=not first,
            laid_out=True,
            held=is_packed(path),
        )
    ]


def _read_header(path: Path) -> tuple[Any, tuple[int, ...]]:
    # Many programs leave out the format's identifier or machine stamp, harmlessly.
    with (
        warnings.catch_warnings(action="ignore", category=RuntimeWarning),
        unpacking(path) as stream,
    ):
        header = MrcInterpreter(stream, permissive=True, header_only=True).header
    if int(header.mode) in _UNREAD_MODES:
        raise InputError(
            f"{path} holds {_UNREAD_MODES[int(header.mode)]} (mode {header.mode}). Save one real "
            "value for each pixel."
        )
    shape = tuple(int(size) for size in data_shape_from_header(header))
    if min(shape) < 1 or header.nsymbt < 0:
        raise ValueError(f"its header gives the shape {shape}")
    return header, shape


def _values(path: Path, header: Any, shape: tuple[int, ...], notes: list[str]) -> BlockArray:
    halves = header.mode == _HALF_BYTES
    dtype = np.dtype(np.uint8) if halves else data_dtype_from_header(header)
    check_real(str(path), dtype)
    if header.mode == 0 and _is_unsigned(header):
        dtype = np.dtype(np.uint8)
        notes.append("took the bytes as unsigned, as the header says")
    stored = (*shape[:-1], (shape[-1] + 1) // 2) if halves else shape
    offset = header.nbytes + int(header.nsymbt)
    raw = RawArray(partial(open_binary, path.absolute()), offset, stored, dtype)
    size = path.stat().st_size
    if is_packed(path):
        spool = Spool()
        spool.reserve(str(path), math.prod(stored) * dtype.itemsize)
        with unpacking(path) as stream:
            spool.copy(stream)
            raw, size = RawArray(spool.open, offset, stored, dtype), stream.tell()
    check_complete(str(path), size - offset, stored, dtype)
    return _HalfBytes(raw, shape) if halves else raw


def _is_unsigned(header: Any) -> bool:
    """By IMOD's flag or, in files from before the 2014 standard, by the stated range."""
    stamp, flags = np.frombuffer(header.tobytes(), header.mode.dtype, 2, _IMOD_AT)
    if stamp == _IMOD_STAMP:
        return not flags & 1
    return bool(header.dmin >= 0 and np.iinfo(np.int8).max < header.dmax <= np.iinfo(np.uint8).max)


def _axis_codes(header: Any) -> list[int]:
    """Which of x, y and z (1, 2, 3) each axis on disk is, slowest first."""
    codes = [int(header.maps), int(header.mapr), int(header.mapc)]
    return codes if sorted(codes) == [1, 2, 3] else [3, 2, 1]


def _is_stack(path: Path, header: Any, shape: tuple[int, ...], alone: bool) -> bool:
    """Tell stacks from volumes, though RELION and mrcfile flag both as volumes."""
    suffix = format_suffix(path)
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
        raise volume_or_stack(path, shape)
    return alone


def _sampling(header: Any, letters: list[str]) -> tuple[tuple[float, ...] | None, tuple[Axis, ...]]:
    """The pixel size, and the axes' positions if the header places the first pixel off zero."""
    unplaced = (Axis(),) * len(letters)
    lengths = np.array([header.cella[letter] for letter in letters], dtype=float)
    counts = np.array([header[f"m{letter}"] for letter in letters])
    if not np.all(np.isfinite(lengths) & (lengths > 0) & (counts > 0)):
        return None, unplaced
    sizes = lengths / counts
    if np.ptp(sizes) <= EQUAL_SPACINGS * sizes.mean():
        sizes = sizes.mean(keepdims=True)
    spacing = tuple(float(f"{size:.6g}") for size in sizes)
    steps = np.broadcast_to(spacing, len(letters))
    starts = np.array([header.origin[letter] for letter in letters], dtype=float)
    if not starts.any():  # crystallography counts the offset in pixels, along the axes on disk
        on_disk = (header.nzstart, header.nystart, header.nxstart)
        offsets = dict(zip(_axis_codes(header), on_disk, strict=True))
        starts = steps * [int(offsets["xyz".index(letter) + 1]) for letter in letters]
    if not (starts.any() and np.isfinite(starts).all()):
        return spacing, unplaced
    placed = zip(steps.tolist(), starts.tolist(), letters, strict=True)
    return spacing, tuple(
        Axis(None, step, start, letter, "\u00c5") for step, start, letter in placed
    )
