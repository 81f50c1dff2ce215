"""The choices that settle what an ambiguous file leaves open."""

import re
from dataclasses import dataclass

from fmra.errors import InputError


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
        Whether an MRC file flagged as a volume is a stack of images.
    drop_missing
        Leave out observations with a missing or infinite value, rather than refuse the file.
    """

    dataset: str | None = None
    transpose: bool | None = None
    header_rows: int | None = None
    columns: str | None = None
    decimal: str | None = None
    stack: bool | None = None
    drop_missing: bool = False

    def __post_init__(self) -> None:
        if self.header_rows is not None and self.header_rows < 0:
            raise InputError(f"--header-rows is {self.header_rows}. Give 0 or more.")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal is {self.decimal!r}. Give '.' or ','.")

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
