"""The HDF5 file of simulated observations."""

import shutil
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from fmra.errors import InputError
from fmra.io.hdf5 import create_stamped
from fmra.model.arrays import Array
from fmra.model.grid import Grid
from fmra.moments.observations import Progress


def write_simulated(
    path: Path,
    settings: Mapping[str, Any],
    grid: Grid,
    signal: Array,
    chunks: Iterable[tuple[Array, Array]],
    progress: Progress,
) -> None:
    """Stream ``settings["n"]`` observations to a file, with the truth behind them."""
    n = settings["n"]
    needed, free = (
        n * (4 * grid.size + 8 * grid.ndim),
        shutil.disk_usage(path.resolve().parent).free,
    )
    if needed > free:
        raise InputError(
            f"{path} would take {needed / 1e9:,.1f} GB, and its disk has {free / 1e9:,.1f} GB "
            "free. Lower --n, raise --spacing, or write to another disk."
        )
    with create_stamped(path, "observations", settings) as file:
        observations = file.create_dataset("observations", (n, *grid.shape), np.float32)
        observations.attrs["spacing"] = grid.spacing
        file["truth/signal"] = signal
        shape = (n,) if grid.ndim == 1 else (n, grid.ndim)
        shifts = file.create_dataset("truth/shifts", shape, np.float64)
        start = 0
        for drawn, chunk in chunks:
            rows = slice(start, start + len(chunk))
            observations[rows], shifts[rows] = chunk, drawn.reshape(-1, *shape[1:])
            start = rows.stop
            progress("simulating", start, n)
