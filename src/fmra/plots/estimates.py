"""Single runs beside the truth: signals, their transforms, images and slices of volumes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from fmra.model.arrays import Array
from fmra.model.grid import offsets
from fmra.plots import style
from fmra.plots.labels import describe, signal_colours

_TRUTH: dict[str, Any] = {"linewidth": 3.0, "alpha": 0.75}
_ESTIMATE: dict[str, Any] = {"color": style.BLACK, "linewidth": 0.9}
_OBSERVATION: dict[str, Any] = {"color": style.GREY, "linewidth": 0.5, "alpha": 0.4}
_CUTOFF: dict[str, Any] = {"color": style.GREY, "linewidth": 0.8, "linestyle": "--"}


@dataclass(frozen=True, eq=False)
class Example:
    """One run. ``transform`` is the estimate at ``frequencies`` before the kernel cuts it off."""

    signal: str
    title: str
    spacing: float
    error: float
    bandwidth: float | None
    estimate: Array
    truth: Array
    observations: Array | None = None
    frequencies: Array | None = None
    transform: Array | None = None

    @property
    def times(self) -> Array:
        return offsets(len(self.truth)) * self.spacing

    @property
    def heading(self) -> str:
        return ", ".join(filter(None, [describe("signal", self.signal), self.title]))


def draw_signals(examples: Sequence[Example], limits: Sequence[float] | None) -> Figure:
    """A panel per run: its observations, the truth and the estimate, between the limits in t."""
    columns = min(len(examples), 4)
    rows = -(-len(examples) // columns)
    figure = Figure(figsize=(max(4.6, 2.2 * columns), 0.4 + 2.3 * rows))
    grid = figure.subplots(rows, columns, squeeze=False, sharey=True)
    for axes, example in zip(grid.flat, examples, strict=False):
        if example.observations is not None:
            axes.plot(example.times, example.observations.T, **_OBSERVATION)
        _draw_in_space(axes, example, _colour(example, examples), limits)
        axes.grid(visible=False)
    for axes in grid.flat[len(examples) :]:
        axes.remove()
    for axes in grid[:, 0]:
        axes.set_ylabel("Amplitude")
    shown = any(example.observations is not None for example in examples)
    _legend(figure, {"Observations": Line2D([], [], color=style.GREY, lw=0.6)} if shown else {})
    return figure


def draw_transforms(examples: Sequence[Example], limits: Sequence[float] | None) -> Figure:
    """A column per run: the truth and the estimate above, their transforms' real parts below."""
    figure = Figure(figsize=(max(4.6, 2.2 * len(examples)), 4.6))
    above, below = figure.subplots(2, len(examples), squeeze=False)
    for space, axes, example in zip(above, below, examples, strict=True):
        colour = _colour(example, examples)
        _draw_in_space(space, example, colour, limits)
        top = np.pi / example.spacing
        if example.bandwidth:
            top = min(top, 1.6 / example.bandwidth)
            axes.axvline(1 / example.bandwidth, **_CUTOFF)
        frequencies = np.linspace(0, top, 400)
        cosines = np.cos(np.outer(frequencies, example.times)) * example.spacing
        truth, estimate = cosines @ example.truth, cosines @ example.estimate
        if example.frequencies is not None and example.transform is not None:
            estimate = np.interp(frequencies, example.frequencies, example.transform.real)
        axes.plot(frequencies, truth, color=colour, **_TRUTH)
        axes.plot(frequencies, estimate, **_ESTIMATE)
        # Beyond the cut-off the estimate may run away, and must not set the scale.
        margin = 0.25 * np.ptp(truth)
        axes.set(xlabel="ω", xlim=(0, top), ylim=(truth.min() - margin, truth.max() + margin))
    above[0].set_ylabel("Amplitude")
    below[0].set_ylabel("Transform, real part")
    _legend(figure, {"Cut-off 1/h": Line2D([], [], **_CUTOFF)})
    return figure


def draw_images(examples: Sequence[Example]) -> Figure:
    """A row per signal, or three for a volume's central slices: truth, observation, estimates."""
    rows = []
    for signal in dict.fromkeys(example.signal for example in examples):
        runs = [example for example in examples if example.signal == signal]
        panels = [(f"Truth: {describe('signal', signal)}", runs[0].truth, runs[0])]
        if runs[0].observations is not None:
            panels.append(("An observation", runs[0].observations[0], runs[0]))
        panels += [
            (
                "\n".join([*(run.title or "Estimate").split(", "), f"error {run.error:.3f}"]),
                run.estimate,
                run,
            )
            for run in runs
        ]
        planes = [(0, 1)] if runs[0].truth.ndim == 2 else [(0, 1), (0, 2), (1, 2)]
        rows += [(plane, panels) for plane in planes]
    columns = max(len(panels) for _, panels in rows)
    figure = Figure(figsize=(1.75 * columns + 0.9, 1.9 * len(rows) + 0.5), layout="compressed")
    grid = figure.subplots(len(rows), columns, squeeze=False)
    for line, (plane, panels) in zip(grid, rows, strict=True):
        peak = np.abs(panels[0][1]).max()
        for axes, (title, values, run) in zip(line, panels, strict=False):
            centre = tuple(
                slice(None) if axis in plane else size // 2
                for axis, size in enumerate(values.shape)
            )
            low, high = run.times[0] - run.spacing / 2, run.times[-1] + run.spacing / 2
            image = axes.imshow(
                values[centre].T,
                origin="lower",
                extent=(low, high, low, high),
                vmin=min(panels[0][1].min(), -0.2 * peak),
                vmax=peak,
            )
            axes.set(title=title if plane == (0, 1) else "", xlabel=f"$t_{plane[0] + 1}$")
            axes.grid(visible=False)
        line[0].set_ylabel(f"$t_{plane[1] + 1}$")
        figure.colorbar(image, ax=list(line), label="Amplitude", shrink=0.8, pad=0.02)
        for axes in line[len(panels) :]:
            axes.set_axis_off()
    return figure


def _colour(example: Example, examples: Sequence[Example]) -> str:
    return signal_colours([each.signal for each in examples])[example.signal]


def _draw_in_space(
    axes: Axes, example: Example, colour: str, limits: Sequence[float] | None
) -> None:
    times = example.times
    axes.plot(times, example.truth, color=colour, **_TRUTH)
    axes.plot(times, example.estimate, **_ESTIMATE)
    axes.set(title=example.heading, xlabel="t", xlim=limits or (times[0], times[-1]))


def _legend(figure: Figure, others: dict[str, Line2D]) -> None:
    entries = {
        "Truth (in colour)": Line2D([], [], color=style.GREY, **_TRUTH),
        "Estimate": Line2D([], [], **_ESTIMATE),
        **others,
    }
    figure.legend(entries.values(), entries.keys(), loc="outside lower center", ncols=3)
