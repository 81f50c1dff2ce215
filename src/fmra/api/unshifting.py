"""Move observations back by their shifts, between samples too."""

from collections.abc import Iterable, Iterator

import numpy as np

from fmra.model.arrays import Array
from fmra.model.grid import along

TAPS = 4
"""The samples on each side from which a value between samples is interpolated (Lanczos)."""


def unshifted(chunks: Iterable[Array], shifts: Array, periodic: bool) -> Iterator[Array]:
    """Chunks of observations with their ``shifts`` (N, d), in samples, undone."""
    start = 0
    for chunk in chunks:
        own, start = shifts[start : start + len(chunk)], start + len(chunk)
        for axis, column in enumerate(own.T, -own.shape[1]):
            chunk = np.moveaxis(advanced(np.moveaxis(chunk, axis, -1), column, periodic), -1, axis)
        yield chunk


def advanced(values: Array, shifts: Array, periodic: bool) -> Array:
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
