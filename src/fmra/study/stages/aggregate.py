"""Stage: one experiment's recoveries become a table of runs and a table of means over seeds."""

from pathlib import Path
from typing import Any

import pandas as pd

from fmra.io.store import read_runs
from fmra.study.tables import PER_SEED, settings_of, write_table

_FIRST = ["experiment", "signal", "shifts", "method", "n", "sigma", "lengthscale", "spacing"]


def run(task: dict[str, Any], inputs: list[Path], outputs: list[Path]) -> None:
    """Write the tables. ``task["names"]`` has the columns that the config adds to each input."""
    runs = pd.DataFrame(
        {**names, **recovery.row}
        for path, names in zip(inputs, task["names"], strict=True)
        for recovery in read_runs(path, "recoveries", arrays=False)
        # A file may hold more seeds than are wanted now.
        if recovery.row["seed"] < task["seeds"]
    )
    settings = _FIRST + sorted(set(settings_of(runs)) - set(_FIRST))
    # Sorting makes the tables the same however the work was divided.
    runs = runs.reindex(columns=settings + PER_SEED).sort_values([*settings, "seed"])
    write_table(runs, outputs[0])
    write_table(summarise(runs), outputs[1])


def summarise(runs: pd.DataFrame) -> pd.DataFrame:
    """A row per setting: the mean and the sample standard deviation over its seeds."""
    groups = runs.groupby(settings_of(runs), dropna=False, sort=False)
    return groups.agg(
        seeds=("seed", "size"),
        mean_error=("error", "mean"),
        std_error=("error", "std"),
        median_error=("error", "median"),
        mean_coverage=("coverage", "mean"),
        std_coverage=("coverage", "std"),
    ).reset_index()
