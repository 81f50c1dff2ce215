"""Panels for the law of the shifts, and for the power spectra."""

import math
from functools import reduce

import numpy as np
from matplotlib.axes import Axes

from fmra.model.arrays import Array
from fmra.model.grid import Grid, along
from fmra.plots import style
from fmra.plots.panels.labels import common_unit, name_of, shift_label
from fmra.plots.panels.sample import Sample, known_mean
from fmra.results import columns
from fmra.results.types import Result, centred_grid

# The law's panel ends a few steps past where its density falls below this share of its peak.
_VISIBLE, _MARGIN_STEPS = 1e-3, 3


def draw_shift_law(axes: Axes, result: Result) -> None:
    """The density of the shifts; for images and volumes, along each axis."""
    per = common_unit(result).replace("samples", "sample")
    density = f"density per {name_of(per)}" if per else "density"
    axes.set(title="Shift law", xlabel=shift_label(result), ylabel=density)
    if result.shift_law is None or result.shift_grid is None:
        text = f'The method "{result.method}" estimates no shifts.'
        axes.text(0.5, 0.5, text, ha="center", color=style.GREY, transform=axes.transAxes)
        axes.set(xticks=[], yticks=[])
        return
    ndim, reach = len(result.axes), 0.0
    for axis, name in enumerate(columns.axis_names(result)):
        positions = np.asarray(result.shift_grid[axis] if ndim > 1 else result.shift_grid)
        mass = result.shift_law.sum(axis=tuple(set(range(ndim)) - {axis}))
        step = positions[1] - positions[0] if len(positions) > 1 else result.spacing[axis]
        edges = np.append(positions, positions[-1] + step) - step / 2
        colour, label = (style.BLUE, style.GREEN, style.PURPLE)[axis], f"along {name_of(name)}"
        axes.stairs(mass / abs(step), edges, color=colour, linewidth=1.3, label=label)
        likely = positions[mass >= _VISIBLE * mass.max()]
        reach = max(reach, np.abs(likely).max() + _MARGIN_STEPS * abs(step))
    low, high = axes.get_xlim()
    axes.set_xlim(max(low, -reach), min(high, reach))
    if ndim > 1:
        axes.legend()


def draw_spectrum(axes: Axes, result: Result, sample: Sample) -> None:
    """Power per sample against frequency above zero, averaged over directions and channels."""
    grid = centred_grid(result)
    curves = {
        "observations": (_power(sample.values, grid), style.BLACK, "-"),
        "estimate": (_power(result.signal, grid), style.BLUE, "-"),
        "noise floor": (result.noise.spectrum(grid), style.VERMILION, ":"),
    }
    if result.fixed is not None:
        curves["fixed part"] = (_power(result.fixed, grid), style.GREEN, "-")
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
    unit = common_unit(result).replace("samples", "sample") or "unit of t"
    per = "Hz" if unit == "s" else f"cycles per {name_of(unit)}"
    axes.set(title="Power spectrum", xlabel=f"frequency ({per})", ylabel="power")
    axes.legend()


def _power(values: Array, grid: Grid) -> Array:
    """The mean periodogram, for each sample that is there; a missing one counts as the mean."""
    shifted = tuple(range(1, 1 + grid.ndim))
    values = values.reshape(-1, *grid.shape).astype(float)
    centred = np.nan_to_num(values - np.expand_dims(known_mean(values, shifted), shifted))
    power = np.sum(np.abs(np.fft.rfftn(centred, axes=shifted)) ** 2, axis=0)
    return power / max(np.count_nonzero(~np.isnan(values)), 1)


def _rings(grid: Grid) -> tuple[float, Array]:
    """A step of frequency, and the nearest multiple of it for each term of ``rfftn``."""
    pairs = list(zip(grid.shape, grid.spacing, strict=True))
    frequencies = [np.fft.fftfreq(*pair) for pair in pairs[:-1]] + [np.fft.rfftfreq(*pairs[-1])]
    squares = (along(values**2, axis, grid.ndim) for axis, values in enumerate(frequencies))
    step = 1 / min(map(math.prod, pairs))
    return step, np.round(np.sqrt(reduce(np.add, squares)) / step).astype(int).ravel()
