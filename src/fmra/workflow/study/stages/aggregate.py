"""Stage: one experiment's recoveries become tables of runs, of means, and of the controls."""

from pathlib import Path
from typing import Any

import pandas as pd

from fmra.workflow.store import read_runs
from fmra.workflow.study.tables import CONTROLS, OCCASIONAL, PER_SEED, settings_of, write_table

_FIRST = ["experiment", "signal", "shifts", "method", "n", "sigma", "lengthscale", "spacing"]


def run(task: dict[str, Any], inputs: list[Path], outputs: list[Path]) -> None:
    """Write the tables.

    For each input, ``task["names"]`` has the columns that the config adds, and ``task["seeds"]``
    how many seeds are wanted: a file may hold more.
    """
    runs = pd.DataFrame(
        {**names, **recovery.row}
        for path, names, seeds in zip(inputs, task["names"], task["seeds"], strict=True)
        for recovery in read_runs(path, "recoveries", arrays=False)
        if recovery.row["seed"] < seeds
    )
    settings = _FIRST + sorted(set(settings_of(runs)) - set(_FIRST))
    results = PER_SEED + [name for name in OCCASIONAL if name in runs]
    # Sorting makes the tables the same however the work was divided.
    runs = runs.reindex(columns=settings + results + CONTROLS).sort_values([*settings, "seed"])
    write_table(runs[settings + results], outputs[0])
    write_table(_with_published(summarise(runs), task["published"]), outputs[1])
    for output in outputs[2:]:
        write_table(runs[["seed", *CONTROLS]], output)


def summarise(runs: pd.DataFrame) -> pd.DataFrame:
    """A row per setting: the mean and the sample standard deviation over its seeds."""
    groups = runs.groupby(settings_of(runs), dropna=False, sort=False)
    means = [name for name in ("grid_bias", "found_classes") if name in runs]
    return groups.agg(
        seeds=("seed", "size"),
        mean_error=("error", "mean"),
        std_error=("error", "std"),
        median_error=("error", "median"),
        mean_coverage=("coverage", "mean"),
        std_coverage=("coverage", "std"),
        **{f"mean_{name}": (name, "mean") for name in means},
    ).reset_index()


def _with_published(summary: pd.DataFrame, rows: list[dict[str, Any]]) -> pd.DataFrame:
    """Others' figures as further rows, with the settings that all of ours share."""
    if not rows:
        return summary
    settings = summary[settings_of(summary)]
    shared = settings.loc[:, settings.nunique(dropna=False) == 1].iloc[0].dropna().to_dict()
    published = pd.DataFrame({**shared, "method": "published", **row} for row in rows)
    return pd.concat([summary.astype({"seeds": "Int64"}), published], ignore_index=True)
