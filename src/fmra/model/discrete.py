"""The discrete sampler: the signal is evaluated on the grid, then rolled by whole samples."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fmra.model.arrays import Array
from fmra.model.grid import Grid
from fmra.model.sampling import Shifter
from fmra.model.shifts import ShiftLaw, lattice_quantile
from fmra.model.signals import Signal


def shifter(signal: Signal, law: ShiftLaw, grid: Grid) -> Shifter:
    """Circular shifts of the signal's samples, drawn from ``law`` restricted to the grid."""
    quantiles = [lattice_quantile(law, spacing) for spacing in grid.spacing]
    tiled = np.tile(signal.on(grid).astype(np.float32), (2,) * grid.ndim)
    windows = sliding_window_view(tiled, grid.shape)

    def shift(uniform: Array) -> tuple[Array, Array]:
        nodes = np.array([q(u) for q, u in zip(quantiles, uniform.T, strict=True)]).T
        return nodes * grid.spacing, windows[tuple((-nodes % grid.shape).T)]

    return shift
