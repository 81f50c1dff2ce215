"""A result as pandas, xarray and MNE hold such things. Each is imported only on use."""

from importlib import import_module
from typing import Any

import numpy as np

from fmra.data.units import base_of, factor, symbol
from fmra.errors import InputError
from fmra.model.checks import choice
from fmra.results import columns
from fmra.results.fields import OutcomeFields, ResultFields, SeparationFields, first_class

_TABLES = {
    "samples": columns.sample_columns,
    "observations": columns.observation_columns,
    "effects": columns.effect_columns,
}
# MNE's type of channel for each of its units.
_CHANNEL_TYPES = {"V": "eeg", "T": "mag"}


def to_dataframe(outcome: OutcomeFields, rows: str) -> Any:
    """See `Result.to_dataframe`."""
    table = library("pandas").DataFrame(choice("rows", rows, _TABLES)(outcome))
    result = first_class(outcome)
    labels = {name: getattr(result, name) for name in ("units", "axis_names", "axis_units")}
    table.attrs = {name: label for name, label in labels.items() if label}
    return table


def to_xarray(outcome: OutcomeFields) -> Any:
    """See `Result.to_xarray`."""
    xarray, result = library("xarray"), first_class(outcome)
    places = columns.coordinates(outcome)
    per_row = columns.observation_columns(outcome)
    ndim, units = len(result.axes), columns.axis_units(result)

    # The input's names for its axes serve as dimensions, unless they would clash.
    plain, own = columns.numbered("t", ndim), columns.axis_names(result)
    taken = {*columns.CURVES, *per_row, "class", "component", "channel", "weight"}
    renamed = dict(zip(plain, own if len(set(own) - taken) == ndim else plain, strict=True))
    dimensions = [renamed.get(name, name) for name in places]

    dataset = xarray.Dataset(coords=dict(zip(dimensions, places.values(), strict=True)))
    for name in columns.CURVES:
        if (values := columns.curve(outcome, name)) is not None:
            dataset[name] = (dimensions, values, {"units": result.units} if result.units else {})
    for name, values in per_row.items():
        dataset[name] = ("observation", values)
    if isinstance(outcome, SeparationFields):
        dataset["weight"] = ("class", outcome.weights)
    for names in (renamed.values(), *(columns.numbered(s, ndim) for s in ("shift", "shift_error"))):
        for name, unit in zip(names, units, strict=True):
            if unit and name in dataset:
                dataset[name].attrs["units"] = unit
    for name in filter(columns.is_of_component_shifts, per_row) if units[0] else ():
        dataset[name].attrs["units"] = units[0]
    return dataset.assign_attrs(method=result.method)


def to_evoked(result: ResultFields, info: Any) -> Any:
    """See `Result.to_evoked`."""
    mne = library("mne")
    times, (unit,) = result.axes[0], columns.axis_units(result)[:1]
    seconds = scale(unit or "s", "s")
    if len(result.axes) > 1 or seconds is None or times[0] > times[-1]:
        raise InputError(
            "An Evoked holds traces along rising time, and this result lies along "
            f"{' and '.join(columns.axis_labels(result))}. Use to_xarray."
        )
    signal, rate = np.atleast_2d(result.signal), 1 / (result.spacing[0] * seconds)
    kind, gain = "misc", 1.0
    for base, its_kind in _CHANNEL_TYPES.items():
        if ratio := scale(result.units or "", base):
            kind, gain = its_kind, ratio
    if info is None:
        info = mne.create_info(list(result.channel_names or ()) or len(signal), rate, kind)
    elif result.channel_names and set(result.channel_names) <= set(info["ch_names"]):
        info = mne.pick_info(info, [info["ch_names"].index(name) for name in result.channel_names])
    if info["nchan"] != len(signal) or not np.isclose(info["sfreq"], rate):
        raise InputError(
            f"info has {info['nchan']} channels at {info['sfreq']:g} Hz, and the result "
            f"{len(signal)} at {rate:g} Hz. Give the info of the epochs that it came from, or none."
        )
    evoked = mne.EvokedArray(signal * gain, info, nave=result.n, comment="fmra", verbose=False)
    # The constructor's own tmin would be rounded to a whole number of samples.
    return evoked.shift_time(times[0] * seconds, relative=False)


def scale(unit: str, base: str) -> float | None:
    """How many of `base` make one `unit`, if that is `base` with a prefix."""
    return factor(symbol(unit), base) if base_of(symbol(unit)) == base else None


def library(name: str) -> Any:
    """Import it, or say how to install it."""
    try:
        return import_module(name)
    except ModuleNotFoundError as error:
        if error.name != name:
            raise
        raise ModuleNotFoundError(
            f"This conversion needs {name}. Install it with: pip install {name}", name=name
        ) from None
