"""Tables of measurements, a row for each unit, from the same files as observations."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from fmra.data.blocks import Window, read_rows
from fmra.data.layout.arrange import box_of, trim
from fmra.data.options import ReadOptions, Request
from fmra.errors import InputError
from fmra.io.readers.detect import read_stored

# A table is held whole, and this is a gigabyte of it.
MAX_VALUES = 2**27


@dataclass(frozen=True)
class Tables:
    """Arrays of shape (N,) or (N, d) whose rows correspond, their sources, and notes to show."""

    values: tuple[NDArray[np.float64], ...]
    sources: tuple[str, ...]
    notes: tuple[str, ...]


def read_tables(files: Sequence[tuple[Path, ReadOptions]]) -> Tables:
    """Read tables of equal length into memory.

    With ``drop_missing``, a row that is incomplete in one table is dropped from all of them, so
    that the rows still correspond.
    """
    tables, sources, notes = zip(*(_read_table(*file) for file in files), strict=True)
    for table, source in zip(tables, sources, strict=True):
        if len(table) != len(tables[0]):
            raise InputError(
                f"{sources[0]} has {len(tables[0]):,} rows but {source} has {len(table):,}. "
                "Give both a row for each unit, in the same order, with NaN for a missing value."
            )
    merged = [
        f"{source}: {note}" for source, own in zip(sources, notes, strict=True) for note in own
    ]
    keep = np.all([np.isfinite(table).all(axis=1) for table in tables], axis=0)
    if not keep.all():
        merged.append(f"dropped {np.sum(~keep):,} of {len(keep):,} rows for missing values")
        tables = tuple(table[keep] for table in tables)
    values = tuple(table[:, 0] if table.shape[1] == 1 else table for table in tables)
    return Tables(values, sources, tuple(merged))


def _read_table(
    path: Path, options: ReadOptions
) -> tuple[NDArray[np.float64], str, tuple[str, ...]]:
    request = Request(options, signals=False)
    stored, margins = trim(read_stored(path, request)[0], request)
    box = box_of(stored, margins)
    axes = [axis for axis, part in enumerate(box) if len(part) > 1] or [0]
    window = Window(stored.array, box, tuple(axes[::-1] if options.transpose else axes))
    shape = window.shape
    if len(shape) > 2:
        raise InputError(f"{stored.source} has the shape {shape}. Give a table, (N,) or (N, d).")
    if np.prod(shape, dtype=float) > MAX_VALUES:
        raise InputError(
            f"{stored.source} has the shape {shape}, and the limit for a table is "
            f"{MAX_VALUES:,} values. Give a random subset of the rows."
        )
    if options.transpose is None and shape[0] < shape[-1] and shape[0] <= 3:
        raise InputError(
            f"{stored.source} has {shape[0]} rows and {shape[1]:,} columns, so its units are "
            "probably in columns. Add --transpose."
        )
    values = read_rows(window, 0, shape[0]).astype(float)
    incomplete = np.argwhere(~np.isfinite(values))
    if len(incomplete) and not options.drop_missing:
        raise InputError(
            f"{stored.source}, {stored.place(window.locate(incomplete[0]))}: the value is missing, "
            "infinite or not a number. Correct it, or add --drop-missing to leave such rows out."
        )
    notes = stored.notes + (margins.notes if margins else ())
    return values.reshape(shape[0], -1), stored.source, notes
