"""Stage: draw an experiment's figure, in each of the formats that its outputs name."""

import shutil
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from fmra.io.atomic import atomic_path
from fmra.plots import style
from fmra.plots.curves import draw_curves, draw_nothing
from fmra.plots.estimates import Example, draw_images, draw_signals, draw_transforms
from fmra.plots.labels import describe
from fmra.workflow.store import read_runs
from fmra.workflow.study.columns import is_within
from fmra.workflow.study.tables import (
    clear_of_grid,
    needed,
    other_settings,
    read_table,
    settings_of,
    summarise,
)

# For a figure that names no x: on a tie, the one that N may be a formula of wins.
_SWEPT = ["sigma", "lengthscale", "nu", "spacing", "window", "n", "amplitudes", "gaps", "fixed"]
_SWEPT += ["drift", "latency", "dose"]
_TUNING = ["bandwidth", "regularization", "threshold", "zero_window", "max_shift"]
_LACKING = {"needed": "an error that crosses the target within the sweep over N"}
# Three rows of four panels.
_MOST_EXAMPLES = 12


def run(task: dict[str, Any], inputs: list[Path], outputs: list[Path]) -> None:
    """Draw curves from the experiment's summary or times, and pictures from its first seed."""
    with style.styled():
        figure = _curves(task, inputs[0]) if task["kind"] == "curves" else _picture(task, inputs)
        style.lay_out(figure)
        saved: dict[str, Path] = {}
        for output in outputs:
            with atomic_path(output) as temporary:
                if output.suffix in saved:
                    shutil.copyfile(saved[output.suffix], temporary)
                else:
                    style.save(figure, temporary, output.suffix.removeprefix("."))
            saved[output.suffix] = output


def _curves(task: dict[str, Any], table: Path) -> Figure:
    y, summary = task.get("y", "error"), read_table(table)
    if y == "seconds":
        summary = summarise(_comparable(summary), y)
    elif y == "needed":
        summary = _needed(summary, task["target"])
    summary = _in_order(summary, task["order"])
    names = [*_SWEPT, *_TUNING, *task["options"]]
    numeric = summary.select_dtypes("number")
    swept = [name for name in names if name in numeric and summary[name].nunique() > 1]
    default = "sigma" if y == "needed" else "n"
    x = task.get("x") or max(swept, key=lambda name: summary[name].nunique(), default=default)
    if x == "samples":
        summary[x] = (summary["window"] / summary["spacing"]).round()
    if median := task.get("average") == "median" and f"median_{y}" in summary:
        summary[f"mean_{y}"] = summary[f"median_{y}"]
    summary = summary.dropna(subset=[x, f"mean_{y}"])
    if summary.empty:
        return draw_nothing(f"No run has both {x} and {_LACKING.get(y, y)}.")
    series, panels = (
        [key for key in task[part] if key in summary] for part in ("series", "panels")
    )
    # Whatever else varies must tell curves apart too, or one line would zigzag through them.
    series += other_settings(summary, [x, *series, *panels])
    if task.get("slopes"):
        summary["fitted"] = summary[x] >= task.get("fit_from", 0)
    if "mean_grid_bias" in summary and "fitted" in summary:
        fitted = summary[summary["fitted"]].sort_values(x)
        for _, curve in fitted.groupby([*series, *panels, "experiment"], dropna=False):
            clear = clear_of_grid(curve["mean_error"], curve["mean_grid_bias"])
            summary.loc[curve.index, "fitted"] = clear
    average = "median and quartiles" if median else "mean and quartiles"
    if y == "needed":
        average = f"error {task['target']:g} in the mean"
    return draw_curves(summary, x=x, y=y, series=series, panels=panels, average=average)


def _comparable(times: pd.DataFrame) -> pd.DataFrame:
    """A run on stored statistics is spared their cost, so it is not drawn beside a whole one."""
    whole = times["timed_from"] == "observations"
    return times[whole] if whole.any() else times


def _needed(summary: pd.DataFrame, target: float) -> pd.DataFrame:
    """A row for each sweep over N, with the N at which its mean error falls to the target."""
    others = [name for name in settings_of(summary) if name not in ("n", "rate")]
    rows = []
    for _, sweep in summary.sort_values("n").groupby(others, dropna=False, sort=False):
        (count,) = needed(sweep["n"].to_numpy(float), sweep[["mean_error"]].to_numpy(), target)
        rows.append({**sweep[[*others, "seeds"]].iloc[0], "mean_needed": count})
    return pd.DataFrame(rows)


def _picture(task: dict[str, Any], recoveries: list[Path]) -> Figure:
    runs = [
        ({**names, **run.row}, run.arrays)
        for path, names in zip(recoveries, task["names"], strict=True)
        for run in read_runs(path, "recoveries")
        if run.row["seed"] == 0 and is_within(run.row, task["within"])
    ]
    table = _in_order(pd.DataFrame(row for row, _ in runs).sort_values("n"), task["order"])
    keys = other_settings(table, ["signal"])
    examples = [
        Example(
            signal=row["signal"],
            title=", ".join(describe(key, row[key]) for key in keys if row.get(key) is not None),
            spacing=row["spacing"],
            error=row["error"],
            bandwidth=row.get("bandwidth") or row.get("best_bandwidth"),
            **arrays,
        )
        for row, arrays in (runs[index] for index in table.index[:_MOST_EXAMPLES])
    ]
    if task["kind"] == "images":
        return draw_images(examples)
    draw = draw_signals if task["kind"] == "signals" else draw_transforms
    return draw(examples, task.get("limits"))


def _in_order(table: pd.DataFrame, order: dict[str, list[Any]]) -> pd.DataFrame:
    """The rows in the order in which the config gives these settings' values; others last."""
    places = {name: {value: at for at, value in enumerate(order[name])} for name in order}
    return table.sort_values(
        [name for name in order if name in table],
        key=lambda column: column.map(places[column.name]),
        kind="stable",
    )
