"""One image on a result's own axes."""

from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import Colormap
from matplotlib.image import AxesImage

from fmra.model.arrays import Array
from fmra.plots.panels.labels import position_labels
from fmra.results.types import Result

_MISSING = "#D9D9D9"
# Axes in different units, such as time and position, would give a sliver at their true ratio.
_MOST_OBLONG = 4


def colours() -> Colormap:
    """The scale for values, in which a missing one is grey."""
    return colormaps["viridis"].with_extremes(bad=_MISSING)


def edges(axis: Array) -> tuple[float, float]:
    """The outer edges of the first and the last sample."""
    half = (axis[1] - axis[0]) / 2
    return axis[0] - half, axis[-1] + half


def show(
    axes: Axes, result: Result, values: Array, scale: tuple[float, float], cut: int = 0
) -> AxesImage:
    """An image, or a volume's central slice across the axis `cut`."""
    plane = [axis for axis in range(values.ndim) if values.ndim == 2 or axis != cut]
    rows, columns = (edges(result.axes[axis]) for axis in plane)
    ratio = abs((rows[1] - rows[0]) / (columns[1] - columns[0]))
    labels = position_labels(result)
    axes.set(xlabel=labels[plane[1]], ylabel=labels[plane[0]])
    axes.grid(False)
    return axes.imshow(
        values if values.ndim == 2 else values.take(values.shape[cut] // 2, cut),
        colours(),
        origin="lower",
        extent=(*columns, *rows),
        vmin=scale[0],
        vmax=scale[1],
        aspect="equal" if 1 / _MOST_OBLONG <= ratio <= _MOST_OBLONG else "auto",
    )
