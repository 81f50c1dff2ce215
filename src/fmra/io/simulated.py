"""The HDF5 file of simulated observations."""

import math
import shutil
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from fmra.errors import InputError
from fmra.io.hdf5 import create_stamped
from fmra.model.recordings import Batch, Recorder
from fmra.moments.observations import Progress


def write_simulated(
    path: Path,
    settings: Mapping[str, Any],
    recorder: Recorder,
    batches: Iterable[Batch],
    progress: Progress,
) -> None:
    """Stream ``settings["n"]`` observations to a file, with the truth behind them."""
    n, grid = settings["n"], recorder.grid
    layouts: dict[str, tuple[tuple[int, ...], type]] = {
        "observations": (recorder.shape, np.float32),
        "truth/shifts": (recorder.shift_shape, np.float64),
    }
    if recorder.terms.amplitudes:
        layouts["truth/amplitudes"] = (recorder.amplitude_shape, np.float64)
    if recorder.has_classes:
        layouts["truth/labels"] = ((), np.int64)
    needed = n * sum(np.dtype(kind).itemsize * math.prod(shape) for shape, kind in layouts.values())
    if needed > (free := shutil.disk_usage(path.resolve().parent).free):
        raise InputError(
            f"{path} would take {needed / 1e9:,.1f} GB, and its disk has {free / 1e9:,.1f} GB "
            "free. Lower --n, raise --spacing, or write to another disk."
        )
    with create_stamped(path, "observations", settings) as file:
        datasets = {
            name.removeprefix("truth/"): file.create_dataset(name, (n, *shape), kind)
            for name, (shape, kind) in layouts.items()
        }
        file["observations"].attrs["spacing"] = grid.spacing
        if recorder.terms.channels:  # or a reader would take the channels for the rows of an image
            labels = ["observation", "channel", *["sample"] * grid.ndim]
            for axis, label in zip(file["observations"].dims, labels, strict=True):
                axis.label = label
        file["truth/signal"] = recorder.signal
        if recorder.fixed is not None:
            file["truth/fixed"] = recorder.fixed
        start = 0
        for batch in batches:
            rows = slice(start, start + len(batch.labels))
            for name, dataset in datasets.items():
                dataset[rows] = getattr(batch, name).reshape(-1, *dataset.shape[1:])
            start = rows.stop
            progress("simulating", start, n)
