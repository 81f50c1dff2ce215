"""Find the block of numbers in a text table, among its titles, names and text labels."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

from fmra.errors import InputError
from fmra.io.options import ReadOptions
from fmra.io.readers.text_dialect import Dialect
from fmra.io.readers.text_lines import Line

_COMPLEX = re.compile(r"\d[ij]\b")
_CELLS_JUDGED = 2**15


@dataclass(frozen=True)
class Layout:
    """Where a table's numbers are.

    Attributes
    ----------
    skipped
        The lines before the first row of numbers.
    width
        The number of cells in a row.
    columns
        The columns to read.
    names
        Their names, if a header gives them.
    """

    skipped: Sequence[Line]
    width: int
    columns: range
    names: tuple[str, ...] | None
    notes: tuple[str, ...]


def detect_layout(
    path: Path, sample: Sequence[Line], dialect: Dialect, options: ReadOptions
) -> Layout:
    """Work out the layout from the first lines. Rows and columns of numbers are all kept."""
    rows = [dialect.split(line.text) for line in sample]
    numeric = [row for row in rows[options.header_rows :] if any(map(dialect.is_number, row))]
    if not numeric:
        raise _no_numbers(path, sample, options)
    # The later rows show what a row of data looks like, however long the preamble is.
    typical = numeric[len(numeric) // 4 :]
    counts = Counter(map(len, typical))
    width = max(counts, key=lambda size: (counts[size], size))
    typical = [row for row in typical if len(row) == width][-max(8, _CELLS_JUDGED // width) :]

    chosen = options.column_range(width, str(path))
    columns = chosen or _numeric_columns(path, sample, typical, dialect)
    start = options.header_rows
    notes = []
    if start is None:
        data = (i for i, row in enumerate(rows) if _is_data(row, columns, width, dialect))
        if (start := next(data, None)) is None:
            raise _no_numbers(path, sample, options)
        while width == 1 and start and _is_faulty_value(sample[start - 1], start - 1):
            start -= 1
        if start:
            last = sample[start - 1].number
            span = f"line {last}" if start == 1 else f"lines {sample[0].number} to {last}"
            notes.append(f"took {span} as a header (--header-rows overrides)")

    whole = [row for row in rows[:start] if len(row) >= columns.stop]
    names = whole[-1] if whole and all(whole[-1][columns.start + 1 : columns.stop]) else []
    filled = {i for row in [*typical, names[:width]] for i, cell in enumerate(row) if cell}
    if not chosen and (others := sorted(filled - set(columns))):
        listed = ", ".join(str(index + 1) for index in others)
        notes.append(f"left out column {listed}: labels or no values (--columns overrides)")
    named = tuple(names[columns.start : columns.stop]) or None
    return Layout(sample[:start], width, columns, named, tuple(notes))


def _is_faulty_value(line: Line, index: int) -> bool:
    """In a single column, whether the line above the numbers is a missing or mistyped one."""
    return line.text == '""' or (index > 0 and bool(re.search(r"\d\W\d+\W*$", line.text)))


def _no_numbers(path: Path, sample: Sequence[Line], options: ReadOptions) -> InputError:
    if options.header_rows and options.header_rows >= len(sample):
        return InputError(
            f"{path} has no rows after --header-rows {options.header_rows}. Lower it."
        )
    last = sample[-1]
    if _COMPLEX.search(last.text):
        return _complex(path, last)
    return InputError(
        f"{path} has no numbers up to line {last.number}, which begins {last.text[:40]!r}. "
        "Give a table of numbers separated by commas, semicolons, tabs or spaces, "
        "and --header-rows if its header is longer than that."
    )


def _complex(path: Path, line: Line) -> InputError:
    return InputError(
        f"{path}, line {line.number}: the values are complex, and fmra works on real ones. "
        "Save the real part or the magnitude, whichever is your signal."
    )


def _numeric_columns(
    path: Path, sample: Sequence[Line], typical: list[list[str]], dialect: Dialect
) -> range:
    """The longest run of columns of numbers, provided that it is clearly the data."""
    by_column = list(zip(*typical, strict=True))
    kinds = [_kind(column, dialect) for column in by_column]
    filled = [index for index, kind in enumerate(kinds) if kind != "empty"]
    # An empty column between two of numbers is missing data; at an edge it is only a margin.
    runs = []
    for is_text, group in groupby(range(filled[0], filled[-1] + 1), lambda i: kinds[i] == "text"):
        inside = [index for index in group if kinds[index] == "number"]
        if not is_text and inside:
            runs.append(range(inside[0], inside[-1] + 1))
    text = [index for index, kind in enumerate(kinds) if kind == "text"]
    if any(
        _COMPLEX.search(typical[-1][i]) and re.search(r"\d[+-]\d", typical[-1][i]) for i in text
    ):
        raise _complex(path, sample[-1])
    if runs:
        longest = max(reversed(runs), key=len)
        others = [i for run in runs if run is not longest for i in run]
        strays = [i for i in others if not all(map(str.isdigit, by_column[i]))]
        if 4 * len(strays) < len(longest) and len(text) <= max(8, len(longest) // 4):
            return longest
    inner = next((i for i in text if runs and i > runs[0].start), text[0])
    raise InputError(
        f"{path}, column {inner + 1}: text such as {typical[-1][inner][:40]!r} lies among the "
        "numbers. Correct it, or name the columns that hold data with --columns FIRST:LAST."
    )


def _kind(column: Sequence[str], dialect: Dialect) -> str:
    if not any(column):
        return "empty"
    text = sum(dialect.number(cell) is None for cell in column)
    return "text" if text > sum(map(dialect.is_number, column)) else "number"


def _is_data(row: list[str], columns: range, width: int, dialect: Dialect) -> bool:
    """Whether a row belongs to the numbers. A faulty one does, so that its fault is reported."""
    cells = row[columns.start : columns.stop] + [cell for cell in row[width:] if cell]
    numbers = sum(map(dialect.is_number, cells))
    if len(row) == width - 1 and all(map(dialect.is_number, row)):
        # A header may have no cell above the row names.
        return not columns.start and row != list(map(str, range(width - 1)))
    if any(dialect.number(cell) is None for cell in cells):
        return len(row) >= columns.stop and 2 * numbers >= len(cells) + (len(row) > width)
    if columns.start and 2 * numbers < len(columns) and not all(cells[1:] or [""]):
        return False  # a setting, such as "rate,360"
    # A row of dashes under the names says that the columns have no unit.
    return any(cell.strip("-") for cell in cells)
