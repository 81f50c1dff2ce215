"""The words on a result's picture. Whatever came from a file is shown as it is written."""

import textwrap

from matplotlib.figure import Figure

from fmra.errors import InputError
from fmra.plots import style
from fmra.plots.panels.prefixes import use_prefixes
from fmra.results import columns, findings
from fmra.results.types import Result

WIDTH = 10
"""Of a picture, in inches."""

# What a line of that width holds, in each size of type.
_HEADING_LETTERS, _WARNING_LETTERS = 125, 150
_NAME_LETTERS = 30
_LINE_INCHES = 0.14


def position_labels(result: Result) -> list[str]:
    """The name and unit of each shifted axis."""
    pairs = zip(columns.axis_names(result), findings.length_units(result), strict=True)
    return [name_of(columns.with_unit(*pair)) for pair in pairs]


def value_label(result: Result) -> str:
    """What the values are in."""
    return name_of(columns.with_unit("value", result.units))


def common_unit(result: Result) -> str:
    """The unit of the shifted axes, if they share one."""
    first, *others = set(findings.length_units(result))
    return "" if others else first


def shift_label(result: Result) -> str:
    return name_of(columns.with_unit("shift", common_unit(result)))


def name_of(text: object) -> str:
    """A name that fits beside a panel."""
    name, half = str(text), _NAME_LETTERS // 2
    if len(name) > _NAME_LETTERS:
        name = f"{name[:half]}\N{HORIZONTAL ELLIPSIS}{name[-half:]}"
    return style.literal(name)


def chosen_channel(result: Result, channel: int | str | None) -> int | None:
    """The position of the channel of that name or position, or else of the one with the peak."""
    if channel is None:
        return findings.peak(result).channel
    if not result.channels:
        raise InputError(f"channel is {channel!r}, but the result has no channels; leave it out.")
    names = list(result.channel_names or ())
    if channel in names:
        return names.index(channel)
    if str(channel).isdecimal() and int(channel) < len(result.signal):
        return int(channel)
    listed = f", or one of {', '.join(names)}" if names else ""
    last = len(result.signal) - 1
    raise InputError(f"There is no channel {channel!r}; give a position from 0 to {last}{listed}.")


def on_channel(title: str, result: Result, channel: int | None) -> str:
    """A panel's title, with the channel that it shows."""
    if channel is None:
        return title
    return f"{title}, channel {name_of(columns.channel_labels(result)[channel])}"


def caption(figure: Figure, heading: list[str | None], doubts: list[str]) -> None:
    """Put the heading's lines above the panels and the warnings below, and make room for both.

    This finishes a picture, so it also gives the axes their prefixes.
    """
    above = [part for line in heading if line for part in textwrap.wrap(line, _HEADING_LETTERS)]
    below = [
        part for text in doubts for part in textwrap.wrap(f"Warning: {text}", _WARNING_LETTERS)
    ]
    figure.suptitle(style.literal("\n".join(above)))
    if below:
        figure.supxlabel(style.literal("\n".join(below)), color=style.VERMILION, fontsize=8)
    figure.set_figheight(figure.get_figheight() + _LINE_INCHES * (len(above) + len(below)))
    for axes in figure.axes:
        axes.set_axisbelow(True)
        use_prefixes(axes)
