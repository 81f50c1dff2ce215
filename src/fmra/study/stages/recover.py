"""Stage: apply one method to the runs of one simulation, and score its estimates."""

from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from fmra.errors import InputError
from fmra.io.store import Run, read_observations, read_runs, write_runs
from fmra.model.arrays import Array
from fmra.study import scoring
from fmra.study.config.setting import Setting, Source
from fmra.study.solvers.case import Case, Solution

_OBSERVATIONS_SHOWN = 10


def run(task: dict[str, Any], inputs: list[Path], outputs: list[Path]) -> None:
    """Write a recovery for each run that the method applies to, and each of its options."""
    write_runs(outputs[0], "recoveries", task, _recoveries(task, inputs[0]))


def _recoveries(task: dict[str, Any], simulation: Path) -> Iterator[Run]:
    source = Source(task["signals"])
    solve = import_module(task["solver"]).solve
    for simulated in read_runs(simulation, "simulation", arrays=bool(task["statistic"])):
        row = simulated.row
        if not all(row[name] in values for name, values in task["where"].items()):
            continue
        prefix = f"{task['statistic']}."
        statistic = {
            name.removeprefix(prefix): array
            for name, array in simulated.arrays.items()
            if name.startswith(prefix)
        }
        setting, seed = Setting.of(row), row["seed"]
        case = Case(
            setting, seed, statistic, source, task["method"], task["estimator"], task["candidates"]
        )
        for options in task["sweep"]:
            try:
                solution = solve(case, options)
            except InputError as error:
                raise InputError(f"{task['method']} failed on {row}: {error}") from error
            truth = source.truth(setting)
            columns, estimate = _scored(solution, truth, task)
            if not np.isfinite(columns["error"]):  # a mean over seeds would skip it in silence
                raise InputError(
                    f"{case.method} gave no finite estimate on {row} with {options}. Change its "
                    "options, or keep it from this setting with `where`."
                )
            arrays = {"estimate": estimate.astype(np.float32)}
            if seed == 0:
                arrays |= _for_pictures(solution, truth)
                if "observations" in row:
                    arrays["observations"] = read_observations(simulation, row, _OBSERVATIONS_SHOWN)
            yield Run({**setting.row(seed), "method": case.method, **options, **columns}, arrays)


def _scored(solution: Solution, truth: Array, task: dict[str, Any]) -> tuple[dict[str, Any], Array]:
    """The table's columns and the estimate. ``uses_truth`` names all that the truth decided."""
    # The spectral method alone cannot place its estimate.
    shifted = task["method"] == "spectral"
    estimates = scoring.circular_shifts(solution.estimates[0]) if shifted else solution.estimates
    index, estimate, error = scoring.best_of(estimates, truth, rescale=task["rescale"])
    uses = [*["scale"] * task["rescale"], *["shift"] * shifted, *sorted(task["candidates"])]
    columns = {
        "error": error,
        "uses_truth": " ".join(uses) or "nothing",
        **solution.columns[0 if shifted else index],
    }
    if solution.band:
        columns["coverage"] = scoring.coverage(*solution.band, truth)
    return columns, estimate


def _for_pictures(solution: Solution, truth: Array) -> dict[str, Array]:
    arrays = {"truth": truth}
    if solution.transform:
        arrays["frequencies"], arrays["transform"] = solution.transform
    return arrays
