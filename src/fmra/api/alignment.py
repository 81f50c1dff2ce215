"""`align`: undo the shifts that a result found."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fmra.api.posing import directions, on_window
from fmra.errors import InputError
from fmra.model.arrays import Array
from fmra.model.checks import instance
from fmra.model.grid import along
from fmra.moments.observations import Progress
from fmra.results.types import Outcome, Result, Separation, classes_of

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
    rows = on_window(data, first, progress)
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
