"""Panels for images, which are shown whole, and volumes, which are shown by central slices."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure

from fmra.model.arrays import Array
from fmra.plots.panels.labels import name_of, on_channel, value_label
from fmra.plots.panels.pixels import show
from fmra.plots.panels.sample import Sample, limits, pick
from fmra.plots.panels.traces import draw_curves, keep_in_view
from fmra.results import columns
from fmra.results.types import Result

Field = tuple[str, Array, tuple[float, float]]

_CHANNELS_SHOWN = 5


def draw_images(part: SubFigure, result: Result, sample: Sample, channel: int | None) -> None:
    """The estimate beside the mean and an observation; its band, any fixed part, and a line."""
    fields = list(_fields(result, sample, channel).values())
    if result.fixed is None:
        fields.append(("Another observation", sample.spread(2, channel)[-1], fields[2][2]))
    *panels, line = part.subplots(2, 3, squeeze=False).ravel()
    for panel, (title, values, scale) in zip(panels, fields, strict=True):
        part.colorbar(show(panel, result, values, scale), shrink=0.8)
        panel.set_title(title)
    row = len(result.axes[0]) // 2
    index = (row,) if channel is None else (channel, row)
    draw_curves(line, result, index)
    keep_in_view(line, result.signal[index], result.mean[index])
    line.set(title=f"At {_middle(result, 0)} (mean dashed)", ylabel=value_label(result))


def draw_slices(part: SubFigure, result: Result, sample: Sample, channel: int | None) -> None:
    """A column for each field, and a row for each direction of slicing."""
    fields = list(_fields(result, sample, channel).values())
    panels = part.subplots(3, len(fields), squeeze=False)
    for column, (title, values, scale) in zip(panels.T, fields, strict=True):
        for cut, panel in enumerate(column):
            image = show(panel, result, values, scale, cut)
            panel.set_title(_middle(result, cut) if cut else f"{title}\n{_middle(result, cut)}")
        part.colorbar(image, ax=column, location="bottom", shrink=0.85, aspect=16)


def draw_channels(part: SubFigure, result: Result) -> None:
    """The estimate on each channel, or on those where it varies most."""
    sizes = result.signal.reshape(len(result.signal), -1).std(axis=1)
    shown = np.sort(np.argsort(-sizes)[:_CHANNELS_SHOWN])
    for panel, channel in zip(part.subplots(1, len(shown), squeeze=False)[0], shown, strict=True):
        values = result.signal[channel]
        part.colorbar(show(panel, result, values, limits(values, 0)), shrink=0.8)
        panel.set_title(on_channel("Estimate", result, channel))


def draw_field(
    axes: Axes, result: Result, name: str, channel: int | None, sample: Sample | None = None
) -> None:
    """One of `_fields` with its colour bar; of a volume, a central slice."""
    title, values, scale = _fields(result, sample, channel)[name]
    axes.figure.colorbar(show(axes, result, values, scale), ax=axes, label=value_label(result))
    axes.set_title(title)


def _fields(result: Result, sample: Sample | None, channel: int | None) -> dict[str, Field]:
    """The estimate and the mean share a colour scale, so that the blur shows."""
    signal, mean, band = (
        pick(values, channel)
        for values in (result.signal, result.mean, (result.upper - result.lower) / 2)
    )
    # A fixed part, such as a hot pixel, is in the mean, and may dwarf the signal.
    shared = limits(np.stack([signal, mean]) if result.fixed is None else signal, 0)
    fields = {
        "estimate": (on_channel("Estimate", result, channel), signal, shared),
        "mean": ("Plain mean", mean, shared),
    }
    if sample:
        first = sample.spread(1, channel)[0]
        fields["observations"] = ("An observation", first, limits(first))
    fields["band"] = ("Half of 95% band", band, (0, limits(band, 0)[1]))
    if result.fixed is not None:
        fixed = pick(result.fixed, channel)
        fields["fixed"] = ("Fixed part", fixed, limits(fixed, 0))
    return fields


def _middle(result: Result, axis: int) -> str:
    positions = result.axes[axis]
    return f"{name_of(columns.axis_names(result)[axis])} = {positions[len(positions) // 2]:.4g}"
