"""The functional sampler: the signal is shifted off the grid, then evaluated on it."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fmra.model.arrays import Array
from fmra.model.grid import Grid, offsets
from fmra.model.sampling import Shifter
from fmra.model.shifts import ShiftLaw, lattice_quantile
from fmra.model.signals import Signal

SUBDIVISIONS = 1024
"""Shifts are multiples of the spacing over this, so that 1-D signals can be looked up."""


def shifter(signal: Signal, law: ShiftLaw, grid: Grid) -> Shifter:
    """Copies ``f(t - shift)`` of the signal, for shifts drawn from ``law``."""
    return _tabulated(signal, law, grid) if grid.ndim == 1 else _evaluated(signal, law, grid)


def table(signal: Signal, law: ShiftLaw, grid: Grid) -> tuple[Array, int]:
    """A row of samples for each fraction of a shift, on a window grown by a margin; that margin."""
    (size,), (spacing,) = grid.shape, grid.spacing
    margin = int(law.radius / spacing) + 1
    fractions = spacing / SUBDIVISIONS * np.arange(SUBDIVISIONS)
    points = offsets(size + 2 * margin) * spacing - fractions[:, None]
    return np.reshape(signal.function(points.ravel()), points.shape), margin


def _tabulated(signal: Signal, law: ShiftLaw, grid: Grid) -> Shifter:
    step = grid.cell / SUBDIVISIONS
    quantile = lattice_quantile(law, step)
    values, margin = table(signal, law, grid)
    windows = sliding_window_view(values.astype(np.float32), grid.size, axis=1)

    def shift(uniform: Array) -> tuple[Array, Array]:
        nodes = quantile(uniform)
        samples, fraction = np.divmod(nodes[:, 0], SUBDIVISIONS)
        return nodes * step, windows[fraction, margin - samples]

    return shift


def _evaluated(signal: Signal, law: ShiftLaw, grid: Grid) -> Shifter:
    steps = [spacing / SUBDIVISIONS for spacing in grid.spacing]
    quantiles = [lattice_quantile(law, step) for step in steps]

    def shift(uniform: Array) -> tuple[Array, Array]:
        shifts = np.array([q(u) for q, u in zip(quantiles, uniform.T, strict=True)]).T * steps
        coordinates = [
            (axis - np.expand_dims(column, tuple(range(1, grid.ndim + 1)))).astype(np.float32)
            for axis, column in zip(np.ix_(*grid.axes), shifts.T, strict=True)
        ]
        return shifts, np.asarray(signal.function(*coordinates), dtype=np.float32)

    return shift
