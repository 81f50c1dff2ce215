"""Stage: draw an experiment's figure, in each of the formats that its outputs name."""

import shutil
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from fmra.io.atomic import atomic_path
from fmra.io.store import read_runs
from fmra.plots import style
from fmra.plots.curves import draw_curves
from fmra.plots.estimates import Example, draw_images, draw_signals, draw_transforms
from fmra.plots.labels import describe
from fmra.study.tables import other_settings, read_table

# For a figure that names no x: on a tie, the one that N may be a formula of wins.
_SWEPT = ["sigma", "lengthscale", "nu", "spacing", "window", "n"]
_TUNING = ["bandwidth", "regularization", "threshold", "zero_window", "max_shift"]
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
    summary = summary.dropna(subset=[x, f"mean_{y}"])
    series, panels = (
        [key for key in task[part] if key in summary] for part in ("series", "panels")
    )
    # Whatever else varies must tell curves apart too, or one line would zigzag through them.
    series += other_settings(summary, [x, *series, *panels])
    slopes = task.get("slopes", False)
    return draw_curves(summary, x=x, y=y, series=series, panels=panels, slopes=slopes)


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
    """The rows in the order in which the config gives the values of these settings."""
    return table.sort_values(
        list(order), key=lambda column: column.map(order[column.name].index), kind="stable"
    )
