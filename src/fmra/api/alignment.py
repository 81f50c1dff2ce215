"""`align`: undo the shifts that a result found."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fmra.api.matching import in_place, with_shifts
from fmra.api.posing import directions
from fmra.api.unshifting import TAPS, advanced, unshifted
from fmra.errors import InputError
from fmra.model.arrays import Array
from fmra.model.checks import instance
from fmra.model.grid import along
from fmra.moments.observations import Progress
from fmra.results.types import Decomposition, Outcome, Result, classes_of


def align(data: Any, result: Outcome) -> Array:
    """Undo each observation's shift.

    Parameters
    ----------
    data
        The observations that gave the result, or other data of the same trials on the same window,
        with or without channels. Labelled data may have their axes and MNE's epochs in another
        order, and another spacing or unit of length. Channels stay in the data's order.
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
    if isinstance(result, Decomposition):
        return _with_components_moved(data, result, progress)
    rows, shifts = with_shifts(data, first, np.fmax.reduce(found), progress)
    return unshifted(rows.chunks("aligning"), shifts, first.periodic)


def _with_components_moved(
    data: Any, found: Decomposition, progress: Progress | None
) -> Iterator[Array]:
    """y + the sum over k of a_k (f_k(t) - f_k(t - s_k)), on the channels that were decomposed."""
    first = found.results[0]
    rows, trials, channels, gain = in_place(data, first, progress)

    def chunks() -> Iterator[Array]:
        start = 0
        for chunk in rows.chunks("aligning"):
            own, start = trials[start : start + len(chunk)], start + len(chunk)
            change = np.sum(
                [shown(each, own, 0) - shown(each, own, 1) for each in found.results], 0
            )
            change = change.reshape(len(chunk), -1, *rows.window)[:, first.steering or slice(None)]
            moved = chunk.reshape(len(chunk), -1, *rows.window).copy()
            moved[:, channels] += change / gain
            yield moved.reshape(chunk.shape)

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
    moved = advanced(np.broadcast_to(wide, (len(shifts), *wide.shape)), -shifts, component.periodic)
    return moved[..., margin : margin + signal.shape[-1]] * along(sizes, 0, moved.ndim)
