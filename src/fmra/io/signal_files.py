"""One signal from a file of its samples, or of its times and samples."""

from pathlib import Path

import numpy as np

from fmra.data.blocks import read_rows
from fmra.data.options import ReadOptions, Request
from fmra.errors import InputError
from fmra.io.readers.detect import read_stored
from fmra.model.arrays import Array

_LAYOUT = "Give a column of samples, or rising times in the first column and samples in the second."


def read_signal(path: Path) -> tuple[Array | None, Array]:
    """The times, if the file has them, and the samples. Columns after those two are ignored."""
    try:
        array = read_stored(path, Request(ReadOptions(), signals=False))[0].array
    except InputError as error:
        plain = " Here there are no such flags, so save the signal alone as a plain CSV file."
        raise InputError(f"{error}{plain if ' --' in str(error) else ''}") from error
    table = np.squeeze(read_rows(array, 0, array.shape[0]) if array.shape else []).astype(float)
    if table.ndim not in (1, 2) or len(table) < 3:
        raise InputError(f"{path} has the shape {array.shape}. {_LAYOUT}")
    table = _without_numbering(table.reshape(len(table), -1))[:, :2]
    if missing := np.argwhere(~np.isfinite(table))[:, 0].tolist():
        raise InputError(
            f"{path}: row {missing[0] + 1} of the numbers has a missing or infinite value. "
            "Fill it in, or delete the row."
        )
    timed = table.shape[1] == 2
    if _rises(table[:, 0]) != timed:
        fault = "its first column does not rise" if timed else "it holds only rising times"
        raise InputError(f"{path}: {fault}. {_LAYOUT}")
    return table[:, 0] if timed else None, table[:, -1]


def _without_numbering(table: Array) -> Array:
    """Less the header 0, 1, ... and the column of row numbers that pandas and R write."""
    if table.shape[1] > 2:
        rows = table[1:] if np.isnan(table[0, 0]) else table
        if rows[0, 0] in (0, 1) and (np.diff(rows[:, 0]) == 1).all() and _rises(rows[:, 1]):
            return rows[:, 1:]
    return table


def _rises(times: Array) -> bool:
    return bool((np.diff(times) > 0).all())
