"""What every reader gives, and what the readers share."""

import gzip
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import IO, Any

import numpy as np

from fmra.data.description import Axis
from fmra.errors import InputError
from fmra.io.arrays import BlockArray
from fmra.io.options import Request
from fmra.moments.observations import MOST_SAMPLES

GZIP_SIGNATURE = b"\x1f\x8b"
# A result holds numbers for each observation, and one double for each of these takes 2 GB.
MOST_OBSERVATIONS = 2**28
# For formats that are read whole. MATLAB itself cannot save more doubles in one before v7.3.
MOST_VALUES_HELD = 2**28


@dataclass(frozen=True)
class Header:
    """What the text above a table says.

    Attributes
    ----------
    names, units
        Of each column that was read; empty where there is none.
    sampling
        The start and increment that an instrument states.
    """

    names: tuple[str, ...]
    units: tuple[str, ...]
    sampling: Axis


@dataclass(frozen=True)
class Table:
    """Where the numbers of a text file or a sheet came from.

    Attributes
    ----------
    lines, columns
        The line of each row, counting from 1, and the place of each column, counting from 0.
    header_rows
        The count of rows above the numbers.
    first_row
        The cells of the first row of numbers, as they were typed.
    """

    lines: Sequence[int]
    columns: Sequence[int]
    header_rows: int
    header: Header
    first_row: Sequence[str]


@dataclass(frozen=True)
class StoredArray:
    """The numbers in a file, with their axes as the program that saved them shows them.

    Attributes
    ----------
    source
        The file, and the array within it, as messages name it.
    axes
        What the file says of each axis, if anything.
    spacing
        A recorded spacing that names no axis: one value, or one for each axis of a signal.
    units
        Of the values: one, or one for each channel.
    notes, warnings
        What the reader chose or left out, and its doubts.
    single
        The array is one observation, not a set of them.
    laid_out
        The format fixes the layout, so there are no headers, labels or orientation to detect.
    compressed
        Every read decompresses, so repeated passes should go through a copy.
    held
        The array occupies memory or an open file, so thousands cannot be kept at once.
    """

    array: BlockArray
    source: str
    axes: tuple[Axis, ...] | None = None
    spacing: tuple[float, ...] | None = None
    units: tuple[str, ...] = ("",)
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    single: bool = False
    laid_out: bool = False
    compressed: bool = False
    held: bool = False
    table: Table | None = None

    @property
    def labels(self) -> tuple[Axis, ...]:
        """An `Axis` for each axis, known or not."""
        return self.axes or (Axis(),) * len(self.array.shape)

    def place(self, index: Sequence[int]) -> str:
        """Where a value is, counting from 1 as editors and spreadsheets do."""
        if len(index) != 2:
            return f"position ({', '.join(str(i + 1) for i in index)}), counting from 1"
        return f"{self.row_name(index[0])}, column {self.column_number(index[1])}"

    def row_name(self, row: int) -> str:
        """A row of a table, counting from 1."""
        return f"line {self.table.lines[row]}" if self.table else f"row {row + 1}"

    def column_number(self, column: int) -> int:
        """A column's place in the file, counting from 1."""
        return (self.table.columns[column] if self.table else column) + 1


@dataclass(frozen=True)
class Entry:
    """One of the arrays in a file that may hold several, and the way to open it."""

    shape: tuple[int, ...]
    open: Callable[[], StoredArray]


def is_packed(path: Path) -> bool:
    """Whether a file is gzipped."""
    with path.open("rb") as stream:
        return stream.read(len(GZIP_SIGNATURE)) == GZIP_SIGNATURE


def unpacking(path: Path) -> gzip.GzipFile | IO[bytes]:
    """Open a file's content, gzipped or not."""
    return gzip.open(path) if is_packed(path) else path.open("rb")


def format_suffix(path: Path) -> str:
    """A file's suffix in lower case, before any ``.gz``."""
    return Path(path.name.lower().removesuffix(".gz")).suffix


def require(module: str, path: Path | str, reason: str) -> Any:
    """Import an optional library, or say how to install it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise needs(path, reason, module.partition(".")[0]) from error


def needs(path: Path | str, reason: str, packages: str) -> InputError:
    """The error for a sound file that takes another library to read."""
    return InputError(f"{path} {reason}. To read it, run: pip install {packages}")


def unreadable(path: Path | str, kind: str, error: object) -> InputError:
    """The error for a file that its format's library rejects."""
    return InputError(
        f"{path} is damaged, truncated or not {kind} ({error}). Copy or save the file again."
    )


def volume_or_stack(path: Path, shape: tuple[int, ...]) -> InputError:
    """The error for a 3-D array whose file does not say which it is."""
    return InputError(
        f"{path}, of shape {shape}, may be one volume or a stack of {shape[0]} images. "
        "Add --stack for images or --no-stack for volumes."
    )


def check_size(source: str, shape: tuple[int, ...]) -> None:
    """Refuse a set of observations past the limits, before any of it is read or made."""
    if not _fits(shape, 0):
        raise _too_large(source, f"observations of shape {shape[1:]}, {shape[0]:,} in all")


def check_any_order(source: str, shape: tuple[int, ...]) -> None:
    """Refuse an array that is past the limits whichever of its axes counts the observations."""
    if shape and not any(_fits(shape, axis) for axis in range(len(shape))):
        raise _too_large(source, f"the shape {shape}")


def check_before_copy(source: str, shape: tuple[int, ...], request: Request) -> None:
    """Spare the copy of an array that names no axes, and is past the limits as it will be read."""
    options, long = request.options, tuple(size for size in shape if size > 1)
    redirected = options.transpose or options.axes or options.columns or not request.signals
    if long and not redirected and not _fits(long, 0):
        other = " If the observations lie along another axis, give --transpose or --axes."
        raise _too_large(source, f"the shape {shape}", other)


def _fits(shape: tuple[int, ...], axis: int) -> bool:
    samples = math.prod(shape[:axis] + shape[axis + 1 :])
    return shape[axis] <= MOST_OBSERVATIONS and samples <= MOST_SAMPLES


def _too_large(source: str, what: str, advice: str = "") -> InputError:
    return InputError(
        f"{source} has {what}, and the limits are {MOST_OBSERVATIONS:,} observations of "
        f"{MOST_SAMPLES:,} samples. Use fewer, or crop or bin them.{advice}"
    )


def check_held(source: str, values: int, remedy: str, limit: int = MOST_VALUES_HELD) -> None:
    """Refuse too many values in a format that is read whole."""
    if values > limit:
        raise InputError(
            f"{source} has {values:,} values, and the limit for this format is {limit:,} since it "
            f"is read whole. {remedy}, which is read in blocks."
        )


def check_real(source: str, dtype: np.dtype[Any]) -> None:
    """Refuse anything but real numbers."""
    # MATLAB v7.3 and h5py store complex values as pairs.
    if dtype.kind == "c" or dtype.names in (("real", "imag"), ("r", "i")):
        raise InputError(
            f"{source} holds complex values, and fmra works on real ones. "
            "Save the real part or the magnitude, whichever is your signal."
        )
    if dtype.hasobject:
        raise InputError(
            f"{source} holds Python objects or rows of unequal length, and fmra never loads "
            "pickled data. Save a rectangular array of numbers."
        )
    if dtype.kind not in "biuf":
        raise InputError(
            f"{source} holds values of type {dtype}, not plain numbers. Save a numeric array."
        )


def check_complete(source: str, found: int, shape: tuple[int, ...], dtype: np.dtype[Any]) -> None:
    """Refuse a file with fewer bytes of data than its header promises."""
    needed = math.prod(shape) * dtype.itemsize
    if found < needed:
        raise InputError(
            f"{source} is truncated: its header promises {needed:,} bytes of data, shape {shape}, "
            f"and {max(found, 0):,} follow. Copy or save the file again."
        )
