"""The values and labels of an `mne.Epochs`."""

from dataclasses import replace
from typing import Any

import numpy as np

from fmra.data.description import Axis, Described, describe
from fmra.data.mne_labels import MneLabels, MneOrigin
from fmra.data.names import CHANNEL, SAMPLE
from fmra.errors import InputError
from fmra.model.arrays import Array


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
    epochs = without_rejected(epochs)
    values, axes, origin = epochs_of(epochs)
    units = set(origin.labels.units)
    pooled = (
        f"The epochs are of the event types {listed_types(epochs)}, which were taken together. "
        f'Give one type, as epochs[{next(iter(event_types(epochs)))!r}], or covariates="event".'
    )
    return replace(
        describe(values, axes, units.pop() if len(units) == 1 else None),
        mne=origin,
        pooled=(pooled,) if len(event_types(epochs)) > 1 else (),
    )


def without_rejected(epochs: Any) -> Any:
    """Until MNE has dropped the bad ones among epochs on disk, their number is unknown."""
    kept = epochs if epochs.preload else epochs.copy().drop_bad(verbose="error")
    if not len(kept):
        raise InputError("There are no epochs left; see their drop_log for what rejected them.")
    return kept


def epochs_of(epochs: Any) -> tuple[_Epochs, tuple[Axis, Axis], MneOrigin]:
    """Of epochs `without_rejected`: the values, the axes of channels and times, and the rest."""
    labels = replace(
        MneLabels.of(epochs),
        baseline=epochs.baseline and (float(epochs.baseline[0]), float(epochs.baseline[1])),
        comment=" + ".join(event_types(epochs)),
    )
    axes = (
        Axis(CHANNEL, names=labels.good),
        Axis(SAMPLE, 1 / epochs.info["sfreq"], float(epochs.times[0]), "time", "s"),
    )
    bad = _Epochs(epochs, labels.picks(labels.bads)) if labels.bads else None
    origin = MneOrigin(labels, np.array(epochs.selection, np.int64), bad)
    return _Epochs(epochs, labels.picks(labels.good)), axes, origin


def event_types(epochs: Any) -> dict[str, int]:
    """The count of each type that is there."""
    counts = {name: np.sum(epochs.events[:, 2] == code) for name, code in epochs.event_id.items()}
    return {str(name): int(count) for name, count in counts.items() if count}


def listed_types(epochs: Any) -> str:
    """Those types with their counts, for a message."""
    return ", ".join(f"{name!r} ({count:,})" for name, count in event_types(epochs).items())
