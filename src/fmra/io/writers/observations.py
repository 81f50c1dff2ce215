"""What is written for each observation: a row of the table of shifts, and its aligned samples."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from fmra.errors import InputError
from fmra.io.writers import hdf5_files, matlab, text, workbook
from fmra.io.writers.results import VALUES_ALONE
from fmra.io.writers.stack import Stack
from fmra.results.columns import Columns
from fmra.results.types import Result

TABLE_SUFFIXES = (".csv", ".xlsx")


def _write_csv(stack: Stack, path: Path) -> None:
    text.write_rows(text.trace_rows(stack), path)


def _write_workbook(stack: Stack, path: Path) -> None:
    workbook.write_sheets({"aligned": text.trace_rows(stack)}, path)


STACK_WRITERS: dict[str, Callable[[Stack, Path], None]] = {
    ".h5": hdf5_files.write_stack,
    ".hdf5": hdf5_files.write_stack,
    ".mat": matlab.write_stack,
    ".xlsx": _write_workbook,
    ".csv": _write_csv,
    **VALUES_ALONE,
}


def check_stack_fits(
    path: Path, shape: tuple[int, ...], dtype: np.dtype[Any], channels: bool
) -> None:
    """Refuse a format that cannot hold observations of this shape."""
    suffix = path.suffix.lower()
    if suffix in TABLE_SUFFIXES and len(shape) - channels > 2:
        raise InputError(
            f"{path} would be a table, which holds traces, and these are images or volumes. "
            "End the name in .tif, .mrc, .h5 or .npy."
        )
    if suffix == ".xlsx":
        workbook.check_fits(path, int(np.prod(shape[:-1])), shape[-1] + 2 * channels)
    if suffix == ".mat":
        matlab.check_fits(path, shape, dtype)


def save_table(table: Columns, result: Result, path: Path, name: str = "observations") -> None:
    """Write one of the result's tables, in one of `TABLE_SUFFIXES`; a worksheet has the name."""
    if path.suffix.lower() == ".csv":
        text.write_rows(text.rows_of(table), path)
    else:
        workbook.write_sheets({name: workbook.headed(table, result)}, path)
