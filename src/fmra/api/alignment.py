"""`align`: undo the shifts that a result found."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fmra.api.posing import directions, on_window
from fmra.errors import InputError
from fmra.model.arrays import Array
from fmra.model.checks import instance
from fmra.model.grid import along
from fmra.moments.observations import Observations, Progress
from fmra.results.types import Decomposition, Outcome, Result, classes_of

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
        From `recover` or `separate`. For one from `decompose`, each component is moved back by its
        own shift, and the rest, noise included, stays in place; that needs the same channels.

    Returns
    -------
    Array
        Shaped as the data. It is NaN where a sample comes from outside the window or from a gap,
        and for observations that were left out.
    """
    return np.concatenate(list(aligned_chunks(data, result)))


def aligned_chunks(data: Any, result: Outcome, progress: Progress | None = None) -> Iterator[Array]:
    """As `align`, a few observations at a time. Bad input raises at once."""
    if not isinstance(result, Outcome):
        remedy = "give what fmra.recover, fmra.separate or fmra.decompose returned"
        instance("result", result, Result, remedy)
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
    if isinstance(result, Decomposition):
        return _with_components_moved(rows, result)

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


def _with_components_moved(rows: Observations, found: Decomposition) -> Iterator[Array]:
    """y + the sum over k of a_k (f_k(t) - f_k(t - s_k))."""
    if rows.shape != found.signal.shape:
        raise InputError(
            f"Each observation has shape {rows.shape}, and the components {found.signal.shape}; "
            "give the channels that were decomposed, or align by one of the results."
        )

    def chunks() -> Iterator[Array]:
        start = 0
        for chunk in rows.chunks("aligning"):
            own, start = slice(start, start + len(chunk)), start + len(chunk)
            changes = (shown(each, own, 0) - shown(each, own, 1) for each in found.results)
            yield sum(changes, chunk).astype(chunk.dtype)

    return chunks()


def shown(component: Result, rows: slice | Array, share: float) -> Array:
    """A component as those observations show it, at that share of their shifts. Beyond the window
    it is taken to stay level."""
    assert component.shifts is not None
    signal, (step,) = component.signal, directions(component.axes) * component.spacing
    shifts = component.shifts[rows] * share / step
    sizes = 1 + 0 * shifts if component.amplitudes is None else component.amplitudes[rows]
    margin = 0 if component.periodic else int(np.nanmax(np.abs(shifts), initial=0)) + TAPS + 1
    wide = np.pad(signal, [*[(0, 0)] * (signal.ndim - 1), (margin, margin)], "edge")
    moved = _advanced(
        np.broadcast_to(wide, (len(shifts), *wide.shape)), -shifts, component.periodic
    )
    return moved[..., margin : margin + signal.shape[-1]] * along(sizes, 0, moved.ndim)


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
