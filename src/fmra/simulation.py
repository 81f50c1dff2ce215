"""Simulated observations: the public face of the samplers."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from fmra.model import discrete, functional
from fmra.model.arrays import Array
from fmra.model.checks import choice, instance, whole
from fmra.model.grid import Grid, unwrapped
from fmra.model.noise import Noise
from fmra.model.sampling import check_window, sample
from fmra.model.shifts import SHIFT_LAWS
from fmra.model.signals import SIGNALS, Signal

SAMPLERS = {"functional": functional.shifter, "discrete": discrete.shifter}

DEFAULT_SPACING = {1: 1 / 32, 2: 1 / 16, 3: 1 / 8}
"""By dimension: 128 samples, 64 by 64, and 32 cubed."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Simulation:
    """Simulated observations, with the truth behind them.

    Attributes
    ----------
    observations
        Shape (N, J), (N, J1, J2) or (N, J1, J2, J3), in single precision.
    shifts
        Shape (N,) or (N, d): observation i is the signal at ``t - shifts[i]``, plus noise.
    signal, grid
        The signal, and the positions of its samples, laid out as in `Result`.
    spacing
        The distance between samples.
    """

    observations: Array
    shifts: Array
    signal: Array
    grid: Array | tuple[Array, ...]
    spacing: float


def simulate_chunks(
    signal: str | Callable[[Array], Array],
    n: int,
    noise: Noise,
    *,
    shifts: str,
    model: str,
    spacing: float | None,
    seed: int,
) -> tuple[Grid, Array, Iterator[tuple[Array, Array]]]:
    """As `simulate`, but streamed: the grid, the signal, and chunks of shifts and observations."""
    instance("noise", noise, Noise, "give a model such as fmra.WhiteNoise(sigma)")
    truth = Signal(signal) if callable(signal) else choice("signal", signal, SIGNALS)
    law = choice("shift law", shifts, SHIFT_LAWS)
    grid = Grid.window(DEFAULT_SPACING[truth.ndim] if spacing is None else spacing, truth.ndim)
    check_window(truth, law, grid)
    shifter = choice("model", model, SAMPLERS)(truth, law, grid)
    chunks = sample(shifter, noise, grid, whole("n", n, 1), whole("seed", seed, 0))
    return grid, truth.on(grid), chunks


def simulate(
    signal: str | Callable[[Array], Array],
    n: int,
    noise: Noise,
    *,
    shifts: str = "uniform",
    model: str = "functional",
    spacing: float | None = None,
    seed: int = 0,
) -> Simulation:
    """Draw ``n`` shifted, noisy copies of a signal on the window [-2, 2) along each axis.

    Parameters
    ----------
    signal
        ``"f1"`` to ``"f4"``, ``"blobs"``, ``"twins"``, ``"blobs3d"``, ``"twins3d"``, or a
        function of an array of times that is negligible outside [-1, 1].
    n
        The number of observations.
    noise
        The noise added to each.
    shifts
        The shift law: ``"uniform"``, ``"peaked"``, ``"skewed"`` or ``"narrow"``.
    model
        ``"functional"`` for shifts off the grid, ``"discrete"`` for whole samples.
    spacing
        The distance between samples; by default 1/32 in 1-D, 1/16 in 2-D and 1/8 in 3-D.
    seed
        Fixes the shifts and the standardised noise.
    """
    grid, truth, chunks = simulate_chunks(
        signal, n, noise, shifts=shifts, model=model, spacing=spacing, seed=seed
    )
    observations = np.empty((int(n), *grid.shape), dtype=np.float32)
    drawn = np.empty((int(n), grid.ndim))
    start = 0
    for chunk_shifts, chunk in chunks:
        rows = slice(start, start + len(chunk))
        drawn[rows], observations[rows], start = chunk_shifts, chunk, rows.stop
    return Simulation(
        observations=observations,
        shifts=drawn[:, 0] if grid.ndim == 1 else drawn,
        signal=truth,
        grid=unwrapped(grid.axes),
        spacing=grid.spacing[0],
    )
