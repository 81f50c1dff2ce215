"""What every reader gives, and what the readers share."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from fmra.errors import InputError
from fmra.io.arrays import BlockArray

_NAMES_SHOWN = 12


@dataclass(frozen=True)
class StoredArray:
    """The numbers in a file, with their axes as the program that saved them shows them.

    Attributes
    ----------
    source
        The file, and the array within it, as messages name it.
    spacing
        The sample spacing that the file records: one value, or one for each axis of a signal.
    notes
        What the reader chose or left out, for the user to check.
    single
        The array is one observation, not a set of them.
    laid_out
        The format fixes the layout, so there are no headers, labels or orientation to detect.
    compressed
        Every read decompresses, so repeated passes should go through a copy.
    held
        The array occupies memory or an open file, so thousands cannot be kept at once.
    lines, header_rows, first_column, names
        For text: the line of each row, the rows of text above them, the index of the first
        column read, and the header's name for each column read.
    """

    array: BlockArray
    source: str
    spacing: tuple[float, ...] | None = None
    notes: tuple[str, ...] = ()
    single: bool = False
    laid_out: bool = False
    compressed: bool = False
    held: bool = False
    lines: Sequence[int] | None = None
    header_rows: int = 0
    first_column: int = 0
    names: tuple[str, ...] | None = None

    def place(self, index: Sequence[int]) -> str:
        """Where a value is, counting from 1 as editors and spreadsheets do."""
        if len(index) != 2:
            return f"position ({', '.join(str(i + 1) for i in index)}), counting from 1"
        return f"{self.row_name(index[0])}, column {self.first_column + index[1] + 1}"

    def row_name(self, row: int) -> str:
        """A row of a table, counting from 1."""
        return f"row {row + 1}" if self.lines is None else f"line {self.lines[row]}"


def choose_array(
    path: Path, shapes: Mapping[str, tuple[int, ...]], dataset: str | None, vectors: bool
) -> tuple[str, tuple[str, ...]]:
    """Pick the array to read from those in a file; give its name and a note on the choice.

    Scalars beside it are never candidates, and vectors only if `vectors` is set or the file has
    nothing else.
    """
    listing = ", ".join(
        f"{name!r} {tuple(shape)}" for name, shape in list(shapes.items())[:_NAMES_SHOWN]
    )
    if len(shapes) > _NAMES_SHOWN:
        listing += f" and {len(shapes) - _NAMES_SHOWN} more"
    if not shapes:
        raise InputError(f"{path} holds no numeric array. Save the data as a plain, dense array.")
    if dataset is not None:
        # HDF5 writes a path into nested data with slashes, and MATLAB with dots.
        spellings = (dataset, dataset.strip("/"), dataset.replace(".", "/"))
        for name in spellings:
            if name in shapes:
                return name, ()
        raise InputError(
            f"{path} has no numeric array named {dataset!r}. It holds {listing}. "
            "Choose one with --dataset NAME."
        )
    if "observations" in shapes or len(shapes) == 1:
        return "observations" if "observations" in shapes else next(iter(shapes)), ()
    ranks = {name: sum(size > 1 for size in shape) for name, shape in shapes.items()}
    needed = 1 if vectors or max(ranks.values()) < 2 else 2
    candidates = [name for name, rank in ranks.items() if rank >= needed]
    if len(candidates) != 1:
        raise InputError(f"{path} holds several arrays: {listing}. Choose one with --dataset NAME.")
    return candidates[0], (f"took {candidates[0]!r} among {listing} (--dataset chooses another)",)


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
