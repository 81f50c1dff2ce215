"""A sheet's cells as text, under their headings."""

from dataclasses import dataclass
from pathlib import Path

from fmra.errors import InputError
from fmra.io.cells import readings

REQUIRED = ("name", "file")
# A hundred thousand rows are less than this, so a larger file is data, given by mistake.
_MOST_BYTES = 2**25


@dataclass(frozen=True)
class Cells:
    """The headings, and the rows below them that are not blank, by their numbers in the sheet.

    ``decimal_comma`` says that the file is of the kind that spreadsheets save where 2,5 is 2.5.
    """

    headings: list[str]
    rows: dict[int, list[str]]
    decimal_comma: bool


def column_name(heading: str) -> str:
    """``Max shift``, ``max_shift`` and ``--max-shift`` all name one column."""
    return "-".join(heading.lower().replace("_", " ").replace("-", " ").split())


def read_cells(path: Path) -> Cells:
    """The table under the first row that has the `REQUIRED` headings."""
    if path.stat().st_size > _MOST_BYTES:
        raise InputError(f"{path} is too large to be a sheet. Give a list of files, not the data.")
    for rows, separator in readings(path):
        for index, row in enumerate(rows):
            if set(REQUIRED) <= set(map(column_name, row)):
                below = enumerate(rows[index + 1 :], start=index + 2)
                filled = {number: cells for number, cells in below if any(cells)}
                return Cells(row, filled, decimal_comma=separator == ";")
    raise InputError(
        f"{path} has no row with the headings name and file. Put one above the recordings."
    )
