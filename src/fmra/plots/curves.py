"""Mean error, or coverage, against one setting: a curve per series, in one or more panels."""

from collections.abc import Iterator, Sequence
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter, NullLocator

from fmra.plots import style
from fmra.plots.labels import axis_label, describe, signal_colours

# From Paul Tol's muted palette, also safe for colour-blind readers. It tells methods apart without
# reusing a colour that means a signal.
_OTHER_COLOURS = ("#332288", "#CC6677", "#44AA99", "#999933", "#AA4499", "#88CCEE", "#882255")
_DASHES = ("-", "--", ":", "-.")
_NOMINAL_COVERAGE = 0.95
# An error below this is the rounding of single precision.
_EXACT = 1e-5
# Faint enough that the shading of four curves can overlap and leave them plain.
_SHADE = 0.13
# Longer names, with their slopes, do not fit two to a line.
_LONGEST_PAIRED = 20
_ENDS = ("lower", "upper")
# These are drawn dashed, to tell them from the estimators.
_LIMITS = ("known-shifts", "cramer-rao")
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def draw_curves(
    summary: pd.DataFrame,
    *,
    x: str,
    y: str,
    series: Sequence[str],
    panels: Sequence[str],
    average: str,
) -> Figure:
    """Draw means over seeds, with shading between the quartiles.

    Parameters
    ----------
    summary
        A row per setting, with the column ``mean_{y}`` and any ``lower_quartile_{y}`` and
        ``upper_quartile_{y}``. Panels and series come in the order of the rows.
        With a column ``fitted``, the legend gives the slope on log axes of the
        least-squares line through the points that it marks. A ``rate`` is drawn as a straight
        line from the first of those, and ``mean_grid_bias`` as a dotted one.
    x, y
        A numeric setting, and ``"error"``, ``"coverage"``, ``"seconds"`` or ``"needed"``.
    series, panels
        The settings that tell curves apart, and panels. The first of `series` sets the colour.
    average
        What the points are, for the title.
    """
    slopes = "fitted" in summary
    groups = list(_groups(summary, panels))
    columns = len(groups) if len(groups) <= 3 else 2 if len(groups) == 4 else 3
    rows = -(-len(groups) // columns)
    figure = Figure(
        figsize=(max(4.6, 3.6 * columns), 0.9 + (3.4 if slopes and rows > 1 else 2.9) * rows)
    )
    grid = figure.subplots(rows, columns, squeeze=False).ravel()
    for axes in grid[len(groups) :]:
        axes.remove()

    looks = _looks(summary, series)
    handles, exact = {}, y == "error" and "rate" not in summary
    for index, (axes, (title, panel)) in enumerate(zip(grid, groups, strict=False)):
        for name, curve in _groups(panel, series):
            handles[name] = _draw_curve(axes, curve.sort_values(x), x, y, name, looks[name])
        axes.set(title=title, xlabel=axis_label(x))
        axes.set_ylabel(_y_label(summary, y) if index % columns == 0 else "")
        _scale_x(axes, panel[x], base=2 if x in ("n", "sigma", "spacing", "samples") else 10)
        _scale_y(axes, y, _shown(panel, y), _shown(summary, y), exact=exact)
        if slopes:
            wide = "rate" in summary or any(len(name) > _LONGEST_PAIRED for name in handles)
            axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=1 if wide else 2)
    if series and not slopes:
        figure.legend(
            handles.values(),
            handles.keys(),
            loc="outside lower center",
            ncols=min(columns + 1, summary[series[0]].nunique() if series[1:] else 4),
        )
    figure.suptitle(_constants(summary, average), fontsize="medium")
    return figure


def draw_nothing(reason: str) -> Figure:
    """A figure that says why it has no curves."""
    figure = Figure(figsize=(6, 1))
    figure.text(0.5, 0.5, style.literal(reason), ha="center", wrap=True)
    return figure


def _quartiles(table: pd.DataFrame, y: str) -> tuple[pd.Series, pd.Series]:
    lower, upper = (table.get(f"{end}_quartile_{y}", table[f"mean_{y}"]) for end in _ENDS)
    return lower, upper


def _shown(table: pd.DataFrame, y: str) -> pd.Series:
    """All that a panel must have room for."""
    return pd.concat([table[f"mean_{y}"], *_quartiles(table, y)])


def _draw_curve(
    axes: Axes, curve: pd.DataFrame, x: str, y: str, name: str, look: dict[str, Any]
) -> Line2D:
    points, means = curve[x], curve[f"mean_{y}"]
    quiet = {"color": look["color"], "zorder": 1}
    if len(curve) > 1:
        axes.fill_between(points, *_quartiles(curve, y), alpha=_SHADE, lw=0, **quiet)
    else:
        axes.vlines(points, *_quartiles(curve, y), linewidth=0.6, **quiet)
    if "fitted" not in curve:
        return axes.plot(points, means, **look)[0]
    fitted = curve[curve["fitted"]]
    label = _with_slope(name, fitted[x], fitted[f"mean_{y}"])
    if "rate" in curve and len(fitted) > 1:
        rate, first = curve["rate"].iloc[0], fitted.iloc[0]
        onward = points[points >= first[x]]
        axes.plot(onward, first[f"mean_{y}"] * (onward / first[x]) ** rate, "--", lw=0.7, **quiet)
        label += f" (theory {_signed(rate)})"
    elif "rate" in curve:
        label += ", too near the grid's bias for a slope"
    if "mean_grid_bias" in curve:
        axes.plot(points, curve["mean_grid_bias"], ":", linewidth=1, **quiet)
    return axes.plot(points, means, markevery=list(curve["fitted"]), label=label, **look)[0]


def _y_label(summary: pd.DataFrame, y: str) -> str:
    if y != "error":
        return axis_label(y)
    if "score" in summary:
        return axis_label("l2-in-place" if (summary["score"] == "l2-in-place").all() else "l2")
    return axis_label(summary["bound"].iloc[0] if "bound" in summary else y)


def _groups(table: pd.DataFrame, keys: Sequence[str]) -> Iterator[tuple[str, pd.DataFrame]]:
    if not keys:
        yield "", table
        return
    for values, group in table.groupby(list(keys), sort=False, dropna=False):
        named = zip(keys, values, strict=True)
        yield ", ".join(describe(key, value) for key, value in named if pd.notna(value)), group


def _looks(summary: pd.DataFrame, series: Sequence[str]) -> dict[str, dict[str, Any]]:
    """Each curve's colour and marker, from the first of `series`, and dashes, from the others."""
    by_signal = signal_colours(list(summary["signal"]))
    families = list(_groups(summary, series[:1]))
    if list(series[:1]) == ["signal"]:
        colours = [by_signal[family["signal"].iloc[0]] for _, family in families]
    elif summary["signal"].nunique() == 1 and len(families) <= 2:
        colours = [by_signal[summary["signal"].iloc[0]], style.BLACK]
    else:
        colours = [style.BLACK, *_OTHER_COLOURS]
    variations = [name for name, _ in _groups(summary, series[1:])]
    looks = {}
    for index, ((_, family), colour) in enumerate(zip(families, cycle(colours))):
        for name, curve in _groups(family, series):
            variation = variations.index(next(_groups(curve, series[1:]))[0])
            looks[name] = {
                "color": colour,
                "linestyle": _DASHES[variation % len(_DASHES)],
                "marker": style.MARKERS[(variation if series[1:] else index) % len(style.MARKERS)],
                "markersize": 3 if len(curve) < 60 else 2,
            }
            if "method" in curve and curve["method"].isin(_LIMITS).all() and not series[1:]:
                looks[name]["linestyle"] = "--"
            if index == 0 and colour == style.BLACK and "rate" not in summary:
                # It comes first, and would vanish under an equal curve, as auto's does.
                looks[name] |= {"markersize": 7, "markerfacecolor": "none"}
    return looks


def _with_slope(name: str, points: pd.Series, means: pd.Series) -> str:
    usable = (points > 0) & (means > 0)
    if usable.sum() < 2:
        return name
    slope = np.polyfit(np.log(points[usable]), np.log(means[usable]), 1)[0]
    return f"{name}, slope {_signed(slope)}".removeprefix(", ")


def _signed(number: float) -> str:
    return f"{number:.2f}".replace("-", "\N{MINUS SIGN}")


def _scale_x(axes: Axes, points: pd.Series, base: int) -> None:
    low, high = points.min(), points.max()
    if low <= 0 or high < 2 * low:
        return
    axes.set_xscale("log", base=base)
    axes.xaxis.set_minor_formatter(NullFormatter())
    if points.nunique() <= 5:
        axes.set_xticks(points.unique())
        axes.xaxis.set_minor_locator(NullLocator())
    elif high <= base**2 * low:  # too short for powers of the base alone
        axes.xaxis.set_major_locator(LogLocator(base, (1, 2**0.5) if base == 2 else (1, 2, 5)))
    axes.xaxis.set_major_formatter(lambda value, _: _tick(value, base))


def _tick(value: float, base: int) -> str:
    """Plain text, since Matplotlib typesets its own powers as mathematics, which is slow."""
    exponent = np.log(value) / np.log(base)
    if np.isclose(exponent, round(exponent)) and not 0.01 <= value <= 100:
        return f"{base}" + str(round(exponent)).translate(_SUPERSCRIPTS)
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def _scale_y(axes: Axes, y: str, means: pd.Series, all_means: pd.Series, *, exact: bool) -> None:
    if y == "coverage":
        axes.axhline(_NOMINAL_COVERAGE, color=style.GREY, linewidth=0.8, zorder=0)
        axes.set_ylim(min(0.8, all_means.min() - 0.05), 1.01)
        return
    # Panels share their limits, unless that would flatten one of them.
    if all_means.max() < 10 * means.max():
        means = all_means
    # An exact recovery would stretch a logarithmic axis down to rounding error.
    if exact and all_means.min() < _EXACT:
        axes.set_ylim(0, 1.25 * means.max() or 1)
        return
    low, high = means[means > 0].min() / 1.3, means.max() * 1.3
    axes.set(yscale="log", ylim=(low, high))
    decades = high >= 500 * low
    axes.yaxis.set_major_locator(LogLocator(subs=(1,) if decades else (1, 2, 5)))
    if decades and high >= 1e4:
        axes.yaxis.set_major_formatter(lambda value, _: _tick(value, 10))
    else:
        axes.yaxis.set_major_formatter("{x:,.7g}")
    axes.yaxis.set_minor_formatter(NullFormatter())


def _constants(summary: pd.DataFrame, average: str) -> str:
    fixed = [
        describe(key, summary[key].iloc[0])
        for key in ("signal", "n", "sigma", "lengthscale")
        if key in summary and summary[key].nunique(dropna=False) == 1 and summary[key].notna().all()
    ]
    fewest, most = int(summary["seeds"].min()), int(summary["seeds"].max())
    seeds = f"{most}" if fewest == most else f"{fewest} to {most}"
    return ", ".join([*fixed, f"{average} of {seeds} seeds" if most > 1 else "one seed"])
