"""What every reader gives, before its layout is known, and the limits on its size."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from fmra.data.blocks import BlockArray
from fmra.data.description import Axis
from fmra.data.mne_labels import MneOrigin
from fmra.data.options import Request
from fmra.errors import InputError
from fmra.moments.observations import MOST_SAMPLES

# A result holds numbers for each observation, and one double for each of these takes 2 GB.
MOST_OBSERVATIONS = 2**28


class Line(NamedTuple):
    """A line without its ending, and its number in the file, counting from 1."""

    number: int
    text: str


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
    hidden_rows, hidden_columns
        A sheet's lines that were hidden and left out, and the places of its hidden columns.
    """

    lines: Sequence[int]
    columns: Sequence[int]
    header_rows: int
    header: Header
    first_row: Sequence[str]
    hidden_rows: Sequence[int] = ()
    hidden_columns: frozenset[int] = frozenset()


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
    continuous
        The format says that the first axis is time, and that any second holds channels.
    mne
        What MNE knows of epochs, beside their values.
    traits
        What the file says that it shows, such as its one channel, which others should share.
    files
        All the files that have been read for it, resolved, if there may be several.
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
    continuous: bool = False
    mne: MneOrigin | None = None
    traits: Mapping[str, str] = field(default_factory=dict)
    files: frozenset[Path] = frozenset()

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
