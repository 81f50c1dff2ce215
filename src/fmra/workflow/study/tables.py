"""The study's CSV files, and the difference between a setting and a result in them."""

from pathlib import Path
from typing import Any

import pandas as pd

from fmra.errors import InputError
from fmra.io.atomic import atomic_path
from fmra.io.text_safety import safe_cell

# Every other column is a setting.
PER_SEED = ["seed", "error", "coverage", "chosen_method", "best_bandwidth", "best_regularization"]
_OVER_SEEDS = ["seeds", "mean_error", "std_error", "median_error", "mean_coverage", "std_coverage"]
_OVER_SEEDS += ["mean_grid_bias", "mean_found_classes"]
# Results that have a column only where an experiment gives them.
OCCASIONAL = ["best_threshold", "best_zero_window", "best_kernel", "found_classes", "grid_bias"]
# The errors of two useless estimates, scored as the method's was.
CONTROLS = ["control_zero", "control_mean"]

CLEAR_OF_GRID = 5
"""A slope is fitted only while the error is this many times the grid's own bias. A bias of a fifth
at the last point, shrinking towards the others, tilts a slope over three decades by about 0.02."""
# Two points always lie on a line.
_FEWEST_FITTED = 3

# The settings that others tend to follow from.
_LEADING = ["signal", "label", "shifts", "model", "noise", "spacing", "sigma", "lengthscale", "n"]
_TEXT = ["name", "paper", "experiment", "signal", "variant", "label"]


def settings_of(runs: pd.DataFrame) -> list[str]:
    """The columns that tell one setting from another."""
    results = PER_SEED + OCCASIONAL + CONTROLS + _OVER_SEEDS
    return [column for column in runs.columns if column not in results]


def other_settings(table: pd.DataFrame, keys: list[str]) -> list[str]:
    """The further settings needed, beside `keys`, to tell the table's settings apart.

    One that follows from the others, as N may from sigma or the method from the signal, is left
    out: it must not part the points of a curve, or the two sides of a comparison.
    """
    found: list[str] = []
    for name in dict.fromkeys(_LEADING + settings_of(table)):
        if name in table and name not in keys:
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
        safe[column] = table[column].map(safe_cell)
    with atomic_path(path) as temporary:
        safe.to_csv(temporary, index=False, lineterminator="\n")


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
        table[column] = table[column].map(_unprotected)
    return table


def _unprotected(text: Any) -> Any:
    return text[1:] if isinstance(text, str) and safe_cell(text[1:]) == text else text
