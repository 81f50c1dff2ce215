"""`cut`: observations from one long record and the times of its events."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fmra.data.recording import Recording, recording_of
from fmra.data.windows import Windows
from fmra.errors import InputError
from fmra.model.arrays import Array
from fmra.moments.observations import FEWEST_SAMPLES

MOST_VALUES = 2**29
"""In all the windows, which are held in memory: 4 GB."""


def cut(
    recording: Any,
    events: Any,
    window: Sequence[float],
    *,
    spacing: float | None = None,
) -> Windows:
    """Cut a window about each event of a long record, to give to `recover` or `separate`.

    Parameters
    ----------
    recording
        Shape (T,) or (C, T), an ``mne.io.Raw``, or what `load_recording` returns.
    events
        Their times, from the record's first sample and in the unit of the spacing. Or a
        `Detection`, or the name of the record's own markers, or several with commas between.
    window
        (low, high): the times from each event at which its window starts, and before which it ends.
    spacing
        The time between samples. By default the record's own, or else 1.

    Returns
    -------
    Windows
        One for each event, in the order given, with NaN outside the record. After
        ``result = recover(windows)``, the corrected times are ``windows.times + result.shifts``.

    Raises
    ------
    InputError
        For bad input; it is a ValueError.
    """
    record = recording_of(recording, spacing)
    times = record.marked(events) if isinstance(events, str) else _checked_times(events)
    offsets = _offsets(window, record)
    centres = np.rint(times / (record.spacing or 1.0))
    inside = (centres + offsets.stop > 0) & (centres + offsets.start < record.samples)
    if 2 * inside.sum() <= len(times):
        raise InputError(
            f"{np.sum(~inside):,} of the {len(times):,} events lie outside the record, which runs "
            f"from 0 to {record.samples * (record.spacing or 1):g}; the events run from "
            f"{times.min():g} to {times.max():g}. {_unit(record)}"
        )
    if (size := len(times) * record.count * len(offsets)) > MOST_VALUES:
        raise InputError(
            f"The windows would hold {size:,} values, past the limit of {MOST_VALUES:,}; give a "
            "shorter window, fewer channels or fewer events."
        )
    return Windows.of(record, centres.astype(np.int64), offsets)


def _checked_times(events: Any) -> Array:
    times = np.asarray(getattr(events, "times", events))
    if times.dtype.kind not in "fiu" or times.squeeze().ndim > 1:
        raise InputError(
            f"events is of type {type(events).__name__}; give a list of times, a Detection, or the "
            "name of the record's markers. For MNE's array of events, the times are "
            "(events[:, 0] - raw.first_samp) / raw.info['sfreq']."
        )
    if not times.size or not np.isfinite(times).all():
        raise InputError("events is empty or has a missing time; give a time for each event.")
    return times.astype(float).ravel()


def _offsets(window: Any, record: Recording) -> range:
    try:
        low, high = (round(float(end) / (record.spacing or 1.0)) for end in window)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"window is {window!r}; give (low, high), such as (-0.2, 0.5).") from error
    if not FEWEST_SAMPLES <= high - low <= record.samples:
        raise InputError(
            f"The window {tuple(window)} holds {max(high - low, 0):,} samples; give (low, high) "
            f"with from {FEWEST_SAMPLES} to the record's {record.samples:,}. {_unit(record)}"
        )
    return range(low, high)


def _unit(record: Recording) -> str:
    if record.spacing is None:
        return "No spacing is known, so times count samples; give the spacing for another unit."
    unit = record.time_unit or "the unit of the spacing"
    return f"Times are in {unit}, and samples are {record.spacing:g} apart."
