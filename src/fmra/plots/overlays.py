"""The estimates of several recordings, laid over one another."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fmra.model.arrays import Array
from fmra.plots import style
from fmra.plots.panels.labels import name_of, position_labels, value_label
from fmra.results import columns, findings
from fmra.results.types import Result

_DASHES = ("-", "--")
_MOST_NAMED = len(_DASHES) * len(style.PALETTE)


@dataclass(frozen=True)
class Profile:
    """A recording's trace on each channel; of an image or a volume, the line through its peak.

    Profiles of one ``kind`` can share a panel: it is their title, axis, units and direction.
    """

    name: str
    positions: Array
    traces: dict[str, Array]
    kind: tuple[str, str, str, bool]

    @classmethod
    def of(cls, name: str, result: Result) -> Self:
        """Keep only what is drawn, so that thousands fit in memory."""
        signal = result.signal if result.channels else result.signal[None]
        across = findings.peak(result).index[result.channels : -1]
        names = map(str, columns.channel_labels(result)) if result.channels else [""]
        traces = dict(zip(names, [each[across].astype(np.float32) for each in signal], strict=True))
        title = "Line through the peak" if across else "Estimates"
        positions = result.axes[-1]
        falls = bool(positions[0] > positions[-1])
        return cls(
            name,
            positions,
            traces,
            (title, position_labels(result)[-1], value_label(result), falls),
        )


def plot_overlay(profiles: Sequence[Profile]) -> Figure:
    """A panel for each kind of profile, so that no axis mixes units."""
    kinds = defaultdict(list)
    for profile in profiles:
        kinds[profile.kind, frozenset(profile.traces)].append(profile)
    with style.styled():
        figure = Figure(figsize=(10, 0.2 + 2.8 * len(kinds)))
        panels = figure.subplots(len(kinds), squeeze=False)[:, 0]
        for axes, members in zip(panels, kinds.values(), strict=True):
            _draw(axes, members)
    return figure


def _draw(axes: Axes, profiles: list[Profile]) -> None:
    title, xlabel, ylabel, falls = profiles[0].kind
    channel = max(
        profiles[0].traces, key=lambda name: sum(np.ptp(one.traces[name]) for one in profiles)
    )
    named = len(profiles) <= _MOST_NAMED
    for index, profile in enumerate(profiles):
        lap, colour = divmod(index, len(style.PALETTE))
        (line,) = axes.plot(profile.positions, profile.traces[channel])
        if named:
            line.set(color=style.PALETTE[colour], linestyle=_DASHES[lap])
            line.set_label(name_of(profile.name))
        else:
            line.set(color=style.BLUE, linewidth=0.7, alpha=max(0.05, 2 / len(profiles) ** 0.5))
    if named:
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), ncols=1 + (len(profiles) - 1) // 8)
    title = f"{title}, channel {channel}" if channel else title
    axes.set(xlabel=xlabel, ylabel=ylabel)
    axes.set_title(style.literal(title if named else f"{title} ({len(profiles):,} recordings)"))
    axes.xaxis.set_inverted(falls)
