"""Saving densities, in the format that the file's suffix names, and loading HDF5 ones back."""

import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from fmra.deconvolution.result import Densities
from fmra.io.atomic import atomic_path
from fmra.io.hdf5 import create_stamped, open_stamped, read_settings, to_json
from fmra.io.writers.destinations import check_destination
from fmra.io.writers.fields import Provenance
from fmra.io.writers.matlab import write_variables
from fmra.io.writers.named_arrays import named_arrays, read_arrays
from fmra.model.checks import instance
from fmra.version import __version__

_KIND = "densities"
_ARRAYS = ("grid", "density", "error_grid", "error_density")


def save_densities(
    densities: Densities, path: str | os.PathLike[str], provenance: Provenance | None = None
) -> None:
    """Write densities, as ``fmra deconvolve --out`` does, replacing a file only on success.

    Parameters
    ----------
    densities
        What `fmra.deconvolve` returned.
    path
        Ends in ``.h5`` (which `load_densities` reads), ``.mat``, ``.npz``, or ``.csv`` (the grids
        and densities alone).
    provenance
        Anything that JSON can hold on where the data came from.
    """
    remedy = "give what fmra.deconvolve returns, or use save_result"
    instance("densities", densities, Densities, remedy)
    target = Path(path)
    check_destination(target, WRITERS)
    WRITERS[target.suffix.lower()](densities, target, provenance or {})


def load_densities(path: str | os.PathLike[str]) -> Densities:
    """Read densities that `save_densities` or ``fmra deconvolve`` wrote to a ``.h5`` file."""
    with open_stamped(path, _KIND) as file:
        settings = read_settings(file)
        arrays: dict[str, Any] = {name: read_arrays(file[name]) for name in _ARRAYS}
        return Densities(
            **arrays,
            bandwidth=tuple(settings["bandwidth"]),
            error_bandwidth=tuple(settings["error_bandwidth"]),
            method=settings["method"],
            n=int(file.attrs["n"]),
            n_left_out=int(file.attrs["n_left_out"]),
            warnings=tuple(json.loads(file.attrs["warnings"])),
        )


def _settings(densities: Densities) -> dict[str, Any]:
    return {name: getattr(densities, name) for name in ("method", "bandwidth", "error_bandwidth")}


def _facts(densities: Densities, provenance: Provenance) -> dict[str, Any]:
    return {
        "n": densities.n,
        "n_left_out": densities.n_left_out,
        "warnings": json.dumps(densities.warnings),
        "provenance": to_json(provenance),
    }


def _variables(densities: Densities, provenance: Provenance) -> dict[str, Any]:
    """Everything by name, for formats without groups or attributes."""
    stamp = {"settings": to_json(_settings(densities)), "fmra_version": __version__}
    return named_arrays(densities, _ARRAYS, "_") | _facts(densities, provenance) | stamp


def _write_hdf5(densities: Densities, path: Path, provenance: Provenance) -> None:
    with create_stamped(path, _KIND, _settings(densities)) as file:
        for name, values in named_arrays(densities, _ARRAYS, "/").items():
            file.create_dataset(name, data=values, compression="gzip", fletcher32=True)
        file.attrs.update(_facts(densities, provenance))


def _write_npz(densities: Densities, path: Path, provenance: Provenance) -> None:
    with atomic_path(path) as temporary, temporary.open("wb") as stream:
        np.savez(stream, **_variables(densities, provenance))


def _write_matlab(densities: Densities, path: Path, provenance: Provenance) -> None:
    # MATLAB's integers round whatever they are combined with.
    counts = {"n": float(densities.n), "n_left_out": float(densities.n_left_out)}
    write_variables(_variables(densities, provenance) | counts, path)


def _write_csv(densities: Densities, path: Path, provenance: Provenance) -> None:
    names = [*densities.axis_names, "density"]
    columns = [
        *np.meshgrid(*densities.axes, indexing="ij"),
        densities.density,
        *np.meshgrid(*densities.error_axes, indexing="ij"),
        densities.error_density,
    ]
    header = ",".join([*names, *(f"error_{name}" for name in names)])
    table = np.column_stack([column.ravel() for column in columns])
    with atomic_path(path) as temporary:
        np.savetxt(temporary, table, fmt="%.17g", delimiter=",", header=header, comments="")


WRITERS: dict[str, Callable[[Densities, Path, Provenance], None]] = {
    ".h5": _write_hdf5,
    ".hdf5": _write_hdf5,
    ".csv": _write_csv,
    ".npz": _write_npz,
    ".mat": _write_matlab,
}
