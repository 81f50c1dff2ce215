"""Find the block of numbers in a text table, among its titles, names and text labels."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from fmra.data.layout.dialect import Dialect
from fmra.data.layout.headers import read_header, settings_beside
from fmra.data.long_tables import FEW_COLUMNS, Column, may_be_long
from fmra.data.names import TIME, TRIAL
from fmra.data.options import ReadOptions, Request
from fmra.data.stored import Header, Line
from fmra.data.summaries import pooled_channels
from fmra.data.units import is_quantity
from fmra.errors import InputError
from fmra.moments.observations import FEWEST_SAMPLES

_COMPLEX = re.compile(r"\d[ij]\b")
_SETTING = re.compile(r'"?[^\W\d][^,;\t=]*[^\W\d][):\] "]*[,;\t=:]')
_DIGITS = re.compile(r"\W*\d[\d\W]*")
# Each is parsed in Python, so a wide table is judged on fewer rows.
_CELLS_JUDGED = 2**15

Rows = list[list[str]]


@dataclass(frozen=True)
class Block:
    """Where a table's numbers are.

    Attributes
    ----------
    skipped
        The lines before the first row of numbers.
    width, used
        The number of cells in a row, and the count of those up to the last that is ever filled.
    columns
        The columns to read.
    header
        Their names and units.
    ragged
        The rows differ in length, so `width` and the last column are only the sample's.
    text
        Those of the columns that hold text, as only a long table's do.
    """

    skipped: Sequence[Line]
    width: int
    used: int
    columns: Sequence[int]
    header: Header
    notes: tuple[str, ...] = ()
    ragged: bool = False
    text: frozenset[int] = frozenset()
    warnings: tuple[str, ...] = ()


def find_block(path: str, sample: Sequence[Line], dialect: Dialect, request: Request) -> Block:
    """Work out the layout from the first lines. Rows and columns of numbers are all kept."""
    options = request.options
    rows = [dialect.split(line.text) for line in sample]
    if beside := settings_beside(rows, dialect, options):
        return Block((), len(rows[0]), len(rows[0]), *beside)
    typical, width, ragged = _typical(path, sample, rows, dialect, request)
    chosen = options.column_range(width, path)
    columns = chosen or _numeric_columns(path, sample, typical, dialect)
    if ragged := ragged and not chosen:
        columns = range(columns.start, width)
    # Choosing among a capture's channels gives up neither its times nor its preamble.
    led = chosen and request.signals and _kind([row[0] for row in typical], dialect) == "number"
    narrow = (
        led and width <= FEW_COLUMNS and all(map(dialect.is_number, typical[-1][: columns.start]))
    )
    span = range(columns.stop) if narrow else columns
    start, notes = _first_row(path, sample, rows, span, None if ragged else width, dialect, options)
    read: Sequence[int] = columns
    if led and columns.start:
        first = read_header(sample[:start], [0, *columns], dialect).names[0]
        read = [0, *columns] if TIME.fullmatch(first) else columns

    filled = {index for row in typical for index, cell in enumerate(row) if cell}
    others = [] if chosen else sorted(filled - set(columns))
    if others:
        listed = ", ".join(str(index + 1) for index in others)
        notes.append(f"left out column {listed}: labels or no values (--columns overrides)")
    used = width if chosen or not request.gaps else max(filled) + 1
    header = read_header(sample[:start], read, dialect)
    doubts = _quantities(typical, others)
    # A header of times is among the rows of numbers.
    for heading in rows[max(start - 1, 0) : start + 1]:
        for index in (index for index in others if index < len(heading)):
            doubts += pooled_channels(heading[index], [row[index] for row in typical])
    return Block(sample[:start], width, used, read, header, tuple(notes), ragged, warnings=doubts)


def find_long_block(
    path: str, sample: Sequence[Line], dialect: Dialect, request: Request
) -> Block | None:
    """The layout of what may be a long table, with its columns of text."""
    options = request.options
    if not request.signals or options.axes or options.transpose is False:
        return None
    rows = [dialect.split(line.text) for line in sample]
    # Only a name makes a table of many columns long, and three columns are the fewest.
    named = any(
        TIME.fullmatch(cell) or TRIAL.fullmatch(cell)
        for row in rows
        if not dialect.is_number(row[-1])
        for cell in row
    )
    if max(map(len, rows)) < 3 or not (named or len(rows[-1]) <= FEW_COLUMNS):
        return None
    typical, width, _ = _typical(path, sample, rows, dialect, request)
    if settings_beside(rows, dialect, options):
        return None
    cells = list(zip(*typical, strict=True))
    kinds = [_kind(column, dialect) for column in cells]
    numeric = [index for index, kind in enumerate(kinds) if kind == "number"]
    if not numeric:
        return None
    # The header ends where the columns of numbers begin, whatever text stands between them.
    numbers = [[row[index] for index in numeric if index < len(row)] for row in rows]
    count = len(numeric)
    start, notes = _first_row(path, sample, numbers, range(count), count, dialect, options)
    read = [index for index, kind in enumerate(kinds) if kind != "empty"]
    header = read_header(sample[:start], read, dialect, width)
    text = frozenset(read) - set(numeric)
    columns = [
        _sampled(name, cells[index], index in text, dialect)
        for index, name in zip(read, header.names, strict=True)
    ]
    if not may_be_long(columns):
        return None
    doubts = () if options.columns else _quantities(typical, sorted(text))
    return Block(
        sample[:start], width, width, read, header, tuple(notes), text=text, warnings=doubts
    )


def _quantities(typical: Rows, text: Sequence[int]) -> tuple[str, ...]:
    """Warn of columns of text that may be data with units. Labels, such as doses, would repeat."""
    return tuple(
        f"Column {index + 1} has a unit in each cell, as in {min(own)!r}, so it was taken for "
        "labels. If it holds data or times, move the unit to the header; if not, give --columns."
        for index in text
        if 2 * len(own := {row[index] for row in typical if is_quantity(row[index])}) > len(typical)
    )


def _sampled(name: str, cells: Sequence[str], text: bool, dialect: Dialect) -> Column:
    if text:
        levels, codes = np.unique(cells, return_inverse=True)
        return Column(name, "", codes.astype(float), tuple(levels))
    return Column(name, "", np.array([dialect.number(cell) for cell in cells], float))


def _typical(
    path: str, sample: Sequence[Line], rows: Rows, dialect: Dialect, request: Request
) -> tuple[Rows, int, bool]:
    """Rows of data, the width that they all have or are padded to, and whether they were padded."""
    options = request.options
    numeric = [row for row in rows[options.header_rows :] if any(map(dialect.is_number, row))]
    if not numeric:
        raise _no_numbers(path, sample, options)
    # The later rows show what a row of data looks like, however long the preamble is.
    typical = numeric[len(numeric) // 4 :]
    counts = Counter(map(len, typical))
    width = max(counts, key=lambda size: (counts[size], size))
    # One row of another length is a slip. More are traces of unequal length.
    ends = [max(index for index, cell in enumerate(row) if cell) + 1 for row in numeric]
    usual = Counter(ends[-len(typical) :]).most_common(1)[0][0]
    odd = [i for i, end in enumerate(ends) if end != usual and _is_trace(numeric[i][1:], dialect)]
    if ragged := request.gaps and len(odd) > 1 and odd[-1] >= len(numeric) - len(typical):
        width = max(usual, *(ends[index] for index in odd))
        typical = [(row + [""] * width)[:width] for row in typical]
    typical = [row for row in typical if len(row) == width]
    return typical[-max(8, _CELLS_JUDGED // width) :], width, ragged


def _is_trace(cells: Sequence[str], dialect: Dialect) -> bool:
    """Whether cells hold no text, and too many numbers to be a setting such as ``rate,360``."""
    numbers = sum(map(dialect.is_number, cells))
    return numbers >= FEWEST_SAMPLES and None not in map(dialect.number, cells)


def is_remark(text: str, columns: Sequence[int], dialect: Dialect) -> bool:
    """Whether a line among the numbers or below them is words, rather than a faulty row."""
    if len(columns) < 2 or (text[0] in "0123456789-" and text[-1].isdigit()):
        return False
    # Counting delimiters is far quicker than splitting, and clears nearly every row.
    if text.rstrip(" \t,;|").count(dialect.delimiter or " ") >= max(columns[-1], 24):
        return False
    cells = dialect.split(text)
    own = [dialect.number(cells[index]) for index in columns if index < len(cells)]
    whole = len(own) == len(columns) and None not in own and np.isfinite(np.array(own)).any()
    # Digits with no letter are a number, however it is spelled.
    spelled = len(own) == len(columns) and all(_DIGITS.fullmatch(cells[i]) for i in columns)
    if whole or spelled or _is_trace(cells[columns[0] :], dialect):
        return False
    values = [dialect.number(cell) for cell in cells if cell]
    return None in values and 2 * (len(values) - values.count(None)) < len(columns)


def _first_row(
    path: str,
    sample: Sequence[Line],
    rows: Rows,
    columns: range,
    width: int | None,
    dialect: Dialect,
    options: ReadOptions,
) -> tuple[int, list[str]]:
    """Where the numbers begin, and a note on what is above them. Ragged rows have no `width`."""
    if options.header_rows is not None:
        return options.header_rows, []
    start = None
    for index, row in enumerate(rows):
        cells = row[columns.start : columns.stop]
        worded = cells and dialect.number(cells[0]) is None and _SETTING.match(sample[index].text)
        setting = worded and not columns.start and len(columns) < 3
        if setting or not _is_data(row, columns, width, dialect):
            start = None  # what looked like faulty data was a part of the preamble
            continue
        start = index if start is None else start
        if None not in map(dialect.number, cells) and (width is None or len(cells) == len(columns)):
            break
        if _is_trace(cells[1:], dialect) and len(cells) > FEW_COLUMNS:
            break
    if start is None:
        raise _no_numbers(path, sample, options)
    while width == 1 and start and _is_faulty_value(sample[start - 1], start - 1):
        start -= 1
    if not start:
        return 0, []
    last = sample[start - 1].number
    span = f"line {last}" if start == 1 else f"lines {sample[0].number} to {last}"
    return start, [f"took {span} as a header (--header-rows overrides)"]


def _is_data(row: list[str], columns: range, width: int | None, dialect: Dialect) -> bool:
    """Whether a row belongs to the numbers. A faulty one does, so that its fault is reported."""
    if width is None:
        return _is_trace(row[columns.start + 1 : columns.stop], dialect) or (
            all(map(dialect.is_number, row)) and len(row) > 1
        )
    cells = row[columns.start : columns.stop] + [cell for cell in row[width:] if cell]
    numbers = sum(map(dialect.is_number, cells))
    if len(row) == width - 1 and all(map(dialect.is_number, row)):
        # A header may have no cell above the row names.
        return not columns.start and row != list(map(str, range(width - 1)))
    if any(dialect.number(cell) is None for cell in cells):
        if _are_positions_among_names(cells, dialect):
            return False
        return len(row) >= columns.stop and 2 * numbers >= len(cells) + (len(row) > width)
    few = 2 * numbers < len(columns) and not _is_trace(cells, dialect)
    if columns.start and few and not all(cells[1:] or [""]):
        return False  # a setting, such as "rate,360"
    # A row of dashes under the names says that the columns have no unit.
    return any(cell.strip("-") for cell in cells)


def _are_positions_among_names(cells: Sequence[str], dialect: Dialect) -> bool:
    """As in ``trial, -20, -18, ..., rt``. A name in the corner alone is left to the margins."""
    run = [index for index, cell in enumerate(cells) if dialect.is_number(cell)]
    if len(run) <= FEWEST_SAMPLES or run[-1] - run[0] >= len(run):
        return False
    steps = np.sign(np.diff(np.array([dialect.number(cells[index]) for index in run], float)))
    named = any(dialect.number(cell) is None for cell in cells[1:])
    return named and abs(steps.sum()) == len(steps)


def _is_faulty_value(line: Line, index: int) -> bool:
    """In a single column, whether the line above the numbers is a missing or mistyped one."""
    mistyped = index > 0 and re.search(r"\d\W\d+\W*$", line.text) and not _SETTING.match(line.text)
    return line.text == '""' or bool(mistyped)


def _no_numbers(path: str, sample: Sequence[Line], options: ReadOptions) -> InputError:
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


def _complex(path: str, line: Line) -> InputError:
    return InputError(
        f"{path}, line {line.number}: the values are complex, and fmra works on real ones. "
        "Save the real part or the magnitude, whichever is your signal."
    )


def _numeric_columns(path: str, sample: Sequence[Line], typical: Rows, dialect: Dialect) -> range:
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
    example = next(cell for cell in reversed(by_column[inner]) if dialect.number(cell) is None)
    raise InputError(
        f"{path}, column {inner + 1}: text such as {example[:40]!r} lies among the "
        "numbers. Correct it, or name the columns that hold data with --columns FIRST:LAST."
    )


def _kind(column: Sequence[str], dialect: Dialect) -> str:
    if not any(column):
        return "empty"
    text = sum(dialect.number(cell) is None for cell in column)
    return "text" if text > sum(map(dialect.is_number, column)) else "number"
