"""The picture of one recovery: estimate, observations, shifts and power spectrum."""

import math
import textwrap
from functools import reduce
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

from fmra.errors import InputError
from fmra.model.arrays import Array
from fmra.model.grid import Grid, along
from fmra.moments.observations import Observations
from fmra.plots import style
from fmra.result import Result

_TRACES_SHOWN = 6
_SPECTRUM_VALUES = 2**22


def plot_result(result: Result, observations: Any, *, title: str | None = None) -> Figure:
    """Draw a result beside the observations that it came from, as ``fmra recover --plot`` does.

    Images are shown whole, and volumes by their central slices. The figure does not belong to
    pyplot: save it with its ``savefig`` method.
    """
    grid, data = Grid(result.signal.shape, result.spacing), Observations(observations)
    if data.shape != grid.shape:
        raise InputError(
            f"The result has the shape {grid.shape} and each observation {data.shape}. "
            "Give the observations that the result came from."
        )
    if result.left_out and data.n == result.n + len(result.left_out):
        data = data.without(np.array(result.left_out))
    sample = np.concatenate(list(data.subset(max(4, _SPECTRUM_VALUES // grid.size)).chunks("")))
    with style.styled():
        figure = Figure(figsize=(10, {1: 6.4, 2: 7.6, 3: 10}[grid.ndim]))
        if grid.ndim == 1:
            (estimate, traces), (shifts, spectrum) = figure.subplots(2, 2, height_ratios=(3, 2))
            _draw_estimate(estimate, result, grid)
            _draw_traces(traces, sample, grid)
        else:
            heights = (4.6 if grid.ndim == 2 else 7, 3)
            top, bottom = figure.subfigures(2, 1, squeeze=False, height_ratios=heights)[:, 0]
            panels = top.subplots(grid.ndim, 4, squeeze=False)
            (_draw_images if grid.ndim == 2 else _draw_slices)(panels, result, sample, grid)
            shifts, spectrum = bottom.subplots(1, 2)
        _draw_shifts(shifts, result, grid)
        _draw_spectrum(spectrum, result, sample, grid)
        for axes in figure.axes:
            axes.set_axisbelow(True)
        facts = (
            f"{result.n:,} observations; method: {result.method}; noise: {result.noise.describe()}"
        )
        figure.suptitle(style.literal(f"{title}\n{facts}" if title else facts))
        if result.warnings:
            doubts = "\n".join(textwrap.fill(f"Warning: {text}", 150) for text in result.warnings)
            figure.supxlabel(style.literal(doubts), color=style.VERMILION, fontsize=8)
    return figure


def _in_samples(grid: Grid) -> bool:
    return set(grid.spacing) == {1}


def _label(length: str, grid: Grid) -> str:
    """Any other spacing is in a unit that only the user knows."""
    return f"{length} (samples)" if _in_samples(grid) else length


def _draw_estimate(axes: Axes, result: Result, grid: Grid) -> None:
    (t,) = grid.axes
    axes.plot(t, result.signal, color=style.BLUE, label="estimate", zorder=3)
    axes.fill_between(
        t, result.lower, result.upper, color=style.SKY, alpha=0.5, lw=0, label="95% band"
    )
    axes.plot(t, result.mean, color=style.ORANGE, linestyle="--", label="plain mean")
    axes.set(title="Estimate", xlabel=_label("t", grid), ylabel="value")
    axes.legend()


def _draw_traces(axes: Axes, sample: Array, grid: Grid) -> None:
    traces = _spread(sample, _TRACES_SHOWN)
    gap = 0.8 * np.median(np.ptp(traces, axis=1)) or 1.0
    for index, trace in enumerate(traces):
        colour = (style.BLACK, style.GREY)[index % 2]
        axes.plot(grid.axes[0], trace - np.median(trace) + index * gap, color=colour, linewidth=0.7)
    axes.set(title="Some observations", xlabel=_label("t", grid), ylabel="value, offset")


def _spread(sample: Array, count: int) -> Array:
    return sample[np.linspace(0, len(sample) - 1, min(count, len(sample))).astype(int)]


def _draw_images(panels: Any, result: Result, sample: Array, grid: Grid) -> None:
    for panel, (name, values, limits) in zip(panels[0], _fields(result), strict=False):
        panel.figure.colorbar(_show(panel, values, grid.axes, (0, 1), limits), shrink=0.8)
        panel.set_title(name)
    centre = grid.shape[0] // 2
    _draw_profile(panels[0, 3], result, grid, centre)
    shown = _spread(sample, 4)
    for panel, image in zip(panels[1], shown, strict=False):
        drawn = _show(panel, image, grid.axes, (0, 1), _limits(shown))
        panel.figure.colorbar(drawn, shrink=0.8)
        panel.set_title("An observation")
    for panel in panels[1, len(shown) :]:
        panel.set_axis_off()


def _draw_profile(axes: Axes, result: Result, grid: Grid, row: int) -> None:
    t = grid.axes[1]
    axes.plot(t, result.signal[row], color=style.BLUE)
    axes.fill_between(t, result.lower[row], result.upper[row], color=style.SKY, alpha=0.5, lw=0)
    axes.plot(t, result.mean[row], color=style.ORANGE, linestyle="--")
    axes.set(title="At t1 = 0 (mean dashed)", xlabel="t2")


def _draw_slices(panels: Any, result: Result, sample: Array, grid: Grid) -> None:
    fields = [*_fields(result), ("An observation", sample[0], _limits(sample[0]))]
    for column, (name, values, limits) in zip(panels.T, fields, strict=True):
        for cut, panel in enumerate(column):
            plane = tuple(axis for axis in range(3) if axis != cut)
            image = _show(panel, values.take(grid.shape[cut] // 2, cut), grid.axes, plane, limits)
            panel.set_title(f"{name}, t{cut + 1} = 0")
        column[0].figure.colorbar(image, ax=column, location="bottom", shrink=0.85, aspect=16)


def _fields(result: Result) -> list[tuple[str, Array, tuple[float, float]]]:
    """The estimate and the mean share a colour scale, so that the blur shows."""
    shared = (
        min(result.signal.min(), result.mean.min()),
        max(result.signal.max(), result.mean.max()),
    )
    band = (result.upper - result.lower) / 2
    return [
        ("Estimate", result.signal, shared),
        ("Plain mean", result.mean, shared),
        ("Half of 95% band", band, (0, band.max())),
    ]


def _limits(values: Array) -> tuple[float, float]:
    low, high = np.quantile(values, [0.001, 0.999])
    return low, high


def _show(
    axes: Axes,
    image: Array,
    positions: tuple[Array, ...],
    plane: tuple[int, ...],
    limits: tuple[float, float],
) -> AxesImage:
    rows, columns = (_edges(positions[axis]) for axis in plane)
    ratio = (rows[1] - rows[0]) / (columns[1] - columns[0])
    axes.set(xlabel=f"t{plane[1] + 1}", ylabel=f"t{plane[0] + 1}")
    axes.grid(False)
    return axes.imshow(
        image,
        origin="lower",
        extent=(*columns, *rows),
        vmin=limits[0],
        vmax=limits[1],
        # Axes in different units, such as time and position, would otherwise give a sliver.
        aspect="equal" if 1 / 4 <= ratio <= 4 else "auto",
    )


def _edges(axis: Array) -> tuple[float, float]:
    half = (axis[1] - axis[0]) / 2
    return axis[0] - half, axis[-1] + half


def _draw_shifts(axes: Axes, result: Result, grid: Grid) -> None:
    """The density of the shifts; for images and volumes, along each axis."""
    axes.set(title="Shift law", xlabel=_label("shift", grid), ylabel="density")
    if result.shift_law is None or result.shift_grid is None:
        text = f'The method "{result.method}" estimates no shifts.'
        axes.text(0.5, 0.5, text, ha="center", color=style.GREY, transform=axes.transAxes)
        axes.set(xticks=[], yticks=[])
        return
    for axis in range(grid.ndim):
        positions = np.asarray(result.shift_grid[axis] if grid.ndim > 1 else result.shift_grid)
        mass = result.shift_law.sum(axis=tuple(set(range(grid.ndim)) - {axis}))
        step = positions[1] - positions[0] if len(positions) > 1 else grid.spacing[axis]
        edges = np.append(positions, positions[-1] + step) - step / 2
        colour = (style.BLUE, style.GREEN, style.PURPLE)[axis]
        axes.stairs(mass / step, edges, color=colour, linewidth=1.3, label=f"along t{axis + 1}")
    if grid.ndim > 1:
        axes.legend()


def _draw_spectrum(axes: Axes, result: Result, sample: Array, grid: Grid) -> None:
    """Power per sample against frequency, averaged over directions, without the zero frequency."""
    spatial = tuple(range(-grid.ndim, 0))
    observed = np.mean(np.abs(np.fft.rfftn(sample.astype(float), axes=spatial)) ** 2, axis=0)
    curves = {
        "observations": (observed / grid.size, style.BLACK, "-"),
        "estimate": (np.abs(np.fft.rfftn(result.signal)) ** 2 / grid.size, style.BLUE, "-"),
        "noise floor": (result.noise.spectrum(grid), style.VERMILION, ":"),
    }
    step, rings = _rings(grid)
    counts = np.bincount(rings)
    shown = np.flatnonzero(counts)[1:]
    for label, (power, colour, dashes) in curves.items():
        average = np.bincount(rings, power.ravel())[shown] / counts[shown]
        axes.plot(shown * step, average, color=colour, linestyle=dashes, label=label)
    level = np.asarray(axes.lines[0].get_ydata())
    if level.max() > 0:
        # Smooth signals and noise fall to rounding error, which would flatten all the rest.
        top = max(np.max(line.get_ydata()) for line in axes.lines)
        axes.set_ylim(max(level.min() / 100, top * 1e-9), 3 * top)
        axes.set_yscale("log")
    per = "sample" if _in_samples(grid) else "unit of t"
    axes.set(title="Power spectrum", xlabel=f"frequency (cycles per {per})", ylabel="power")
    axes.legend()


def _rings(grid: Grid) -> tuple[float, Array]:
    """A step of frequency, and the nearest multiple of it for each term of ``rfftn``."""
    pairs = list(zip(grid.shape, grid.spacing, strict=True))
    frequencies = [np.fft.fftfreq(*pair) for pair in pairs[:-1]] + [np.fft.rfftfreq(*pairs[-1])]
    squares = (along(values**2, axis, grid.ndim) for axis, values in enumerate(frequencies))
    step = 1 / min(map(math.prod, pairs))
    return step, np.round(np.sqrt(reduce(np.add, squares)) / step).astype(int).ravel()
