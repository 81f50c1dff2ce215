"""`locate`: find the shifts of new observations, with a result's fit unchanged."""

from typing import Any

import numpy as np

from fmra.api.matching import as_fitted
from fmra.api.posing import directions, per_observation
from fmra.errors import InputError
from fmra.model.checks import instance
from fmra.moments.observations import Progress
from fmra.results.types import Location, Result


def locate(observations: Any, result: Result, *, progress: Progress | None = None) -> Location:
    """The shifts, their errors and the amplitudes of new observations, with the fit unchanged.

    Parameters
    ----------
    observations
        One or more along the first axis, each shaped as ``result.signal`` and in its units.
        Where both have labels, channels and axes are matched by name and samples by position, and
        units are converted.
    result
        From `recover` with method ``"auto"``, ``"likelihood"`` or ``"moment-fit"``, or one class
        of a `Separation`.
    progress
        As for `recover`.
    """
    from fmra.fit.output.stored import located  # slow to import

    instance(
        "result",
        result,
        Result,
        "give what fmra.recover returned, or one of a separation's results",
    )
    if result.model is None:
        raise InputError(
            'This result holds no fitted model; recover with method "auto", and save it as .h5. '
            "A decomposition's components have none."
        )
    rows, offsets = as_fitted(observations, result, progress)
    shifts, errors, amplitudes = located(result.model, rows)
    spacing = np.array(result.spacing)
    return Location(
        per_observation(shifts * spacing * directions(result.axes) + offsets),
        per_observation(errors * spacing),
        amplitudes,
    )
