"""The labels of a `pandas.DataFrame`, wide or long."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fmra.data import long_tables
from fmra.data.description import Axis, Described, describe
from fmra.data.labelled_arrays import positioned
from fmra.data.long_tables import Column
from fmra.data.names import CHANNEL, CHANNEL_KEY, LABEL, POSITION, SAMPLE, TIME
from fmra.data.orientation import Smoothness
from fmra.data.summaries import Extra, extra_columns, pooled_channels, rows_note, summary_labels
from fmra.data.units import is_unit, split_unit, symbol, time_unit
from fmra.errors import InputError


def describe_frame(frame: Any) -> Described:
    """A row for each observation, unless the labels show a long table or times down the rows."""
    units = symbol(str(frame.attrs.get("units") or ""))
    if pivoted := _pivoted(frame):
        own = set(pivoted.units)
        units = units or (own.pop() if len(own) == 1 else "")
        return describe(pivoted.values, pivoted.axes[1:], units, pivoted.warnings)
    doubts = [
        doubt
        for name, labels in _label_columns(frame)
        for doubt in pooled_channels(name, labels.tolist())
    ]
    frame = _without_summary_rows(frame, doubts)
    if frame.columns.nlevels == 2:
        return _with_channels(frame, _numbers(frame), units, doubts)
    frame = _without_extra_columns(_without_label_columns(frame), doubts)
    frame = _without_label_columns(frame)
    values = _numbers(frame)
    across, down = _positions(frame.columns), _positions(frame.index)
    timed = (down.step or down.uneven) and TIME.fullmatch(down.name)
    if timed and not TIME.fullmatch(across.name):
        smooth = Smoothness(values)
        if smooth.exceeds(0, 1):
            return describe(values.T, [down], units, doubts)
        if not smooth.exceeds(1, 0) and not across.step:
            doubts.append(
                f"The index is named {down.name!r}, but each row was taken for an observation. "
                "If each column is one, give frame.T."
            )
    return describe(values, [across], units, doubts)


def positions_in(labels: Sequence[str], axis: Axis) -> Axis:
    """An axis at labels such as ``0.004`` or ``-100 ms``, or as it was if they are no positions."""
    matches = [match for label in labels if (match := POSITION.fullmatch(label.strip()))]
    units = {match[2] for match in matches}
    if len(matches) < len(labels) or len(units) != 1:
        return axis
    (unit,) = units
    try:
        placed = axis.at([float(match[1]) for match in matches])
    except ValueError:  # dates, such as 1.3.2024
        return axis
    if unit:
        unit = time_unit(unit)
        return replace(placed, unit=unit) if is_unit(unit) else axis
    return placed if placed.step and not placed.counts else axis


def _label_columns(frame: Any) -> list[tuple[str, Any]]:
    """The levels of the index, and the columns that are text or are named for a channel."""
    levels = [
        (str(name), frame.index.get_level_values(at)) for at, name in enumerate(frame.index.names)
    ]
    return levels + [
        (str(name), frame.iloc[:, at])
        for at, (name, kind) in enumerate(frame.dtypes.items())
        if kind.kind == "O" or CHANNEL_KEY.fullmatch(str(name))
    ]


def _without_summary_rows(frame: Any, doubts: list[str]) -> Any:
    summary, found = np.zeros(len(frame), bool), []
    for _, labels in _label_columns(frame):
        if labels.dtype.kind == "O":
            texts = list(map(str, labels.tolist()))
            own = np.isin(texts, list(summary_labels(Counter(texts), len(frame))))
            found += [texts[row] for row in np.flatnonzero(own & ~summary)]
            summary |= own
    if not found:
        return frame
    doubts.append(f"Of the table, fmra {rows_note(found)}. To use them, give frame.to_numpy().")
    frame = frame[~summary].infer_objects()
    return frame.set_axis(frame.index.infer_objects()) if frame.index.nlevels == 1 else frame


def _without_extra_columns(frame: Any, doubts: list[str]) -> Any:
    """Without the outer columns that `extra_columns` finds. Text is left to `_numbers`."""
    names = [split_unit(str(label))[0] for label in frame.columns]
    timed = any(TIME.fullmatch(str(name)) for name in frame.index.names)
    found = extra_columns(names, "The table", samples_across=not timed) if names else Extra()
    doubts += found.warnings
    extra = {at for at in found.columns if frame.dtypes.iloc[at].kind in "biuf"}
    if measures := [repr(names[at]) for at in sorted(extra) if not LABEL.fullmatch(names[at])]:
        doubts.append(
            f"The columns {', '.join(measures)} were left out, as summaries or other measures. "
            "If they are samples, give frame.to_numpy()."
        )
    return frame.iloc[:, [at for at in range(len(names)) if at not in extra]] if extra else frame


def _without_label_columns(frame: Any) -> Any:
    """Move outer columns of times to the index, and drop those that number the rows.

    `pandas.read_csv` leaves both among the values.
    """
    for edge in (0, -1):
        while frame.shape[1] > 1 and isinstance(label := frame.columns[edge], str):
            series = frame.iloc[:, edge]
            if series.dtype.kind not in "iufmM" or list(frame.columns).count(label) > 1:
                break
            column = _column(label, series)
            ordered = series.is_monotonic_increasing or series.is_monotonic_decreasing
            if TIME.fullmatch(column.name) and ordered:
                frame = frame.set_index(label)
            elif LABEL.fullmatch(column.name) and column.is_label:
                frame = frame.drop(columns=label)
            else:
                break
    return frame


def _positions(index: Any) -> Axis:
    name, unit = split_unit(index.name if isinstance(index.name, str) else "")
    axis = Axis(SAMPLE, name=name, unit=unit)
    values = np.asarray(index)
    if values.dtype == object:
        return positions_in([str(label) for label in values], axis)
    placed = positioned(axis, values)
    # A range of whole numbers is what slicing leaves of the default numbering.
    counting = placed.uneven or (placed.step == 1 and values[0] >= 0)
    numbering = values.dtype.kind in "iu" and counting
    return Axis(SAMPLE) if numbering and not TIME.fullmatch(name) else placed


def _numbers(frame: Any) -> Any:
    """The values, with NaN for pandas' own missing value."""
    values = np.asarray(frame)
    if values.dtype != object:
        return values
    try:
        return frame.to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        text = [str(name) for name, kind in frame.dtypes.items() if kind.kind not in "biuf"]
        raise InputError(
            f"The observations are not an array of numbers: the columns {text[:5]} hold something "
            "else. Move labels to the index with set_index or, in a table with a row for each "
            "trial and time, name those columns 'trial' and 'time'."
        ) from error


def _with_channels(frame: Any, values: Any, units: str, doubts: list[str]) -> Described:
    """Columns labelled by channel and time, as `pivot` and `unstack` leave them."""
    timed = 0 if TIME.fullmatch(str(frame.columns.names[0])) else 1
    times, places = frame.columns.get_level_values(timed).factorize(sort=True)[::-1]
    channels, rows = frame.columns.get_level_values(1 - timed).factorize()[::-1]
    axis = _positions(times.rename(frame.columns.names[timed]))
    cube = np.full((len(values), len(channels), len(times)), np.nan)
    cube[:, rows, places] = values
    if len(channels) == 1:
        return describe(cube[:, 0], [axis], units, doubts)
    return describe(cube, [Axis(CHANNEL, names=tuple(map(str, channels))), axis], units, doubts)


def _pivoted(frame: Any) -> long_tables.Pivoted | None:
    labels = [*frame.index.names, *frame.columns]
    if not any(isinstance(label, str) and TIME.fullmatch(label) for label in labels):
        return None
    named = [level for level, name in enumerate(frame.index.names) if name is not None]
    flat = frame.reset_index(named, allow_duplicates=True) if named else frame
    columns = [_column(str(name), series) for name, series in flat.items()]
    if not long_tables.may_be_long(columns):
        return None
    return long_tables.pivot(columns, columns, "The table", "row {} (counting from 0)".format)


def _column(label: str, series: Any) -> Column:
    name, unit = split_unit(label)
    kind = series.dtype.kind
    if kind in "biuf":
        return Column(name, unit, series.to_numpy(dtype=float, na_value=np.nan))
    if kind in "mM":
        durations = series if kind == "m" else series - series.min()
        return Column(name, "s", durations.dt.total_seconds().to_numpy())
    codes, levels = series.factorize()
    return Column(name, "", np.where(codes < 0, np.nan, codes), tuple(map(str, levels)))
