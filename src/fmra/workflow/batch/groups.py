"""The groups of a sheet compared, with the recording as the unit: Welch's t-test."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import stats

from fmra.workflow.batch.table import Entry

# Each measure's column of the table, and the column that has its unit.
_MEASURES = {"peak": ("peak", "units")} | {
    f"{name}{end}": (f"{column}{end}", f"axis_unit{end}")
    for end in ("", "_2", "_3")
    for name, column in (("latency", "peak_at"), ("jitter", "jitter"))
}


class Comparison(NamedTuple):
    """A group's mean of a measure less that of the first group, with a 95% interval.

    The ``note`` says why there is no test, or why to doubt it.
    """

    measure: str
    group: str
    against: str
    n: int
    n_against: int
    difference: float = np.nan
    low: float = np.nan
    high: float = np.nan
    p_value: float = np.nan
    unit: str = ""
    note: str = ""


def comparisons(entries: Sequence[Entry]) -> list[Comparison]:
    """Each later group against the sheet's first. Failed recordings and those in no group are left
    out."""
    groups = defaultdict(list)
    for entry in entries:
        if entry.group and not entry.record.failure:
            groups[entry.group].append(entry)
    first, *later = [*groups] or [""]
    found = (_compared(name, groups[each], groups[first]) for each in later for name in _MEASURES)
    return [each for each in found if each.n and each.n_against]


def _compared(measure: str, group: list[Entry], first: list[Entry]) -> Comparison:
    column, unit_column = _MEASURES[measure]
    sides = [
        [each.record.facts for each in side if column in each.record.facts]
        for side in (group, first)
    ]
    found = Comparison(measure, group[0].group, first[0].group, len(sides[0]), len(sides[1]))
    units = {facts[unit_column] or "" for side in sides for facts in side}
    if len(units) != 1 or not all(sides):
        return found._replace(note="The recordings differ in their units.")
    own, other = (np.array([facts[column] for facts in side]) for side in sides)
    found = found._replace(difference=float(own.mean() - other.mean()), unit=units.pop())
    if min(len(own), len(other)) < 2 or not (np.ptp(own) or np.ptp(other)):
        return found._replace(note="A test needs two recordings in each group, and some spread.")
    variances = np.array([side.var(ddof=1) / len(side) for side in (own, other)])
    freedom = variances.sum() ** 2 / np.sum(variances**2 / [len(own) - 1, len(other) - 1])
    law = stats.t(freedom, found.difference, np.sqrt(variances.sum()))
    low, high = map(float, law.interval(0.95))
    channels = {facts.get("peak_channel") for side in sides for facts in side}
    mixed = len(channels) > 1 and not measure.startswith("jitter")
    note = "The peaks lie on different channels." if mixed else ""
    return found._replace(
        low=low, high=high, p_value=2 * float(min(law.cdf(0), law.sf(0))), note=note
    )
