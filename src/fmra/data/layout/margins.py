"""Find the rows and columns of a table that are numbers but not data: times, indices, labels.

A margin that cannot be data is left out with a note. One that only looks odd stops the reading,
and the message names the flag that settles it.
"""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from fmra.data.description import Axis
from fmra.data.frames import positions_in
from fmra.data.layout.dialect import Dialect
from fmra.data.long_tables import FEW_COLUMNS
from fmra.data.names import LABEL, OBSERVATION, ONE_CHANNEL, SAMPLE, TIME
from fmra.data.options import Request
from fmra.data.stored import StoredArray
from fmra.data.summaries import Extra, extra_columns, pooled_channels
from fmra.data.units import split_unit
from fmra.errors import InputError

Floats = NDArray[np.float64]

# The corner on which margins are judged: 8 MB, however large the table.
_SAMPLE_ROWS, _SAMPLE_COLUMNS = 512, 2048
# Fewer values than this rise, or are whole numbers, by chance too often to mean anything.
_TELLING = 8


@dataclass(frozen=True)
class Margins:
    """The rows and columns that hold data, and what the margins say about the sampling.

    `across` holds the positions that head the columns. `column` is the one left out that best
    places the rows, and `time_column` says that the rows are samples by the look of it.
    """

    rows: range
    columns: range
    notes: tuple[str, ...] = ()
    across: Axis = field(default_factory=Axis)
    column: int | None = None
    time_column: bool = False
    warnings: tuple[str, ...] = ()


def find_margins(stored: StoredArray, request: Request) -> Margins:
    """Judge the edges of a two-dimensional array from its first rows."""
    options, table = request.options, stored.table
    height, width = stored.array.shape
    rows, columns = range(height), None
    if table is None:  # the text reader has applied these two options already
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
        extra, doubts = _extra_columns(stored, request)
        margins = replace(margins, warnings=doubts)
        margins = _without_label_columns(stored, top, sample, margins, request.signals, extra)
        if inner := [index for index in sorted(extra) if index in margins.columns]:
            doubt = (
                f"Column {stored.column_number(inner[0])}, {extra[inner[0]]}, lies among the data "
                "and was read with them. If it is no data, delete it; if it is, give --columns."
            )
            margins = replace(margins, warnings=(*margins.warnings, doubt))
    elif table and table.columns[0] < (options.column_range(table.columns[-1] + 1, "") or [0])[0]:
        # The reader added the times to the columns that were chosen.
        channels = all(map(ONE_CHANNEL.fullmatch, table.header.names[1:]))
        margins = replace(margins, columns=margins.columns[1:], column=0, time_column=channels)
    if options.header_rows is None:
        if options.columns is None:
            margins = _with_corner_column(stored, sample, margins)
        margins = _without_header_rows(stored, sample, margins, request.signals)
    if table and request.signals:
        names = table.header.names[margins.columns.start : margins.columns.stop]
        if not margins.across.step and len(names) == len(margins.columns):
            margins = replace(margins, across=positions_in(names, margins.across))
        if table.header.sampling.step and len(margins.columns) <= FEW_COLUMNS:
            margins = replace(margins, time_column=True)
    return margins


def axis_down(stored: StoredArray, margins: Margins) -> Axis:
    """The positions of the rows, from a whole column of them or from an instrument's header."""
    header = stored.table.header if stored.table else None
    stated = header.sampling if header else Axis()
    if margins.column is None:
        return stated
    name, unit = (
        (header.names[margins.column], header.units[margins.column]) if header else ("", "")
    )
    rows, column = margins.rows, margins.column
    values = stored.array[slice(rows.start, rows.stop), slice(column, column + 1)]
    timed = bool(TIME.fullmatch(name))
    axis = Axis(name=name if timed else "", unit=unit).at(values)
    if axis.uneven and stated.step and timed:  # the times were printed with too few digits
        return replace(stated, start=float(values[0, 0]))
    numbering = not timed and (axis.counts or (axis.uneven and not margins.time_column))
    return stated if numbering else axis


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


def _extra_columns(stored: StoredArray, request: Request) -> tuple[dict[int, str], tuple[str, ...]]:
    """Words for each column that is hidden or is an `Extra`, and the warnings of that."""
    table, options, found = stored.table, request.options, Extra()
    if table is None:
        return {}, ()
    if (names := table.header.names) and request.signals and not request.continuous:
        across = not options.transpose and options.roles in (None, (OBSERVATION, SAMPLE))
        found = extra_columns(names, stored.source, across)
    hidden = [at for at, column in enumerate(table.columns) if column in table.hidden_columns]
    extra = dict.fromkeys(hidden, "which is hidden") | {at: repr(names[at]) for at in found.columns}
    return extra, found.warnings


def _without_label_columns(
    stored: StoredArray,
    top: slice,
    sample: Floats,
    margins: Margins,
    signals: bool,
    extra: dict[int, str],
) -> Margins:
    text = stored.table is not None
    for edge in (0, -1):
        while len(columns := margins.columns) > 1:
            index, rest = columns[edge], columns[1:] if edge == 0 else columns[:-1]
            low = min(index, rest[edge])
            pair = stored.array[top, slice(low, low + 2)].astype(float).T
            values, neighbour = pair if edge == 0 else pair[::-1]
            others = sample[1:, rest.start : rest.stop].T
            # The first value may be the corner of a header.
            even = _even(values, others, text) or _even(values[1:], others, text)
            name = _label_name(stored, index, rest[edge], signals)
            if text and index == 0 and np.isnan(values[0]) and _monotonic(values):
                name = name or ""  # pandas leaves the corner above its index empty
            if even and edge and margins.time_column and name is None and not _whole(values):
                break  # a ramp among a capture's channels
            number = stored.column_number(index)
            if not even and not (name is not None and (_whole(values) or _monotonic(values))):
                times = not edge and _monotonic(values) and np.all(np.diff(values))
                if index in extra and not times:
                    note = f"left out column {number}, {extra[index]} (--columns overrides)"
                    doubts = pooled_channels(_name(stored, index) or "", values.tolist())
                    margins = replace(
                        margins,
                        columns=rest,
                        notes=(*margins.notes, note),
                        warnings=(*margins.warnings, *doubts),
                    )
                    continue
                oddity = _oddity(values[1:], others) if name is None else f"is named {name!r}"
                # Without noise, a signal's flat baseline fills several columns alike.
                if (
                    oddity
                    and not np.array_equal(values[1:], neighbour[1:])
                    and not _is_channel(stored, index)
                ):
                    raise _doubtful_column(stored, number, oddity, values, columns, rest)
                break
            counting = even is None or (abs(even.step or 1) == 1 and np.nanmin(values) >= 0)
            timed = signals and bool(TIME.fullmatch(name or "") or not counting)
            what = f"{name!r}" if name else "times" if timed else "an index"
            margins = replace(
                margins,
                columns=rest,
                notes=(*margins.notes, f"left out column {number}, {what} (--columns overrides)"),
                column=margins.column if margins.time_column else index,
                time_column=margins.time_column or timed,
            )
            if timed and _is_channel(stored, rest[edge]):
                break
    return margins


def _name(stored: StoredArray, index: int) -> str | None:
    names = stored.table.header.names if stored.table else ()
    return names[index] if index < len(names) and any(names) else None


def _is_channel(stored: StoredArray, index: int) -> bool:
    return bool(ONE_CHANNEL.fullmatch(_name(stored, index) or ""))


def _label_name(stored: StoredArray, index: int, neighbour: int, signals: bool) -> str | None:
    """A column's name, if labels or times go by that name and its neighbour has another."""
    if (name := _name(stored, index)) is None or name == _name(stored, neighbour):
        return None
    return name if LABEL.fullmatch(name) or (signals and TIME.fullmatch(name)) else None


def _doubtful_column(
    stored: StoredArray, number: int, oddity: str, values: Floats, columns: range, rest: range
) -> InputError:
    def flag(chosen: range) -> str:
        return f"--columns {stored.column_number(chosen[0])}:{stored.column_number(chosen[-1])}"

    return InputError(
        f"{stored.source}, column {number} ({_glimpse(values)}): unlike the others it {oddity}, "
        f"so it may be times or labels. Add {flag(rest)} to leave it out, or {flag(columns)} "
        "if it is data."
    )


def _without_header_rows(
    stored: StoredArray, sample: Floats, margins: Margins, signals: bool
) -> Margins:
    text = stored.table is not None
    body = sample[:, margins.columns.start : margins.columns.stop]
    # Under a row of names, the few numbers of a capture's first row rise evenly only by chance.
    if margins.time_column and _name(stored, 0) and len(margins.columns) <= FEW_COLUMNS:
        return margins
    for row in range(len(body) - 1):
        values, others = body[row], body[row + 1 :]
        even = _even(values, others, text)
        numbered = text and np.array_equal(values, range(len(values)))
        oddity = _oddity(values, others)
        if margins.columns.start > 0 and not row and np.isnan(sample[0, 0]):
            header, oddity = _by_corner(stored, margins, sample[1:, 0], values, others)
        else:
            header = numbered and not _whole(others) and bool(np.all(others != 0))
            oddity = "counts up from 0" if numbered and len(values) > 1 and not row else oddity
        if even or header:
            timed = signals and even is not None and not even.counts
            note = (
                f"left out {stored.row_name(margins.rows.start)}, a header of "
                f"{'times' if timed else 'numbers'} (--header-rows overrides)"
            )
            margins = replace(margins, rows=margins.rows[1:], notes=(*margins.notes, note))
            if timed:
                margins = replace(margins, across=_axis_across(stored, margins))
            continue
        if oddity:
            count = (stored.table.header_rows if stored.table else 0) + row
            raise InputError(
                f"{stored.source}, {stored.row_name(row)} ({_glimpse(values)}): unlike the others "
                f"it {oddity}, so it may be a header. Add --header-rows {count + 1} to leave it "
                f"out, or --header-rows {count} if it is data."
            )
        break
    return margins


def _by_corner(
    stored: StoredArray, margins: Margins, labels: Floats, values: Floats, others: Floats
) -> tuple[bool, str | None]:
    """Whether a first row with no number for its label is a header and, if it may be one, why.

    pandas leaves the corner empty, but so does a row of data that lost its time.
    """
    typed = list(stored.table.first_row) if stored.table else [""]
    if _corner_is_text(stored) or _oddity(values, others):
        return True, None
    if _name(stored, 1):
        return False, None
    if np.array_equal(labels, range(len(labels))):
        return True, None
    steps = np.sign(np.diff(values))
    timed = margins.time_column or (len(values) == 1 and Axis().at(labels).counts)
    ordered = abs(steps.sum()) == len(steps) and not timed
    if not _whole(values) or not _whole(others):
        return ordered or (_whole(values) and (len(values) > 1 or typed[1:] == ["0"])), None
    numbered = np.array_equal(values, range(len(values)))
    outside = _outside(values, others)
    return bool(ordered or numbered or outside) and not margins.time_column, "has no label"


def _corner_is_text(stored: StoredArray) -> bool:
    table = stored.table
    return (
        table is not None and Dialect(None, ".").number(table.first_row[table.columns[0]]) is None
    )


def _with_corner_column(stored: StoredArray, sample: Floats, margins: Margins) -> Margins:
    """Leave out a column of labels too short to show for one, if a header's corner tops it."""
    table = stored.table
    if table is None or margins.columns.start or not np.isnan(sample[0, 0]):
        return margins
    rest = sample[:, 1 : margins.columns.stop]
    numbered = rest.shape[1] > 1 and np.array_equal(rest[0], range(rest.shape[1]))
    named = rest.shape[1] >= _TELLING and _whole(rest[0]) and _outside(rest[0], rest[1:])
    if len(rest) > 1 and (numbered or named or _even(rest[0], rest[1:], text=True)):
        note = f"left out column {stored.column_number(0)}, an index (--columns overrides)"
        return replace(margins, columns=margins.columns[1:], notes=(*margins.notes, note))
    if _corner_is_text(stored):
        raise InputError(
            f"{stored.source}, {stored.place((0, 0))}: {table.first_row[table.columns[0]][:40]!r} "
            f"is not a real number. Correct it or, if that row is a header, add --header-rows "
            f"{table.header_rows + 1}."
        )
    return margins


def _axis_across(stored: StoredArray, margins: Margins) -> Axis:
    """The positions in the row above the data, named by its first cell if that names times."""
    name, unit = split_unit(stored.table.first_row[0] if stored.table else "")
    row, columns = margins.rows.start - 1, margins.columns
    axis = Axis(name=name, unit=unit) if TIME.fullmatch(name) else Axis()
    return axis.at(stored.array[slice(row, row + 1), slice(columns.start, columns.stop)])


def _even(values: Floats, others: Floats, text: bool) -> Axis | None:
    """The axis of values that rise or fall evenly, unless the rows of `others` mostly do so too."""
    axis = Axis().at(values)
    few = np.count_nonzero(np.isfinite(values)) < _TELLING
    if axis.step is None or (few and (axis.step < 0 or not np.isfinite(values).all())):
        return None
    # A few small counts rise evenly by chance. In text, 0, 1, 2 is an index all the same.
    if few and _whole(values) and _whole(others) and not (text and axis.counts):
        return None
    if others.shape[1] > 2 and np.mean([not Axis().at(one).uneven for one in others[-16:]]) >= 0.5:
        return None
    return axis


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


def _outside(values: Floats, others: Floats) -> bool:
    """Whether every value lies beyond the range of the others, as the numbers of names may."""
    known = others[np.isfinite(others)]
    return bool(known.size and np.all((values > known.max()) | (values < known.min())))


def _monotonic(values: Floats) -> bool:
    steps = np.diff(values[np.isfinite(values)])
    changes = np.count_nonzero(steps)
    return bool(changes >= _TELLING - 1 and abs(np.sum(np.sign(steps))) == changes)


def _whole(values: Floats) -> bool:
    finite = values[np.isfinite(values)]
    return bool(np.all(finite == np.round(finite)))


def _glimpse(values: Floats) -> str:
    return ", ".join(f"{value:g}" for value in values[:4]) + (", ..." if len(values) > 4 else "")
