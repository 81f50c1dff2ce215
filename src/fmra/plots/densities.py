"""The picture of one deconvolution: the latent density and the error's."""

import itertools
import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fmra.deconvolution.result import Densities
from fmra.errors import InputError
from fmra.model.arrays import Array
from fmra.plots import style
from fmra.plots.panels.pixels import edges

_TITLES = ("Latent variable", "Error of one measurement")
_TAIL = 0.005
"""The mass at each end of an axis that may fall outside the picture."""


def plot_densities(
    densities: Densities, first: Any = None, second: Any = None, *, title: str | None = None
) -> Figure:
    """Draw both densities, as ``fmra deconvolve --plot`` does.

    Each axis gets its marginal density, over a histogram of the pairs' means if the measurements
    are given, and each pair of axes its joint density. The figure does not belong to pyplot: save
    it with its ``savefig`` method.
    """
    ndim, names = densities.density.ndim, densities.axis_names
    means = None if first is None and second is None else _means(first, second, ndim)
    views = [*itertools.combinations(range(ndim), 2), *itertools.combinations(range(ndim), 1)]
    laws = ((densities.axes, densities.density), (densities.error_axes, densities.error_density))
    with style.styled():
        figure = Figure(figsize=(10, {1: 3.8, 2: 6.4, 3: 11}[ndim]))
        halves = figure.subfigures(*((1, 2) if ndim == 1 else (2, 1)), squeeze=False).ravel()
        for half, heading, (grid, density), sample in zip(
            halves, _TITLES, laws, (means, None), strict=True
        ):
            half.suptitle(heading, fontweight="bold", fontsize=9.5)
            panels = half.subplots(-(-len(views) // 3), min(len(views), 3), squeeze=False).ravel()
            for panel, view in zip(panels, views, strict=True):
                if len(view) == 2:
                    _draw_joint(panel, grid, density, view)
                else:
                    _draw_marginal(panel, grid, density, view[0], sample)
                labels = [*(names[axis] for axis in view), "density"]
                panel.set(xlabel=labels[0], ylabel=labels[1])
        facts = f"{densities.n:,} pairs; method: {densities.method}"
        figure.suptitle(style.literal(f"{title}\n{facts}" if title else facts))
        if densities.warnings:
            lines = (textwrap.fill(f"Warning: {doubt}", 150) for doubt in densities.warnings)
            figure.supxlabel(style.literal("\n".join(lines)), color=style.VERMILION, fontsize=8)
    return figure


def _means(first: Any, second: Any, ndim: int) -> Array:
    shape = np.shape(first)
    if not shape or shape != np.shape(second) or (shape[1:] or (1,)) != (ndim,):
        raise InputError(
            f"The densities are {ndim}-D, and the measurements have the shapes {shape} and "
            f"{np.shape(second)}. Give the two arrays that they came from, or neither."
        )
    return (np.asarray(first, float) / 2 + np.asarray(second, float) / 2).reshape(-1, ndim)


def _marginal(grid: tuple[Array, ...], density: Array, view: tuple[int, ...]) -> Array:
    others = tuple(axis for axis in range(len(grid)) if axis not in view)
    return density.sum(axis=others) * np.prod([grid[axis][1] - grid[axis][0] for axis in others])


def _limits(grid: tuple[Array, ...], density: Array, axis: int) -> tuple[float, float]:
    """The bulk of the mass with a margin: long tails would squeeze it into a line."""
    mass = np.cumsum(_marginal(grid, density, (axis,)))
    low, high = grid[axis][np.searchsorted(mass / mass[-1], [_TAIL, 1 - _TAIL])]
    margin = 0.2 * (high - low) + grid[axis][1] - grid[axis][0]
    return max(low - margin, grid[axis][0]), min(high + margin, grid[axis][-1])


def _draw_marginal(
    panel: Axes, grid: tuple[Array, ...], density: Array, axis: int, means: Array | None
) -> None:
    limits = _limits(grid, density, axis)
    panel.plot(grid[axis], _marginal(grid, density, (axis,)), color=style.BLUE, label="estimate")
    if means is not None:
        bins = int(np.clip(np.sqrt(len(means)), 10, 80))
        counts, bounds = np.histogram(means[:, axis], bins, limits)
        heights = counts / (len(means) * np.diff(bounds))
        panel.stairs(heights, bounds, fill=True, color=style.GREY, alpha=0.4, label="pairs' means")
        panel.legend(loc="upper right")
    panel.set(xlim=limits, ylim=(0, 1.25 * panel.dataLim.ymax))  # room for the legend


def _draw_joint(
    panel: Axes, grid: tuple[Array, ...], density: Array, view: tuple[int, ...]
) -> None:
    across, up = view
    drawn = panel.imshow(
        _marginal(grid, density, view).T,
        origin="lower",
        extent=(*edges(grid[across]), *edges(grid[up])),
        aspect="auto",
        interpolation="bilinear",
    )
    panel.grid(False)
    panel.set(xlim=_limits(grid, density, across), ylim=_limits(grid, density, up))
    panel.figure.colorbar(drawn, ax=panel, label="density")
