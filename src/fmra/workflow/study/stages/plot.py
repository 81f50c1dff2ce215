"""Stage: draw an experiment's figure, in each of the formats that its outputs name."""

import shutil
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from fmra.io.atomic import atomic_path
from fmra.plots import style
from fmra.plots.curves import draw_curves
from fmra.plots.estimates import Example, draw_images, draw_signals, draw_transforms
from fmra.plots.labels import describe
from fmra.workflow.store import read_runs
from fmra.workflow.study.tables import clear_of_grid, other_settings, read_table

# For a figure that names no x: on a tie, the one that N may be a formula of wins.
_SWEPT = ["sigma", "lengthscale", "nu", "spacing", "window", "n", "amplitudes", "gaps", "fixed"]
_TUNING = ["bandwidth", "regularization", "threshold", "zero_window", "max_shift"]
# Three rows of four panels.
_MOST_EXAMPLES = 12


def run(task: dict[str, Any], inputs: list[Path], outputs: list[Path]) -> None:
    """Draw from the experiment's summary, or for pictures from its first seed's recoveries."""
    with style.styled():
        figure = _curves(task, inputs[0]) if task["kind"] == "curves" else _picture(task, inputs)
        saved: dict[str, Path] = {}
        for output in outputs:
            with atomic_path(output) as temporary:
                if output.suffix in saved:
                    shutil.copyfile(saved[output.suffix], temporary)
                else:
                    style.save(figure, temporary, output.suffix.removeprefix("."))
            saved[output.suffix] = output
            figure.set_layout_engine("none")  # the first save has laid it out, which is slow


def _curves(task: dict[str, Any], table: Path) -> Figure:
    summary = _in_order(read_table(table), task["order"])
    swept = [name for name in _SWEPT + _TUNING if name in summary and summary[name].nunique() > 1]
    x = task.get("x") or max(swept, key=lambda name: summary[name].nunique(), default="n")
    y = task.get("y", "error")
    if x == "samples":
        summary[x] = (summary["window"] / summary["spacing"]).round()
    if median := task.get("average") == "median":
        summary = summary.assign(mean_error=summary["median_error"], std_error=np.nan)
    summary = summary.dropna(subset=[x, f"mean_{y}"])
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
    average = "median" if median else "mean and SD"
    return draw_curves(summary, x=x, y=y, series=series, panels=panels, average=average)


def _picture(task: dict[str, Any], recoveries: list[Path]) -> Figure:
    runs = [
        ({**names, **run.row}, run.arrays)
        for path, names in zip(recoveries, task["names"], strict=True)
        for run in read_runs(path, "recoveries")
        if run.row["seed"] == 0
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
