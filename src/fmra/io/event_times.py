"""The times of events, from a user's table."""

import re
from pathlib import Path

import numpy as np

from fmra.data.blocks import read_rows
from fmra.data.layout.dialect import detect_dialect
from fmra.data.options import ReadOptions, Request
from fmra.data.recording import Recording
from fmra.data.stored import Line
from fmra.data.units import base_of, factor, is_unit, split_unit, symbol, time_unit
from fmra.errors import InputError
from fmra.io.readers.detect import is_text, read_stored
from fmra.io.readers.text import SAMPLE_LINES
from fmra.io.text_lines import content_lines
from fmra.model.arrays import Array

# The headings of a column of times, in order of preference. The last kind counts samples.
_HEADINGS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        r"corrected[ _]times?",
        r"onsets?",
        r"((event|peak|spike|beat|start)[ _]?)?(times?|timestamps?)|t|seconds?|zeit|temps",
        r"samples?([ _](index|number))?",
    )
]
_REMEDY = "Give one column of times, or head theirs 'time' or 'onset', or 'sample' if they count."


def read_event_times(path: Path, recording: Recording) -> Array:
    """In the record's unit: those of the column so headed, or of a file's only row or column."""
    found = _from_text(path) if is_text(path) else None
    name, unit, times = found or _from_array(path)
    if missing := np.flatnonzero(~np.isfinite(times)).tolist():
        raise InputError(
            f"{path}: event {missing[0] + 1} has no time, or one that is not a number. Fill it in, "
            "or delete its row."
        )
    if _HEADINGS[-1].fullmatch(name) or unit == "samples":
        return times * (recording.spacing or 1.0)
    if base_of(time_unit(unit)) == "s" and recording.spacing is None:
        raise InputError(
            f"{path} has times in {unit}, and {recording.source} does not record its spacing. "
            f"Give --spacing, in {unit}."
        )
    return times * factor(time_unit(unit), recording.time_unit)


def _column(headings: list[tuple[str, str]]) -> int | None:
    """Which of these names, each with its unit, heads the times."""
    fitting = (
        index
        for pattern in _HEADINGS
        for index, (name, _) in enumerate(headings)
        if pattern.fullmatch(name.strip())
    )
    return next(fitting, None)


def _from_text(path: Path) -> tuple[str, str, Array] | None:
    """The column under a known heading. Any others may hold text, as BIDS's tables do."""
    with path.open("rb") as raw:
        lines: list[Line] = list(content_lines(path, raw))
    if not lines:
        return None
    dialect = detect_dialect(str(path), lines[:SAMPLE_LINES], None)
    for index, line in enumerate(lines[:SAMPLE_LINES]):
        headings = list(map(split_unit, dialect.split(line.text)))
        if (column := _column(headings)) is None:
            continue
        rows = [dialect.split(line.text) for line in lines[index + 1 :]]
        if all(len(row) == len(headings) for row in rows):
            (name, unit), cells = headings[column], [row[column] for row in rows]
            if cells and is_unit(cells[0]):  # a row of units under the headings
                unit = symbol(cells.pop(0))
            return name, unit, np.array(list(map(dialect.number, cells)), float)
    return None


def _from_array(path: Path) -> tuple[str, str, Array]:
    try:
        stored = read_stored(path, Request(ReadOptions(), signals=False))[0]
    except InputError as error:
        if " --" not in str(error):
            raise
        raise InputError(f"{path} does not say which of its values are times. {_REMEDY}") from error
    shape = stored.array.shape
    values = read_rows(stored.array, 0, shape[0]).astype(float) if shape else np.empty((0, 0))
    header = stored.table.header if stored.table else None
    headings = list(zip(header.names, header.units, strict=False)) if header else []
    if (column := _column(headings)) is not None:
        return *headings[column], values[:, column]
    if values.squeeze().ndim > 1:
        raise InputError(
            f"{path} has the shape {shape}, and no column is known for times. {_REMEDY}"
        )
    name, unit = headings[0] if len(headings) == 1 else ("", "")
    return name, unit, values.ravel()
