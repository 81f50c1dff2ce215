"""`decompose`: take a signal apart into components that move separately."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from fmra.api.carried import on_all_channels
from fmra.api.posing import Posed, directions
from fmra.api.workers import threads_at_most
from fmra.errors import InputError, RecoveryWarning
from fmra.estimators import screening
from fmra.estimators.checks import doubts
from fmra.estimators.problem import Estimate
from fmra.model.arrays import Array
from fmra.model.checks import whole
from fmra.model.noise import Noise
from fmra.moments.observations import FEWEST_OBSERVATIONS, FEWEST_SAMPLES, Progress
from fmra.results import findings
from fmra.results.types import Decomposition

STILL = (
    "Its shifts cannot be told from none, so it may as well belong to the fixed part, and how the "
    "two share the signal means little."
)
COUNTS = (
    "The observations look like counts, whose noise grows with the signal and can pass for further "
    "components. Give the number of components, or steady the noise first, as by a square root."
)
SOME = (
    "The shapes were learned from {:,} of the {:,} observations, as many as fit in memory. Every "
    "observation still has its shifts."
)


def decompose(
    observations: Any,
    components: int | Sequence[Sequence[float]] | None = None,
    *,
    known_shifts: Any = None,
    spacing: float | Sequence[float] | None = None,
    noise: Noise | None = None,
    channels: bool = False,
    periodic: bool = False,
    amplitudes: bool | None = None,
    fixed: bool | None = None,
    max_shift: float | Sequence[float] | None = None,
    covariates: Any = None,
    reference: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Decomposition:
    """Recover the parts of a trace that move separately, and each one's shifts.

    The components may overlap. The model is an offset and noise, plus::

        y[n](t) = fixed(t) + sum over k of amplitude[n, k] * signal[k](t - shift[n, k])

    Parameters
    ----------
    observations
        Traces, with or without channels, as for `recover`. The keywords not listed here are its
        too.
    components
        How many move, or a window ``(low, high)`` for each, measured from the window's middle as
        ``support`` is. By default, as many as held-out observations bear out, up to 8.
    known_shifts
        Shape (N,) or (N, M), in the spacing's unit. Each column is the shifts of one more
        component, such as reaction times. Only their differences matter, and NaN marks one that
        is unknown. Its result has the column's number as ``settings["known_column"]``.

    Returns
    -------
    Decomposition
        A `Result` for each component, from first to last, and the part that stays put.
    """
    from fmra.components.method import decomposed  # slow to import
    from fmra.components.search import Wishes
    from fmra.fit.noise.counts import count_law

    posed = Posed.of(
        observations,
        "auto",
        spacing,
        noise,
        seed,
        workers,
        progress,
        channels=channels,
        periodic=periodic,
        amplitudes=amplitudes,
        fixed=fixed,
        max_shift=max_shift,
        covariates=covariates,
        reference=reference,
    )
    problem = posed.problem
    if problem.grid.ndim > 1:
        raise InputError(
            f"Each observation has shape {problem.data.shape}, and only traces can be decomposed. "
            "If its first axis holds channels, give channels=True (--channels)."
        )
    count, windows = _free_components(components, posed)
    known = _known(known_shifts, posed)
    if count == 0 and not known.size:
        raise InputError("components is 0; give at least 1, or known_shifts, or leave it out.")
    with threads_at_most(problem.workers):
        far, _ = screening.artefacts(problem.data, screening.LENIENCE)
        kept = problem.without(far)
        wishes = Wishes(count, windows, np.delete(known, far, 0), problem.amplitudes, problem.fixed)
        parts = decomposed(kept, wishes)
        shape, chosen = problem.data.shape, ("likelihood", "it is the model that has components")
        estimates = [_shaped(each, shape, chosen).among(far) for each in parts.components]
        shared = posed.input_doubts(estimates[0])
        if count is None and noise is None and count_law(kept.data):
            shared += (COUNTS,)
    if parts.learned_from < kept.data.n:
        shared += (SOME.format(parts.learned_from, kept.data.n),)
    origin = posed.given.mne
    found = Decomposition(
        results=tuple(posed.result(each, _doubts(each)) for each in estimates),
        fixed=None if parts.fixed is None else on_all_channels(parts.fixed.reshape(shape), origin),
        baseline=on_all_channels(parts.baseline.reshape((*shape[:-1], 1)), origin),
        held_out_gains=np.reshape(parts.gains, (-1, 2)),
        warnings=shared,
    )
    for doubt in findings.doubts(found):
        warnings.warn(doubt, RecoveryWarning, stacklevel=2)
    return found


def _shaped(estimate: Estimate, shape: tuple[int, ...], chosen: tuple[str, str]) -> Estimate:
    curves = ("signal", "half_width", "baseline_half_width")
    shaped: dict[str, Any] = {name: getattr(estimate, name).reshape(shape) for name in curves}
    return replace(estimate, chosen=chosen, **shaped)


def _doubts(estimate: Estimate) -> tuple[str, ...]:
    assert estimate.jitter is not None
    if doubts.NO_SIGNAL in estimate.doubts:
        return (doubts.NO_SIGNAL,)
    still = not estimate.jitter[1].any()
    return (*estimate.doubts, *(STILL,) * still, *doubts.roughness(estimate, 1))


def _free_components(components: Any, posed: Posed) -> tuple[int | None, Array]:
    """Their number, if it is given, and the first and last sample of any windows."""
    if components is None or isinstance(components, Integral):
        count = None if components is None else whole("components", components, 0)
        return count, np.empty((0, 2))
    try:
        bounds = np.array(components, float, ndmin=2)
    except (TypeError, ValueError):
        bounds = np.empty((0, 0))
    if not bounds.size or bounds.shape[1:] != (2,):
        raise InputError(
            f"components is {components!r}; give how many move, or a window (low, high) for each."
        )
    (axis,), windows, sample = posed.problem.grid.axes, [], posed.problem.data.sample()
    for low, high in bounds:
        inside = np.flatnonzero((low <= axis) & (axis <= high))
        if len(inside) < FEWEST_SAMPLES:
            raise InputError(
                f"The window ({low:g}, {high:g}) holds fewer than {FEWEST_SAMPLES} samples. "
                f"Windows are measured from the middle of the trace, which runs from {axis[0]:g} "
                f"to {axis[-1]:g}; give (low, high) within that."
            )
        seen = sample[..., inside]
        if not (np.fmax.reduce(seen, axis=-1) > np.fmin.reduce(seen, axis=-1)).any():
            raise InputError(
                f"The observations are constant or missing in the window ({low:g}, {high:g}); "
                "leave it out."
            )
        windows.append(inside[[0, -1]])
    return len(windows), np.array(windows, float)


def _known(known_shifts: Any, posed: Posed) -> Array:
    """(N, M): in samples, about each column's mean, and without the blank observations."""
    problem, total = posed.problem, posed.problem.data.n + len(posed.blank)
    if known_shifts is None:
        return np.empty((problem.data.n, 0))
    try:
        values: Array = np.ma.filled(np.ma.array(known_shifts, dtype=float), np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(
            "known_shifts holds something other than numbers; give NaN for one that is unknown."
        ) from error
    if values.ndim not in (1, 2) or len(values) != total:
        raise InputError(
            f"known_shifts has shape {values.shape}; give a row for each of the {total:,} "
            "observations, and a column for each component."
        )
    values = np.delete(values.reshape(total, -1), posed.blank, axis=0)
    (step,), (size,) = problem.grid.spacing * directions(posed.axes), problem.grid.shape
    for index, column in enumerate(values.T):
        seen, name = column[~np.isnan(column)], f"Column {index} of known_shifts"
        if len(seen) < FEWEST_OBSERVATIONS or not np.ptp(seen):
            raise InputError(f"{name} hardly varies, which makes it the fixed part; leave it out.")
        if not np.abs(seen - seen.mean()).max() < size * abs(step):
            raise InputError(
                f"{name} runs from {seen.min():g} to {seen.max():g}, and a trace is only "
                f"{size * abs(step):g} long; give it in the spacing's unit, with NaN for outliers."
            )
    return (values - np.nanmean(values, axis=0)) / step
