"""NumPy's ``.npy`` and ``.npz`` files. Only headers and raw bytes are read, never a pickle."""

import zipfile
import zlib
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import partial
from pathlib import Path
from tokenize import TokenError
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy_format

from fmra.data.blocks import reverse_axes
from fmra.data.layout.choice import Contents, choose
from fmra.data.options import Request
from fmra.data.stored import Entry, StoredArray, check_before_copy
from fmra.errors import InputError
from fmra.io.arrays import RawArray, Spool, open_binary
from fmra.io.opening import check_complete, check_real, unreadable


def read_npy(path: Path, request: Request) -> list[StoredArray]:
    """Open a ``.npy`` file without reading its values."""
    return [_read(partial(open_binary, path.absolute()), path.stat().st_size, str(path))]


def read_npz(path: Path, request: Request) -> list[StoredArray]:
    """Unpack the chosen arrays of a ``.npz`` archive."""
    contents, spool = Contents(), Spool()

    def unpack(member: zipfile.ZipInfo, source: str, shape: tuple[int, ...]) -> StoredArray:
        check_before_copy(source, shape, request)
        spool.reserve(source, member.file_size)
        with archive.open(member) as stream:
            start = spool.copy(stream)
        return replace(_read(spool.open, start + member.file_size, source, start), held=True)

    try:
        with zipfile.ZipFile(path) as archive:
            for member in archive.infolist():
                if (name := member.filename.removesuffix(".npy")) != member.filename:
                    with archive.open(member) as stream:
                        shape, _, dtype = _header(stream, str(path))
                    if dtype.kind not in "SU":
                        opener = partial(unpack, member, f"{path}:{name}", shape)
                        contents.arrays[name] = Entry(shape, opener)
            if not contents.arrays:
                raise InputError(
                    f"{path} is an archive or a document with no NumPy array in it. Unpack the "
                    "archive, or save the sheet as .xlsx or CSV."
                )
            return choose(path, contents, request)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise unreadable(path, "an archive", error) from error


def _read(
    opener: Callable[[], AbstractContextManager[IO[bytes]]], size: int, source: str, start: int = 0
) -> StoredArray:
    with opener() as stream:
        stream.seek(start)
        shape, fortran_order, dtype = _header(stream, source)
        offset = stream.tell()
    check_real(source, dtype)
    check_complete(source, size - offset, shape, dtype)
    if fortran_order:
        return StoredArray(reverse_axes(RawArray(opener, offset, shape[::-1], dtype)), source)
    return StoredArray(RawArray(opener, offset, shape, dtype), source)


def _header(stream: IO[bytes], source: str) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    try:
        if npy_format.read_magic(stream) == (1, 0):
            return npy_format.read_array_header_1_0(stream)
        return npy_format.read_array_header_2_0(stream)
    except (ValueError, SyntaxError, TokenError) as error:
        raise InputError(
            f"{source} is damaged, truncated or not a NumPy file ({error}). "
            "Save the array again with numpy.save."
        ) from error
