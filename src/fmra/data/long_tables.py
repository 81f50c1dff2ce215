"""Long tables: a row for each trial and time, in any order, with a column or a row a channel."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from fmra.data import names, units
from fmra.data.description import Axis
from fmra.data.names import CHANNEL, OBSERVATION, SAMPLE
from fmra.data.summaries import summary_labels
from fmra.errors import InputError
from fmra.model.arrays import Array
from fmra.moments.observations import FEWEST_SAMPLES

Codes = NDArray[np.intp]

# More columns than this could be the samples of a wide table.
FEW_COLUMNS = 8
# With fewer, the times beside several columns of values are the occasions of a wide table's rows.
_FEWEST_TIMES = 8
# Below this share of filled places, the rows do not lie on one grid of trials and times.
_LEAST_FILLED = 0.25
# An observation with this share of the usual rows is too short to be merely a short trial.
_STUB = 0.25
# Times closer than this share of the largest step differ only by rounding in arithmetic.
_SAME_TIME = 1e-6
# A label that fills this many times the places parts more than a few rows that were typed twice.
_MANY_MORE = 1.5
# If this share of the rows have a time of their own, the clock ran on from trial to trial.
_UNSHARED = 0.75


@dataclass(frozen=True, eq=False)
class Column:
    """One column. If it is text, `values` are positions in `levels`."""

    name: str
    unit: str
    values: Array
    levels: tuple[str, ...] | None = None

    @property
    def is_label(self) -> bool:
        """Whether it is text or whole numbers."""
        known = self.values[np.isfinite(self.values)]
        return bool(np.all(known == np.round(known)))

    @property
    def repeats(self) -> bool:
        """Whether any value is there twice."""
        return len(np.unique(self.values)) < len(self.values)


@dataclass(frozen=True, eq=False)
class Pivoted:
    """An array of (N, J) or (N, C, J), with NaN where the table has no row, and its labels."""

    values: Array
    axes: tuple[Axis, ...]
    units: tuple[str, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def may_be_long(columns: Sequence[Column]) -> bool:
    """Whether a table could be long, judging by its names and some of its rows."""
    if (time := _time_column(columns)) is None:
        return False
    others = [column for column in columns if column is not time and not _is_row_number(column)]
    measured = [c.name for c in others if c.levels is None and not _is_named_label(c)]
    # In a wide table, each trial has one row.
    tall = any(
        names.TRIAL.fullmatch(c.name)
        and (time.repeats or np.ptp(c.values[:_FEWEST_TIMES]) == 0)
        and c.repeats
        for c in others
    )
    samples = len(measured) > FEW_COLUMNS and names.is_series(measured)
    unnamed = len(measured) >= FEWEST_SAMPLES and not names.TIME.fullmatch(time.name)
    if len(others) < 2 or ((samples or unnamed) and not tall):
        return False
    labels = [c for c in others if _is_named_label(c)]
    # The first rows of a long trial repeat only its label.
    constant = len(others) < FEW_COLUMNS and any(np.ptp(c.values) == 0 for c in others[:-1])
    return time.repeats or constant or any(label.repeats for label in labels)


def pivot(
    columns: Sequence[Column], wanted: Sequence[Column], source: str, row_name: Callable[[int], str]
) -> Pivoted | None:
    """Gather the values among `wanted` into observations; None if the table is not a long one."""
    time = _time_column(columns)
    if time is None or len(np.unique(time.values)) < FEWEST_SAMPLES:
        return None
    others = [column for column in columns if column is not time and not _is_row_number(column)]
    channel = next((c for c in others if names.CHANNEL_KEY.fullmatch(c.name) and c.is_label), None)
    others = [column for column in others if column is not channel]
    rows = _codes(channel.values) if channel else np.zeros(len(time.values), np.intp)
    keys, trials = _keys(others, _combined(rows, _codes(time.values)))
    free = [column for column in others if column not in keys and column in wanted]
    measured = _measured(free, trials, _codes(time.values))
    wide = sum(c.levels is None and not _is_named_label(c) for c in others) >= FEWEST_SAMPLES
    if (
        not measured
        or not (keys or channel)
        or (wide and _codes(time.values).max() + 1 < _FEWEST_TIMES)
    ):
        return None
    labels = [*keys, *([channel] if channel else [])]
    plain = bool(names.TIME.fullmatch(time.name)) or any(
        names.TRIAL.fullmatch(key.name) for key in keys
    )
    for column in (time, *labels):
        if empty := np.flatnonzero(~np.isfinite(column.values)).tolist():
            raise InputError(
                f"{source}, {row_name(empty[0])}: the row has no {column.name or 'label'}, so its "
                "values have no place. Fill in that cell."
            )

    _refuse_summary_trials(source, keys)

    places, axis, notes = _grid(time, trials, rows)
    shape = (trials.max() + 1, rows.max() + 1, places.max() + 1)
    cells = np.ravel_multi_index((trials, rows, places), shape)
    filled = len(np.unique(cells))
    sparse = filled < _LEAST_FILLED * np.prod(shape, dtype=float)
    if sparse or filled < len(cells):
        if not plain or (wide and (sparse or 2 * filled <= len(cells))):
            return None
        raise _off_the_grid(source, time, labels, None if sparse else cells, row_name)
    if not plain and time.is_label and keys[0].levels is None and time.values.min() >= 0:
        raise InputError(
            f"{source} has a row for each pair of values in its first two columns, but does not "
            "say which is the time. Give it a first row of names, such as trial,time,value."
        )

    values, channels, own_units = _filled(measured, channel, others, cells, shape)
    listed = " and ".join(repr(key.name) for key in keys if key.name) or "its labels"
    notes.insert(0, f"pivoted a long table: {shape[0]:,} observations by {listed}")
    unused = [column.name for column in free if column not in measured]
    if unused:
        notes.append(f"left out the columns {', '.join(map(repr, unused))}, which are labels")
    doubts = tuple(
        f"Rows that differ in {key.name!r} were taken for separate observations. If they are "
        "channels, name that column 'channel'."
        for key in keys[1:]
        if not _is_named_label(key)
    ) + _strays(trials, rows, places, row_name)
    if len(channels) == 1:
        return Pivoted(values[:, 0], (Axis(OBSERVATION), axis), own_units, tuple(notes), doubts)
    axes = (Axis(OBSERVATION), Axis(CHANNEL, names=channels), axis)
    return Pivoted(values, axes, own_units, tuple(notes), doubts)


def _refuse_summary_trials(source: str, keys: Sequence[Column]) -> None:
    for key in keys:
        levels = key.levels if key.levels and names.TRIAL.fullmatch(key.name) else ()
        if found := summary_labels(dict.fromkeys(levels, 1), len(levels)):
            raise InputError(
                f"{source}: the rows whose {key.name} is {min(found)!r} are a summary, not an "
                "observation. Delete them."
            )


def _strays(
    trials: Codes, rows: Codes, places: Codes, row_name: Callable[[int], str]
) -> tuple[str, ...]:
    """Warn of a channel or an observation with so few rows that a slip may have split it off."""
    # However two spellings share a channel's rows, the rarer has no more than half.
    half = (_combined(trials, places).max() + 1) / 2
    stub = _STUB * np.median(np.bincount(trials))
    return tuple(
        f"The {what} in {row_name(int(np.argmax(codes == counts.argmin())))} has only "
        f"{counts.min():,} of the table's rows, and is missing elsewhere. Check that its label is "
        "spelled the same throughout."
        for what, codes, few in ((CHANNEL, rows, half), (OBSERVATION, trials, stub))
        if (counts := np.bincount(codes)).min() <= few
    )


def _is_row_number(column: Column) -> bool:
    numbered = names.ROW_NUMBER.fullmatch(column.name) and column.is_label
    return bool(numbered) and not column.repeats


def _is_named_label(column: Column) -> bool:
    kinds = (names.TRIAL, names.GROUP, names.CHANNEL_KEY)
    return any(kind.fullmatch(column.name) for kind in kinds) and column.is_label


def _time_column(columns: Sequence[Column]) -> Column | None:
    """The one named as times or, in a narrow table, the likelier of its first two columns."""
    numeric = [column for column in columns if column.levels is None]
    if named := [column for column in numeric if names.TIME.fullmatch(column.name)]:
        return named[0]
    if not 3 <= len(columns) <= FEW_COLUMNS:
        return None
    first_two = [column for column in columns if not _is_row_number(column)][:2]
    free = [c for c in first_two if c.levels is None and not _is_named_label(c)]
    if not any(column.is_label for column in first_two):
        return None
    return max(free, key=lambda c: not c.is_label or c.values.min() < 0, default=None)


def _codes(values: Array) -> Codes:
    return np.unique(values, return_inverse=True)[1]


def _combined(first: Codes, second: Codes) -> Codes:
    return _codes(first * (second.max() + 1) + second)


def _ranks(column: Column) -> Codes:
    """Codes in the labels' own order, so that the order of the rows does not matter."""
    if column.levels is None:
        return _codes(column.values)
    levels = column.levels
    order = sorted(range(len(levels)), key=lambda code: names.natural_order(levels[code]))
    return _codes(np.argsort(order)[np.nan_to_num(column.values).astype(int)])


def _keys(columns: Sequence[Column], places: Codes) -> tuple[list[Column], Codes]:
    """The fewest labels that tell the observations apart, and each row's observation."""
    last_numeric = [column for column in columns if column.levels is None][-1:]
    labels = [column for column in columns if column.is_label and column not in last_numeric]
    labels += [c for c in last_numeric if _is_named_label(c)]
    labels.sort(
        key=lambda c: (not names.TRIAL.fullmatch(c.name), not _is_named_label(c), c.levels is None)
    )
    keys: list[Column] = []
    trials, filled = np.zeros_like(places), places.max() + 1
    for column in labels:
        finer = _combined(_ranks(column), trials)
        now_filled = _combined(finer, places).max() + 1
        # A label of trials adds whole trials. A measured count would only scatter the rows.
        whole_trials = 2 * now_filled / (finer.max() + 1) >= filled / (trials.max() + 1)
        named = not keys and names.TRIAL.fullmatch(column.name) and column.repeats
        if named or (
            now_filled > filled and whole_trials and _adds_many(now_filled, filled, column)
        ):
            keys.append(column)
            trials, filled = finer, now_filled
    return keys, trials


def _adds_many(now_filled: int, filled: int, column: Column) -> bool:
    """Whether a label is known for one, or parts more than a few rows that were typed twice."""
    return _is_named_label(column) or column.levels is not None or now_filled >= _MANY_MORE * filled


def _measured(columns: Sequence[Column], trials: Codes, times: Codes) -> list[Column]:
    """The columns of values: not those that are fixed by the trial, nor by the time."""

    def fixed_by(codes: Codes, column: Column) -> bool:
        one_each = np.empty(codes.max() + 1)
        one_each[codes] = column.values
        shared = codes.max() + 1 < len(codes)
        return shared and np.array_equal(one_each[codes], column.values, equal_nan=True)

    return [
        column
        for column in columns
        if column.levels is None
        and not (names.LABEL.fullmatch(column.name) and column.name and column.is_label)
        and not names.TIME.fullmatch(column.name)
        and not _is_named_label(column)
        and not fixed_by(trials, column)
        and not fixed_by(times, column)
    ]


def _grid(time: Column, trials: Codes, rows: Codes) -> tuple[Codes, Axis, list[str]]:
    """Each row's sample, and the samples' positions."""
    values, notes = time.values, []
    count = trials.max() + 1
    if count > 1 and len(np.unique(values)) * (rows.max() + 1) > _UNSHARED * len(values):
        starts = np.full(count, np.inf)
        np.minimum.at(starts, trials, values)
        values = values - starts[trials]
        notes.append("the trials share no times, so each counts from its own first sample")
    distinct, places = np.unique(values, return_inverse=True)
    gaps = np.diff(distinct)
    axis = Axis(SAMPLE, name=time.name, unit=time.unit)
    if not gaps.size:
        return places, axis, notes
    apart = gaps > _SAME_TIME * gaps.max() + 4 * np.spacing(np.abs(time.values).max())
    # A time may be absent from every trial, as where an artefact was cut out.
    steps = np.where(apart, np.maximum(np.round(gaps / np.median(gaps[apart])), 1), 0)
    index = np.concatenate([[0], np.cumsum(steps)]).astype(np.intp)
    if index[-1] < 2 * len(distinct):
        positions = np.full(index[-1] + 1, np.nan)
        positions[index] = distinct
        if (even := axis.at(positions)).step:
            return index[places], even, notes
    return np.concatenate([[0], np.cumsum(apart)])[places], replace(axis, uneven=True), notes


def _filled(
    measured: Sequence[Column],
    channel: Column | None,
    others: Sequence[Column],
    cells: Codes,
    shape: tuple[int, ...],
) -> tuple[Array, tuple[str, ...], tuple[str, ...]]:
    """The array of (N, C, J), with each channel's name and unit."""
    row_units = next((c for c in others if c.name.lower() in ("unit", "units") and c.levels), None)
    if row_units and row_units.levels and all(map(units.is_unit, row_units.levels)):
        own = [units.symbol(level) for level in row_units.levels]
        common = units.unified(own)
        scales = np.array(list(map(units.factor, own, common)))
        scale = scales[np.nan_to_num(row_units.values).astype(int)]
        unit = common[0] if len(set(common)) == 1 else ""
        measured = [replace(c, unit=unit, values=c.values * scale) for c in measured]
    wanted = units.unified([column.unit for column in measured])
    values = np.full((len(measured), *shape), np.nan)
    for plane, column, unit in zip(values, measured, wanted, strict=True):
        plane.flat[cells] = column.values * units.factor(column.unit, unit)
    values = np.moveaxis(values, 0, 2).reshape(shape[0], -1, shape[2])
    if channel is None:
        return values, tuple(column.name for column in measured), tuple(wanted)
    labels = channel.levels or [f"{value:g}" for value in np.unique(channel.values)]
    channels = [
        f"{label} {column.name}" if len(measured) > 1 else label
        for label in labels
        for column in measured
    ]
    return values, tuple(channels), tuple(wanted * len(labels))


def _off_the_grid(
    source: str,
    time: Column,
    labels: Sequence[Column],
    cells: Codes | None,
    row_name: Callable[[int], str],
) -> InputError:
    if cells is None:
        return InputError(
            f"{source} has a row for each trial and time, but the trials have few values of "
            f"{time.name!r} in common. Resample them to one set of times."
        )
    order = np.argsort(cells, kind="stable")
    first = int(np.argmax(np.diff(cells[order]) == 0))
    same = " and ".join(repr(column.name) for column in (*labels, time))
    return InputError(
        f"{source}: {row_name(int(order[first]))} and {row_name(int(order[first + 1]))} have the "
        f"same {same}. Keep one, or give each observation a 'trial' of its own."
    )
