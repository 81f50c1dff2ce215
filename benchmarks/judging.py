"""How `fmra.recover`, told nothing, does on one draw, beside the better of two simple rivals."""

import time
import warnings
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage, optimize

import fmra
from benchmarks.draws import Draw, Recipe
from fmra.estimators.problem import Z_95
from fmra.model.arrays import Array

LOSS_FACTOR, LOSS_MARGIN = 1.5, 0.02
"""An error is a loss above this factor times the rival's, plus this margin."""

SMALL_ERROR = 0.1
"""Below this, an estimate that is no loss needs no warning."""

SMOOTHINGS = (0, 1.5)
"""The widths, in samples, with which the rival tries smoothing before it matches."""

ROUNDS = 5
"""Of the rival's aligning and averaging."""


class Coverage(NamedTuple):
    """The share of each kind of 95% interval that holds the truth."""

    band: float
    shifts: float
    jitter: float


@dataclass(frozen=True)
class Verdict:
    """The errors of fmra and of its rival, and what fmra said.

    If it raised, its error is infinite and ``messages`` has the exception. ``coverage`` is None
    then, and for a draw with no jitter. ``seconds`` are CPU time.
    """

    recipe: Recipe
    error: float
    rival_error: float
    messages: tuple[str, ...]
    seconds: float
    coverage: Coverage | None

    @property
    def is_loss(self) -> bool:
        # Written so that an error of NaN is a loss too.
        return not self.error <= LOSS_FACTOR * self.rival_error + LOSS_MARGIN

    @property
    def is_silent_loss(self) -> bool:
        return self.is_loss and not self.messages

    @property
    def warns_needlessly(self) -> bool:
        return bool(self.messages) and not self.is_loss and self.error < SMALL_ERROR


def judge(draw: Draw) -> Verdict:
    """Run both on the draw."""
    rival, start = rival_error(draw), time.process_time()
    try:
        with warnings.catch_warnings(action="ignore", category=fmra.RecoveryWarning):
            result = fmra.recover(draw.observations, channels=draw.channels, workers=1)
    except Exception as failure:  # one crash must not cost the rest of the survey
        seconds = time.process_time() - start
        return Verdict(draw.recipe, np.inf, rival, (repr(failure),), seconds, None)
    seconds = time.process_time() - start
    covered = coverage(result, draw) if draw.recipe.jitter else None
    error = relative_error(result.signal, draw)
    return Verdict(draw.recipe, error, rival, result.warnings, seconds, covered)


def relative_error(estimate: Array, draw: Draw) -> float:
    """The L2 error at the best translation, as a share of the truth's variation about its mean.

    An eighth of the window at each end does not count, since few observations cover it.
    """
    ndim, samples = draw.recipe.ndim, draw.recipe.samples
    middle = (..., *[slice(samples // 8, samples - samples // 8)] * ndim)
    truth = draw.truth[middle]
    variation = np.linalg.norm(_centred(truth, ndim))

    def error_at(shift: Array) -> float:
        return float(np.linalg.norm(_moved(estimate, shift, order=3)[middle] - truth) / variation)

    # The error has a dip for each cycle of a tone, so a scan picks the one to descend into.
    furthest = samples / 16
    scanned = min(np.outer(np.linspace(-furthest, furthest, 17), np.ones(ndim)), key=error_at)
    bounds = [(-furthest - 1, furthest + 1)] * ndim
    best = optimize.minimize(
        error_at, scanned, method="Powell", bounds=bounds, options={"xtol": 0.01}
    )
    return min(float(best.fun), error_at(scanned))


def rival_error(draw: Draw) -> float:
    """The least error of the plain mean and of `align_and_average`, neither shown any artefact."""
    values = draw.without_artefact
    mean = np.nanmean(values, axis=0)
    filled = np.where(np.isnan(values), mean, values)
    largest = int(np.abs(draw.shifts).max()) + 2
    aligned = [align_and_average(filled, draw.recipe.ndim, largest, each) for each in SMOOTHINGS]
    return min(relative_error(estimate, draw) for estimate in (mean, *aligned))


def align_and_average(values: Array, ndim: int, largest: int, smoothing: float) -> Array:
    """Woody's method: match each observation to the average by whole samples, and repeat."""
    axes = tuple(range(-ndim, 0))
    smooth = ndimage.gaussian_filter(values, smoothing, mode="nearest", axes=axes)
    rows = _centred(smooth, ndim).reshape(len(values), -1)
    average = values.mean(axis=0)
    margins = [(0, 0)] * (average.ndim - ndim) + [(largest, largest)] * ndim
    for _ in range(ROUNDS):
        views = sliding_window_view(np.pad(average, margins, mode="edge"), average.shape)
        templates = _centred(views, ndim).reshape(-1, average.size)
        correlations = rows @ templates.T / np.linalg.norm(templates, axis=1)
        # The further on a view starts, the earlier its content, and the more an observation that
        # matches it must be delayed.
        starts = np.unravel_index(correlations.argmax(axis=1), (2 * largest + 1,) * ndim)
        delays = np.column_stack(starts)
        delays = delays - np.rint(delays.mean(axis=0))
        moved = [_moved(row, delay, order=0) for row, delay in zip(values, delays, strict=True)]
        average = np.mean(moved, axis=0)
    return average


def coverage(result: fmra.Result, draw: Draw) -> Coverage:
    """Shifts are judged up to a common offset, and the jitter along the last axis."""
    inside = (result.lower <= draw.truth) & (draw.truth <= result.upper)
    misses = np.reshape(result.shifts, draw.shifts.shape) - draw.shifts
    misses -= np.nanmedian(misses, axis=0)
    near = np.abs(misses) <= Z_95 * np.reshape(result.shift_errors, misses.shape)
    low, high = result.jitter_interval[-1]
    return Coverage(
        band=float(inside.mean()),
        shifts=float(near[~np.isnan(misses)].mean()),
        jitter=float(low <= draw.shifts[:, -1].std(ddof=1) <= high),
    )


def _centred(values: Array, ndim: int) -> Array:
    return values - values.mean(axis=tuple(range(-ndim, 0)), keepdims=True)


def _moved(values: Array, shift: Array, order: int) -> Array:
    """Delayed along its last axes, by a spline of this order."""
    unshifted = [0] * (values.ndim - len(shift))
    return ndimage.shift(values, [*unshifted, *shift], order=order, mode="nearest")
