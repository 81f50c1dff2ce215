"""A claim's verdict, from the 95% intervals of the values that it bounds, and from two controls.

A control is a useless estimator: all zeros, or the plain mean. It stands in for the method that
the claim speaks for. If the claim then holds, only its failure could say anything of that method.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fmra.workflow.study.claims.measures import Claim, Measures, NoDataError
from fmra.workflow.study.columns import CONTROLS

FEWEST_SEEDS = 10
"""With fewer, as in the quick run, the bootstrap's intervals cannot be trusted."""

# A claim that compares values of one of these sets one method against another.
_METHOD_COLUMNS = ("method", "variant", "label")
# Sums that are equal on paper, such as a control's slope of zero, must not differ by rounding.
_DIGITS = 12


@dataclass(frozen=True, eq=False)
class Judgement:
    """A verdict and its grounds.

    Attributes
    ----------
    values, tested
        A row for each measure, and for each value that the claim bounds: the measure itself, or a
        difference or a ratio of two. Their columns are ``what``, ``value``, ``low`` and ``high``;
        ``tested`` also has ``outcome``: holds, fails, tie or open.
    passed_by
        The controls for which the claim holds, or None if they could not be judged.
    """

    verdict: str
    values: pd.DataFrame
    tested: pd.DataFrame
    passed_by: list[str] | None = None


def judge(claim: Claim, runs: pd.DataFrame) -> Judgement:
    """Reproduced, not reproduced, uninformative, tie or inconclusive."""
    try:
        measures = Measures(claim, runs)
        tested = _tested(claim, measures, None)
        values = _described(measures, measures.of("error"))
    except NoDataError:
        return Judgement("inconclusive", pd.DataFrame(), pd.DataFrame())
    if measures.seeds < FEWEST_SEEDS:
        return Judgement("inconclusive", values, tested.assign(outcome="open"))
    passed_by = None
    if measures.has_controls:
        trials = {control: _tested(claim, measures, control)["outcome"] for control in CONTROLS}
        passed_by = [
            control.removeprefix("control_")
            for control, outcome in trials.items()
            if (outcome == "holds").all()
        ]
    outcomes = set(tested["outcome"])
    if "fails" in outcomes:
        verdict = "not reproduced"
    elif passed_by:
        verdict = "uninformative"
    elif outcomes == {"holds"}:
        verdict = "reproduced"
    else:
        verdict = "inconclusive" if "open" in outcomes else "tie"
    return Judgement(verdict, values, tested, passed_by)


def limits(claim: Claim) -> tuple[float, float]:
    """The open interval in which the claim puts each tested value."""
    if "between" in claim:
        low, high = claim["between"]
        return -np.inf if low is None else low, np.inf if high is None else high
    if "similar" in claim:
        return 1 / claim["factor"], claim["factor"]
    return -np.inf, claim.get("factor", 0)


def _tested(claim: Claim, measures: Measures, control: str | None) -> pd.DataFrame:
    table = pd.concat(_comparisons(claim, measures, control), ignore_index=True)
    lowest, highest = limits(claim)
    low, high, margin = table["low"], table["high"], claim.get("tie", 0)
    outcomes = {
        # It comes first: with enough seeds, any difference is told from zero, however small.
        "tie": (highest - margin < low) & (high < highest + margin),
        "holds": (lowest < low) & (high < highest),
        "fails": (high <= lowest) | (highest <= low),
    }
    return table.assign(outcome=np.select(list(outcomes.values()), list(outcomes), "open"))


def _comparisons(claim: Claim, measures: Measures, control: str | None) -> Iterator[pd.DataFrame]:
    real = measures.of("error")
    subject = measures.of(control) if control else real
    if "between" in claim:
        yield _described(measures, subject)
    elif "below_controls" in claim:
        useless = [measures.of(name) for name in CONTROLS]
        yield _described(measures, subject - np.minimum(*useless), "less the better control")
    else:
        key, ratio = claim["compare"], "factor" in claim
        rival = real if key in _METHOD_COLUMNS else subject
        for one, other in claim.get("smaller") or [claim["similar"]]:
            first, second = _side(subject, key, one).align(_side(rival, key, other), "inner", 0)
            if first.empty:
                raise NoDataError
            words = f"{one} {'over' if ratio else 'less'} {other}" if "smaller" in claim else ""
            yield _described(measures, first / second if ratio else first - second, words)


def _side(values: pd.DataFrame, key: str, value: Any) -> pd.DataFrame:
    """The rows for one value of a setting, indexed by all the other settings."""
    if value not in set(values.index.get_level_values(key)):
        raise NoDataError
    # The extra level keeps an index to match on when the compared setting is the only one.
    return pd.concat({"": values}).xs(value, level=key)


def _described(measures: Measures, values: pd.DataFrame, words: str = "") -> pd.DataFrame:
    """Each row's value and interval, named by the settings that tell it from the others."""
    settings = values.index.to_frame(index=False)
    settings = settings.loc[:, settings.nunique(dropna=False) > 1]
    names = [
        ", ".join(filter(None, [*(_word(*pair) for pair in row.items()), words]))
        for _, row in settings.astype(object).iterrows()
    ]
    low, high = measures.interval(values)
    columns = {"what": names, "value": values[0].to_numpy(), "low": low, "high": high}
    return pd.DataFrame(columns).round(_DIGITS)


def _word(setting: Any, value: Any) -> str:
    if pd.isna(value):
        return ""
    if isinstance(value, bool | np.bool_):
        return setting if value else f"no {setting}"
    return value if isinstance(value, str) else f"{setting} {value:.7g}"
