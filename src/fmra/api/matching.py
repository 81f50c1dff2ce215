"""Match other data to a result by their labels: axes, positions, channels, units and trials.

Whatever the data or the result leave unlabelled is matched by its order.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fmra.api.posing import directions
from fmra.data import Described, described, units
from fmra.errors import InputError
from fmra.model.arrays import Array
from fmra.model.grid import along
from fmra.moments.observations import Observations, Progress
from fmra.results import columns
from fmra.results.types import Result, centred_grid

# Headers round their spacings to a few digits.
_EQUAL_SPACINGS = 0.01
_BY_ORDER = "or give their values as a plain array, which is matched by order alone."


@dataclass(frozen=True)
class _Matched:
    """Observations with the result's channels, order of axes, samples and unit.

    ``samples`` holds, for each of the result's axes, where its samples are in the data; -1 for
    one that is not there.
    """

    rows: Observations
    channels: list[int]
    order: list[int]
    samples: list[Array]
    gain: float
    shape: tuple[int, ...]

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype(float)

    def __getitem__(self, rows: slice) -> Array:
        values = np.concatenate(list(self.rows.chunks("", range(self.rows.n)[rows])))
        values = values.reshape(len(values), -1, *self.rows.window)[:, self.channels]
        values = values.transpose(0, 1, *(2 + axis for axis in self.order))
        for axis, index in enumerate(self.samples, 2):
            present = along(index >= 0, axis, values.ndim)
            values = np.where(present, values.take(index, axis), np.nan)
        return self.gain * values.reshape(len(values), *self.shape[1:])


def as_fitted(data: Any, result: Result, progress: Progress | None) -> tuple[Observations, Array]:
    """New observations laid out as those that the result's model was fitted to.

    Their samples may lie between the result's. The second part is by how far along each axis, in
    the result's unit, and is to be added to their shifts.
    """
    given = described(data)
    rows, order = _rows(given, result, None), _axis_order(given, result)
    samples, offsets = [], []
    for axis, own in enumerate(order):
        index, offset = _samples(given, rows, result, axis, own)
        samples.append(index)
        offsets.append(offset)
    channels = _channels(given, rows, result)
    shape = (rows.n, *[len(channels)] * result.channels, *map(len, samples))
    matched = _Matched(rows, channels, order, samples, _gain(given, result), shape)
    laid_out = Observations(matched, progress, channels=result.channels, gaps=True, fewest=1)
    return laid_out, np.array(offsets)


def with_shifts(
    data: Any, result: Result, shifts: Array, progress: Progress | None
) -> tuple[Observations, Array]:
    """Data of the result's trials as they are, and its ``shifts`` as (N, d) in their samples."""
    given = described(data)
    rows, order = _rows(given, result, progress), _axis_order(given, result)
    if [rows.window[own] for own in order] != list(map(len, result.axes)):
        raise _off_window(rows, result)
    steps = [_step(given, result, axis, own) for axis, own in enumerate(order)]
    in_samples = shifts.reshape(len(shifts), -1) / steps
    return rows, in_samples[_trials(given, rows, result)][:, np.argsort(order)]


def in_place(
    data: Any, result: Result, progress: Progress | None
) -> tuple[Observations, Array, list[int], float]:
    """Traces of the result's trials at its very positions; its row for each; their channel for
    each that was fitted; and what puts them in its unit."""
    given = described(data)
    rows = _rows(given, result, progress)
    index, offset = _samples(given, rows, result, 0, 0)
    moved = abs(offset) > _EQUAL_SPACINGS * result.spacing[0]
    if moved or not np.array_equal(index, range(rows.window[0])):
        raise InputError(
            "The data lie at other positions than the components do; give those that were "
            "decomposed, or align by one of the results."
        )
    return rows, _trials(given, rows, result), _channels(given, rows, result), _gain(given, result)


def _rows(given: Described, result: Result, progress: Progress | None) -> Observations:
    values, ndim = given.values, len(result.axes)
    if hasattr(values, "shape"):
        channels = len(values.shape) == ndim + 2
    else:
        listed = isinstance(values, list | tuple) and len(values) > 0
        channels = listed and np.ndim(values[0]) == ndim + 1
    rows = Observations(values, progress, channels=channels, gaps=True, fewest=1)
    if len(rows.window) != ndim:
        raise _off_window(rows, result)
    return rows


def _off_window(rows: Observations, result: Result) -> InputError:
    return InputError(
        f"Each observation has shape {rows.shape}; give them on the result's window, "
        f"{tuple(map(len, result.axes))}, with one observation along the first axis."
    )


def _axis_order(given: Described, result: Result) -> list[int]:
    """For each of the result's axes, the data's axis of that name."""
    own, wanted = given.axis_names or (), result.axis_names or ()
    if len(set(wanted)) == len(own) == len(result.axes) and set(own) == set(wanted):
        return list(map(own.index, wanted))
    return list(range(len(result.axes)))


def _is_centred(result: Result, axis: int) -> bool:
    """Whether the positions are those that a result has where its input had none."""
    return np.allclose(result.axes[axis], centred_grid(result).axes[axis], rtol=1e-9, atol=0)


def _length_factor(given: Described, result: Result, axis: int, own: int) -> float | None:
    """What puts the data's positions along an axis in the result's unit, if both have their own."""
    if given.spacing is None or len(given.axes or given.axis_units or ()) != len(result.axes):
        return None
    unit, wanted = (
        given.axis_units[own] if given.axis_units else "",
        columns.axis_units(result)[axis],
    )
    if not wanted and _is_centred(result, axis):
        return None
    if unit and wanted and units.base_of(unit) != units.base_of(wanted):
        raise InputError(
            f"The data's positions are in {unit}, and the result's in {wanted}; convert them, "
            + _BY_ORDER
        )
    return units.factor(unit, wanted)


def _step(given: Described, result: Result, axis: int, own: int) -> float:
    """From one of the data's samples to the next, in the result's unit; negative if they fall."""
    factor = _length_factor(given, result, axis, own)
    if factor is None or given.spacing is None:
        return float(directions(result.axes)[axis] * result.spacing[axis])
    size = np.broadcast_to(given.spacing, len(result.axes))[own] * factor
    return float(
        size * (directions(given.axes)[own] if given.axes else directions(result.axes)[axis])
    )


def _samples(
    given: Described, rows: Observations, result: Result, axis: int, own: int
) -> tuple[Array, float]:
    """Where the result's samples along an axis are in the data, and how far beyond them."""
    wanted, size, step = result.axes[axis], rows.window[own], _step(given, result, axis, own)
    if abs(abs(step) / result.spacing[axis] - 1) > _EQUAL_SPACINGS:
        raise InputError(
            f"The data's samples are {abs(step):g} apart, and the result's "
            f"{result.spacing[axis]:g}; resample them to that, {_BY_ORDER}"
        )
    factor = _length_factor(given, result, axis, own)
    if factor is not None and given.axes is not None:
        positions, middle = given.axes[own] * factor, len(wanted) // 2
        nearest = round((wanted[middle] - positions[0]) / step)
        direction = round(np.sign(step) * directions(result.axes)[axis])
        index = nearest + direction * (np.arange(len(wanted)) - middle)
        offset = float(positions[0] + nearest * step - wanted[middle])
        present = (index >= 0) & (index < size)
        if result.periodic and size == len(wanted):
            return index % size, offset
        if 2 * present.sum() >= len(wanted) and not result.periodic:
            return np.where(present, index, -1), offset
        # Windows on a running clock share no times, and their result counts from its middle.
        if present.any() or not _is_centred(result, axis):
            raise InputError(
                f"The data run from {positions[0]:g} to {positions[-1]:g}, and the result from "
                f"{wanted[0]:g} to {wanted[-1]:g}; cut them on the result's window, {_BY_ORDER}"
            )
    if size != len(wanted):
        raise _off_window(rows, result)
    return np.arange(size), 0.0


def _channels(given: Described, rows: Observations, result: Result) -> list[int]:
    """The data's channel for each of those that the model was fitted to."""
    count = len(result.signal) if result.channels else 1
    fitted = result.steering or list(range(count))
    own = given.channel_names or (given.mne.labels.good if given.mne else None)
    names = result.channel_names or (result.mne_labels.good if result.mne_labels else None)
    if own is None or names is None or own == names:
        if rows.count != count:
            raise InputError(
                f"Each observation has shape {rows.shape}; give the result's, "
                f"{result.signal.shape}."
            )
        return fitted
    if not set(names) <= set(own):
        own, names = (tuple(name.casefold() for name in some) for some in (own, names))
    if unmatched := [row for row in fitted if own.count(names[row]) != 1]:
        listed = ", ".join((result.channel_names or names)[row] for row in unmatched)
        raise InputError(
            f"The result was fitted to the channels {listed}, which the data lack, hold twice or "
            "mark as bad. Give each once under that name (in MNE, after interpolate_bads), "
            + _BY_ORDER
        )
    return [own.index(names[row]) for row in fitted]


def _gain(given: Described, result: Result) -> float:
    """What puts the data's values in the result's unit."""
    unit, wanted = given.units or "", result.units or ""
    if unit and wanted and units.base_of(unit) != units.base_of(wanted):
        raise InputError(
            f"The data are in {unit}, and the result in {wanted}; convert them, {_BY_ORDER}"
        )
    return units.factor(unit, wanted)


def _trials(given: Described, rows: Observations, result: Result) -> Array:
    """The result's row for each of the data's, which is its own unless MNE has numbered both."""
    assert result.shifts is not None
    if rows.n != len(result.shifts):
        raise InputError(
            f"The data have {rows.n:,} observations, and the result {len(result.shifts):,} shifts; "
            "give the same trials in the same order, or find the shifts of others with fmra.locate."
        )
    own, numbers = given.mne.selection if given.mne else None, result.selection
    if own is None or numbers is None or np.array_equal(own, numbers):
        return np.arange(rows.n)
    # Epochs that were made anew from an array count from 0, whichever trials they hold.
    fresh, fresh_result = (np.array_equal(each, range(len(each))) for each in (own, numbers))
    if len(np.intersect1d(own, numbers)) == len(numbers):
        if not fresh:
            return np.argsort(numbers)[np.argsort(np.argsort(own))]
    elif fresh or fresh_result:
        return np.arange(rows.n)
    raise InputError(
        "By their selection, these epochs are other trials than the result's, or in another order. "
        "Give the same ones, find their own shifts with fmra.locate, or give epochs.get_data(), "
        "which is matched by order alone."
    )
