"""A result's fields as the named arrays and facts that HDF5 and MATLAB files share."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from fmra.io.text_safety import printable
from fmra.io.writers.named_arrays import named_arrays
from fmra.model.arrays import Array
from fmra.results.columns import CURVES, PER_OBSERVATION
from fmra.results.detection import PER_EVENT, Detection
from fmra.results.types import Decomposition, Result, Separation

Provenance = Mapping[str, Any]

_FROM_MNE = ("selection", "bad_signal")
ARRAYS = (*CURVES, *PER_OBSERVATION, *_FROM_MNE, "grid", "shift_grid", "shift_law", "history")
NUMBERS = ("jitter", "jitter_interval", "held_out_gain", "held_out_error")
NAMES = ("channel_names", "axis_names", "axis_units")
SEPARATION_ARRAYS = ("weights", "labels", "probabilities")
DECOMPOSITION_ARRAYS = ("fixed", "baseline", "held_out_gains")
DETECTION_ARRAYS = (*PER_EVENT, "counts", "gap_grid", "gap_laws", "excerpt")
DETECTION_NUMBERS = ("gain", "duration", "spacing", "excerpt_start")
DETECTION_TEXTS = ("time_unit", "units")


def arrays(result: Result, separator: str) -> dict[str, Array]:
    """The arrays that the result has; see `named_arrays` for the separator."""
    found = named_arrays(result, ARRAYS, separator)
    return found | ({"left_out": np.array(result.left_out)} if result.left_out else {})


def shared_arrays(outcome: Separation | Decomposition) -> dict[str, Array]:
    """Those that it has beside its results."""
    separation = isinstance(outcome, Separation)
    return named_arrays(outcome, SEPARATION_ARRAYS if separation else DECOMPOSITION_ARRAYS, "")


def facts(result: Result) -> dict[str, Any]:
    """The numbers and texts that the result has, apart from its `NAMES`."""
    found = {
        "n": result.n,
        "spacing": np.array(result.spacing),
        "method": result.method,
        "reason": result.reason,
        "channels": int(result.channels),
        "periodic": int(result.periodic),
        "ordered": int(result.ordered),
        "warnings": json.dumps(result.warnings),
    }
    if result.converged is not None:
        found["converged"] = int(result.converged)
    for name in NUMBERS:
        if (value := getattr(result, name)) is not None:
            found[name] = np.array(value, float)
    return found | ({} if result.units is None else {"units": printable(result.units)})


def names(result: Result) -> dict[str, list[str]]:
    """The lists of names that the result has."""
    found = {name: getattr(result, name) for name in NAMES}
    return {name: list(map(printable, texts)) for name, texts in found.items() if texts is not None}


def detection_facts(detection: Detection) -> dict[str, Any]:
    """The numbers and texts that a detection has, apart from its channels' names."""
    found = {name: float(getattr(detection, name)) for name in DETECTION_NUMBERS}
    texts = {
        name: printable(text) for name in DETECTION_TEXTS if (text := getattr(detection, name))
    }
    return found | texts | {"warnings": json.dumps(detection.warnings)}
