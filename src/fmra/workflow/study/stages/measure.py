"""Stage: hold the runs of one simulation against one of the paper's lemmas or theorems."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from fmra.estimators.paper.psi import Psi
from fmra.model.wishart import Copies
from fmra.moments.lag_sums import LagSums
from fmra.moments.second import Moments
from fmra.workflow.store import Run, read_runs, write_runs
from fmra.workflow.study.bounds.curves import BOUNDS, Reference, Trial
from fmra.workflow.study.bounds.errors import PADDING
from fmra.workflow.study.bounds.rates import Prescription
from fmra.workflow.study.bounds.snr import snr, worth
from fmra.workflow.study.columns import is_within
from fmra.workflow.study.config.setting import Setting
from fmra.workflow.study.config.source import Source
from fmra.workflow.study.solvers.case import statistic_in


def run(task: dict[str, Any], inputs: list[Path], outputs: list[Path]) -> None:
    """Write a row for each run and each curve of the bound's figure."""
    write_runs(outputs[0], "recoveries", task, _rows(task, inputs[0]), inputs)


def _rows(task: dict[str, Any], simulation: Path) -> Iterator[Run]:
    source = Source(task)

    @cache
    def reference_for(setting: Setting) -> Reference:
        signal, grid = source.signal(setting.signal), setting.grid
        copies = Copies.of(setting.model, signal, source.law(setting.shifts), grid)
        products = copies.products(copies.probabilities)
        exact = LagSums.from_moments(Moments(1, products[0, 1:], products[1:, 1:]))
        return Reference(signal, grid, exact, Prescription(**task["constants"][setting.signal]))

    for simulated in read_runs(simulation, "simulation"):
        if not is_within(simulated.row, task["where"]):
            continue
        setting = Setting.of(simulated.row)
        reference = reference_for(replace(setting, n=0, sigma=0))
        sums = LagSums(setting.n, **statistic_in(simulated.arrays, "lag_sums"))
        noise, grid = source.noise(setting), setting.grid
        psi = Psi.of(sums.debiased(noise, grid), grid, PADDING)
        n, ratio = float(setting.n), {}
        if task["follows_snr"]:
            n *= worth(noise, grid)
            peak = np.abs(reference.truth.signal).max()
            ratio["snr"] = float(f"{peak**2 * snr(noise, grid):.4g}")
        method = "kotlarski-zeros" if reference.tuning.threshold else "kotlarski"
        for row in BOUNDS[task["bound"]](Trial(reference, psi, n)):
            names = {"method": method, "variant": row["label"], "uses_truth": "nothing"}
            names["bound"] = task["bound"]
            yield Run({**simulated.row, **ratio, **names, **row})
