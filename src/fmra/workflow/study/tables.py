"""The study's CSV files, their summaries, and the curves in them."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fmra.errors import InputError
from fmra.io.atomic import atomic_path
from fmra.io.text_safety import safe_cell
from fmra.model.arrays import Array
from fmra.workflow.study.columns import is_result

CLEAR_OF_GRID = 5
"""A slope is fitted only while the error is this many times the grid's own bias. A bias of a fifth
at the last point, shrinking towards the others, tilts a slope over three decades by about 0.02."""
# Two points always lie on a line.
_FEWEST_FITTED = 3

# The settings that others tend to follow from.
_LEADING = ["signal", "label", "shifts", "model", "noise", "spacing", "sigma", "lengthscale", "n"]
_TEXT = ["name", "paper", "experiment", "signal", "variant", "label"]
_TEXT += ["method", "shifts", "noise"]


def settings_of(runs: pd.DataFrame) -> list[str]:
    """The columns that tell one setting from another."""
    return [column for column in runs.columns if not is_result(column)]


def summarise(runs: pd.DataFrame, result: str, *others: str) -> pd.DataFrame:
    """A row per setting: the means, sample standard deviations and quartiles over its seeds."""
    groups = runs.groupby(settings_of(runs), dropna=False, sort=False)
    columns = {"seeds": groups["seed"].size()}
    for name in (result, *others):
        columns |= {f"mean_{name}": groups[name].mean(), f"std_{name}": groups[name].std()}
        columns.setdefault(f"median_{result}", groups[result].median())
    for name in filter(
        runs.__contains__,
        ("grid_bias", "found_classes", "found_components", "found_latency", "shift_error"),
    ):
        columns[f"mean_{name}"] = groups[name].mean()
    for name in (result, *others):
        columns[f"lower_quartile_{name}"] = groups[name].quantile(0.25)
        columns[f"upper_quartile_{name}"] = groups[name].quantile(0.75)
    # All have the groups' order. Aligning them would stumble on the settings that are empty.
    settings = columns["seeds"].index.to_frame(index=False)
    return settings.assign(**{name: values.to_numpy() for name, values in columns.items()})


def needed(counts: Array, errors: Array, target: float) -> Array:
    """The N from which the error stays at most `target`, interpolated on logarithmic axes.

    `errors` has a row for each of the ascending `counts`, and a column for each curve. The answer
    is NaN for a curve that starts below the target, or ends above it.
    """
    above = ~(errors <= target)
    last = len(counts) - 1 - above[::-1].argmax(axis=0)
    crosses = above.any(axis=0) & ~above[-1]
    after, curves = np.minimum(last + 1, len(counts) - 1), np.arange(errors.shape[1])
    with np.errstate(divide="ignore", invalid="ignore"):
        start = errors[last, curves]
        share = np.log(target / start) / np.log(errors[after, curves] / start)
    return np.where(crosses, counts[last] * (counts[after] / counts[last]) ** share, np.nan)


def other_settings(table: pd.DataFrame, keys: list[str]) -> list[str]:
    """The further settings needed, beside `keys`, to tell the table's settings apart.

    One that follows from the others, as N may from sigma or the method from the signal, is left
    out: it must not part the points of a curve, or the two sides of a comparison.
    """
    found: list[str] = []
    table = table[settings_of(table)].drop_duplicates()
    for name in dict.fromkeys(_LEADING + list(table)):
        if name in table and name not in keys and table[name].nunique(dropna=False) > 1:
            groups = table.groupby(keys + found, dropna=False)[name]
            found += [name] if groups.nunique(dropna=False).max() > 1 else []
    return found


def clear_of_grid(errors: pd.Series, biases: pd.Series) -> pd.Series:
    """The points of a curve, in order of N, before the grid's bias matters; none if too few."""
    clear = ~(errors < CLEAR_OF_GRID * biases).cummax()
    return clear & (clear.sum() >= _FEWEST_FITTED)


def write_table(table: pd.DataFrame, path: Path) -> None:
    """Write a table whose text a spreadsheet will not run as a formula."""
    safe = table.copy()
    for column in table.select_dtypes(exclude=["number", "bool"]):
        safe[column] = _mapped(table[column], safe_cell)
    with atomic_path(path) as temporary:
        safe.to_csv(temporary, index=False, lineterminator="\n")


def write_json(content: Any, path: Path) -> None:
    with atomic_path(path) as temporary:
        temporary.write_text(json.dumps(content, indent=2) + "\n", encoding="utf-8")


def read_table(path: Path) -> pd.DataFrame:
    """Read back what `write_table` was given."""
    try:
        table = pd.read_csv(
            path,
            dtype=dict.fromkeys(_TEXT, str),
            keep_default_na=False,
            na_values=[""],
        )
    except ValueError as error:
        raise InputError(f"{path} is damaged ({error}). Delete it and run again.") from error
    for column in {"label", "claim", "paper", "measured", "what"} & set(table):
        table[column] = _mapped(table[column], _unprotected)
    return table


def _mapped(column: pd.Series, change: Callable[[Any], Any]) -> pd.Series:
    """Few of a column's distinct values need any change, and most often none."""
    texts = (value for value in column.unique() if isinstance(value, str))
    return column.map(change) if any(change(text) != text for text in texts) else column


def _unprotected(text: Any) -> Any:
    return text[1:] if isinstance(text, str) and safe_cell(text[1:]) == text else text
