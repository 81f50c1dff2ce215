"""Excel workbooks. A sheet's rows go through the same steps as the lines of a text table."""

import datetime
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

from fmra.data.layout.dialect import Dialect, with_marks
from fmra.data.options import Request
from fmra.data.stored import Line, StoredArray
from fmra.errors import InputError
from fmra.io.hidden_cells import hidden_in
from fmra.io.opening import unreadable
from fmra.io.readers.text import SAMPLE_LINES, read_table
from fmra.io.text_lines import has_content

# Unpacked. openpyxl parses some 5 MB a second, and holds all of a workbook's text in memory.
MOST_SHEET_BYTES, MOST_TEXT_BYTES = 2**30, 2**27
# The sheets of notes beside the data hold a few numbers too.
_FEWEST_NUMBERS = 12


def read_workbook(path: Path, request: Request) -> list[StoredArray]:
    """Stream the numbers of one sheet. A formula gives the value that was saved with it."""
    import openpyxl  # slow to import

    try:
        _check_size(path)
        with (
            warnings.catch_warnings(action="ignore", category=UserWarning),  # of styles and charts
            path.open("rb") as stream,
            closing(openpyxl.load_workbook(stream, read_only=True, data_only=True)) as book,
        ):
            return [_read_sheet(path, book, request)]
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError, SyntaxError) as error:
        raise unreadable(path, "a workbook", error) from error


def _check_size(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        for part in archive.infolist():
            limit = MOST_SHEET_BYTES if "worksheets/" in part.filename else MOST_TEXT_BYTES
            if part.filename.endswith(".xml") and part.file_size > limit:
                raise InputError(
                    f"{path} unpacks to {part.file_size:,} bytes in {part.filename}, and the limit "
                    f"is {limit:,}. Save the sheet as CSV, which has none."
                )


def _read_sheet(path: Path, book: Any, request: Request) -> StoredArray:
    heights = {sheet.title: sheet.max_row or 0 for sheet in book.worksheets}
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs record a size that is too small
    sheet, notes = _choose(path, book.worksheets, request.options.dataset)
    source, done = f"{path}:{sheet.title}", 0
    top = _top(sheet)
    # A row ends at its last filled cell, so rows are padded as a spreadsheet shows them.
    width = max(map(len, top), default=0)
    if any(None in row for row in top):
        _check_calculated(path, sheet.title, top)
    # Only numbers that were typed as text have a decimal mark.
    texts = [
        Line(number, "\t".join(_typed(cell, ".") for cell in row if isinstance(cell, str)))
        for number, row in enumerate(top, 1)
    ]
    decimal = request.options.decimal
    dialect = Dialect("\t", decimal) if decimal else with_marks(source, "\t", texts)

    hidden_rows, hidden_columns = hidden_in(sheet)
    passed: set[int] = set()

    def lines() -> Iterator[Line]:
        nonlocal done
        for done, row in enumerate(sheet.values, 1):
            text = "\t".join(
                [*(_typed(cell, dialect.decimal) for cell in row), *[""] * (width - len(row))]
            )
            if has_content(text) and done in hidden_rows:
                passed.add(done)
            elif has_content(text):
                yield Line(done, text)

    @contextmanager
    def opener() -> Iterator[tuple[Iterator[Line], Callable[[], float]]]:
        yield lines(), lambda: done / max(heights[sheet.title], done, 1)

    stored = read_table(source, opener, request, dialect)
    if passed:
        notes += (f"left out {len(passed):,} of the {done:,} rows, which are hidden",)
    if table := stored.table:
        table = replace(table, hidden_rows=sorted(passed), hidden_columns=frozenset(hidden_columns))
    elif hidden_columns & set(range(width)):
        notes += ("read the hidden columns with the rest (--columns chooses among the values)",)
    return replace(stored, notes=(*notes, *stored.notes), table=table)


def _top(sheet: Any) -> list[tuple[object, ...]]:
    return list(islice(sheet.values, SAMPLE_LINES))


def _check_calculated(path: Path, title: str, values: list[tuple[object, ...]]) -> None:
    """A program that writes formulas leaves their values to the next spreadsheet that opens it."""
    import openpyxl

    with path.open("rb") as stream, closing(openpyxl.load_workbook(stream, read_only=True)) as book:
        book[title].reset_dimensions()
        formulas = [
            (cell.coordinate, value)
            for row, own in zip(book[title].rows, values, strict=False)
            for cell, value in zip(row, own, strict=False)
            if cell.data_type == "f"
        ]
    # A formula may well give an empty cell, but not every formula.
    if formulas and all(value is None for _, value in formulas):
        raise InputError(
            f"{path}:{title}, cell {formulas[0][0]}: the formula was never calculated. Open the "
            "workbook in a spreadsheet, and save it."
        )


def _choose(path: Path, sheets: list[Any], dataset: str | None) -> tuple[Any, tuple[str, ...]]:
    """The sheet of that name, or else the only visible one with a table of numbers."""
    listing = ", ".join(repr(sheet.title) for sheet in sheets)
    if dataset is not None:
        for sheet in sheets:
            if sheet.title == dataset:
                return sheet, ()
        raise InputError(
            f"{path} has no sheet named {dataset!r}. It has {listing}. Choose one with --dataset."
        )
    visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
    candidates = visible if len(visible) == 1 else list(filter(_has_numbers, visible))
    if len(candidates) != 1:
        raise InputError(f"{path} has the sheets {listing}. Choose one with --dataset NAME.")
    note = f"took the sheet {candidates[0].title!r} among {listing} (--dataset chooses another)"
    return candidates[0], (note,) if len(sheets) > 1 else ()


def _has_numbers(sheet: Any) -> bool:
    dialects = [Dialect("\t", mark) for mark in ".,"]
    cells = (_typed(cell, ".") for row in _top(sheet) for cell in row)
    numbers = (cell for cell in cells if any(dialect.is_number(cell) for dialect in dialects))
    return len(list(islice(numbers, _FEWEST_NUMBERS))) == _FEWEST_NUMBERS


def _typed(cell: object, decimal: str) -> str:
    """A cell as a text file would hold it."""
    if isinstance(cell, datetime.timedelta):
        cell = cell.total_seconds()
    if type(cell) in (int, float):
        return repr(cell).replace(".", decimal)
    return "" if cell is None else " ".join(str(cell).replace('"', "'").split())
