"""A sheet of recordings, checked whole before any job starts."""

import difflib
import unicodedata
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from fmra.errors import InputError
from fmra.workflow.batch.cells import REQUIRED, Cells, column_name, read_cells
from fmra.workflow.batch.files import is_within, matching
from fmra.workflow.batch.options import (
    OPTION_COLUMNS,
    CellError,
    further_outputs,
    is_blank,
    separates,
    values_of,
)
from fmra.workflow.batch.recording import FILE_OPTIONS, Places, Recording

_COLUMNS = (*REQUIRED, "group", *OPTION_COLUMNS)
_NOTES = ("note", "notes", "comment", "comments", "remark", "remarks", "description")
_MOST_PROBLEMS = 20
# File systems allow 255 bytes, some of which the suffix needs.
_MOST_NAME_BYTES = 240


@dataclass(frozen=True)
class Row:
    """A recording, and what the sheet says of it that does not bear on its results.

    ``workers`` is the number of cores that its job asks for.
    """

    recording: Recording
    group: str
    notes: dict[str, str]
    workers: int


def read_sheet(path: Path, places: Places) -> list[Row]:
    """The sheet's rows.

    Raises
    ------
    InputError
        With the row, the column and the remedy of each fault.
    """
    if path.resolve() == places.table:
        raise InputError(f"{path} is where the table goes. Move the sheet elsewhere.")
    cells = read_cells(path)
    columns = _columns(path, cells)
    if not cells.rows:
        raise InputError(f"{path} has only headings. Add a row for each recording.")
    rows, problems = [], []
    numbers: dict[str, int] = {}
    for number, texts in cells.rows.items():
        try:
            row = _row(_by_column(columns, texts), cells.decimal_comma, places)
            # Many file systems take these for one name.
            stem = unicodedata.normalize("NFC", row.recording.stem).casefold()
            if (first := numbers.setdefault(stem, number)) != number:
                raise CellError("name", f"row {first} has this name too. Give each its own.")
            rows.append(row)
        except CellError as error:
            problems.append(f"{path}, row {number}, column {error.column}: {error}")
    if len(problems) > _MOST_PROBLEMS:
        problems[_MOST_PROBLEMS:] = [f"And {len(problems) - _MOST_PROBLEMS:,} more rows."]
    if problems:
        raise InputError("\n".join(problems))
    return rows


def _columns(path: Path, cells: Cells) -> list[str]:
    """Each column's name: one of `_COLUMNS`, a note's heading after #, or empty."""
    columns: list[str] = []
    for heading in cells.headings:
        column = column_name(heading)
        if heading.startswith("#") or column in _NOTES:
            column = f"#{heading.lstrip('# ')}"
        elif column and column not in _COLUMNS:
            close = difflib.get_close_matches(column, _COLUMNS, n=1, cutoff=0.7)
            raise InputError(
                f"{path}, column {heading}: a sheet has no such column. "
                f"{f'Did you mean {close[0]}? ' if close else ''}To keep it as a note, head it "
                f"#{heading}. The columns are: {', '.join(_COLUMNS)}."
            )
        if column and column in columns:
            raise InputError(f"{path}, column {heading}: two columns have this name. Keep one.")
        columns.append(column)
    return columns


def _by_column(columns: list[str], texts: list[str]) -> dict[str, str]:
    found = dict.fromkeys(filter(None, columns), "")
    for index, text in enumerate(texts):
        if index < len(columns) and columns[index]:
            found[columns[index]] = text
        elif text and index > 0:  # pandas and R number the rows in a first column with no heading
            raise CellError(
                str(index + 1),
                f"{text!r} has no heading. Add one, or put quotes round a cell with a separator.",
            )
    return found


def _row(cells: dict[str, str], decimal_comma: bool, places: Places) -> Row:
    for column in REQUIRED:
        if not cells[column]:
            raise CellError(column, "the cell is empty. Fill it in, or delete the row.")
    options = {
        column: cell
        for column, cell in cells.items()
        if column in OPTION_COLUMNS and not is_blank(cell)
    }
    _files("file", cells["file"], places)
    for column in map(column_name, FILE_OPTIONS):
        if column in options:
            path, *others = _files(column, options[column], places)
            if others:
                raise CellError(column, f"{1 + len(others)} files match. Name one.")
            options[column] = str(path)
    values = dict(_values(tuple(sorted(options.items())), decimal_comma))
    workers = values.pop("workers", 1)
    recording = Recording(
        cells["name"], cells["file"], separates(options), values, further_outputs(options)
    )
    if len(recording.stem.encode()) > _MOST_NAME_BYTES:
        raise CellError("name", f"a file's name takes {_MOST_NAME_BYTES} bytes. Shorten it.")
    notes = {column[1:]: cell for column, cell in cells.items() if column.startswith("#")}
    return Row(recording, cells.get("group", ""), notes, workers)


@cache
def _values(options: tuple[tuple[str, str], ...], decimal_comma: bool) -> dict[str, Any]:
    """Most rows of a long sheet have the same options."""
    return values_of(dict(options), decimal_comma)


def _files(column: str, cell: str, places: Places) -> list[Path]:
    try:
        paths = matching(cell, places.home, places.folder)
    except InputError as error:
        raise CellError(column, str(error)) from error
    for path in paths:
        if not (places.home / path).exists():
            raise CellError(column, f"{path} is a link to nothing. Mend it, or delete the row.")
        if any(is_within(places.home / path, own) for own in (places.folder, places.table)):
            raise CellError(
                column,
                f"{path} is where the results go, and inputs are never overwritten. "
                "Move it, or choose another --directory.",
            )
    return paths
