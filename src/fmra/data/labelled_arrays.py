"""The labels of an `mne.Epochs` and of an `xarray.DataArray`."""

from typing import Any

import numpy as np

from fmra.data import names
from fmra.data.description import Axis, Described, describe
from fmra.data.names import CHANNEL, OBSERVATION, SAMPLE
from fmra.data.units import split_unit, symbol
from fmra.errors import InputError
from fmra.model.arrays import Array

# MNE's channels of triggers and of the machine's state.
_NOT_SIGNALS = ("stim", "syst", "chpi", "exci", "ias")
_FIFF_UNITS = {6: "M", 107: "V", 112: "T", 201: "T/m"}


class _Epochs:
    """Some channels of epochs, which MNE reads when they are sliced."""

    dtype = np.dtype(float)

    def __init__(self, epochs: Any, picks: list[int]) -> None:
        self._epochs, self._picks = epochs, picks
        self.shape = (len(epochs), len(picks), len(epochs.times))

    def __len__(self) -> int:
        return self.shape[0]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.asarray(self[:], dtype)

    def __getitem__(self, key: Any) -> Array:
        rows, *rest = key if isinstance(key, tuple) else (key,)
        if not isinstance(rows, slice):
            return self[:][key]
        values = self._epochs.get_data(self._picks, item=rows, verbose="error")
        return values[(slice(None), *rest)]


def describe_epochs(epochs: Any) -> Described:
    """The epochs that MNE keeps, in SI units, without bad channels and triggers."""
    values, axes, units = epochs_of(epochs)
    return describe(values, axes, units[0] if len(set(units)) == 1 else None)


def epochs_of(epochs: Any) -> tuple[_Epochs, tuple[Axis, Axis], tuple[str, ...]]:
    """Those values, the axes of their channels and times, and each channel's unit."""
    if not epochs.preload:  # until the bad ones are dropped, their number is unknown
        epochs = epochs.copy().drop_bad(verbose="error")
    picks, units = signal_channels(epochs)
    axes = (
        Axis(CHANNEL, names=tuple(epochs.ch_names[index] for index in picks)),
        Axis(SAMPLE, 1 / epochs.info["sfreq"], float(epochs.times[0]), "time", "s"),
    )
    return _Epochs(epochs, picks), axes, units


def signal_channels(held: Any) -> tuple[list[int], tuple[str, ...]]:
    """The channels of MNE's epochs or record that are neither bad nor triggers, and their units."""
    kinds, bad = held.get_channel_types(), held.info["bads"]
    picks = [
        index
        for index, name in enumerate(held.ch_names)
        if name not in bad and kinds[index] not in _NOT_SIGNALS
    ]
    if not picks:
        raise InputError("Every channel is a trigger or is marked as bad; check info['bads'].")
    units = tuple(_FIFF_UNITS.get(int(held.info["chs"][index]["unit"]), "") for index in picks)
    return picks, units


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
