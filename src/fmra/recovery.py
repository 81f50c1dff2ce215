"""`recover`: check the arguments, run a method, and report."""

import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Any

import numpy as np

from fmra.errors import InputError, RecoveryWarning
from fmra.estimators import diagnostics
from fmra.estimators.paper import kernels
from fmra.estimators.problem import Estimate, Problem
from fmra.estimators.registry import method_for
from fmra.model.checks import instance, positive, whole
from fmra.model.grid import Grid, per_axis, unwrapped
from fmra.model.noise import Noise
from fmra.moments.observations import Observations, Progress
from fmra.result import Result

_NOISE_MODELS = (
    "give a model such as fmra.WhiteNoise(sigma), fmra.CovarianceNoise(matrix) or "
    "fmra.estimate_noise(recordings), or leave it out"
)


def recover(
    observations: Any,
    *,
    spacing: float | Sequence[float] | None = None,
    noise: Noise | None = None,
    method: str = "auto",
    bandwidth: float | None = None,
    regularization: float | None = None,
    threshold: float | None = None,
    zero_window: float | None = None,
    kernel: str | kernels.Kernel | None = None,
    support: Sequence[float] | Sequence[Sequence[float]] | None = None,
    max_shift: float | Sequence[float] | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> Result:
    """Recover a signal from noisy copies of it, each shifted by an unknown amount.

    Whatever is left as None is chosen from the data.

    Parameters
    ----------
    observations
        Shape (N, J), (N, J1, J2) or (N, J1, J2, J3): an array, a memory map or an HDF5 dataset.
        It is read in chunks and never changed.
    spacing
        The distance between samples, or one for each axis. All lengths are in its unit.
        By default, the one that `load` found in the file, or else 1.
    noise
        A noise model such as `WhiteNoise`, or what `estimate_noise` returns.
    method
        ``"auto"``, ``"likelihood"``, ``"moment-fit"``, ``"kotlarski"`` (the paper's Algorithm 1),
        ``"kotlarski-zeros"`` (Algorithm 2), ``"spectral"``, ``"align"`` or ``"mean"``.
    bandwidth
        The paper's h: frequencies beyond 1 / h radians per unit are dropped.
    regularization
        The paper's r: the power spectrum, in plain DFT sums, is floored at 1 / (r sqrt(N)).
    threshold
        Algorithm 2's threshold on the power spectrum, in continuous units.
    zero_window
        Algorithm 2's epsilon: frequencies this close to a zero, in radians per unit, are left out
        of its integral. By default, two steps of its frequency grid.
    kernel
        ``"sinc"`` (the default), ``"polynomial"``, ``"flat-top"``, or a function that gives a
        kernel's transform on [-1, 1].
    support
        The interval (low, high) of the grid outside which the signal is at its baseline, or one
        for each axis.
    max_shift
        The largest distance of a shift from the mean shift, or one for each axis. By default,
        nearly half the window.
    seed
        For the methods that draw random numbers; the same seed gives the same result.
    progress
        Called as ``progress(stage, done, total)`` while observations are read.

    Returns
    -------
    Result
        The estimate, its band, and what was learned on the way.

    Raises
    ------
    InputError
        For bad input; it is a ValueError. Doubts are issued as `RecoveryWarning`.
    """
    data = Observations(observations, progress)
    if spacing is None:
        spacing = getattr(observations, "spacing", None) or 1.0
    grid = Grid.of(data.shape, spacing)
    tuning = {
        "bandwidth": bandwidth,
        "regularization": regularization,
        "threshold": threshold,
        "zero_window": zero_window,
    }
    options: dict[str, Any] = {
        name: positive(name, value) for name, value in tuning.items() if value is not None
    }
    if support is not None:
        options["support"] = _intervals(support, grid)
    if max_shift is not None:
        options["max_shift"] = per_axis("max_shift", max_shift, grid.ndim)
    settings: dict[str, object] = dict(options)
    if kernel is not None:
        options["kernel"], settings["kernel"] = kernels.resolve(kernel), str(kernel)
    module = method_for(method, grid.shape, list(options)).module
    if noise is not None:
        instance("noise", noise, Noise, _NOISE_MODELS)
        noise.autocovariance(grid)  # a model of the wrong size raises before any work is done
    data.check_varies()

    problem = Problem(data, grid, noise, seed=whole("seed", seed, 0), **options)
    estimate: Estimate = import_module(module).estimate(problem)
    doubts = diagnostics.doubts(estimate, grid)
    for doubt in doubts:
        warnings.warn(doubt, RecoveryWarning, stacklevel=2)
    used, reason = estimate.chosen or (method, "it was asked for")
    shifts = estimate.shifts
    half_width = np.hypot(estimate.half_width, estimate.baseline_half_width)
    return Result(
        signal=estimate.signal,
        grid=unwrapped(grid.axes),
        lower=estimate.signal - half_width,
        upper=estimate.signal + half_width,
        mean=estimate.summary.mean,
        spacing=grid.spacing,
        n=estimate.summary.n,
        left_out=estimate.left_out,
        method=used,
        reason=reason,
        noise=estimate.noise,
        noise_estimated=noise is None,
        shift_grid=None if estimate.shift_axes is None else unwrapped(estimate.shift_axes),
        shift_law=estimate.shift_law,
        shifts=shifts[:, 0] if shifts is not None and grid.ndim == 1 else shifts,
        settings=settings | estimate.settings,
        warnings=doubts,
    )


def _intervals(support: Any, grid: Grid) -> tuple[tuple[float, float], ...]:
    try:
        bounds = np.broadcast_to(np.asarray(support, dtype=float).reshape(-1, 2), (grid.ndim, 2))
    except (TypeError, ValueError) as error:
        raise InputError(
            f"support is {support!r}; give (low, high), or one such pair for each axis."
        ) from error
    for (low, high), axis in zip(bounds, grid.axes, strict=True):
        if np.count_nonzero((low <= axis) & (axis <= high)) < 2:
            raise InputError(
                f"The support ({low:g}, {high:g}) holds fewer than two points of the grid, which "
                f"runs from {axis[0]:g} to {axis[-1]:g}; give (low, high) in the grid's unit."
            )
    return tuple((float(low), float(high)) for low, high in bounds)
