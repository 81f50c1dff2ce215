"""The signals, shift laws and noises that a config brings, checked and made into definitions.

A definition changes when the thing does, and not when its folder moves.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from fmra.errors import InputError
from fmra.model.arrays import Array
from fmra.model.noise import TOLERANCE, distances, expected_periodogram
from fmra.model.sampling import LONGEST_FACTORED
from fmra.model.signals import SIGNALS
from fmra.workflow.study.config import own_files
from fmra.workflow.study.config.schema import suggestion
from fmra.workflow.study.config.setting import Setting
from fmra.workflow.study.config.source import Definition, Source, function_of

# A signal ends where it falls below this share of its peak for good.
_NEGLIGIBLE = 0.005
_PROBE_POINTS = {1: 2**14, 2: 256, 3: 64}
# The settings that a noise's function may ask for by name.
_NOISE_PARAMETERS = ("lengthscale", "nu")


def signal(
    name: str, signals: Mapping[str, Any], folders: Sequence[Path], window: float
) -> dict[str, Any]:
    """An entry under ``signals``. A mixture's definition holds those of its own members.

    A signal's extent is measured over twice the `window`.
    """
    key, declared = f"signals.{name}", signals[name]
    if "classes" in declared:
        return _mixture(name, signals, folders, window)
    definition = _definition(key, declared, folders)
    definition["dimensions"] = dimensions = declared.get("dimensions", 1)
    axis = np.linspace(-window, window, _PROBE_POINTS[dimensions] + 1)
    values = np.abs(evaluated(key, definition, *np.ix_(*[axis] * dimensions)))
    if not values.any():
        raise InputError(
            f"{key}: the signal is zero from {-window:g} to {window:g}. Centre it on 0, or set a "
            "wider `window`."
        )
    present = np.nonzero(values > _NEGLIGIBLE * values.max())
    return {**definition, "radius": round(float(np.abs(axis[np.concatenate(present)]).max()), 3)}


def shift_law(name: str, declared: Mapping[str, Any], folders: Sequence[Path]) -> dict[str, Any]:
    """An entry under ``shift_laws``, with its mean and the limits within which it has mass."""
    key = f"shift_laws.{name}"
    definition = _definition(key, declared, folders)
    times = definition.get("times", [-1, 1])
    low, high = declared.get("limits", (times[0], times[-1]))
    axis = np.linspace(low, high, _PROBE_POINTS[1] + 1)
    density = evaluated(key, definition, axis)
    if low >= high or density.min() < 0 or not density.any():
        raise InputError(
            f"{key}: from {low:g} to {high:g} it is no density. Give values that are nowhere "
            "negative and somewhere positive, and `limits` as [low, high]."
        )
    mean = np.trapezoid(axis * density) / np.trapezoid(density)
    ends = axis[np.flatnonzero(density)[[0, -1]]]
    return {**definition, "mean": round(float(mean), 9) + 0.0, "limits": ends.round(9).tolist()}


def noise(name: str, declared: Mapping[str, Any], folders: Sequence[Path]) -> dict[str, Any]:
    """An entry under ``noises``, with the settings that its function takes."""
    definition = _definition(f"noises.{name}", declared, folders, centred=False)
    taken = own_files.parameters_of(definition) if "function" in definition else {}
    return {**definition, "parameters": [each for each in _NOISE_PARAMETERS if each in taken]}


def check_on_grid(
    setting: Setting, source: Source, definitions: Mapping[str, Mapping[str, Definition]]
) -> None:
    """Refuse a law with no shift on this grid, and a noise that is no covariance on it."""
    grid = setting.grid
    if setting.shifts in definitions["shift_laws"] and setting.model == "discrete":
        with np.errstate(invalid="ignore"):
            probabilities = source.law(setting.shifts).on_lattice(grid.spacing[0])[1]
        if not probabilities.sum() > 0:
            raise InputError(
                f"shift_laws.{setting.shifts}: no multiple of {setting.spacing:g} has any "
                "probability. Use a finer spacing, or the functional model."
            )
    if definition := definitions["noises"].get(setting.noise):
        key = f"noises.{setting.noise}"
        numbers = {name: getattr(setting, name) for name in definition["parameters"]}
        values = evaluated(key, definition, distances(grid), **numbers)
        powers = expected_periodogram(values)
        if grid.ndim == 1 and grid.size <= LONGEST_FACTORED and values.flat[values.size // 2] > 0:
            powers = np.linalg.eigvalsh(source.noise(replace(setting, sigma=1)).covariance(grid))
        if powers.min() <= -TOLERANCE * powers.max():
            raise InputError(
                f"{key}: at the spacing {setting.spacing:g} it is no covariance, since it gives "
                "some frequencies a negative power. Give a positive definite function of distance."
            )


def evaluated(key: str, definition: Definition, *points: Array, **parameters: float) -> Array:
    """The function's values, if it gives a real number at each of the points."""
    try:
        values = np.asarray(function_of(definition)(*points, **parameters))
    except Exception as error:  # the user's code may raise anything
        raise InputError(
            f"{key}.function: {error!r}. Give a function of NumPy arrays, with the arguments "
            "that config/README.md lists."
        ) from error
    shape = np.broadcast_shapes(*(each.shape for each in points))
    if values.shape != shape or values.dtype.kind not in "fiub" or not np.isfinite(values).all():
        raise InputError(
            f"{key}.function: it must return a finite real number for each point of the array "
            "that it is given, also outside its support."
        )
    return values.astype(float)


def _definition(
    key: str, declared: Mapping[str, Any], folders: Sequence[Path], *, centred: bool = True
) -> dict[str, Any]:
    if "file" in declared:
        return own_files.samples_definition(key, declared, folders, centred=centred)
    return own_files.function_definition(key, declared["function"], folders)


def _mixture(
    name: str, signals: Mapping[str, Any], folders: Sequence[Path], window: float
) -> dict[str, Any]:
    key, declared = f"signals.{name}", signals[name]
    known = [*SIGNALS, *(other for other, entry in signals.items() if "classes" not in entry)]
    for member in declared["classes"]:
        if member not in known:
            raise InputError(f"{key}.classes: {member!r} is unknown. {suggestion(member, known)}")
    members = [
        signal(member, signals, folders, window) if member in signals else member
        for member in declared["classes"]
    ]
    definition = {**declared, "classes": members}
    try:
        Source({"signals": {name: definition}}).mixture(name)
    except InputError as error:
        raise InputError(f"{key}: {error}") from error
    return definition
