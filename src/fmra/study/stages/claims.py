"""Stage: test the paper's claims against the table of runs.

A claim with a tolerance is judged on the mean errors, since the tolerance allows for seed noise.
A claim that one thing is smaller than another has none, so it is judged on resamples of the seeds.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fmra.io.atomic import atomic_path
from fmra.study.tables import other_settings, read_table, write_table

# Fewer seeds, as in the quick run, settle nothing.
_FEWEST_SEEDS = 10
_RESAMPLES = 2000
_CONFIDENCE = 0.95
_MOST_LISTED = 4

Claim = Mapping[str, Any]


class _NoDataError(Exception):
    """The runs lack what a claim is about."""


def run(task: dict[str, Any], inputs: list[Path], outputs: list[Path]) -> None:
    """Write the claims as CSV and as Markdown."""
    runs = read_table(inputs[0])
    rows = [
        (claim["claim"], claim.get("paper", "yes"), *judge(claim, runs), _criterion(claim))
        for claim in task["claims"]
    ]
    columns = ["claim", "paper", "measured", "verdict", "criterion"]
    write_table(pd.DataFrame(rows, columns=columns, dtype=object), outputs[0])
    lines = [[name.capitalize() for name in columns], ["---"] * len(columns), *rows]
    cells = ([str(cell).replace("|", r"\|").replace("<", r"\<") for cell in line] for line in lines)
    with atomic_path(outputs[1]) as temporary:
        temporary.write_text("".join(f"| {' | '.join(line)} |\n" for line in cells), "utf-8")


def judge(claim: Claim, runs: pd.DataFrame) -> tuple[float | str, str]:
    """What was measured, and ``reproduced``, ``not reproduced`` or ``inconclusive``."""
    runs = runs[runs["experiment"] == claim["experiment"]]
    for setting, values in claim.get("where", {}).items():
        runs = runs[runs[setting].isin(values)]
    test = _between if "between" in claim else _similar if "similar" in claim else _smaller
    try:
        measured, holds = test(claim, _measure(claim, runs))
    except _NoDataError:
        return "not run", "inconclusive"
    if holds is None or runs["seed"].nunique() < _FEWEST_SEEDS:
        return measured, "inconclusive"
    return measured, "reproduced" if holds else "not reproduced"


def _measure(claim: Claim, runs: pd.DataFrame) -> pd.DataFrame:
    """The claim's measure: a row per curve or setting; column 0 for the data, then resamples."""
    if runs.empty:
        raise _NoDataError
    over, compare = claim.get("over"), claim.get("compare")
    keys = list(dict.fromkeys(filter(None, ["signal", compare, over])))
    keys += other_settings(runs, keys)

    errors = runs.set_index([*keys, "seed"])["error"].unstack("seed")
    seeds = errors.shape[1]
    # One resample serves every setting, since a seed gives them all the same shifts and noise.
    counts = np.random.default_rng(0).multinomial(seeds, np.full(seeds, 1 / seeds), _RESAMPLES)
    weights = np.vstack([np.ones(seeds), counts]).T / seeds
    means = pd.DataFrame(errors.to_numpy() @ weights, index=errors.index)
    if claim["measure"] == "error":
        return means
    curves = np.log(means).groupby([key for key in keys if key != over], dropna=False)
    if claim["measure"] == "level":
        return np.exp(curves.mean())
    return curves.apply(_slopes, over)


def _slopes(log_errors: pd.DataFrame, over: str) -> pd.Series:
    points = log_errors.index.get_level_values(over).to_numpy(float)
    if len(points) < 2 or points.min() <= 0:
        raise _NoDataError
    return pd.Series(np.polyfit(np.log(points), log_errors.to_numpy(), 1)[0])


def _between(claim: Claim, values: pd.DataFrame) -> tuple[float | str, bool]:
    low, high = claim["between"]
    holds = values[0].between(-np.inf if low is None else low, np.inf if high is None else high)
    measured = round(float(values[0].iloc[0]), 2) if len(values) == 1 else _listed(values[0])
    return measured, bool(holds.all())


def _similar(claim: Claim, values: pd.DataFrame) -> tuple[str, bool]:
    first, second = _sides(values, claim["compare"], claim["similar"])
    ratios = first[0] / second[0]
    holds = ratios.between(1 / claim["factor"], claim["factor"])
    return f"ratios {_listed(ratios)}", bool(holds.all())


def _smaller(claim: Claim, values: pd.DataFrame) -> tuple[str, bool | None]:
    sides = [_sides(values, claim["compare"], pair) for pair in claim["smaller"]]
    wins = np.vstack([first.to_numpy() < second.to_numpy() for first, second in sides])
    support = wins[:, 1:].mean(axis=1)
    held, failed = np.sum(support >= _CONFIDENCE), np.sum(support <= 1 - _CONFIDENCE)
    measured = f"of {len(wins)} comparisons, {held} held and {failed} failed beyond seed noise"
    if len(values) <= _MOST_LISTED:
        measured = f"{_listed(values[0])}; {measured}"
    return measured, False if failed else True if held == len(wins) else None


def _sides(values: pd.DataFrame, key: str, pair: list[Any]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The rows for two values of a setting, matched on all other settings."""
    # The extra level keeps an index to match on when the compared setting is the only one.
    values = pd.concat({"": values})
    if not set(pair) <= set(values.index.get_level_values(key)):
        raise _NoDataError
    first, second = (values.xs(side, level=key) for side in pair)
    first, second = first.align(second, join="inner", axis=0)
    if first.empty:
        raise _NoDataError
    return first, second


def _listed(values: pd.Series) -> str:
    """A few values with what tells them apart, or the range of many."""
    if len(values) > _MOST_LISTED:
        return f"from {values.min():.2f} to {values.max():.2f}"
    names = values.index.to_frame(index=False)
    names = names.loc[:, names.nunique() > 1]
    return ", ".join(
        f"{' '.join(map(str, name))}: {value:.2f}".removeprefix(": ")
        for name, value in zip(names.to_numpy(), values, strict=True)
    )


def _criterion(claim: Claim) -> str:
    measure = {
        "error": "mean error",
        "level": f"geometric mean over {claim.get('over')}",
        "slope": f"slope in {claim.get('over')}",
    }[claim["measure"]]
    if "between" in claim:
        bounds = zip(("at least", "at most"), claim["between"], strict=True)
        limits = " and ".join(f"{words} {bound}" for words, bound in bounds if bound is not None)
        return f"{measure} {limits}"
    if "similar" in claim:
        first, second = claim["similar"]
        return f"{measure}: {first} within a factor {claim['factor']} of {second}"
    return (
        f"{measure}: {', '.join(f'{first} below {second}' for first, second in claim['smaller'])}"
    )
