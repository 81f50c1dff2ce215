"""`align`: undo the shifts that a result found."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fmra.api.matching import with_shifts
from fmra.api.unshifting import unshifted
from fmra.errors import InputError
from fmra.model.arrays import Array
from fmra.model.checks import instance
from fmra.moments.observations import Progress
from fmra.results.types import Outcome, Result, Separation, classes_of


def align(data: Any, result: Outcome) -> Array:
    """Undo each observation's shift.

    Parameters
    ----------
    data
        The observations that gave the result, or other data of the same trials on the same window,
        with or without channels. Labelled data may have their axes and MNE's epochs in another
        order, and another spacing or unit of length. Channels stay in the data's order.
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
    rows, shifts = with_shifts(data, first, np.fmax.reduce(found), progress)
    return unshifted(rows.chunks("aligning"), shifts, first.periodic)
