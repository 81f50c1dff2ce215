"""`recover`: check the arguments, run a method, and report."""

import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Any

from fmra.api.posing import Posed
from fmra.api.workers import threads_at_most
from fmra.errors import RecoveryWarning
from fmra.estimators.checks.doubts import doubts
from fmra.estimators.paper import kernels
from fmra.model.noise import Noise
from fmra.moments.observations import Progress
from fmra.results.types import Result


def recover(
    observations: Any,
    *,
    spacing: float | Sequence[float] | None = None,
    noise: Noise | None = None,
    method: str = "auto",
    channels: bool = False,
    periodic: bool = False,
    amplitudes: bool | None = None,
    fixed: bool | None = None,
    bandwidth: float | None = None,
    regularization: float | None = None,
    threshold: float | None = None,
    zero_window: float | None = None,
    kernel: str | kernels.Kernel | None = None,
    support: Sequence[float] | Sequence[Sequence[float]] | None = None,
    max_shift: float | Sequence[float] | None = None,
    covariates: Any = None,
    ordered: bool | None = None,
    reference: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Result:
    """Recover a signal from noisy copies of it, each shifted by an unknown amount.

    Whatever is left as None is chosen from the data.

    Parameters
    ----------
    observations
        Shape (N, J), (N, J1, J2) or (N, J1, J2, J3): an array, a memory map or an HDF5 dataset.
        It is read in chunks and never changed. NaN and masked values are missing samples, and a
        list of traces of unequal length is padded at its ends. What `load` returns, an
        ``mne.Epochs``, an ``xarray.DataArray`` or a ``pandas.DataFrame`` brings its own labels.
    spacing
        The distance between samples, or one for each axis. All lengths are in its unit.
        By default, the one that `load` found in the file, or else 1.
    noise
        A noise model such as `WhiteNoise`, or what `estimate_noise` returns.
    method
        ``"auto"``, ``"likelihood"``, ``"moment-fit"``, ``"kotlarski"`` (the paper's Algorithm 1),
        ``"kotlarski-zeros"`` (Algorithm 2), ``"spectral"``, ``"bispectrum"``, ``"align"`` or
        ``"mean"``.
    channels
        Axis 1 holds channels, which share each observation's shift: (N, C, J), (N, C, J1, J2).
    periodic
        Shifts wrap round the window, and their law may be uniform.
    amplitudes
        Whether each observation has a scale of its own.
    fixed
        Whether a part stays put while the rest moves.
    bandwidth
        The paper's h: frequencies beyond 1 / h radians per unit are dropped.
    regularization
        The paper's r: the power spectrum, in plain DFT sums, is floored at 1 / (r sqrt(N)).
    threshold
        Algorithm 2's threshold on the power spectrum, in continuous units: a dip below it counts
        as a zero. By default, three standard errors.
    zero_window
        Algorithm 2's epsilon: frequencies this close to a zero, in radians per unit, are left out
        of its integral. By default, two steps of its frequency grid.
    kernel
        ``"sinc"`` (the default), ``"polynomial"``, ``"flat-top"``, or a function that gives a
        kernel's transform on [-1, 1].
    support
        The interval (low, high), from the window's middle, outside which the signal is at its
        baseline, or one for each axis.
    max_shift
        The largest distance of a shift from the mean shift, or one for each axis. By default,
        45% of the window, or half for ``"align"``.
    covariates
        A mapping or a ``pandas.DataFrame`` with a value for each observation; with ``mne.Epochs``,
        also names from its metadata, or ``"event"``. Texts and categoricals are conditions, and
        numbers are slopes. An observation whose value is missing is still used. The result's
        ``effects`` say what each does to the shift, the amplitude and the jitter.
    ordered
        Whether the shifts drift from one observation to the next, as a movie's do.
    reference
        The position of the observation, counting from 0, at whose shift the estimate is placed.
        By default it is at the mean shift.
    seed
        For the methods that draw random numbers; the same seed gives the same result.
    workers
        The most cores to use; by default, those that the process may use. It changes the time
        taken, and the result by no more than rounding.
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
    posed = Posed.of(
        observations,
        method,
        spacing,
        noise,
        seed,
        workers,
        progress,
        channels=channels,
        periodic=periodic,
        amplitudes=amplitudes,
        fixed=fixed,
        bandwidth=bandwidth,
        regularization=regularization,
        threshold=threshold,
        zero_window=zero_window,
        kernel=kernel,
        support=support,
        max_shift=max_shift,
        covariates=covariates,
        ordered=ordered,
        reference=reference,
    )
    # Importing the method may load another BLAS, which the bound must reach.
    run = getattr(import_module(posed.method.module), posed.method.function)
    with threads_at_most(posed.problem.workers):
        estimate = run(posed.problem)
        found = posed.input_doubts(estimate) + doubts(estimate, posed.problem)
    for doubt in found:
        warnings.warn(doubt, RecoveryWarning, stacklevel=2)
    return posed.result(estimate, found)
