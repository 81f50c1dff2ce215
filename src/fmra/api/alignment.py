"""Using a result: undo its shifts, or find those of new observations."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fmra.api.posing import directions, per_observation
from fmra.data import described
from fmra.errors import InputError
from fmra.model.arrays import Array
from fmra.model.checks import instance
from fmra.model.grid import along
from fmra.moments.observations import Observations, Progress
from fmra.results.types import Location, Outcome, Result, Separation, classes_of

TAPS = 4
"""The samples on each side from which a value between samples is interpolated (Lanczos)."""


def align(data: Any, result: Outcome) -> Array:
    """Undo each observation's shift.

    Parameters
    ----------
    data
        The observations that gave the result, or other data of the same trials on the same window,
        with or without channels.
    result
        From `recover` or `separate`.

    Returns
    -------
    Array
        Shaped as the data. It is NaN where a sample comes from outside the window or from a gap,
        and for observations that were left out.
    """
    return np.concatenate(list(aligned_chunks(data, result)))


def aligned_chunks(data: Any, result: Outcome, progress: Progress | None = None) -> Iterator[Array]:
    """As `align`, a few observations at a time. Bad input raises at once."""
    if not isinstance(result, Separation):
        instance("result", result, Result, "give what fmra.recover or fmra.separate returned")
    first = classes_of(result)[0]
    found = [each.shifts for each in classes_of(result) if each.shifts is not None]
    if not found:
        raise InputError(f'Method "{first.method}" finds no shifts; recover with method "auto".')
    shifts = (
        np.fmax.reduce(found).reshape(len(found[0]), -1) * directions(first.axes) / first.spacing
    )
    rows = _on_window(data, first, progress)
    if rows.n != len(shifts):
        raise InputError(
            f"The data have {rows.n:,} observations, and the result {len(shifts):,} shifts; "
            "give the same trials in the same order, or find the shifts of others with fmra.locate."
        )

    def chunks() -> Iterator[Array]:
        start = 0
        for chunk in rows.chunks("aligning"):
            own, start = shifts[start : start + len(chunk)], start + len(chunk)
            for axis, column in enumerate(own.T, -own.shape[1]):
                chunk = np.moveaxis(
                    _advanced(np.moveaxis(chunk, axis, -1), column, first.periodic), -1, axis
                )
            yield chunk

    return chunks()


def _advanced(values: Array, shifts: Array, periodic: bool) -> Array:
    """values[n, ..., t + shifts[n]]. Beside an edge or a gap, the interpolation is linear."""
    size, known = values.shape[-1], np.nan_to_num(shifts)
    whole, part = np.floor(known).astype(int), along(known % 1, 0, values.ndim).astype(values.dtype)
    places = along(whole, 0, values.ndim) + np.arange(-TAPS + 1, size + TAPS)
    padded = np.take_along_axis(values, places % size, -1)
    if not periodic:
        padded = np.where((places >= 0) & (places < size), padded, np.nan)
    distances = [tap + 1 - TAPS - part for tap in range(2 * TAPS)]
    weights = [np.sinc(distance) * np.sinc(distance / TAPS) for distance in distances]
    smooth = sum(
        weight * padded[..., tap : tap + size] for tap, weight in enumerate(weights)
    ) / sum(weights)
    before, after = padded[..., TAPS - 1 : TAPS - 1 + size], padded[..., TAPS : TAPS + size]
    rough = np.where(part == 0, before, before + part * (after - before))
    moved = np.where(np.isnan(smooth) | (part == 0), rough, smooth)
    return np.where(along(np.isnan(shifts), 0, values.ndim), np.nan, moved)


def locate(observations: Any, result: Result, *, progress: Progress | None = None) -> Location:
    """The shifts, their errors and the amplitudes of new observations, with the fit unchanged.

    Parameters
    ----------
    observations
        One or more along the first axis, each shaped as ``result.signal`` and in its units.
    result
        From `recover` with method ``"auto"``, ``"likelihood"`` or ``"moment-fit"``, or one class
        of a `Separation`.
    progress
        As for `recover`.
    """
    from fmra.fit.stored import located  # slow to import

    instance(
        "result",
        result,
        Result,
        "give what fmra.recover returned, or one of a separation's results",
    )
    if result.model is None:
        raise InputError(
            'This result holds no fitted model; recover with method "auto", and save it as .h5.'
        )
    rows = _on_window(observations, result, progress)
    if rows.shape != result.signal.shape:
        raise InputError(
            f"Each observation has shape {rows.shape}; give the result's, {result.signal.shape}."
        )
    shifts, errors, amplitudes = located(result.model, rows)
    spacing = np.array(result.spacing)
    return Location(
        per_observation(shifts * spacing * directions(result.axes)),
        per_observation(errors * spacing),
        amplitudes,
    )


def _on_window(data: Any, result: Result, progress: Progress | None) -> Observations:
    values, window = described(data).values, tuple(map(len, result.axes))
    ndim = len(values.shape) if hasattr(values, "shape") else 1 + np.ndim(values[0])
    rows = Observations(values, progress, channels=ndim == len(window) + 2, gaps=True, fewest=1)
    if rows.window != window:
        raise InputError(
            f"Each observation has shape {rows.shape}; give them on the result's window, {window}, "
            "with one observation along the first axis."
        )
    return rows
