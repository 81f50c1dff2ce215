"""MATLAB files, with a variable for each field."""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np

from fmra.errors import InputError
from fmra.io.atomic import atomic_path
from fmra.io.hdf5 import to_json
from fmra.io.writers import fields
from fmra.io.writers.named_arrays import named_arrays
from fmra.io.writers.stack import Stack
from fmra.results.columns import effect_columns
from fmra.results.detection import Detection
from fmra.results.types import Outcome, Result
from fmra.version import __version__

# MATLAB's limit for a variable in the format that SciPy writes.
_MOST_BYTES = 2**31


def check_fits(path: Path, shape: tuple[int, ...], dtype: np.dtype[Any]) -> None:
    """Refuse an array that is too large for a variable."""
    if (size := math.prod(shape) * dtype.itemsize) >= _MOST_BYTES:
        raise InputError(
            f"{path} would hold {size / 1e9:.1f} GB, and MATLAB's limit in this format is 2 GB. "
            "End the name in .h5, which MATLAB's h5read opens."
        )


def write_outcome(outcome: Outcome, path: Path, provenance: fields.Provenance) -> None:
    """A result's fields; for several, a cell array ``results`` with a struct of them."""
    if isinstance(outcome, Result):
        variables = _variables(outcome)
    else:
        variables = {key: each.astype(float) for key, each in fields.shared_arrays(outcome).items()}
        variables["results"] = np.array(list(map(_variables, outcome.results)), object)
        variables["warnings"] = json.dumps(outcome.warnings)
    write_variables(variables | {"provenance": to_json(provenance)}, path)


def write_detection(detection: Detection, path: Path, provenance: fields.Provenance) -> None:
    """The events' fields, and a cell array ``results`` as for a separation."""
    variables = {name: getattr(detection, name).astype(float) for name in fields.DETECTION_ARRAYS}
    variables["results"] = np.array(list(map(_variables, detection.results)), object)
    variables |= fields.detection_facts(detection)
    write_variables(variables | {"provenance": to_json(provenance)}, path)


def write_stack(stack: Stack, path: Path) -> None:
    """``observations``, with their grid and labels. They are held in memory."""
    result = stack.result
    variables: dict[str, Any] = named_arrays(result, ["grid"], "_") | _names(result)
    variables |= {"units": result.units} if result.units else {}
    write_variables(
        variables | {"observations": np.concatenate(list(stack.chunks), dtype=stack.dtype)}, path
    )


def _variables(result: Result) -> dict[str, Any]:
    # MATLAB's integers round whatever they are combined with.
    facts = {
        name: float(value) if isinstance(value, int) else value
        for name, value in fields.facts(result).items()
    }
    described: dict[str, Any] = {
        "noise": result.noise.describe(),
        "settings": to_json(result.settings),
    }
    if result.effects:
        described["effects"] = {
            name: values.astype(object) if values.dtype.kind == "U" else values
            for name, values in effect_columns(result).items()
        }
    return fields.arrays(result, "_") | facts | _names(result) | described


def _names(result: Result) -> dict[str, Any]:
    """As cell arrays: a matrix of characters would pad them with spaces."""
    return {name: np.array(texts, object) for name, texts in fields.names(result).items()}


def write_variables(variables: dict[str, Any], path: Path) -> None:
    """A file of these variables and the package's version, with vectors as columns."""
    from scipy.io import savemat  # slow to import

    with atomic_path(path) as temporary, temporary.open("wb") as stream:
        savemat(stream, variables | {"fmra_version": __version__}, oned_as="column")
