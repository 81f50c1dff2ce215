"""A result as pandas, xarray and MNE hold such things. Each is imported only on use."""

from importlib import import_module
from typing import Any

import numpy as np

from fmra.data.mne_labels import MneLabels
from fmra.data.units import base_of, factor, symbol
from fmra.errors import InputError
from fmra.model.arrays import Array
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


def to_evoked(result: ResultFields, info: Any, picks: Any) -> Any:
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
    if result.mne_labels is None:
        signal, info = _with_plain_info(result, signal, rate, info)
    else:
        signal, info = _with_own_info(result.mne_labels, signal, result.bad_signal, rate, info)
    if info["nchan"] != len(signal) or not np.isclose(info["sfreq"], rate):
        raise InputError(
            f"info has {info['nchan']} channels at {info['sfreq']:g} Hz, and the result "
            f"{len(signal)} at {rate:g} Hz. Give the info of the epochs that it came from, or none."
        )
    evoked = mne.EvokedArray(signal, info, nave=result.n, comment="fmra", verbose=False)
    # The constructor's own tmin would be rounded to a whole number of samples.
    evoked.shift_time(times[0] * seconds, relative=False)
    if labels := result.mne_labels:
        # The epochs were corrected already, so MNE's own average only records the baseline.
        evoked.baseline, evoked.comment = labels.baseline, labels.comment
        averaged = [name for name in evoked.ch_names if name in labels.averaged]
        picks = (averaged or None) if picks is None else picks
    return evoked if picks is None else evoked.pick(picks, verbose=False)


def _with_plain_info(
    result: ResultFields, signal: Array, rate: float, info: Any
) -> tuple[Array, Any]:
    """The signal in SI units, and the info of its channels, whose type the unit tells."""
    kind, gain, names = "misc", 1.0, list(result.channel_names or ())
    for base, its_kind in _CHANNEL_TYPES.items():
        if ratio := scale(result.units or "", base):
            kind, gain = its_kind, ratio
    if info is None:
        info = library("mne").create_info(names or len(signal), rate, kind)
    return signal * gain, _picked(info, names)


def _with_own_info(
    labels: MneLabels, signal: Array, bad_signal: Array | None, rate: float, info: Any
) -> tuple[Array, Any]:
    """Every channel in its first place. A bad one that was never read is zero."""
    values = np.zeros((len(labels.names), signal.shape[1]))
    is_bad = np.isin(labels.names, labels.bads)
    values[~is_bad], values[is_bad] = signal, 0 if bad_signal is None else bad_signal
    if info is None and labels.info is not None and np.isclose(labels.info["sfreq"], rate):
        info = labels.info
    if info is None:
        info = library("mne").create_info(list(labels.names), rate, list(labels.types))
    # The caller's info may lack the channels that had no say, but no other.
    names = [name for name in labels.names if name in info["ch_names"]]
    if absent := [labels.good[row] for row in labels.steering if labels.good[row] not in names]:
        raise InputError(
            f"info lacks the channels {', '.join(absent)}. Give the info of the epochs that the "
            "result came from, or none."
        )
    info = _picked(info, names)
    info["bads"] = [name for name in names if name in (*labels.bads, *info["bads"])]
    return values[np.isin(labels.names, names)], info


def _picked(info: Any, names: list[str]) -> Any:
    if not names or not set(names) <= set(info["ch_names"]):
        return info
    return library("mne").pick_info(info, list(map(info["ch_names"].index, names)), verbose=False)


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
