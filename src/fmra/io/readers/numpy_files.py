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

from fmra.errors import InputError
from fmra.io.arrays import RawArray, Spool, open_binary, reverse_axes
from fmra.io.readers.stored import StoredArray, check_complete, check_real, choose_array

_COPY_BYTES = 2**24


def read_npy(path: Path) -> StoredArray:
    """Open a ``.npy`` file without reading its values."""
    return _read(partial(open_binary, path.absolute()), path.stat().st_size, str(path))


def read_npz(path: Path, dataset: str | None, vectors: bool) -> StoredArray:
    """Unpack one array of a ``.npz`` archive."""
    try:
        with zipfile.ZipFile(path) as archive:
            shapes = {}
            for member in archive.namelist():
                if member.endswith(".npy"):
                    with archive.open(member) as stream:
                        shapes[member.removesuffix(".npy")] = _header(stream, str(path))[0]
            if not shapes:
                raise InputError(
                    f"{path} is a spreadsheet or an archive with no NumPy array in it. "
                    "Save the sheet as CSV, or unpack the archive."
                )
            name, notes = choose_array(path, shapes, dataset, vectors)
            spool = Spool()
            with archive.open(f"{name}.npy") as stream:
                while content := stream.read(_COPY_BYTES):
                    spool.write(content)
            size = archive.getinfo(f"{name}.npy").file_size
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(
            f"{path} is a damaged or truncated archive ({error}). Copy or save the file again."
        ) from error
    return replace(_read(spool.open, size, f"{path}:{name}"), notes=notes, held=True)


def _read(
    opener: Callable[[], AbstractContextManager[IO[bytes]]], size: int, source: str
) -> StoredArray:
    with opener() as stream:
        stream.seek(0)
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
