"""A small table's cells as text, from CSV, TSV or a workbook."""

import csv
import datetime
import io
import sys
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from fmra.errors import InputError
from fmra.io.text_lines import GUESSED_ENCODING, encoding_of

_SEPARATORS = ",;\t|"
_ZIP_SIGNATURE = b"PK\x03\x04"
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    AttributeError,
    KeyError,
    OSError,
    SyntaxError,
    ValueError,
)
_REMEDY = "Save the sheet as CSV, TSV or .xlsx."


def readings(path: Path, merged: bool = False) -> Iterator[tuple[list[list[str]], str]]:
    """The rows of each worksheet, hidden ones last, or those that each separator gives; with the
    separator. If ``merged``, each row of a merged range has the range's value."""
    content = path.read_bytes()
    if content.startswith(_ZIP_SIGNATURE):
        return _worksheets(path, content, merged)
    return _splittings(path, content)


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


def _worksheets(path: Path, content: bytes, merged: bool) -> Iterator[tuple[list[list[str]], str]]:
    from openpyxl import load_workbook  # slow to import

    try:
        values, formulas = (
            load_workbook(io.BytesIO(content), read_only=not merged, data_only=computed)
            for computed in (True, False)
        )
        sheets = zip(values.worksheets, formulas.worksheets, strict=True)
        for shown, typed in sorted(sheets, key=lambda pair: pair[0].sheet_state != "visible"):
            if not merged:  # some programs record a sheet's size wrongly
                shown.reset_dimensions()
                typed.reset_dimensions()
            pairs = zip(shown.iter_rows(), typed.iter_rows(), strict=True)
            rows = [[_text(path, *cells) for cells in zip(*pair, strict=True)] for pair in pairs]
            for span in shown.merged_cells.ranges if merged else ():
                for row in range(span.min_row, span.max_row):
                    rows[row][span.min_col - 1] = rows[span.min_row - 1][span.min_col - 1]
            yield rows, ""
    except InputError:
        raise
    except _DAMAGE as error:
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
