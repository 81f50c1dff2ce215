"""Stage: one experiment's recoveries become tables of runs, of means, of controls and of times."""

from pathlib import Path
from typing import Any

import pandas as pd

from fmra.workflow import provenance
from fmra.workflow.store import read_provenance, read_runs
from fmra.workflow.study.columns import CONTROLS, PER_SEED, TIMES, is_within, occasional
from fmra.workflow.study.tables import settings_of, summarise, write_json, write_table

_FIRST = ["experiment", "signal", "shifts", "method", "n", "sigma", "lengthscale", "spacing"]


def run(task: dict[str, Any], inputs: list[Path], outputs: list[Path]) -> None:
    """Write the tables of errors, the summary, the controls and the times, then the provenance.

    For each input, ``task["names"]`` has the columns that the config adds, and ``task["seeds"]``
    how many seeds are wanted: a file may hold more, and settings that are not ``task["within"]``.
    """
    errors, summary, controls, times, origins = outputs
    runs = pd.DataFrame(
        {**names, **recovery.row}
        for path, names, seeds in zip(inputs, task["names"], task["seeds"], strict=True)
        for recovery in read_runs(path, "recoveries", arrays=False)
        if recovery.row["seed"] < seeds and is_within(recovery.row, task["within"])
    )
    settings = _FIRST + sorted(set(settings_of(runs)) - set(_FIRST))
    results = PER_SEED + occasional(list(runs))
    # Sorting makes the tables the same however the work was divided.
    runs = runs.reindex(columns=settings + results + CONTROLS + TIMES)
    runs = runs.sort_values([*settings, "seed"])
    write_table(runs[settings + results], errors)
    write_table(_with_published(summarise(runs, "error", "coverage"), task["published"]), summary)
    write_table(runs[["seed", *CONTROLS]], controls)
    write_table(runs[[*settings, "seed", *TIMES]].dropna(subset="seconds"), times)
    records = {name: each for path in inputs for name, each in read_provenance(path).items()}
    write_json(provenance.gathered(records), origins)


def _with_published(summary: pd.DataFrame, rows: list[dict[str, Any]]) -> pd.DataFrame:
    """Others' figures as further rows, with the settings that all of ours share."""
    if not rows:
        return summary
    settings = summary[settings_of(summary)]
    shared = settings.loc[:, settings.nunique(dropna=False) == 1].iloc[0].dropna().to_dict()
    published = pd.DataFrame({**shared, "method": "published", **row} for row in rows)
    return pd.concat([summary.astype({"seeds": "Int64"}), published], ignore_index=True)
