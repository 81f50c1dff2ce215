"""The picture of a separation: the classes side by side, with their shares."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fmra.plots.panels import labels, traces
from fmra.plots.panels.pixels import show
from fmra.plots.panels.sample import Sample, limits, pick
from fmra.plots.panels.sorted_rows import draw_sorted
from fmra.results import findings
from fmra.results.types import Result, Separation

# More panels side by side would be too narrow to read.
_MOST_ABREAST = 4
# In inches: a class's estimate, and its observations before and after aligning.
_HEIGHTS = (3, 2, 2)


def plot_classes(
    separation: Separation, sample: Sample, title: str | None, chosen: int | str | None
) -> Figure:
    """A column for each class. The estimates share a scale, so that their sizes compare."""
    results = separation.results
    bands = -(-len(results) // _MOST_ABREAST)
    abreast = -(-len(results) // bands)
    heights = _HEIGHTS[:1] if sample.labels is None else _HEIGHTS
    figure = Figure(figsize=(labels.WIDTH, bands * sum(heights)))
    grid = figure.add_gridspec(bands * len(heights), abreast, height_ratios=heights * bands)
    first: Axes | None = None
    for label, result in enumerate(results):
        band, column = divmod(label, abreast)
        top, *below = (grid[band * len(heights) + row, column] for row in range(len(heights)))
        axes = figure.add_subplot(top, sharey=first)
        first = first or axes
        channel = _draw_shape(axes, result, results, chosen)
        members = np.sum(separation.labels == label)
        share = f"Class {label}: {separation.weights[label]:.1%} ({members:,})"
        axes.set_title(labels.on_channel(share, result, channel))
        if below:
            panels = [figure.add_subplot(place) for place in below]
            draw_sorted(
                panels, result, sample.of_class(label), labels.chosen_channel(result, chosen)
            )
    if curves := {str(line.get_label()): line for axes in figure.axes for line in axes.lines}:
        figure.legend(curves.values(), curves, loc="upper right", ncols=len(curves))
    count = f"{len(results)} class{'es' * (len(results) > 1)}"
    facts = f"{np.sum(separation.labels >= 0):,} observations in {count}"
    labels.caption(figure, [title, facts], findings.doubts(separation))
    return figure


def _draw_shape(
    axes: Axes, result: Result, results: tuple[Result, ...], chosen: int | str | None
) -> int | None:
    """Draw a class's estimate, and return its channel if only one is shown."""
    few = result.channels and result.signal.ndim == 2 and len(result.signal) <= traces.MOST_STACKED
    if few and chosen is None:
        traces.draw_stacked(axes, result, traces.stacking_gap(*results))
        return None
    channel = labels.chosen_channel(result, chosen)
    if len(result.axes) == 1:
        traces.draw_curves(axes, result, () if channel is None else (channel,))
        axes.set_ylabel(labels.value_label(result))
    else:
        scale = limits(np.stack([pick(each.signal, channel) for each in results]), 0)
        axes.figure.colorbar(show(axes, result, pick(result.signal, channel), scale), shrink=0.8)
    return channel
