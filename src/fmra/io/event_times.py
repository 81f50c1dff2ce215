"""The times of events, from a user's table."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from fmra.data.blocks import read_rows
from fmra.data.layout.dialect import Dialect, detect_dialect
from fmra.data.options import ReadOptions, Request
from fmra.data.recording import Recording
from fmra.data.stored import Line
from fmra.data.summaries import summary_labels
from fmra.data.units import base_of, factor, is_unit, split_unit, symbol, time_unit
from fmra.errors import InputError
from fmra.io.cells import readings
from fmra.io.hidden_cells import has_hidden_rows
from fmra.io.readers.detect import is_text, is_workbook, read_stored
from fmra.io.readers.text import SAMPLE_LINES
from fmra.io.text_lines import content_lines
from fmra.model.arrays import Array

# The headings of a column of times, in order of preference.
_HEADINGS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        r"corrected[ _]times?",
        r"onsets?",
        r"((event|peak|spike|beat|start)[ _]?)?(times?|timestamps?)|t|seconds?|zeit|temps",
        r"((event|peak|spike|beat|start|onset|time)[ _]?)?samples?([ _](index|number))?",
    )
]
_COUNTING = re.compile(r"(?<![a-z])(samples?|frames?)([ _](index|number))?$", re.IGNORECASE)
_BRACKETED = re.compile(r"(.*?)[ _]*[(\[](?:in )?([^()\[\]]+)[)\]]")
_SECONDS = {"min": 60, "minutes": 60, "h": 3600, "hours": 3600}
_REMEDY = "Give one column of times, or head theirs 'time' or 'onset', or 'sample' if they count."


def read_event_times(path: Path, recording: Recording, decimal: str | None = None) -> Array:
    """In the record's unit: those of the column so headed, or of a file's only row or column.

    `decimal` is the mark to assume where the table does not show its own.
    """
    found = None
    if is_text(path):
        found = _from_text(path, decimal)
    elif is_workbook(path):
        found = _from_workbook(path)
    name, unit, times = found or _from_array(path, decimal)
    if missing := np.flatnonzero(~np.isfinite(times)).tolist():
        raise InputError(
            f"{path}: event {missing[0] + 1} has no time, or one that is not a number. Fill it in, "
            "or delete its row."
        )
    if _COUNTING.search(unit or name):
        return times * (recording.spacing or 1.0)
    if unit.lower() in _SECONDS:
        unit, times = "s", times * _SECONDS[unit.lower()]
    unit = time_unit(unit)
    if base_of(unit) == "s" and recording.spacing is None:
        raise InputError(
            f"{path} has times in {unit}, and {recording.source} does not record its spacing. "
            f"Give --spacing, in {unit}."
        )
    if unit and base_of(unit) not in ("s", base_of(recording.time_unit)):
        raise InputError(
            f"{path} has its times in {unit!r}, which fmra cannot convert. Head them 'time (s)', "
            "'time (ms)' or 'sample', or 'time' if they are in the unit of the spacing."
        )
    return times * factor(unit, recording.time_unit)


def _column(headings: list[tuple[str, str]]) -> int | None:
    """Which of these names, each with its unit, heads the times."""
    fitting = (
        index
        for pattern in _HEADINGS
        for index, (name, _) in enumerate(headings)
        if pattern.fullmatch(name.strip())
    )
    return next(fitting, None)


def _heading(cell: str) -> tuple[str, str]:
    """Its name and unit, whether or not fmra knows that unit."""
    match = _BRACKETED.fullmatch(unicodedata.normalize("NFKC", cell).strip())
    return (match[1], symbol(match[2])) if match else split_unit(cell.strip())


def _from_text(path: Path, decimal: str | None) -> tuple[str, str, Array] | None:
    with path.open("rb") as raw:
        lines: list[Line] = list(content_lines(path, raw))
    if not lines:
        return None
    dialect = _settled(partial(detect_dialect, str(path), lines[:SAMPLE_LINES]), decimal)
    rows = [dialect.headings(line.text) for line in lines]
    if dialect.delimiter is None and len(rows[-1]) == 1:  # the spaces lie within its heading
        rows = [
            row if len(row) == 1 else [line.text.strip()]
            for row, line in zip(rows, lines, strict=True)
        ]
    return _under_heading(rows, dialect)


def _from_workbook(path: Path) -> tuple[str, str, Array] | None:
    """From the only sheet with a column of times."""
    found: list[tuple[str, str, Array]] = []
    for sheet, _ in readings(path):
        width = max(map(len, sheet), default=0)
        rows = [row + [""] * (width - len(row)) for row in sheet if any(row)]
        # Only numbers that were typed as text have a comma, which may also mark thousands.
        commas = [cell for row in rows for cell in row if re.fullmatch(r"\d+,\d+", cell)]
        marks = "." if all(cell[-4:-3] == "," for cell in commas) else ".,"
        both = [_under_heading(rows, Dialect("\t", mark, grouped=False)) for mark in marks]
        found += sorted(filter(None, both), key=lambda one: np.isnan(one[2]).sum())[:1]
    if has_hidden_rows(path):
        raise InputError(f"{path} has hidden rows. Show them if they are events, or delete them.")
    return found[0] if len(found) == 1 else None


def _settled(dialect_for: Callable[[str | None], Dialect], decimal: str | None) -> Dialect:
    """The record's own table may have another decimal mark, so the one given is a last resort."""
    try:
        return dialect_for(None)
    except InputError:
        return dialect_for(decimal)


def _under_heading(rows: list[list[str]], dialect: Dialect) -> tuple[str, str, Array] | None:
    """The column under a known heading. Any others may hold text, as BIDS's tables do."""
    for index, row in enumerate(rows[:SAMPLE_LINES]):
        headings, below = list(map(_heading, row)), rows[index + 1 :]
        # The heading of a lone column may have any name, and still give the unit.
        lone = len(row) == 1 and headings[0][1] and _is_unit(headings[0][1])
        if (column := 0 if lone else _column(headings)) is None:
            continue
        # Where spaces delimit, a short row does not show which of its cells it lacks.
        least = column + 1 if dialect.delimiter else len(row)
        if not all(least <= len(each) <= len(row) for each in below):
            continue
        name, unit = headings[column]
        if below and _is_unit(first := symbol(below[0][column])):
            unit, below = first, below[1:]
        elif below and len(row) > 1 and not "".join(below[0]).strip("-"):  # they have no units
            below = below[1:]
        summaries = summary_labels(Counter(each[0] for each in below), len(below))
        cells = [each[column] for each in below if each[0] not in summaries]
        return name, unit, np.array(list(map(dialect.number, cells)), float)
    return None


def _is_unit(text: str) -> bool:
    return is_unit(text) or text.lower() in _SECONDS or bool(_COUNTING.fullmatch(text))


def _from_array(path: Path, decimal: str | None) -> tuple[str, str, Array]:
    try:
        stored = read_stored(path, Request(ReadOptions(decimal=decimal), signals=False))[0]
    except InputError as error:
        if " --" not in str(error) or "--decimal ," in str(error):
            raise
        raise InputError(f"{path} does not say which of its values are times. {_REMEDY}") from error
    shape = stored.array.shape
    values = read_rows(stored.array, 0, shape[0]).astype(float) if shape else np.empty((0, 0))
    header = stored.table.header if stored.table else None
    labels = zip(header.names, header.units, strict=False) if header else ()
    headings = [(name, unit) if unit else _heading(name) for name, unit in labels]
    if (column := _column(headings)) is not None:
        return *headings[column], values[:, column]
    if values.squeeze().ndim > 1:
        raise InputError(
            f"{path} has the shape {shape}, and no column is known for times. {_REMEDY}"
        )
    name, unit = headings[0] if len(headings) == 1 else ("", "")
    return name, unit, values.ravel()
