"""The study's CSV files, and the difference between a setting and a result in them."""

from pathlib import Path

import pandas as pd

from fmra.errors import InputError
from fmra.io.atomic import atomic_path
from fmra.io.text_safety import safe_cell

# Every other column is a setting.
PER_SEED = ["seed", "error", "coverage", "chosen_method", "best_bandwidth", "best_regularization"]
_OVER_SEEDS = ["seeds", "mean_error", "std_error", "median_error", "mean_coverage", "std_coverage"]

# The settings that others tend to follow from.
_LEADING = ["signal", "label", "shifts", "model", "noise", "spacing", "sigma", "lengthscale", "n"]
_TEXT = ["experiment", "signal", "variant", "label"]


def settings_of(runs: pd.DataFrame) -> list[str]:
    """The columns that tell one setting from another."""
    return [column for column in runs.columns if column not in PER_SEED + _OVER_SEEDS]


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
    if "label" in table:
        table["label"] = table["label"].map(_unprotected)
    return table


def _unprotected(text: str) -> str:
    return text[1:] if safe_cell(text[1:]) == text else text
