"""Saving a result, in the format that the file's suffix names, and loading an HDF5 one back."""

import json
import os
import textwrap
from collections.abc import Callable, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

import mrcfile
import numpy as np

from fmra.io.atomic import atomic_path
from fmra.io.hdf5 import create_stamped, open_stamped, read_settings, to_json
from fmra.io.writers.destinations import check_destination
from fmra.io.writers.named_arrays import named_arrays, read_arrays
from fmra.model.arrays import Array
from fmra.model.checks import instance
from fmra.model.grid import Grid
from fmra.model.noise import PARAMETRIC_NOISE, CovarianceNoise, Noise, StationaryNoise
from fmra.result import Result
from fmra.version import __version__

Provenance = Mapping[str, Any]

_ARRAYS = ("signal", "lower", "upper", "mean", "grid", "shift_grid", "shift_law", "shifts")
_NOISE_MODELS: dict[str, Any] = {
    **PARAMETRIC_NOISE,
    "stationary": StationaryNoise,
    "covariance": CovarianceNoise,
}
_MRC_LABELS, _MRC_LABEL_LENGTH = 10, 80


def save_result(
    result: Result, path: str | os.PathLike[str], provenance: Provenance | None = None
) -> None:
    """Write a result, as ``fmra recover --out`` does. An earlier file is replaced only on success.

    Parameters
    ----------
    result
        What `fmra.recover` returned.
    path
        Ends in ``.h5`` (everything; `load_result` reads it), ``.mat`` (the arrays and settings),
        ``.csv`` (grid, signal and band), ``.npy`` or ``.mrc`` (the signal alone).
    provenance
        Anything that JSON can hold on where the data came from; kept in ``.h5`` and ``.mat``.
    """
    instance("result", result, Result, "give what fmra.recover returns, or use save_densities")
    path = Path(path)
    check_destination(path, WRITERS)
    WRITERS[path.suffix.lower()](result, path, provenance or {})


def load_result(path: str | os.PathLike[str]) -> Result:
    """Read a result that `save_result` or ``fmra recover`` wrote to a ``.h5`` file."""
    with open_stamped(path, "result") as file:
        arrays: dict[str, Any] = {
            name: read_arrays(file[name])
            for name in _ARRAYS
            if name in file or not name.startswith("shift")
        }
        noise = file["noise"]
        parameters = {name: noise[name][()] for name in noise}
        return Result(
            **arrays,
            spacing=tuple(file.attrs["spacing"].tolist()),
            n=int(file.attrs["n"]),
            left_out=tuple(file["left_out"][()].tolist()) if "left_out" in file else (),
            method=file.attrs["method"],
            reason=file.attrs["reason"],
            noise=_NOISE_MODELS[noise.attrs["model"]](**parameters),
            noise_estimated=bool(noise.attrs["estimated"]),
            settings=read_settings(file),
            warnings=tuple(json.loads(file.attrs["warnings"])),
        )


def _arrays(result: Result, separator: str) -> dict[str, Array]:
    arrays = named_arrays(result, _ARRAYS, separator)
    return arrays | ({"left_out": np.array(result.left_out)} if result.left_out else {})


def _facts(result: Result, provenance: Provenance) -> dict[str, Any]:
    return {
        "n": result.n,
        "spacing": np.array(result.spacing),
        "method": result.method,
        "reason": result.reason,
        "warnings": json.dumps(result.warnings),
        "provenance": to_json(provenance),
    }


def _write_hdf5(result: Result, path: Path, provenance: Provenance) -> None:
    with create_stamped(path, "result", result.settings) as file:
        file.attrs.update(_facts(result, provenance))
        for name, values in _arrays(result, "/").items():
            file.create_dataset(name, data=values, fletcher32=True)
        model, parameters = _noise_parameters(result.noise, result)
        noise = file.create_group("noise")
        noise.attrs.update(model=model, estimated=int(result.noise_estimated))
        noise.update(parameters)


def _noise_parameters(noise: Noise, result: Result) -> tuple[str, dict[str, Any]]:
    for name, model in _NOISE_MODELS.items():
        names = [field.name for field in fields(model) if field.init]
        if type(noise) is model:
            return name, {key: getattr(noise, key) for key in names}
    # A user's own model is kept as what it means on this grid.
    grid = Grid(result.signal.shape, result.spacing)
    return "stationary", {"values": noise.autocovariance(grid)}


def _write_npy(result: Result, path: Path, provenance: Provenance) -> None:
    with atomic_path(path) as temporary, temporary.open("wb") as stream:
        np.save(stream, result.signal)


def _write_csv(result: Result, path: Path, provenance: Provenance) -> None:
    # No comment lines with the settings: they would trip spreadsheets and plain CSV readers.
    axes = Grid(result.signal.shape, result.spacing).axes
    names = ["t"] if len(axes) == 1 else [f"t{axis + 1}" for axis in range(len(axes))]
    columns = [*np.meshgrid(*axes, indexing="ij"), result.signal, result.lower, result.upper]
    with atomic_path(path) as temporary:
        np.savetxt(
            temporary,
            np.column_stack([column.ravel() for column in columns]),
            fmt=["%.12g"] * len(axes) + ["%.17g"] * 3,
            delimiter=",",
            header=",".join([*names, "signal", "lower", "upper"]),
            comments="",
        )


def _write_matlab(result: Result, path: Path, provenance: Provenance) -> None:
    from scipy.io import savemat  # slow to import

    variables = _arrays(result, "_") | _facts(result, provenance)
    variables |= {
        "n": float(result.n),  # MATLAB's integers round whatever they are combined with
        "noise": result.noise.describe(),
        "settings": to_json(result.settings),
        "fmra_version": __version__,
    }
    with atomic_path(path) as temporary, temporary.open("wb") as stream:
        savemat(stream, variables, oned_as="column")


def _write_mrc(result: Result, path: Path, provenance: Provenance) -> None:
    text = (
        f"fmra {__version__}; {result.method}; N {result.n}; noise {result.noise.describe()}; "
        f"{to_json(result.settings)}"
    )
    labels = textwrap.wrap(
        text.encode("ascii", "replace").decode(), _MRC_LABEL_LENGTH, max_lines=_MRC_LABELS
    )
    with atomic_path(path) as temporary, mrcfile.new(temporary) as file:
        file.set_data(np.atleast_2d(result.signal).astype(np.float32))
        sizes = result.spacing[::-1]  # MRC lists x, the last axis, first
        file.voxel_size = sizes + sizes[:1] * (3 - len(sizes))
        file.header.label[: len(labels)] = labels
        file.header.nlabl = len(labels)


WRITERS: dict[str, Callable[[Result, Path, Provenance], None]] = {
    ".h5": _write_hdf5,
    ".hdf5": _write_hdf5,
    ".npy": _write_npy,
    ".csv": _write_csv,
    ".mat": _write_matlab,
    ".mrc": _write_mrc,
}
