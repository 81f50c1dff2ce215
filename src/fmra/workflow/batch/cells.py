"""A sheet's cells as text, from CSV, TSV or a workbook."""

import csv
import datetime
import io
import sys
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fmra.errors import InputError
from fmra.io.text_lines import GUESSED_ENCODING, encoding_of

REQUIRED = ("name", "file")
_SEPARATORS = ",;\t|"
# A hundred thousand rows are less than this, so a larger file is data, given by mistake.
_MOST_BYTES = 2**25
_ZIP_SIGNATURE = b"PK\x03\x04"
_REMEDY = "Save the sheet as CSV, TSV or .xlsx."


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
    content = path.read_bytes()
    readings = _worksheets if content.startswith(_ZIP_SIGNATURE) else _splittings
    for rows, separator in readings(path, content):
        for index, row in enumerate(rows):
            if set(REQUIRED) <= set(map(column_name, row)):
                below = enumerate(rows[index + 1 :], start=index + 2)
                filled = {number: cells for number, cells in below if any(cells)}
                return Cells(row, filled, decimal_comma=separator == ";")
    raise InputError(
        f"{path} has no row with the headings name and file. Put one above the recordings."
    )


def _splittings(path: Path, content: bytes) -> Iterator[tuple[list[list[str]], str]]:
    """The rows that each separator gives; only the right one gives the headings."""
    try:
        encoding = encoding_of(path, content)
        if encoding == GUESSED_ENCODING:
            print(
                f"Warning: {path} is not Unicode, so it is read as Western European ({encoding}). "
                'If names come out wrong, save it as "CSV UTF-8" or .xlsx.',
                file=sys.stderr,
            )
        text = content.decode(encoding, errors="replace").replace("\ufeff", "")
        for separator in _SEPARATORS:
            lines = io.StringIO(text, newline="")
            rows = csv.reader(lines, delimiter=separator, skipinitialspace=True)
            yield [[cell.strip(" \t\r\n\xa0\x1a") for cell in row] for row in rows], separator
    except (InputError, csv.Error) as error:
        raise InputError(f"{path} cannot be read as a table of text. {_REMEDY}") from error


def _worksheets(path: Path, content: bytes) -> Iterator[tuple[list[list[str]], str]]:
    from openpyxl import load_workbook  # slow to import

    try:
        values, formulas = (
            load_workbook(io.BytesIO(content), read_only=True, data_only=computed)
            for computed in (True, False)
        )
        for shown, typed in zip(values.worksheets, formulas.worksheets, strict=True):
            # Some programs record a sheet's size wrongly.
            shown.reset_dimensions()
            typed.reset_dimensions()
            pairs = zip(shown.iter_rows(), typed.iter_rows(), strict=True)
            yield [[_text(path, *cells) for cells in zip(*pair, strict=True)] for pair in pairs], ""
    except (zipfile.BadZipFile, KeyError, OSError, SyntaxError) as error:
        raise InputError(f"{path} is not a whole .xlsx workbook ({error}). {_REMEDY}") from error


def _text(path: Path, shown: Any, typed: Any) -> str:
    value = shown.value
    if value is None and typed.data_type == "f" and shown.data_type == "n":
        raise InputError(
            f"{path}, row {typed.row}, column {typed.column_letter}: the formula has never been "
            "computed. Open the workbook in a spreadsheet, and save it."
        )
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        value = value.date()
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if type(value) is int and set(shown.number_format) == {"0"}:  # the number 7, shown as 007
        return str(value).zfill(len(shown.number_format))
    return "" if value is None else str(value).strip()
