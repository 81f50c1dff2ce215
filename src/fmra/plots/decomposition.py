"""The picture of a decomposition: the sum beside the plain mean, and then each component, with the
observations sorted by its shift."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fmra.plots import style
from fmra.plots.panels import labels
from fmra.plots.panels.sample import Sample, pick
from fmra.plots.panels.sorted_rows import draw_sorted
from fmra.results import findings
from fmra.results.types import Decomposition, Result

# With more, the largest get panels of their own.
_MOST_SHOWN = 8
_MOST_ABREAST = 4
# In inches: the sum, and then a component's curve and its observations.
_SUM_HEIGHT, _HEIGHTS = 3.2, (2.2, 2.2)


def plot_components(
    found: Decomposition, observations: Any, title: str | None, chosen: int | str | None
) -> Figure:
    sizes = [-np.abs(each.signal[each.steering or slice(None)]).max() for each in found.results]
    shown = np.sort(np.argsort(sizes)[:_MOST_SHOWN]).tolist()
    bands = -(-len(shown) // _MOST_ABREAST)
    abreast = -(-len(shown) // bands)
    figure = Figure(figsize=(labels.WIDTH, _SUM_HEIGHT + bands * sum(_HEIGHTS)))
    top, rest = figure.subfigures(
        2, squeeze=False, height_ratios=[_SUM_HEIGHT, bands * sum(_HEIGHTS)]
    )[:, 0]
    whole = replace(found.results[0], signal=found.signal)
    _draw_sum(top.subplots(), found, labels.chosen_channel(whole, chosen))
    grid = rest.add_gridspec(2 * bands, abreast, height_ratios=_HEIGHTS * bands)
    for place, index in enumerate(shown):
        (band, column), result = divmod(place, abreast), found.results[index]
        curve, rows = (rest.add_subplot(grid[2 * band + row, column]) for row in (0, 1))
        channel = labels.chosen_channel(result, chosen)
        _draw_component(curve, result, index, channel)
        _draw_observations(rows, result, Sample.of(result, observations), channel)
    facts = f"{found.results[0].n:,} observations; parts: {findings.parts_words(found)}"
    pairs = findings.correlation_words(found)
    heading = [title, facts, pairs and f"the shifts correlate by {pairs}"]
    labels.caption(figure, heading, findings.doubts(found))
    return figure


def _colour(index: int) -> str:
    return (style.BLUE, style.VERMILION, style.PURPLE, style.SKY)[index % 4]


def _draw_sum(axes: Axes, found: Decomposition, channel: int | None) -> None:
    first = found.results[0]
    (t,), level = first.axes, pick(found.baseline, channel)
    axes.plot(t, pick(found.signal, channel), color=style.BLACK, label="sum", zorder=3)
    axes.plot(t, pick(first.mean, channel), color=style.ORANGE, linestyle="--", label="plain mean")
    if found.fixed is not None:
        axes.plot(
            t, level + pick(found.fixed, channel), color=style.GREEN, lw=1, label="fixed part"
        )
    for index, each in enumerate(found.results):
        name = f"component {index}" if len(found.results) <= _MOST_ABREAST else None
        axes.plot(t, level + pick(each.signal, channel), color=_colour(index), lw=1, label=name)
    axes.set(title=labels.on_channel("The parts", first, channel), ylabel=labels.value_label(first))
    _along(axes, first, slice(None))
    axes.legend()


def _draw_component(axes: Axes, result: Result, index: int, channel: int | None) -> None:
    signal, lower, upper = (
        pick(values, channel) for values in (result.signal, result.lower, result.upper)
    )
    axes.plot(result.axes[0], signal, color=_colour(index))
    axes.fill_between(result.axes[0], lower, upper, color=_colour(index), alpha=0.25, lw=0)
    axes.set_title(labels.on_channel(f"Component {index}", result, channel))
    axes.set_ylabel(labels.value_label(result))
    _along(axes, result, _stretch(result))


def _draw_observations(axes: Axes, result: Result, sample: Sample, channel: int | None) -> None:
    """Within the component's stretch, with a line through where it peaks in each."""
    stretch = _stretch(result)
    if sample.shifts is None or sample.aligned is None:
        axes.set_axis_off()
        return
    sample = replace(
        sample, values=sample.values[..., stretch], aligned=sample.aligned[..., stretch]
    )
    draw_sorted([axes, None], replace(result, grid=result.axes[0][stretch]), sample, channel)
    assert sample.shifts is not None
    peaks = findings.peak(result).place[0] + np.sort(sample.shifts[:, 0])
    axes.plot(peaks, np.arange(len(peaks)) + 0.5, color="white", lw=1, scalex=False, scaley=False)
    axes.set_title("Sorted by its shift")


def _stretch(result: Result) -> slice:
    """Where it was fitted: elsewhere it is zero, and has no band."""
    banded = np.atleast_2d(result.upper > result.lower)[result.steering or slice(None)]
    inside = np.flatnonzero(banded.any(axis=0))
    return slice(inside[0], inside[-1] + 1) if len(inside) > 1 else slice(None)


def _along(axes: Axes, result: Result, stretch: slice) -> None:
    positions = result.axes[0][stretch]
    axes.set(xlabel=labels.position_labels(result)[0], xlim=(positions[0], positions[-1]))
