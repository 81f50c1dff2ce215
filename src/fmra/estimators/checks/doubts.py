"""Doubts that apply to any method's estimate."""

from collections.abc import Sequence

import numpy as np

from fmra.estimators.checks import signal
from fmra.estimators.problem import Z_95, Estimate, Problem
from fmra.model.arrays import Array

NO_SIGNAL = (
    "No signal was detected: the observations cannot be told from noise on a flat baseline. "
    "The estimate is likely to be noise. Check that each row is one observation, or collect more."
)
WRAPS = (
    "The observations seem to wrap round the window. If their shifts are circular, give "
    "periodic=True (--periodic)."
)
AT_EDGE = (
    "The signal reaches the edge of the window, which this method does not allow for; use method "
    '"auto", or cut longer observations.'
)
ROUGH = (
    "The data barely determine the signal: its expected error is {share} its size, and the "
    'band may be too narrow. Collect more observations, or give method "auto" max_shift, support '
    "or the noise."
)

ROUGHEST = 0.35
"""The standard error, over the signal's own size, beyond which its shape cannot be read."""

PLACED = 0.25
"""A typical shift's error, over the jitter, below which the observations show the signal singly."""

WIDE = 1 / 8
"""In windows. With less jitter it matters little whether the shifts wrap."""

LISTED = 5
"""A warning names this many of the observations left out; the result has them all."""

RIM = 16
"""The window's rim is one part in this many of each axis, at both ends."""

RIM_OF_MEAN, RIM_OF_ESTIMATE = 0.02, 0.1
"""Variation on the rim, over the signal's height, that biases a method which takes it for flat.
The first holds for the variance too."""

SAMPLE_VALUES = 2**19
"""The values on which the observations' axes, and whether they wrap round, are judged."""


def doubts(estimate: Estimate, problem: Problem) -> tuple[str, ...]:
    """The estimator's own doubts, and those that the data raise."""
    data = problem.data
    rows = data.sample(SAMPLE_VALUES).reshape(-1, data.count, *data.window)
    autocovariance = estimate.noise.autocovariance(problem.grid)
    flat = not signal.has_signal(estimate.summary, autocovariance, rows)
    hums = estimate.model is not None and estimate.model["hum"].size > 0  # which is steady too
    steady = flat and not hums and signal.has_steady_power(rows)
    extent = np.multiply(problem.grid.shape, problem.grid.spacing)
    wide = estimate.jitter is None or (estimate.jitter[0] > WIDE * extent).any()
    if not problem.periodic and (steady or (wide and signal.ends_meet(rows))):
        return (WRAPS,)
    share = _expected_error(estimate, len(data.window))
    if flat and not steady and not (share <= ROUGHEST and _moves(estimate, problem)):
        return (NO_SIGNAL,)
    found = estimate.doubts + roughness(estimate, len(data.window))
    if (
        estimate.model is None
        and not (problem.periodic or data.channels)
        and _reaches_edge(estimate)
    ):
        found += (AT_EDGE,)
    return found


def roughness(estimate: Estimate, ndim: int) -> tuple[str, ...]:
    """The warning that the band is too wide for the shape to be read, if it is."""
    share = _expected_error(estimate, ndim)
    words = f"{share:.0%} of" if share < 1 else "more than"
    return (ROUGH.format(share=words),) * (share > ROUGHEST)


def _moves(estimate: Estimate, problem: Problem) -> bool:
    """Whether the fit has found shifts that no stationary noise could stand in for.

    A signal too faint to place shows only in the covariance, where it can as well be making up for
    what an estimated noise misses.
    """
    if estimate.jitter is None or estimate.shift_errors is None or not estimate.jitter[1].any():
        return False
    placed = np.nanmedian(estimate.shift_errors, axis=0) < PLACED * estimate.jitter[0]
    return bool(placed.any() or problem.noise or problem.periodic)


def left_out(positions: Sequence[int], total: int, why: str) -> tuple[str, ...]:
    """The warning that names these observations, if there are any."""
    listed = ", ".join(map(str, positions[:LISTED])) + (", ..." if positions[LISTED:] else "")
    why = why.format(f"counting from 0: {listed}")
    text = f"Left out {len(positions):,} of {total:,} observations {why}."
    return (text,) if positions else ()


def _expected_error(estimate: Estimate, ndim: int) -> float:
    """The standard error over the signal's size, both weighted by how far the signal stands out."""
    values = np.nan_to_num(
        estimate.signal - np.nanmedian(estimate.signal, range(-ndim, 0), keepdims=True)
    )
    error = np.nan_to_num(estimate.half_width) / Z_95
    weights = np.abs(values) / (np.abs(values).max() or 1)
    size = np.vdot(weights, values**2)
    return float(np.sqrt(np.vdot(weights, error**2) / size)) if size else 0.0


def _reaches_edge(estimate: Estimate) -> bool:
    """Whether the estimate, the mean or the spread clearly varies around the window's rim."""
    summary = estimate.summary
    shape: tuple[int, ...] = summary.mean.shape
    rim = np.ones(shape, dtype=bool)
    rim[tuple(slice(size // RIM or 1, -(size // RIM or 1)) for size in shape)] = False
    height, chance = np.ptp(estimate.signal), np.sqrt(2 * np.log(rim.sum())) + 1

    def varies(values: Array, standard_error: Array, by: float) -> bool:
        error = chance * standard_error
        return bool((values - error)[rim].max() - (values + error)[rim].min() > by)

    return (
        varies(summary.mean, summary.standard_error, RIM_OF_MEAN * height)
        or varies(estimate.signal, estimate.half_width / Z_95, RIM_OF_ESTIMATE * height)
        or varies(
            summary.variance, summary.variance * np.sqrt(2 / summary.n), RIM_OF_MEAN * height**2
        )
    )
