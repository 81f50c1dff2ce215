"""Every kind of result in HDF5, whole, and the way back. docs/results.md gives the layout."""

import dataclasses
import json
import os
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from fmra.data.mne_labels import MneLabels
from fmra.io.hdf5 import create_stamped, open_stamped, read_kind, read_settings, to_json
from fmra.io.text_safety import printable
from fmra.io.writers import fields
from fmra.io.writers.named_arrays import named_arrays, read_arrays
from fmra.io.writers.stack import Stack
from fmra.model.arrays import Array
from fmra.model.design import Effect
from fmra.model.noise import PARAMETRIC_NOISE, CovarianceNoise, StationaryNoise
from fmra.results.columns import Columns, axis_names, axis_units, effect_columns
from fmra.results.detection import Detection
from fmra.results.types import Decomposition, Outcome, Result, Separation, centred_grid

_NOISE_MODELS: dict[str, Any] = {
    **PARAMETRIC_NOISE,
    "stationary": StationaryNoise,
    "covariance": CovarianceNoise,
}
_IN_EVERY_RESULT = ("signal", "lower", "upper", "mean", "grid")


def write_outcome(outcome: Outcome, path: Path, provenance: fields.Provenance) -> None:
    """A result at the file's root, or each of several in a group laid out alike."""
    with create_stamped(path, type(outcome).__name__.lower(), {}) as file:
        file.attrs["provenance"] = to_json(provenance)
        if isinstance(outcome, Result):
            _write_result(file, outcome)
            return
        file.attrs["warnings"] = json.dumps(outcome.warnings)
        _write_arrays(file, fields.shared_arrays(outcome))
        for label, result in enumerate(outcome.results):
            _write_result(file.create_group(f"results/{label}"), result)


def write_detection(detection: Detection, path: Path, provenance: fields.Provenance) -> None:
    """The events at the file's root, and each class's result in a group, as for a separation."""
    with create_stamped(path, "detection", {}) as file:
        file.attrs.update(fields.detection_facts(detection), provenance=to_json(provenance))
        if detection.channel_names:
            file.attrs["channel_names"] = list(map(printable, detection.channel_names))
        _write_arrays(file, {name: getattr(detection, name) for name in fields.DETECTION_ARRAYS})
        for label, result in enumerate(detection.results):
            _write_result(file.create_group(f"results/{label}"), result)


def write_stack(stack: Stack, path: Path) -> None:
    """A file of observations, whose labels are dimension scales, as other programs expect."""
    result = stack.result
    with create_stamped(path, "observations", {"aligned": True}) as file:
        observations = file.create_dataset("observations", stack.shape, stack.dtype)
        observations.attrs["spacing"] = result.spacing
        if result.units:
            observations.attrs["units"] = printable(result.units)
        first, *dimensions = observations.dims
        first.label = "observation"
        if result.channels:
            channel = dimensions.pop(0)
            channel.label = "channel"
            if names := fields.names(result).get("channel_names"):
                channel.attach_scale(file.create_dataset("channel_names", data=names))
        grid = named_arrays(result, ["grid"], "/")
        labels = zip(dimensions, grid, axis_names(result), axis_units(result), strict=True)
        for dimension, key, name, unit in labels:
            scale = file.create_dataset(key, data=grid[key])
            scale.attrs["units"], dimension.label = printable(unit), printable(name)
            dimension.attach_scale(scale)
        start = 0
        for chunk in stack.chunks:
            observations[start : start + len(chunk)] = chunk
            start += len(chunk)


def load_result(path: str | os.PathLike[str]) -> Outcome | Detection:
    """Read the `Result`, `Separation`, `Decomposition` or `Detection` that was saved to ``.h5``."""
    with open_stamped(path, "result", "separation", "decomposition", "detection") as file:
        if read_kind(file) == "detection":
            return _read_detection(file)
        if read_kind(file) == "result":
            return _read_result(file)
        if read_kind(file) == "decomposition":
            return _read_decomposition(file)
        arrays: dict[str, Any] = {name: file[name][()] for name in fields.SEPARATION_ARRAYS}
        labels = range(len(arrays["weights"]))
        return Separation(
            results=tuple(_read_result(file[f"results/{label}"]) for label in labels),
            warnings=tuple(json.loads(file.attrs["warnings"])),
            **arrays,
        )


def _read_decomposition(file: h5py.File) -> Decomposition:
    return Decomposition(
        results=tuple(_read_result(file[f"results/{k}"]) for k in range(len(file["results"]))),
        fixed=file["fixed"][()] if "fixed" in file else None,
        baseline=file["baseline"][()],
        held_out_gains=file["held_out_gains"][()],
        warnings=tuple(json.loads(file.attrs["warnings"])),
    )


def _read_detection(file: h5py.File) -> Detection:
    facts = file.attrs
    found: dict[str, Any] = {name: file[name][()] for name in fields.DETECTION_ARRAYS}
    found |= {name: float(facts[name]) for name in fields.DETECTION_NUMBERS}
    found |= {name: facts[name] for name in fields.DETECTION_TEXTS if name in facts}
    return Detection(
        results=tuple(_read_result(file[f"results/{k}"]) for k in range(len(found["counts"]))),
        channel_names=tuple(facts.get("channel_names", ())) or None,
        warnings=tuple(json.loads(facts["warnings"])),
        **found,
    )


def _write_result(group: h5py.Group, result: Result) -> None:
    group.attrs.update(fields.facts(result) | fields.names(result))
    group.attrs["settings"] = to_json(result.settings)
    _write_arrays(group, fields.arrays(result, "/"))
    if result.mne_labels:
        labels = vars(result.mne_labels).items()
        group.attrs["mne_labels"] = to_json({key: value for key, value in labels if key != "info"})
    if result.model is not None:
        _write_arrays(group.create_group("model"), result.model)
    if result.effects:
        _write_columns(group, "effects", effect_columns(result))
    if result.covariates:
        _write_columns(group, "covariates", result.covariates)
    model, parameters = _noise_parameters(result)
    noise = group.create_group("noise")
    noise.attrs.update(model=model, estimated=int(result.noise_estimated))
    noise.update(parameters)


def _write_arrays(group: h5py.Group, arrays: dict[str, Array]) -> None:
    for name, values in arrays.items():
        # HDF5 keeps checksums for chunks, which a scalar or an empty array does not have.
        checked = np.ndim(values) > 0 and np.size(values) > 0
        group.create_dataset(name, data=values, fletcher32=checked)


def _write_columns(group: h5py.Group, name: str, table: Columns) -> None:
    """A dataset for each column, by its number, since a user's name may hold any letter."""
    columns = group.create_group(name)
    for index, (heading, values) in enumerate(table.items()):
        stored = list(map(printable, values.tolist())) if values.dtype.kind == "U" else values
        columns.create_dataset(str(index), data=stored).attrs["name"] = printable(heading)


def _read_columns(group: h5py.Group) -> Columns:
    items = (group[str(index)] for index in range(len(group)))
    return {
        item.attrs["name"]: np.array(item.asstr()[()], str) if item.dtype.kind == "O" else item[()]
        for item in items
    }


def _noise_parameters(result: Result) -> tuple[str, dict[str, Any]]:
    for name, model in _NOISE_MODELS.items():
        keys = [field.name for field in dataclasses.fields(model) if field.init]
        if type(result.noise) is model:
            return name, {key: getattr(result.noise, key) for key in keys}
    # A user's own model is kept as what it means on this grid.
    grid = centred_grid(result)
    return "stationary", {"values": result.noise.autocovariance(grid)}


def _read_result(group: h5py.Group) -> Result:
    """Format 1 is format 2 without the later fields, which keep their defaults."""
    facts, noise = group.attrs, group["noise"]
    found: dict[str, Any] = {
        name: read_arrays(group[name])
        for name in fields.ARRAYS
        if name in group or name in _IN_EVERY_RESULT
    }
    for name in ("spacing", *fields.NUMBERS, *fields.NAMES):
        if name in facts:
            found[name] = _tuples(facts[name].tolist())
    if "mne_labels" in facts:
        labels = json.loads(facts["mne_labels"]).items()
        found["mne_labels"] = MneLabels(**{key: _tuples(value) for key, value in labels})
    if "model" in group:
        found["model"] = {name: item[...] for name, item in group["model"].items()}
    if "effects" in group:
        columns = (values.tolist() for values in _read_columns(group["effects"]).values())
        found["effects"] = tuple(map(Effect, *columns))
    if "covariates" in group:
        found["covariates"] = _read_columns(group["covariates"])
    return Result(
        **found,
        ordered=bool(facts.get("ordered")),
        n=int(facts["n"]),
        left_out=tuple(group["left_out"][()].tolist()) if "left_out" in group else (),
        method=facts["method"],
        reason=facts["reason"],
        noise=_NOISE_MODELS[noise.attrs["model"]](**{name: noise[name][()] for name in noise}),
        noise_estimated=bool(noise.attrs["estimated"]),
        converged=bool(facts["converged"]) if "converged" in facts else None,
        channels=bool(facts.get("channels")),
        periodic=bool(facts.get("periodic")),
        units=facts.get("units"),
        settings=read_settings(group),
        warnings=tuple(json.loads(facts["warnings"])),
    )


def _tuples(value: Any) -> Any:
    return tuple(map(_tuples, value)) if isinstance(value, list) else value
