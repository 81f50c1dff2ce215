"""What the text above a table says: names, units, and an instrument's start and increment."""

import math
import re
from collections.abc import Sequence
from itertools import pairwise

from fmra.data.description import Axis
from fmra.data.layout.dialect import Dialect
from fmra.data.names import TIME
from fmra.data.options import ReadOptions
from fmra.data.stored import Header, Line
from fmra.data.units import base_of, is_unit, split_unit, symbol, time_unit

# The settings of Tektronix, Keysight and Rigol oscilloscopes, in lower case without spaces.
_STEP = ("sampleinterval", "samplingperiod", "xinc", "xincrement", "increment", "tinc")
_START = ("xorg", "xorigin", "start", "t0")
_TIME_UNIT = ("horizontalunits", "horizontalunit", "xunits", "xunit")
_VALUE_UNIT = ("verticalunits", "verticalunit", "yunits", "yunit")
# What stands in a row of units for a column that has none.
_NO_UNIT = ("", "-", "Sequence")
# Older Tektronix files give each channel three columns of settings, then times and values.
_BESIDE_TIMES, _BESIDE_VALUES = 3, 4

Settings = dict[str, list[str]]


def read_header(
    lines: Sequence[Line], columns: Sequence[int], dialect: Dialect, width: int = 0
) -> Header:
    """The header of these columns. In rows of `width`, it may lack a cell above the row names."""
    rows = [dialect.headings(line.text) for line in lines]
    rows = [
        ["", *row] if len(row) == width - 1 and dialect.delimiter is None else row for row in rows
    ]
    whole = [[row[index] for index in columns] for row in rows if len(row) > columns[-1]]
    listed = [""] * len(columns)
    if whole and _is_units(whole[-1], whole[-2] if whole[1:] else []):
        listed = ["" if cell in _NO_UNIT else symbol(cell) for cell in whole.pop()]
    labels = whole[-1] if whole and all(whole[-1][1:]) else [""] * len(columns)
    labels = [
        cell.replace(dialect.decimal, ".") if dialect.is_number(cell) else cell for cell in labels
    ]
    names, units = map(list, zip(*map(split_unit, labels), strict=True))
    units = [own or unit for own, unit in zip(listed, units, strict=True)]

    # A single column of values has no delimiter, but its settings do.
    split = [re.split(r"\s*[,;\t]\s*", line.text.strip()) for line in lines]
    settings = _settings(rows if dialect.delimiter else split)
    if names[0] == "x-axis":  # Keysight numbers its channels
        names = ["time", *(f"CH{name}" if name.isdigit() else name for name in names[1:])]
    if base_of(units[0]) == "s" and names[0] in ("", "X") and len(columns) > 1:
        names[0] = "time"
    return _header(names, units, settings, dialect)


def settings_beside(
    rows: Sequence[list[str]], dialect: Dialect, options: ReadOptions
) -> tuple[list[int], Header] | None:
    """The columns and header of a capture whose settings stand beside its first samples."""
    first = rows[0]
    beside = len(first) > _BESIDE_VALUES and dialect.is_number(first[_BESIDE_VALUES])
    if first[0] != "Record Length" or not beside or options.columns or options.header_rows:
        return None
    columns, names, units = [_BESIDE_TIMES], ["time"], ["s"]
    for left in (i for i, cell in enumerate(first[:-_BESIDE_VALUES]) if cell == first[0]):
        settings = _settings([row[left : left + 2] for row in rows if len(row) > left])
        columns.append(left + _BESIDE_VALUES)
        names.append(next(iter(settings.get("source", [])), f"CH{len(names)}"))
        units.append(symbol(next(iter(_first(settings, _VALUE_UNIT)), "")))
    return columns, _header(names, units, _settings([row[:2] for row in rows]), dialect)


def _is_units(cells: Sequence[str], above: Sequence[str]) -> bool:
    """Whether a row has only units, or has a unit of time under the name of the times."""
    if any(
        TIME.fullmatch(name) and is_unit(cell) for name, cell in zip(above, cells, strict=False)
    ):
        return True
    return all(
        cell in _NO_UNIT or is_unit(cell) or re.fullmatch(r"\(\D*\)|\[\D*\]", cell)
        for cell in cells
    )


def _settings(rows: Sequence[list[str]]) -> Settings:
    """Values by their keys: along a row, after an equals sign, or in the row below."""
    pairs = [(row[0], row[1:]) for row in rows]
    for row in rows:
        parted = [re.split(r"\s*[=:]\s*", cell, maxsplit=1) for cell in row]
        pairs += [(parts[0], parts[1:]) for parts in parted]
    for above, below in pairwise(rows):
        if "Increment" in above[1:]:
            pairs += [(key, [value]) for key, value in zip(above, below, strict=False)]
    return {
        re.sub(r"[\s:]", "", key.lower()): [value for value in values if value]
        for key, values in pairs
        if any(values)
    }


def _first(settings: Settings, keys: Sequence[str]) -> list[str]:
    return next((settings[key] for key in keys if key in settings), [])


def _header(names: list[str], units: list[str], settings: Settings, dialect: Dialect) -> Header:
    def number(keys: Sequence[str]) -> float | None:
        for cell in _first(settings, keys)[:1]:
            for value in (dialect.number(cell), Dialect(None, ".").number(cell)):
                if value is not None and math.isfinite(value):
                    return value
        return None

    timed = bool(TIME.fullmatch(names[0]))
    stated_unit = next(iter(_first(settings, _TIME_UNIT)), "")
    step = number(_STEP)
    if timed:
        units[0] = time_unit(units[0] or stated_unit or ("s" if step else ""))
    stated = [symbol(cell) for cell in _first(settings, _VALUE_UNIT) if is_unit(cell)]
    values = range(timed, len(names))
    if len(set(stated)) == 1 or len(stated) == len(values):
        for order, index in enumerate(values):
            units[index] = units[index] or stated[order % len(stated)]
    sampling = Axis(None, step, number(_START), "time", time_unit(stated_unit or "s"))
    return Header(tuple(names), tuple(units), sampling if step else Axis())
