"""MATLAB files up to v7, which SciPy reads a whole variable at a time."""

import io
import math
import struct
import warnings
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import zip_longest
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from fmra.data.description import Axis
from fmra.data.layout.choice import Contents, choose
from fmra.data.names import CHANNEL, OBSERVATION, SAMPLE
from fmra.data.options import Request
from fmra.data.stored import Entry, StoredArray
from fmra.errors import InputError
from fmra.io.opening import check_held, check_real, unreadable

OBJECT = "a MATLAB object, such as a table or a string (table2array gives a table's numbers)"
HEADER_BYTES = 128
# A variable's name and shape lie within this many of its first bytes, even if it is compressed.
_LISTING_BYTES = 2**16


def is_matlab(head: bytes) -> bool:
    """Whether a file begins as those of MATLAB v5 and later do."""
    return head.startswith(b"MATLAB ") and head[126:128] in (b"IM", b"MI")


def read_matlab(path: Path, request: Request) -> list[StoredArray]:
    """Read one variable, one field of a struct, or the arrays of one cell."""
    contents, dataset = Contents(), request.options.dataset
    listed = _call(lambda stream: list(_variables(stream)), path)
    names = {name for name, _, _ in listed}
    if "fmra_version" in names and dataset is None and names & {"signal", "results"}:
        raise InputError(
            f"{path} is a result of fmra, not a set of observations. Give the file it was made "
            "from, or what --aligned wrote."
        )
    if {"fmra_version", "observations"} <= names and dataset in (None, "observations"):
        shape = next(shape for name, shape, _ in listed if name == "observations")
        return [_with_own_labels(path, _open(path, "observations", shape), names)]
    plain = dataset in [name for name, _, kind in listed if kind not in ("struct", "cell")]
    for name, shape, kind in listed:
        if kind in ("object", "opaque"):
            contents.unread[name] = OBJECT
        elif kind in ("struct", "cell") or (kind == "char" and name == "dimord"):
            if not plain:  # what is inside is known only once it is read
                _enter(path, name, _load(path, name), contents)
        elif kind not in ("char", "sparse", "function") and not name.startswith("__"):
            contents.arrays[name] = Entry(shape, partial(_open, path, name, shape))
    return choose(path, contents, request)


def _with_own_labels(path: Path, stored: StoredArray, names: set[str]) -> StoredArray:
    """Aligned observations, with the variables that fmra saves beside them."""

    def texts(name: str) -> list[str]:
        cells = _load(path, name).flat if name in names else []
        return ["".join(np.ravel(cell)) for cell in cells]

    grids = sorted(name for name in names if name.startswith("grid"))
    labels = zip_longest(grids, texts("axis_names"), texts("axis_units"), fillvalue="")
    axes = [Axis(SAMPLE, name=name, unit=unit).at(_load(path, grid)) for grid, name, unit in labels]
    if len(stored.array.shape) > len(axes) + 1:
        axes.insert(0, Axis(CHANNEL, names=tuple(texts("channel_names")) or None))
    units = ("".join(texts("units")),)
    return replace(stored, axes=(Axis(OBSERVATION), *axes), units=units, laid_out=True)


def _variables(stream: IO[bytes]) -> Iterator[tuple[str, tuple[int, ...], str]]:
    """List the variables one by one, since SciPy's listing of a file fails at a MATLAB object."""
    from scipy.io import loadmat, whosmat  # slow to import

    header = stream.read(HEADER_BYTES)
    if 0 in header[:4]:  # version 4 has no header, and no objects
        stream.seek(0)
        yield from whosmat(stream)
        return
    if header[126:128] not in (b"IM", b"MI"):
        raise ValueError("it has no whole header")
    end, start = stream.seek(0, io.SEEK_END), HEADER_BYTES
    while start < end:
        stream.seek(start)
        element = stream.read(_LISTING_BYTES)
        size = 8 + struct.unpack("<II" if header[126:128] == b"IM" else ">II", element[:8])[1]
        if (start := start + size) > end:
            raise ValueError("it ends within a variable")
        alone = header + element[:size]
        try:
            yield from whosmat(io.BytesIO(alone))
        except TypeError:  # an object has no shape, and holds only a handle to its content
            for name, value in loadmat(io.BytesIO(alone)).items():
                if not name.startswith("__"):
                    named = name == "None" and "s0" in value.dtype.names
                    yield value["s0"].item().decode() if named else name, (), "opaque"


def _load(path: Path, name: str) -> Any:
    from scipy.io import loadmat

    return _call(partial(loadmat, variable_names=[name]), path)[name]


def _call(function: Any, path: Path) -> Any:
    with path.open("rb") as stream, warnings.catch_warnings(action="error", category=UserWarning):
        try:
            return function(stream)
        except MemoryError:
            raise
        except Exception as error:  # on a damaged file, SciPy raises errors of almost any type
            raise unreadable(path, "a MATLAB file", error) from error


def _open(path: Path, name: str, shape: tuple[int, ...]) -> StoredArray:
    check_held(f"{path}:{name}", math.prod(shape), "Save it with -v7.3")
    values = _load(path, name)
    if not isinstance(values, np.ndarray):
        raise InputError(f"{path}:{name} is not a dense array. Save full({name}).")
    return _held(f"{path}:{name}", values)


def _held(source: str, values: NDArray[Any]) -> StoredArray:
    check_real(source, values.dtype)
    return StoredArray(values, source, held=True)


def _enter(path: Path, name: str, value: object, contents: Contents) -> None:
    """List a value, and whatever is within it."""

    def entry(values: NDArray[Any]) -> Entry:
        return Entry(values.shape, partial(_held, f"{path}:{name}", values))

    if type(value).__name__ in ("MatlabOpaque", "MatlabObject"):
        contents.unread[name] = OBJECT
    elif type(value) is not np.ndarray:
        return
    elif value.dtype.kind in "biufc":
        contents.arrays[name] = entry(value)
    elif value.dtype.kind == "U":
        contents.texts[name] = tuple(value.ravel().tolist())
    elif value.dtype.names:
        # A field of an array of structs is like a cell: an array for each of them.
        for field in value.dtype.names:
            inner = value[field].item() if value.size == 1 else value[field]
            _enter(path, f"{name}/{field}", inner, contents)
    elif all(type(member) is np.ndarray for member in value.flat):
        members = [member for member in value.ravel(order="F") if member.size]
        kinds = {member.dtype.kind for member in members}
        if kinds == {"U"}:
            contents.texts[name] = tuple(str(member.flat[0]) for member in members)
        elif members and kinds <= set("biufc"):
            contents.cells[name] = list(map(entry, members))
