"""Simulated observations: the public face of the samplers."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fmra.model import discrete, functional, wishart
from fmra.model.arrays import Array
from fmra.model.checks import choice, instance, whole
from fmra.model.grid import Grid, unwrapped
from fmra.model.noise import Noise
from fmra.model.recordings import Batch, Mixture, Recorder, Terms, conditions
from fmra.model.sampling import check_window, noise_field
from fmra.model.shifts import SHIFT_LAWS
from fmra.model.signals import SIGNALS, Signal

SAMPLERS = {"functional": functional.shifter, "discrete": discrete.shifter}

DEFAULT_SPACING = {1: 1 / 32, 2: 1 / 16, 3: 1 / 8}
"""By dimension: 128 samples, 64 by 64, and 32 cubed."""

Shape = str | Callable[[Array], Array]
"""A test signal's name, or a function of time."""

_NOISE_MODELS = "give a model such as fmra.WhiteNoise(sigma)"


@dataclass(frozen=True, eq=False, kw_only=True)
class Simulation:
    """Simulated observations, with the truth behind them.

    Attributes
    ----------
    observations
        Shape (N, J), (N, J1, J2) or (N, J1, J2, J3), in single precision. Channels come second.
    shifts
        Shape (N,) or (N, d): observation i is the signal at ``t - shifts[i]``, plus noise.
        With components, these and the amplitudes have a column for each.
    signal, grid
        The signal, and the positions of its samples, laid out as in `Result`. For several,
        ``signal[k]`` is that of class or component k.
    spacing
        The distance between samples.
    amplitudes, fixed, labels
        Each observation's scale, the part that stays put, and each observation's class; or None.
    covariates
        With a ``latency``, each observation's ``"condition"``, as `recover` takes it; or None.
    """

    observations: Array
    shifts: Array
    signal: Array
    grid: Array | tuple[Array, ...]
    spacing: float
    amplitudes: Array | None = None
    fixed: Array | None = None
    labels: Array | None = None
    covariates: dict[str, Array] | None = None


def simulate_batches(
    signal: Shape | Sequence[Shape],
    n: int,
    noise: Noise,
    *,
    shifts: str,
    model: str,
    spacing: float | None,
    seed: int,
    terms: Terms,
    weights: Sequence[float] | None,
) -> tuple[Recorder, Iterator[Batch]]:
    """As `simulate`, but streamed: what holds the grid and the truth, and the observations."""
    instance("noise", noise, Noise, _NOISE_MODELS)
    shapes = signal if isinstance(signal, list | tuple) else [signal]
    mixture = Mixture.of([_signal(shape) for shape in shapes], weights)
    grid = _grid(spacing, mixture.ndim)
    law, shifter = choice("shift law", shifts, SHIFT_LAWS), choice("model", model, SAMPLERS)
    recorder = Recorder(mixture, law, grid, terms, shifter)
    field = noise_field(noise, grid)
    return recorder, recorder.draw(field, whole("n", n, 1), whole("seed", seed, 0))


def simulate(
    signal: Shape | Sequence[Shape],
    n: int,
    noise: Noise,
    *,
    shifts: str = "uniform",
    model: str = "functional",
    spacing: float | None = None,
    seed: int = 0,
    channels: int | None = None,
    amplitudes: float = 0.0,
    gaps: float = 0.0,
    fixed: float = 0.0,
    periodic: bool = False,
    drift: float = 0.0,
    latency: float = 0.0,
    dose: float = 0.0,
    weights: Sequence[float] | None = None,
    components: bool = False,
) -> Simulation:
    """Draw ``n`` shifted, noisy copies of a signal on the window [-2, 2) along each axis.

    Parameters
    ----------
    signal
        A test signal's name, such as ``"f1"`` to ``"f4"``, ``"blobs"`` or ``"blobs3d"``; or a
        function of an array of times that is negligible outside [-1, 1]; or a list of them, for
        a mixture in which each observation is a copy of one.
    n
        The number of observations.
    noise
        The noise added to each.
    shifts
        The shift law: ``"uniform"``, ``"peaked"``, ``"skewed"``, ``"narrow"`` or ``"zero"``.
    model
        ``"functional"`` for shifts off the grid, ``"discrete"`` for whole samples.
    spacing
        The distance between samples; by default 1/32 in 1-D, 1/16 in 2-D and 1/8 in 3-D.
    seed
        Fixes the shifts and the standardised noise.
    channels
        Their number C. Channel c holds ``(-1)^c signal(s t) / s`` with s = 1 + c / C, and half of
        the noise's variance is common to all.
    amplitudes
        The standard deviation of the logarithm of each observation's scale, whose mean is 1.
    gaps
        The share of each observation that is NaN: one run of samples, at a random place.
    fixed
        The height of a spike of three samples that stays a quarter of the way into the window.
    periodic
        Whether shifts wrap round the window. Their law is then stretched from [-1, 1] to span it.
    drift
        The number of observations over which shifts stay alike. They move smoothly, and keep their
        law.
    latency
        Observations take turns between the conditions ``"early"`` and ``"late"``, whose mean shifts
        differ by this along the last axis.
    dose
        The mean count where the signal is 1. Each sample is then a Poisson count, before the noise
        is added, and the truth is their mean.
    weights
        The shares of a mixture's classes; by default, equal.
    components
        Whether each observation is the sum of all the listed signals, each with a shift and an
        amplitude of its own, and not a copy of one.
    """
    terms = Terms(channels, amplitudes, gaps, fixed, periodic, drift, latency, dose, components)
    recorder, batches = simulate_batches(
        signal,
        n,
        noise,
        shifts=shifts,
        model=model,
        spacing=spacing,
        seed=seed,
        terms=terms,
        weights=weights,
    )
    grid, count = recorder.grid, int(n)
    observations = np.empty((count, *recorder.shape), dtype=np.float32)
    drawn, labels = np.empty((count, *recorder.shift_shape)), np.empty(count, int)
    scales = np.empty((count, *recorder.amplitude_shape))
    start = 0
    for batch in batches:
        rows = slice(start, start + len(batch.labels))
        observations[rows], drawn[rows] = (
            batch.observations,
            batch.shifts.reshape(drawn[rows].shape),
        )
        scales[rows], labels[rows], start = batch.amplitudes, batch.labels, rows.stop
    return Simulation(
        observations=observations,
        shifts=drawn,
        signal=recorder.signal,
        grid=unwrapped(grid.axes),
        spacing=grid.spacing[0],
        amplitudes=scales if amplitudes else None,
        fixed=recorder.fixed,
        labels=labels if recorder.has_classes else None,
        covariates={"condition": conditions(count)} if latency else None,
    )


def simulate_moments(
    signal: Shape,
    n: int,
    noise: Noise,
    *,
    shifts: str = "uniform",
    model: str = "functional",
    spacing: float | None = None,
    seed: int = 0,
) -> tuple[Array, Array]:
    """Draw the first two moments of ``n`` traces, at a cost that does not depend on ``n``.

    The arguments are those of `simulate`, and the moments have the law of its observations'.
    For one seed they are not the same draw.

    Returns
    -------
    mean, second
        The means over the observations of y(t), of shape (J,), and of y(t) y(s), of shape (J, J).
    """
    instance("noise", noise, Noise, _NOISE_MODELS)
    choice("model", model, SAMPLERS)
    n = whole("n", n, 1)
    wishart.check_count(n)
    truth, law = _signal(signal), choice("shift law", shifts, SHIFT_LAWS)
    grid = _grid(spacing, truth.ndim)
    check_window(truth, law, grid)
    copies = wishart.Copies.of(model, truth, law, grid)
    shift_stream, noise_stream = wishart.generators(whole("seed", seed, 0), n)
    packed_noise = wishart.PackedNoise.draw(n, wishart.noise_factor(noise, grid), noise_stream)
    return packed_noise.moments(copies.packed(copies.counts(n, shift_stream)), [1.0])[0]


def _signal(shape: Any) -> Signal:
    return Signal(shape) if callable(shape) else choice("signal", shape, SIGNALS)


def _grid(spacing: float | None, ndim: int) -> Grid:
    return Grid.window(DEFAULT_SPACING[ndim] if spacing is None else spacing, ndim)
