"""CSV files. They have no comment lines, which would trip spreadsheets and plain readers."""

import csv
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from fmra.io.atomic import atomic_path
from fmra.io.text_safety import printable, safe_cell
from fmra.io.writers.stack import Stack
from fmra.model.arrays import Array
from fmra.results import columns
from fmra.results.types import Outcome, classes_of

Rows = Iterable[Sequence[Any]]

# Rows turned into Python's objects at a time, which bounds the memory.
_BLOCK_ROWS = 2**14


def write_estimate(outcome: Outcome, path: Path) -> None:
    """The columns have the same names for every input, so that programs can rely on them.

    The input's own names and units head copies of the positions and the signal, at the right.
    """
    result = classes_of(outcome)[0]
    table = estimate_columns(outcome)
    del table["mean"]
    headings = columns.headings(result)
    for name in (*columns.numbered("t", len(result.axes)), "signal"):
        table.setdefault(headings[name], table[name])
    write_rows(rows_of(table), path)


def write_rows(rows: Rows, path: Path) -> None:
    """Write rows of numbers and text. Numbers keep every digit, and text stays text."""
    with (
        atomic_path(path) as temporary,
        temporary.open("w", encoding="utf-8", newline="") as stream,
    ):
        writer = csv.writer(stream, lineterminator="\n")
        writer.writerows(map(_cell, row) for row in rows)


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return safe_cell(printable(value))
    return value if value == value else "NaN"  # R and MATLAB know only this spelling


def estimate_columns(outcome: Outcome) -> columns.Columns:
    """`columns.sample_columns`, with positions that read 0.3 and not 0.30000000000000004."""
    table, result = columns.sample_columns(outcome), classes_of(outcome)[0]
    mesh = np.meshgrid(*map(_rounded, result.axes), indexing="ij", copy=False)
    for name, positions in zip(columns.numbered("t", len(mesh)), mesh, strict=True):
        table[name] = np.resize(positions, len(table[name]))
    return table


def rows_of(table: columns.Columns) -> Iterator[Sequence[Any]]:
    """The headings, then the rows."""
    yield list(table)
    for start in range(0, len(next(iter(table.values()))), _BLOCK_ROWS):
        block = (values[start : start + _BLOCK_ROWS].tolist() for values in table.values())
        yield from zip(*block, strict=True)


def trace_rows(stack: Stack) -> Iterator[Sequence[Any]]:
    """The positions, then a row for each trace; with channels, after its two labels."""
    result = stack.result
    positions = _rounded(result.axes[0]).tolist()
    traces = (trace.tolist() for chunk in stack.chunks for trace in chunk)
    if not result.channels:
        yield positions
        yield from traces
        return
    yield ["observation", "channel", *positions]
    names = columns.channel_labels(result).tolist()
    for index, channels in enumerate(traces):
        yield from ([index, name, *trace] for name, trace in zip(names, channels, strict=True))


def _rounded(axis: Array) -> Array:
    # Fifteen digits of the largest position are all that the sums which made them can keep.
    digits = 14 - int(np.floor(np.log10(np.abs(axis).max())))
    return np.array([round(position, digits) + 0.0 for position in axis.tolist()])
