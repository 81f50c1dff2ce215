"""Observations with their labels and units, and every guess about their layout.

Other libraries' objects are known by their classes' names, so none of them is imported.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from fmra.data.description import Described
from fmra.data.epochs import describe_epochs
from fmra.data.frames import describe_frame
from fmra.data.labelled_arrays import describe_data_array, describe_dataset
from fmra.data.recording import ContinuousRecord, recording_of
from fmra.errors import InputError

__all__ = ["Described", "described"]


def _refuse_record(data: Any) -> Described:
    record = recording_of(data)
    raise ContinuousRecord(record.source, record.describe_markers())


def _refuse_average(data: Any) -> Described:
    raise InputError("An Evoked is an average already; give the mne.Epochs that it came from.")


def _refuse_sparse(data: Any) -> Described:
    raise InputError("The observations are a sparse array; give data.toarray().")


_DESCRIBERS: dict[tuple[str, str], Callable[[Any], Described]] = {
    ("fmra", "FileObservations"): lambda data: data.described(),
    ("fmra", "Windows"): lambda data: data.described(),
    ("fmra", "Recording"): _refuse_record,
    ("mne", "BaseRaw"): _refuse_record,
    ("mne", "Evoked"): _refuse_average,
    ("scipy", "_spbase"): _refuse_sparse,
    ("mne", "BaseEpochs"): describe_epochs,
    ("pandas", "DataFrame"): describe_frame,
    ("xarray", "DataArray"): describe_data_array,
    ("xarray", "Dataset"): describe_dataset,
}


def described(observations: Any) -> Described:
    """The values and labels of anything that `fmra.recover` takes."""
    for kind in type(observations).__mro__:
        if describe := _DESCRIBERS.get((kind.__module__.partition(".")[0], kind.__name__)):
            return describe(observations)
    if isinstance(observations, Mapping):
        raise InputError(
            f"The observations are a mapping, with the keys {list(observations)[:5]}; give one of "
            "its arrays, or list(data.values()) if each is an observation."
        )
    if isinstance(observations, list | tuple) and any(
        hasattr(one, "event_id") for one in observations[:1]
    ):
        raise InputError("These are several Epochs; join them with mne.concatenate_epochs.")
    spacing = getattr(observations, "spacing", None) or None
    return Described(
        values=observations, spacing=None if spacing is None else tuple(np.ravel(spacing).tolist())
    )
