"""The picture of a detection: the shapes, the law of the gaps, and a piece of the record."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fmra.plots import style
from fmra.plots.panels import labels, traces
from fmra.results import columns, findings
from fmra.results.detection import Detection

_ROW_HEIGHT = 2.8
_GAP_BINS = 80
# The panel of gaps ends where this share of the law lies to its left, and a little more.
_GAPS_SHOWN = 0.98
_COLOURS = (style.BLUE, style.VERMILION, style.GREEN, style.PURPLE, style.ORANGE)


def plot_detection(detection: Detection, title: str | None, chosen: int | str | None) -> Figure:
    """A row for each class, and below them the record. Unless a channel is ``chosen``, each class
    shows the one with its peak, and the record the first class's."""
    results = detection.results
    figure = Figure(figsize=(labels.WIDTH, _ROW_HEIGHT * (len(results) + 1)))
    *rows, last = figure.subfigures(len(results) + 1, squeeze=False)[:, 0]
    for label, (row, result) in enumerate(zip(rows, results, strict=True)):
        shape, *channels, gaps = row.subplots(1, 2 + result.channels)
        channel = labels.chosen_channel(result, chosen)
        traces.draw_estimate(shape, result, channel)
        name = f"Class {label}" if len(results) > 1 else "Shape"
        shape.set_title(labels.on_channel(name, result, channel))
        for axes in channels:
            traces.draw_channels(axes, result)
        _draw_gaps(gaps, detection, label)
    shown = labels.chosen_channel(results[0], chosen) if results else None
    _draw_excerpt(last.subplots(), detection, shown or 0)
    labels.caption(figure, [title, findings.events_words(detection)], list(detection.warnings))
    return figure


def _draw_gaps(axes: Axes, detection: Detection, label: int) -> None:
    grid, law = detection.gap_grid, detection.gap_laws[label]
    end = min(1.3 * np.interp(_GAPS_SHOWN * law.sum(), np.cumsum(law), grid), grid[-1])
    gaps = np.diff(detection.times[detection.labels == label])
    if len(gaps):
        counts, edges = np.histogram(gaps, _GAP_BINS, (0, end))
        density = counts / len(gaps) / edges[1]
        axes.stairs(density, edges, fill=True, color="#CCCCCC", label="between those listed")
    axes.plot(grid, law, color=_colour(label), label="learned law")
    axes.set(title="Gaps between events", xlabel=_timed("gap", detection), ylabel="density")
    axes.set_xlim(0, end)
    axes.legend()


def _draw_excerpt(axes: Axes, detection: Detection, channel: int) -> None:
    results = detection.results
    record = detection.excerpt[channel]
    times = detection.excerpt_start + detection.spacing * np.arange(len(record))
    axes.plot(times, record, color=style.GREY, linewidth=0.6, label="record")
    shown = np.flatnonzero((times[0] <= detection.times) & (detection.times <= times[-1]))
    for event in shown:
        label, time = detection.labels[event], detection.times[event]
        grid, signal = results[label].axes[0], np.atleast_2d(results[label].signal)[channel]
        shape, under = detection.amplitudes[event] * signal, np.interp(time + grid, times, record)
        # Each is drawn on the record's level there, since the baseline may wander.
        level = np.nanmedian(under - shape) if np.isfinite(under).any() else 0
        axes.plot(time + grid, shape + level, color=_colour(label), linewidth=1.1)
        words = f"{detection.probabilities[event]:.2f}"
        place = (time, 1 - 0.06 * (label + 1))
        coordinates = ("data", "axes fraction")
        axes.annotate(words, place, xycoords=coordinates, ha="center", size=7, c=_colour(label))
    low, high = axes.get_ylim()
    axes.set_ylim(low, high + 0.08 * len(results) * (high - low))
    axes.set_xlim(times[0], times[-1])
    title = "A piece of the record" + ", with each event and its probability" * bool(results)
    if len(detection.excerpt) > 1:
        names = detection.channel_names or range(len(detection.excerpt))
        title += f", channel {labels.name_of(names[channel])}"
    value = labels.name_of(columns.with_unit("value", detection.units))
    axes.set(title=title, xlabel=_timed("time", detection), ylabel=value)


def _timed(name: str, detection: Detection) -> str:
    return labels.name_of(columns.with_unit(name, detection.time_unit))


def _colour(label: int) -> str:
    return _COLOURS[label % len(_COLOURS)]
