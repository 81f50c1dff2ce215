"""A result as tables, each a dict of columns: by sample, by observation and by effect."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fmra.model.arrays import Array
from fmra.model.design import Effect
from fmra.results.fields import (
    DecompositionFields,
    OutcomeFields,
    ResultFields,
    SeparationFields,
    first_class,
    member_name,
)

Columns = dict[str, NDArray[Any]]

CURVES = ("signal", "lower", "upper", "fixed", "mean")
"""The fields that are shaped as an observation."""

PER_OBSERVATION = {"shifts": "shift", "shift_errors": "shift_error", "amplitudes": "amplitude"}
"""The fields with a row for each observation, and the names of their columns."""


def numbered(name: str, ndim: int) -> list[str]:
    """``t`` for a trace, and ``t1``, ``t2``, ... for the axes of an image or a volume."""
    return [name] if ndim == 1 else [f"{name}{axis + 1}" for axis in range(ndim)]


def with_unit(name: str, unit: str | None) -> str:
    """``time (ms)``, or the name alone if that says as much."""
    return f"{name} ({unit})" if unit and unit.lower() != name.lower() else name


def axis_names(result: ResultFields) -> list[str]:
    """The input's name for each shifted axis, or else fmra's."""
    plain = numbered("t", len(result.axes))
    return [own or name for own, name in zip(result.axis_names or plain, plain, strict=True)]


def axis_units(result: ResultFields) -> tuple[str, ...]:
    """The unit of each shifted axis; empty where it is unknown."""
    return result.axis_units or ("",) * len(result.axes)


def axis_labels(result: ResultFields) -> list[str]:
    """Each shifted axis's name with its unit."""
    return list(map(with_unit, axis_names(result), axis_units(result)))


def channel_labels(result: ResultFields) -> NDArray[Any]:
    """The channels' names, or else their positions."""
    return np.array(result.channel_names or np.arange(len(result.signal)))


def coordinates(outcome: OutcomeFields) -> Columns:
    """The labels along each axis of a `curve`."""
    result = first_class(outcome)
    found: Columns = {}
    if not isinstance(outcome, ResultFields):
        found[member_name(outcome)] = np.arange(len(outcome.results))
    if result.channels:
        found["channel"] = channel_labels(result)
    return found | dict(zip(numbered("t", len(result.axes)), result.axes, strict=True))


def curve(outcome: OutcomeFields, name: str) -> Array | None:
    """One of `CURVES`, with any classes or components along a first axis."""
    if isinstance(outcome, ResultFields):
        return getattr(outcome, name)
    parts = [getattr(result, name) for result in outcome.results]
    if isinstance(outcome, DecompositionFields) and name == "fixed":
        parts = [outcome.fixed] * len(parts)
    if all(part is None for part in parts):
        return None
    absent = np.zeros_like(outcome.results[0].signal)
    return np.stack([absent if part is None else part for part in parts])


def per_observation(outcome: ResultFields | SeparationFields, name: str) -> Array | None:
    """One of `PER_OBSERVATION`; for a separation, from each observation's own class."""
    if isinstance(outcome, ResultFields):
        return getattr(outcome, name)
    parts = [getattr(result, name) for result in outcome.results]
    present = [part for part in parts if part is not None]
    if not present:
        return None
    merged = np.full(present[0].shape, np.nan)
    for label, part in enumerate(parts):
        if part is not None:
            merged[outcome.labels == label] = part[outcome.labels == label]
    return merged


def left_out(outcome: OutcomeFields) -> NDArray[np.bool_]:
    """Whether each observation was left out."""
    if isinstance(outcome, SeparationFields):
        return outcome.labels < 0
    result = first_class(outcome)
    return np.isin(np.arange(result.n + len(result.left_out)), result.left_out)


def sample_columns(outcome: OutcomeFields) -> Columns:
    """A row for each class, channel and position: its `coordinates`, then the `CURVES`."""
    places = coordinates(outcome)
    mesh = np.meshgrid(*places.values(), indexing="ij", copy=False)
    curves = {name: curve(outcome, name) for name in CURVES}
    found = dict(zip(places, mesh, strict=True)) | curves
    return {name: values.ravel() for name, values in found.items() if values is not None}


def observation_columns(outcome: OutcomeFields) -> Columns:
    """A row for each observation: its shift and amplitude, and any class and its probability. A
    component's columns end in its number, as in ``shift_0``."""
    absent = left_out(outcome)
    found: Columns = {"observation": np.arange(len(absent))}
    for field, name in PER_OBSERVATION.items():
        if isinstance(outcome, DecompositionFields):
            own = enumerate(getattr(result, field) for result in outcome.results)
            found |= {f"{name}_{index}": values for index, values in own if values is not None}
        elif (values := per_observation(outcome, field)) is not None:
            by_axis = values.reshape(len(absent), -1).T
            found |= dict(zip(numbered(name, len(by_axis)), by_axis, strict=True))
    if isinstance(outcome, SeparationFields):
        found |= {"label": outcome.labels, "probability": outcome.probabilities.max(axis=1)}
    found["left_out"] = absent.astype(int)
    selection = first_class(outcome).selection
    return found if selection is None else found | {"selection": selection}


def is_of_component_shifts(name: str) -> bool:
    """Whether a column of a decomposition's observations is in the unit of the axis."""
    return re.fullmatch(r"shift(_error)?_\d+", name) is not None


def effect_columns(outcome: OutcomeFields) -> Columns:
    """A row for each `Effect`, after its class or its component, if there are any."""
    classes = (outcome,) if isinstance(outcome, ResultFields) else outcome.results
    rows = [(label, *effect) for label, each in enumerate(classes) for effect in each.effects]
    names = (member_name(outcome), *Effect._fields)
    found = {name: np.array([row[index] for row in rows]) for index, name in enumerate(names)}
    return {name: found[name] for name in names[isinstance(outcome, ResultFields) :]}


def headings(result: ResultFields) -> dict[str, str]:
    """For the columns of both tables, the heading that has the input's name and unit."""
    ndim = len(result.axes)
    found = dict(zip(numbered("t", ndim), axis_labels(result), strict=True))
    for stem in ("shift", "shift_error"):
        names = numbered(stem, ndim)
        found |= dict(zip(names, map(with_unit, names, axis_units(result)), strict=True))
    return found | {name: with_unit(name, result.units) for name in CURVES}
