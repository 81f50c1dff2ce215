"""Observations with their labels and units, and every guess about their layout.

Other libraries' objects are known by their classes' names, so none of them is imported.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from fmra.data.description import Described
from fmra.data.epochs import describe_epochs
from fmra.data.frames import describe_frame
from fmra.data.labelled_arrays import describe_data_array, describe_dataset
from fmra.data.recording import ContinuousRecord, recording_of

__all__ = ["Described", "described"]


def _refuse_record(data: Any) -> Described:
    record = recording_of(data)
    raise ContinuousRecord(record.source, record.describe_markers())


_DESCRIBERS: dict[tuple[str, str], Callable[[Any], Described]] = {
    ("fmra", "FileObservations"): lambda data: data.described(),
    ("fmra", "Windows"): lambda data: data.described(),
    ("fmra", "Recording"): _refuse_record,
    ("mne", "BaseRaw"): _refuse_record,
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
    spacing = getattr(observations, "spacing", None) or None
    return Described(
        values=observations, spacing=None if spacing is None else tuple(np.ravel(spacing).tolist())
    )
