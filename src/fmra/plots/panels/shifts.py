"""Panels for the shifts against the observations' order and their covariates, and for effects."""

import numpy as np
from matplotlib.axes import Axes

from fmra.estimators.problem import Z_95
from fmra.model.arrays import Array
from fmra.plots import style
from fmra.plots.panels.labels import name_of, shift_label
from fmra.results import columns, findings
from fmra.results.types import Result

_COLOURS = (style.BLUE, style.GREEN, style.PURPLE)
# More points than this would only fill the panel, and make its file large.
_MOST_POINTS = 5000
# Of the distance between two conditions: the width over which each one's points are spread.
_SPREAD = 0.5


def draw_drift(axes: Axes, result: Result) -> None:
    """The shifts against the observation's number, with their 95% intervals."""
    shifts, rows = _shifts(result)
    errors = (
        0 * shifts
        if result.shift_errors is None
        else result.shift_errors[rows].reshape(shifts.shape)
    )
    for own, error, colour, name in zip(
        shifts.T, errors.T, _COLOURS, columns.axis_names(result), strict=False
    ):
        axes.plot(rows, own, color=colour, linewidth=0.9, label=f"along {name_of(name)}")
        axes.fill_between(
            rows, own - Z_95 * error, own + Z_95 * error, color=colour, alpha=0.25, lw=0
        )
    axes.set(title="Shifts in order", xlabel="observation", ylabel=shift_label(result))
    if len(result.axes) > 1:
        axes.legend()


def draw_covariate(axes: Axes, result: Result, name: str) -> None:
    """The shifts against a number, with the fitted line; or in each condition, with their mean."""
    assert result.covariates
    shifts, rows = _shifts(result)
    values = result.covariates[name][rows]
    is_condition = values.dtype.kind == "U"
    levels = sorted(set(values.tolist()) - {""}) if is_condition else []
    known = values != "" if is_condition else ~np.isnan(values)
    known &= ~np.isnan(shifts[:, 0])
    values, shifts = values[known], shifts[known]
    places = np.searchsorted(levels, values) if is_condition else values
    # The golden ratio spreads points evenly, and alike in every drawing.
    spread = is_condition * _SPREAD * (np.arange(len(places)) * (5**0.5 - 1) / 2 % 1 - 0.5)
    slopes = [each.estimate for each in result.effects if each.covariate == name]
    for axis, (own, colour) in enumerate(zip(shifts.T, _COLOURS, strict=False)):
        label = f"along {name_of(columns.axis_names(result)[axis])}"
        axes.plot(places + spread, own, ".", color=colour, alpha=0.6, label=label)
        for place in np.unique(places) if is_condition else ():
            axes.hlines(
                own[places == place].mean(), place - _SPREAD / 2, place + _SPREAD / 2, style.BLACK
            )
        if slopes and not is_condition:
            ends = np.array([places.min(), places.max()])
            axes.plot(ends, own.mean() + slopes[axis] * (ends - places.mean()), color=style.BLACK)
    if is_condition:
        axes.set_xticks(range(len(levels)), map(name_of, levels))
    axes.set(title=f"Shifts by {name_of(name)}", xlabel=name_of(name), ylabel=shift_label(result))
    if len(result.axes) > 1:
        axes.legend()


def draw_effects(axes: Axes, result: Result) -> None:
    """Their units differ, so each is drawn in halves of its own interval, and written out."""
    lines = findings.effect_words(result)
    for row, effect in enumerate(result.effects):
        ends = np.array([effect.estimate, effect.low, effect.high])
        with np.errstate(divide="ignore", invalid="ignore"):
            middle, low, high = ends if effect.on.startswith("shift") else np.log(ends)
            place = Z_95 * 2 * middle / (high - low)
        colour = style.BLUE if effect.p_value < 0.05 else style.GREY
        axes.errorbar(place, row, xerr=Z_95, fmt="o", color=colour)
        axes.annotate(
            style.literal(lines[row]),
            (0.01, row),
            (0, 5),
            ("axes fraction", "data"),
            "offset points",
            size=7,
            bbox={"color": "white", "pad": 0.5},
        )
    axes.axvline(0, color=style.BLACK, linewidth=0.7)
    axes.set(
        title="Effects",
        xlabel="standard errors from no effect",
        yticks=[],
        ylim=(len(lines) - 0.5, -0.9),
    )


def _shifts(result: Result) -> tuple[Array, Array]:
    """(n, d): those that are drawn, and their positions."""
    assert result.shifts is not None
    rows = np.arange(0, len(result.shifts), -(-len(result.shifts) // _MOST_POINTS))
    return result.shifts[rows].reshape(len(rows), -1), rows
