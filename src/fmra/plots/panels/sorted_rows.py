"""The observations as the rows of an image, sorted by shift, before and after aligning."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage

from fmra.model.arrays import Array
from fmra.plots.panels.labels import on_channel, position_labels
from fmra.plots.panels.pixels import colours, edges
from fmra.plots.panels.sample import Sample, known_mean, limits, pick
from fmra.results.types import Result

# About what a panel has pixels for. Beyond it neighbours are averaged, which shows faint signals.
_MOST_ROWS = 200
# The share of values at each end of the colour scale that it clips.
_CLIPPED = 0.005


def draw_sorted(
    panels: Sequence[Axes | None], result: Result, sample: Sample, channel: int | None
) -> AxesImage | None:
    """Draw on two panels, or either, in one colour scale, and return an image for a colour bar.

    An image or a volume becomes a row by its mean across the axis along which it moves most.
    """
    if sample.shifts is None or sample.aligned is None or not len(sample.values):
        for empty in filter(None, panels):
            empty.set_axis_off()
        return None
    shifts = np.nan_to_num(sample.shifts)
    axis = int(np.argmax(shifts.std(axis=0) / result.spacing))
    order = np.argsort(shifts[:, axis], kind="stable")
    images = [
        _rows(pick(values, channel, axis=1), axis, order)
        for values in (sample.values, sample.aligned)
    ]
    low, high = limits(np.stack(images), _CLIPPED)
    for panel, image, title in zip(panels, images, ("Before", "After"), strict=True):
        if panel is None:
            continue
        drawn = panel.imshow(
            image,
            colours(),
            aspect="auto",
            origin="lower",
            interpolation="nearest" if image.shape[1] <= _MOST_ROWS else "antialiased",
            extent=(*edges(result.axes[axis]), 0, len(order)),
            vmin=low,
            vmax=high,
        )
        panel.set_title(on_channel(f"{title} aligning", result, channel))
        panel.set(xlabel=position_labels(result)[axis], ylabel="observations, by shift")
        panel.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
        panel.grid(False)
    return drawn


def _rows(values: Array, axis: int, order: Array) -> Array:
    others = tuple(1 + other for other in range(values.ndim - 1) if other != axis)
    rows = known_mean(values, others)[order]
    # Each observation's own offset would stripe the image.
    rows -= known_mean(rows, 1)[:, None]
    starts = np.arange(0, len(rows), -(-len(rows) // _MOST_ROWS))
    return np.array([known_mean(group, 0) for group in np.split(rows, starts[1:])])
