"""The choices that settle what an ambiguous file leaves open."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from fmra.data.names import CHANNEL, OBSERVATION, ROLES, SAMPLE
from fmra.errors import InputError, OptionError
from fmra.moments.observations import Progress


@dataclass(frozen=True)
class ReadOptions:
    """How to read a file. None means: tell from the file, and ask when that is not possible.

    Attributes
    ----------
    dataset
        The array to read, in a file that holds several.
    transpose
        Whether observations lie along the last axis (in columns) rather than the first.
    header_rows
        Rows before the data, not counting blank lines and comments.
    columns
        The columns that hold data, as ``"FIRST:LAST"``, counting from 1. Either may be left out.
    decimal
        The decimal mark of a text file, ``"."`` or ``","``.
    stack
        Whether a 3-D MRC or TIFF file is a stack of images, rather than a volume.
    drop_missing
        Leave out observations with a missing or infinite value.
    axes
        What each of the file's axes counts, as ``"channel,sample,observation"``.
    """

    dataset: str | None = None
    transpose: bool | None = None
    header_rows: int | None = None
    columns: str | None = None
    decimal: str | None = None
    stack: bool | None = None
    drop_missing: bool = False
    axes: str | Sequence[str] | None = None

    def __post_init__(self) -> None:
        if self.header_rows is not None and self.header_rows < 0:
            raise OptionError(
                f"--header-rows is {self.header_rows}. Give 0 or more.", ("header_rows",)
            )
        if self.decimal not in (None, ".", ","):
            raise OptionError(f"--decimal is {self.decimal!r}. Give '.' or ','.", ("decimal",))
        if self.roles and self.transpose is not None:
            raise OptionError(
                "--axes and --transpose both give the order of the axes. Keep one.",
                ("axes", "transpose"),
            )

    @property
    def roles(self) -> tuple[str, ...] | None:
        """The words of `axes`, checked."""
        if self.axes is None:
            return None
        words = self.axes.split(",") if isinstance(self.axes, str) else np.ravel(self.axes)
        roles = tuple(str(word).strip().lower().removesuffix("s") for word in words)
        once = max(roles.count(OBSERVATION), roles.count(CHANNEL)) <= 1
        if not (set(roles) <= set(ROLES) and once and 1 <= roles.count(SAMPLE) <= 3):
            raise OptionError(
                f"--axes is {self.axes!r}. Give a word for each of the file's axes: sample for one "
                "to three of them, and observation and channel for at most one each, as in "
                "channel,sample,observation.",
                ("axes",),
            )
        return roles

    @property
    def places_axes(self) -> bool:
        """Whether the user has said along which axis the observations lie."""
        return self.axes is not None or self.transpose is not None

    def column_range(self, width: int, source: str) -> range | None:
        """The chosen columns of a table of `width` columns, counting from 0, if any were chosen."""
        if self.columns is None:
            return None
        match = re.fullmatch(r"(\d*):(\d*)|(\d+)", str(self.columns))
        if match is None:
            raise InputError(
                f"--columns is {self.columns!r}. Give FIRST:LAST, counting from 1, "
                "such as 2:129, or 2: for all but the first."
            )
        first, last = int(match[1] or match[3] or 1), int(match[2] or match[3] or width)
        if not 1 <= first <= last <= width:
            raise InputError(
                f"{source} has {width} columns, so --columns {self.columns} is out of range. "
                f"Give columns between 1 and {width}."
            )
        return range(first - 1, last)


@dataclass(frozen=True)
class Request:
    """The user's options, and what the files are wanted for.

    Attributes
    ----------
    signals
        The file holds observations, rather than a few measured variables or one vector.
    gaps
        Missing values and rows of unequal length are welcome.
    files
        How many files make the data set.
    continuous
        The file is wanted as one long record, which may be of any length.
    paths
        All the files as they were given, by their resolved paths, for formats that spread one array
        over several.
    """

    options: ReadOptions
    signals: bool = True
    gaps: bool = False
    files: int = 1
    progress: Progress | None = None
    continuous: bool = False
    paths: Mapping[Path, Path] = field(default_factory=dict)

    @property
    def alone(self) -> bool:
        """Whether this is the data set's only file."""
        return self.files == 1
