"""One signal from a file of its samples, or of its times and samples."""

from pathlib import Path

import numpy as np

from fmra.errors import InputError
from fmra.io.arrays import read_rows
from fmra.io.options import ReadOptions
from fmra.io.readers.detect import read_stored
from fmra.model.arrays import Array


def read_signal(path: Path) -> tuple[Array | None, Array]:
    """The times, if the file has them, and the samples. Columns after those two are ignored."""
    array = read_stored(path, ReadOptions(), vectors=True).array
    table = np.squeeze(read_rows(array, 0, array.shape[0]) if array.shape else []).astype(float)
    if table.ndim == 2:
        table = _without_numbering(table)
    if table.ndim in (1, 2) and len(table) > 2:
        times, samples = (None, table) if table.ndim == 1 else table.T[:2]
        if np.isfinite(samples).all() and (times is None or _rises(times)):
            return times, samples
    raise InputError(
        f"{path} does not hold a signal. Give one column of finite samples, or rising times in "
        "the first column and samples in the second."
    )


def _without_numbering(table: Array) -> Array:
    """Less the header 0, 1, ... and the column of row numbers that pandas and R write."""
    if len(table) > 2 and table.shape[1] > 2:
        rows = table[1:] if np.isnan(table[0, 0]) else table
        if rows[0, 0] in (0, 1) and (np.diff(rows[:, 0]) == 1).all() and _rises(rows[:, 1]):
            return rows[:, 1:]
    return table


def _rises(times: Array) -> bool:
    return bool(np.isfinite(times).all() and (np.diff(times) > 0).all())
