"""The labels of an `xarray.DataArray` or `xarray.Dataset`."""

from typing import Any

import numpy as np

from fmra.data import names
from fmra.data.description import Axis, Described, describe
from fmra.data.names import CHANNEL, OBSERVATION, SAMPLE
from fmra.data.units import split_unit, symbol
from fmra.errors import InputError


def describe_dataset(dataset: Any) -> Described:
    """Its one variable that could hold observations."""
    tables = [name for name, variable in dataset.data_vars.items() if variable.ndim > 1]
    if len(tables) != 1:
        held = ", ".join(f"{name!r} {each.dims}" for name, each in dataset.data_vars.items())
        raise InputError(
            f"The Dataset holds {held or 'no variable'}. Give one variable, as dataset[name], with "
            "a dimension for the observations and one for the samples. If the variables are "
            "channels, give dataset.to_dataarray('channel'); if they are observations, "
            "dataset.to_dataarray('trial')."
        )
    return describe_data_array(dataset[tables[0]])


def describe_data_array(array: Any) -> Described:
    """The array with its observations first, as its dimensions' names say or else as it is."""
    dims = [str(dim) for dim in array.dims]
    roles = names.roles_of(dims)
    doubts = []
    if roles is None:
        roles = tuple(SAMPLE if axis else OBSERVATION for axis in range(len(dims)))
        if any(map(names.TRIAL.fullmatch, dims[1:])) or (
            len(dims) == 2 and names.TIME.fullmatch(dims[0])
        ):
            doubts.append(
                f"Of the dimensions {tuple(dims)}, the first was taken to count the observations. "
                "If another does, name it 'trial'; if several do, stack them into one of that name."
            )
    order = names.observations_first(roles)
    axes = [_coordinate(array, array.dims[axis], roles[axis]) for axis in order[1:]]
    ordered = array.transpose(*(array.dims[axis] for axis in order))
    return describe(ordered, axes, _units(array), doubts)


def _coordinate(array: Any, dim: Any, role: str) -> Axis:
    name, unit = split_unit("" if str(dim).startswith("dim_") else str(dim))
    if dim not in array.coords:
        return Axis(role, name=name)
    values = np.asarray(array.coords[dim])
    if role == CHANNEL:
        return Axis(role, names=tuple(map(str, values.tolist())))
    return positioned(Axis(role, name=name, unit=_units(array.coords[dim]) or unit), values)


def positioned(axis: Axis, values: Any) -> Axis:
    """An axis at numbers, at durations or at dates, which count seconds from the first."""
    if values.dtype.kind in "mM":
        durations = values if values.dtype.kind == "m" else values - values[0]
        return Axis(axis.role, name=axis.name, unit="s").at(durations / np.timedelta64(1, "s"))
    return axis.at(values) if values.dtype.kind in "iuf" else axis


def _units(array: Any) -> str:
    return symbol(str(array.attrs.get("units") or array.attrs.get("unit") or ""))
