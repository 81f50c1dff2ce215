"""Panels for 1-D observations: the estimate, its channels, and a few of the observations."""

import numpy as np
from matplotlib.axes import Axes

from fmra.data.units import prefixed
from fmra.model.arrays import Array
from fmra.plots import style
from fmra.plots.panels.labels import name_of, on_channel, position_labels, value_label
from fmra.plots.panels.pixels import edges
from fmra.plots.panels.sample import Sample, limits, pick
from fmra.results import columns
from fmra.results.types import Result

_TRACES_SHOWN = 6
MOST_STACKED = 8
"""More channels than this are too many to follow as lines."""
_MOST_NAMED = 16
# How far a panel reaches above and below the estimate, in multiples of its range.
_MOST_ROOM = 4


def draw_curves(axes: Axes, result: Result, index: tuple[int, ...], offset: float = 0) -> None:
    """The estimate, its band, the plain mean and any fixed part, along the last axis."""
    t = result.axes[-1]
    signal, lower, upper, mean = (
        values[index] + offset
        for values in (result.signal, result.lower, result.upper, result.mean)
    )
    axes.plot(t, signal, color=style.BLUE, label="estimate", zorder=3)
    axes.fill_between(t, lower, upper, color=style.SKY, alpha=0.5, lw=0, label="95% band")
    axes.plot(t, mean, color=style.ORANGE, linestyle="--", label="plain mean")
    if result.fixed is not None:
        # From the signal's baseline, which may be far from zero.
        fixed = result.fixed[index] + np.median(signal)
        axes.plot(t, fixed, color=style.GREEN, linewidth=1, label="fixed part")
    _along_positions(axes, result)


def draw_estimate(axes: Axes, result: Result, channel: int | None) -> None:
    """`draw_curves` for the trace, or for one channel."""
    draw_curves(axes, result, () if channel is None else (channel,))
    axes.set(title=on_channel("Estimate", result, channel), ylabel=value_label(result))
    keep_in_view(axes, pick(result.signal, channel), pick(result.mean, channel))
    axes.legend()


def keep_in_view(axes: Axes, signal: Array, mean: Array) -> None:
    """Let a huge artefact or band run off the panel, rather than flatten the estimate."""
    # Zooming in on a flat estimate would make a shape of its wiggles, so the mean's spread counts.
    if room := _MOST_ROOM * max(np.ptp(signal), np.ptp(limits(mean, tail=0.25))):
        low, high = axes.get_ylim()
        axes.set_ylim(max(low, signal.min() - room), min(high, signal.max() + room))


def draw_stacked(axes: Axes, result: Result, gap: float) -> None:
    """Each channel on a line of its own, `gap` below the last."""
    levels = -gap * np.arange(len(result.signal))
    for channel, level in enumerate(levels):
        draw_curves(axes, result, (channel,), level - np.median(result.signal[channel]))
    axes.set_yticks(levels, map(name_of, columns.channel_labels(result)))
    unit, factor = prefixed(gap, result.units or "")
    axes.set_ylabel(name_of(f"channel, {gap * factor:g} {unit}".strip() + " apart"))


def stacking_gap(*results: Result) -> float:
    """A round distance at which channels seldom cross."""
    tallest = max(np.ptp(result.signal, axis=-1).max() for result in results)
    return float(f"{tallest:.2g}") or 1.0


def draw_channels(axes: Axes, result: Result) -> None:
    """The estimate on every channel."""
    count = len(result.signal)
    if count <= MOST_STACKED:
        draw_stacked(axes, result, stacking_gap(result))
        axes.set_title("Every channel")
        return
    change = result.signal - np.median(result.signal, axis=-1, keepdims=True)
    most = np.abs(change).max()
    extent = (*edges(result.axes[0]), count - 0.5, -0.5)
    image = axes.imshow(
        change,
        "RdBu_r",
        aspect="auto",
        interpolation="nearest",
        vmin=-most,
        vmax=most,
        extent=extent,
    )
    axes.figure.colorbar(image, label=value_label(result))
    named = np.arange(0, count, -(-count // _MOST_NAMED))
    axes.set_yticks(named, map(name_of, columns.channel_labels(result)[named]))
    axes.set(title="Every channel, less its baseline", xlabel=position_labels(result)[0])
    axes.grid(False)


def draw_observations(
    axes: Axes, result: Result, sample: Sample, channel: int | None = None
) -> None:
    """A few observations, one above another. A line breaks where samples are missing."""
    traces = [trace for trace in sample.spread(_TRACES_SHOWN, channel) if np.isfinite(trace).any()]
    gap = 0.8 * np.median([np.nanmax(trace) - np.nanmin(trace) for trace in traces] or 0) or 1.0
    for index, trace in enumerate(traces):
        raised = trace - np.nanmedian(trace) + index * gap
        axes.plot(result.axes[0], raised, color=(style.BLACK, style.GREY)[index % 2], linewidth=0.7)
    axes.set(title="Some observations", ylabel=f"{value_label(result)}, offset")
    _along_positions(axes, result)


def _along_positions(axes: Axes, result: Result) -> None:
    """A falling axis, such as ppm, is drawn falling."""
    positions: Array = result.axes[-1]
    axes.set_xlabel(position_labels(result)[-1])
    axes.xaxis.set_inverted(bool(positions[0] > positions[-1]))
