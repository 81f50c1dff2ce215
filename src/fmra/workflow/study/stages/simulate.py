"""Stage: draw each setting's observations, and store the statistics that recovery needs."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

from fmra.workflow.store import Run, write_runs
from fmra.workflow.study.config.setting import Setting
from fmra.workflow.study.config.source import Source
from fmra.workflow.study.draws import streaming


def run(task: dict[str, Any], inputs: list[Path], outputs: list[Path]) -> None:
    """Write a run for each of the task's settings and seeds."""
    write_runs(outputs[0], "simulation", task, _runs(task))


def _runs(task: dict[str, Any]) -> Iterator[Run]:
    source = Source(task)
    keep = task["keep_observations"]
    for family in _families([Setting.of(row) for row in task["settings"]]):
        draw = None
        if task["shortcut"]:
            draw = import_module(task["shortcut"]).prepare(family, task["statistics"], source)
        draw = draw or streaming.prepare(family, task["statistics"], source)
        for seed in task["seeds"]:
            for setting, statistics in draw(seed):
                arrays = {
                    f"{statistic}.{name}": array
                    for statistic, value in statistics.items()
                    for name, array in vars(value).items()
                    if name != "n"
                }
                count = setting.n if keep == "all" else min(keep, setting.n)
                kept = source.observations(setting, seed, count) if count else None
                yield Run(setting.row(seed), arrays, kept)


def _families(settings: list[Setting]) -> list[list[Setting]]:
    """Settings that can share a seed's noise: they differ in signal, shifts, sigma or N alone."""
    families = defaultdict(list)
    for setting in settings:
        families[replace(setting, signal="", shifts="", sigma=0, n=0)].append(setting)
    return list(families.values())
