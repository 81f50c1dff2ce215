"""The workflow's HDF5 files: many small runs, stacked so that they are quick to write and read.

docs/workflow.md describes the layout.
"""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from fmra.io.hdf5 import create_stamped, open_stamped, to_json
from fmra.workflow import provenance

# Runs wait in memory until they fill this much, so memory does not grow with a file's size.
_BATCH_BYTES = 32 * 2**20


@dataclass(frozen=True)
class Run:
    """One seed of one setting.

    Attributes
    ----------
    row
        Its settings, seed and scalar results.
    arrays
        Its statistics, or its estimate.
    observations
        Chunks of observations to keep. They get a dataset of their own, whose name is added to
        the stored row under ``"observations"``; `read_observations` reads it.
    """

    row: Mapping[str, Any]
    arrays: Mapping[str, NDArray[Any]] = field(default_factory=dict)
    observations: Iterable[NDArray[Any]] | None = None


def write_runs(
    path: Path,
    kind: str,
    settings: Mapping[str, Any],
    runs: Iterable[Run],
    simulations: Iterable[Path] = (),
) -> None:
    """Write runs as they come. The file appears only when it is complete.

    It also keeps the provenance of the `simulations` that it is made from, which may be deleted.
    """
    inputs = {_name(each): _provenance(each, "simulation") for each in simulations}
    with create_stamped(path, kind, settings) as file:
        file.attrs["provenance"] = to_json({**provenance.record(settings), "inputs": inputs})
        batches = file.create_group("runs", track_order=True)
        waiting: list[Run] = []
        size = 0
        for run in runs:
            row = dict(run.row)
            if run.observations is not None:
                row["observations"] = _write_observations(file, run.observations)
            waiting.append(Run(row, run.arrays))
            size += sum(array.nbytes for array in run.arrays.values())
            if size >= _BATCH_BYTES:
                _write_batches(batches, waiting)
                waiting, size = [], 0
        _write_batches(batches, waiting)


def read_runs(path: Path, kind: str, *, arrays: bool = True) -> Iterator[Run]:
    """Read runs a batch at a time, without their arrays if only the rows are wanted."""
    with open_stamped(path, kind) as file:
        for batch in file["runs"].values():
            stacks = {name: batch[name][()] for name in batch if arrays and name != "rows"}
            for index, row in enumerate(batch["rows"][()]):
                yield Run(json.loads(row), {name: stack[index] for name, stack in stacks.items()})


def read_observations(path: Path, row: Mapping[str, Any], count: int) -> NDArray[Any]:
    """The first observations that a simulation kept for the run with this row."""
    with open_stamped(path, "simulation") as file:
        return file[row["observations"]][:count]


def read_provenance(path: Path) -> dict[str, provenance.Record | None]:
    """That of a file of recoveries and of its simulation, by their paths in the results folder."""
    record = _provenance(path, "recoveries")
    return {_name(path): record, **(record["inputs"] if record else {})}


def _provenance(path: Path, kind: str) -> provenance.Record | None:
    """None for a file from before there were records."""
    with open_stamped(path, kind) as file:
        return json.loads(file.attrs.get("provenance", "null"))


def _name(path: Path) -> str:
    return "/".join(path.parts[-3:])


def _write_batches(batches: h5py.Group, runs: Iterable[Run]) -> None:
    alike = defaultdict(list)
    for run in runs:
        alike[tuple((name, array.shape) for name, array in run.arrays.items())].append(run)
    for members in alike.values():
        batch = batches.create_group(str(len(batches)))
        # Fixed-length text, unlike variable-length text, is covered by the checksum.
        rows = np.array([to_json(run.row) for run in members], dtype=np.bytes_)
        batch.create_dataset("rows", data=rows, compression="gzip", fletcher32=True)
        for name in members[0].arrays:
            stack = np.stack([run.arrays[name] for run in members])
            batch.create_dataset(name, data=stack, chunks=stack.shape, fletcher32=True)


def _write_observations(file: h5py.File, chunks: Iterable[NDArray[Any]]) -> str:
    group = file.require_group("observations")
    name = str(len(group))
    for chunk in chunks:
        if name not in group:
            shape = chunk.shape[1:]
            group.create_dataset(
                name,
                (0, *shape),
                chunk.dtype,
                maxshape=(None, *shape),
                chunks=chunk.shape,
                fletcher32=True,
            )
        dataset = group[name]
        dataset.resize(len(dataset) + len(chunk), axis=0)
        dataset[-len(chunk) :] = chunk
    return f"observations/{name}"
