"""Axes in the prefix that suits their numbers: microvolts, and not volts times 1e-5."""

import re

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter

from fmra.data.units import prefixed

_UNIT = re.compile(r"\(([^()]+)\)")


def use_prefixes(axes: Axes) -> None:
    """Relabel the ticks and the units. What is drawn stays in the result's own units."""
    for axis in (axes.xaxis, axes.yaxis):
        label = axis.get_label_text()
        if (match := _UNIT.search(label)) and axis.get_scale() == "linear":
            unit, factor = prefixed(float(np.abs(axis.get_view_interval()).max()), match[1])
            if factor != 1:
                axis.set_label_text(label[: match.start(1)] + unit + label[match.end(1) :])
                _scale_ticks(axis, factor)


def _scale_ticks(axis: Axis, factor: float) -> None:
    def text(value: float, _: int) -> str:
        return f"{round(value * factor, 9):zg}".replace("-", "\N{MINUS SIGN}")

    axis.set_major_formatter(FuncFormatter(text))
