"""Find the rows and columns of a table that are numbers but not data: times, indices, labels.

A margin that cannot be data is left out with a note. One that only looks odd stops the reading,
and the message names the flag that settles it.
"""

import re
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from fmra.errors import InputError
from fmra.io.options import ReadOptions
from fmra.io.readers.stored import StoredArray

Floats = NDArray[np.float64]

_SAMPLE_ROWS, _SAMPLE_COLUMNS = 512, 2048
# Fewer values than this rise, or are whole numbers, by chance too often to mean anything.
_TELLING = 8
_LABEL_NAME = re.compile(
    r"|#|unnamed: \d+|(\w+[ _.])?(id|idx|index|label|no\.?|nr\.?|number)|row|trial|beat|epoch"
    r"|sweep|event|sample|frame|class|condition|group|subject|target",
    re.IGNORECASE,
)
_TIME_NAME = re.compile(r"(t|time|times|timestamp|zeit|temps)([ _]*[(\[/_ ][^\d]*)?", re.IGNORECASE)


@dataclass(frozen=True)
class Margins:
    """The rows and columns that hold data, and what the margins say about the sampling.

    `step_across` is the step of an evenly spaced header, `step_down` that of such a column.
    """

    rows: range
    columns: range
    notes: tuple[str, ...] = ()
    step_across: float | None = None
    step_down: float | None = None
    time_column: bool = False


def find_margins(stored: StoredArray, options: ReadOptions, signals: bool) -> Margins:
    """Judge the edges of a two-dimensional array from its first rows.

    `signals` says that the rows or columns are signals rather than a few measured variables.
    """
    height, width = stored.array.shape
    rows, columns = range(height), None
    if stored.lines is None:  # the text reader has applied these two options already
        rows = rows[options.header_rows :]
        columns = options.column_range(width, stored.source)
    margins = Margins(rows, columns or range(width))
    if not rows:
        raise InputError(f"{stored.source} has only {height} rows. Lower --header-rows.")

    top = slice(rows.start, rows.start + _SAMPLE_ROWS)
    sample = stored.array[top, slice(0, _SAMPLE_COLUMNS)].astype(float)
    if matrix := _covariance_margins(sample, margins):
        return matrix
    if options.columns is None:
        margins = _without_label_columns(stored, top, sample, margins, signals)
    if options.header_rows is None:
        margins = _without_header_rows(stored, sample, margins, signals)
    return margins


def _covariance_margins(sample: Floats, margins: Margins) -> Margins | None:
    """Recognise a symmetric matrix, whose first row may fall steadily and still be data."""
    for header, index in ((0, 0), (1, 1), (1, 0), (0, 1)):
        rows, columns = margins.rows[header:], margins.columns[index:]
        body = sample[header:, columns.start : columns.stop]
        corner = body[: min(body.shape), : min(body.shape)]
        if len(rows) == len(columns) > 3 and np.allclose(corner, corner.T, rtol=1e-4, atol=0):
            notes = ("left out the numbering of a symmetric matrix",) if header or index else ()
            return Margins(rows, columns, notes)
    return None


def _without_label_columns(
    stored: StoredArray, top: slice, sample: Floats, margins: Margins, signals: bool
) -> Margins:
    text = stored.lines is not None
    for edge in (0, -1):
        while len(columns := margins.columns) > 1:
            index, rest = columns[edge], columns[1:] if edge == 0 else columns[:-1]
            low = min(index, rest[edge])
            pair = stored.array[top, slice(low, low + 2)].astype(float).T
            values, neighbour = pair if edge == 0 else pair[::-1]
            others = sample[1:, rest.start : rest.stop].T
            # The first value may be the corner of a header.
            step = _even_step(values, others, text) or _even_step(values[1:], others, text)
            name = _label_name(stored, index, rest[edge], signals)
            if text and index == 0 and np.isnan(values[0]) and _monotonic(values):
                name = ""  # pandas leaves the corner above its index empty
            number = stored.first_column + index + 1
            if not step and not (name is not None and (_whole(values) or _monotonic(values))):
                oddity = _oddity(values[1:], others) if name is None else f"is named {name!r}"
                # Without noise, a signal's flat baseline fills several columns alike.
                if oddity and not np.array_equal(values[1:], neighbour[1:]):
                    raise _doubtful_column(stored, number, oddity, values, columns, rest)
                break
            timed = signals and bool(_TIME_NAME.fullmatch(name or "") or step not in (None, 1))
            what = f"{name!r}" if name else "times" if timed else "an index"
            margins = replace(
                margins,
                columns=rest,
                notes=(*margins.notes, f"left out column {number}, {what} (--columns overrides)"),
                step_down=step if timed else margins.step_down,
                time_column=margins.time_column or timed,
            )
    return margins


def _label_name(stored: StoredArray, index: int, neighbour: int, signals: bool) -> str | None:
    """A column's name, if labels or times go by that name and its neighbour has another."""
    if not stored.names or (name := stored.names[index]) == stored.names[neighbour]:
        return None
    return name if _LABEL_NAME.fullmatch(name) or (signals and _TIME_NAME.fullmatch(name)) else None


def _doubtful_column(
    stored: StoredArray, number: int, oddity: str, values: Floats, columns: range, rest: range
) -> InputError:
    def flag(chosen: range) -> str:
        offset = stored.first_column
        return f"--columns {offset + chosen.start + 1}:{offset + chosen.stop}"

    return InputError(
        f"{stored.source}, column {number} ({_glimpse(values)}): unlike the others it {oddity}, "
        f"so it may be times or labels. Add {flag(rest)} to leave it out, or {flag(columns)} "
        "if it is data."
    )


def _without_header_rows(
    stored: StoredArray, sample: Floats, margins: Margins, signals: bool
) -> Margins:
    text = stored.lines is not None
    body = sample[:, margins.columns.start : margins.columns.stop]
    for row in range(len(body) - 1):
        values, others = body[row], body[row + 1 :]
        step = _even_step(values, others, text)
        numbered = text and np.array_equal(values, range(len(values)))
        # pandas heads unnamed columns with 0, 1, ..., and leaves the corner empty.
        blank_corner = margins.columns.start > 0 and np.isnan(sample[row, 0])
        if step or blank_corner or (numbered and not _whole(others) and np.all(others != 0)):
            timed = signals and step is not None and step != 1
            note = (
                f"left out {stored.row_name(row)}, a header of {'times' if timed else 'numbers'} "
                "(--header-rows overrides)"
            )
            margins = replace(
                margins,
                rows=margins.rows[1:],
                notes=(*margins.notes, note),
                step_across=step if timed else margins.step_across,
            )
            continue
        oddity = _oddity(values, others)
        if numbered and len(values) > 1 and not row:
            oddity = "counts up from 0"
        if oddity:
            count = stored.header_rows + row
            raise InputError(
                f"{stored.source}, {stored.row_name(row)} ({_glimpse(values)}): unlike the others "
                f"it {oddity}, so it may be a header. Add --header-rows {count + 1} to leave it "
                f"out, or --header-rows {count} if it is data."
            )
        break
    return margins


def _even_step(values: Floats, others: Floats, text: bool) -> float | None:
    """The step of values that rise evenly, unless the rows of `others` mostly do so too."""
    if len(values) < 3 or not _is_even(values):
        return None
    # A few small counts rise evenly by chance. In text, 0, 1, 2 is an index all the same.
    counting = text and values[0] in (0, 1) and values[1] - values[0] == 1
    if len(values) < _TELLING and _whole(values) and _whole(others) and not counting:
        return None
    if others.shape[1] > 2 and np.mean([_is_even(other) for other in others[-16:]]) >= 0.5:
        return None
    return float(f"{np.polyfit(np.arange(len(values)), values - values[0], 1)[0]:.6g}")


def _is_even(values: Floats) -> bool:
    if not (np.all(np.isfinite(values)) and values[-1] > values[0]):
        return False
    line, step = np.linspace(values[0], values[-1], len(values), retstep=True)
    # Printed times are rounded, by up to a good part of a step.
    tolerance = 0.4 if len(values) >= 2 * _TELLING else 0.02 if len(values) >= 5 else 1e-4
    return bool(np.max(np.abs(values - line)) <= tolerance * step)


def _oddity(values: Floats, others: Floats) -> str | None:
    """How `values` differ from the rows of `others` as labels would, if they do."""
    values = values[np.isfinite(values)]
    if len(values) < _TELLING:
        return None
    if _monotonic(values) and np.mean([_monotonic(other) for other in others]) < 0.1:
        return "only rises" if values[-1] > values[0] else "only falls"
    # Zeros are padding or a dead channel, which is data.
    if np.any(values) and _whole(values) and np.mean([_whole(other) for other in others]) < 0.5:
        return "holds whole numbers"
    return None


def _monotonic(values: Floats) -> bool:
    steps = np.diff(values[np.isfinite(values)])
    changes = np.count_nonzero(steps)
    return bool(changes >= _TELLING - 1 and abs(np.sum(np.sign(steps))) == changes)


def _whole(values: Floats) -> bool:
    finite = values[np.isfinite(values)]
    return bool(np.all(finite == np.round(finite)))


def _glimpse(values: Floats) -> str:
    return ", ".join(f"{value:g}" for value in values[:4]) + (", ..." if len(values) > 4 else "")
