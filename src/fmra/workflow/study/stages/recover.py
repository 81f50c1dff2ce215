"""Stage: apply one method to the runs of one simulation, and score its estimates."""

from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from fmra.errors import InputError
from fmra.model.arrays import Array
from fmra.workflow.store import Run, read_observations, read_runs, write_runs
from fmra.workflow.study import scoring
from fmra.workflow.study.config.setting import Setting, Source
from fmra.workflow.study.solvers.case import Case, Solution, statistic_in

_OBSERVATIONS_SHOWN = 10


def run(task: dict[str, Any], inputs: list[Path], outputs: list[Path]) -> None:
    """Write a recovery for each run that the method applies to, and each of its options."""
    write_runs(outputs[0], "recoveries", task, _recoveries(task, inputs[0]))


def _recoveries(task: dict[str, Any], simulation: Path) -> Iterator[Run]:
    source = Source(task["signals"])
    solve = import_module(task["solver"]).solve
    for simulated in read_runs(simulation, "simulation", arrays=bool(task["statistic"])):
        row = simulated.row
        if not all(row.get(name) in values for name, values in task["where"].items()):
            continue
        statistic = statistic_in(simulated.arrays, task["statistic"])
        setting, seed = Setting.of(row), row["seed"]
        case = Case(
            setting, seed, statistic, source, task["method"], task["estimator"], task["candidates"]
        )
        truth = source.truth(setting)
        mean = simulated.arrays["lag_sums.mean"] if task["statistic"] else case.mean()
        controls = {
            f"control_{name}": _score(useless[None], truth, setting, task).error
            for name, useless in (("zero", np.zeros_like(mean)), ("mean", mean))
        }
        for options in task["sweep"]:
            try:
                solution = solve(case, options)
            except InputError as error:
                raise InputError(f"{task['method']} failed on {row}: {error}") from error
            score = _score(solution.estimates, truth, setting, task)
            if not np.isfinite(score.error):  # a mean over seeds would skip it in silence
                raise InputError(
                    f"{case.method} gave no finite estimate on {row} with {options}. Change its "
                    "options, or keep it from this setting with `where`."
                )
            columns = {"error": score.error, **_described(setting, task), **controls}
            columns |= solution.columns[score.index]
            # Round a circle, or among classes, nothing says which truth a band is for.
            if solution.band and not (setting.periodic or setting.classes):
                columns["coverage"] = scoring.coverage(solution.band, truth)
            arrays = {"estimate": score.estimate.astype(np.float32)}
            if seed == 0:
                arrays |= _for_pictures(solution, truth)
                if "observations" in row:
                    arrays["observations"] = read_observations(simulation, row, _OBSERVATIONS_SHOWN)
            yield Run({**setting.row(seed), "method": case.method, **options, **columns}, arrays)


def _score(estimates: Array, truth: Array, setting: Setting, task: dict[str, Any]) -> scoring.Score:
    """The best of the candidates, with all that the experiment lets the truth decide."""
    if task["score"] == "l2":
        truths = truth if setting.classes else truth[None]
        fits = [
            scoring.matched(
                each.reshape(-1, *truths.shape[1:]), truths, periodic=bool(setting.periodic)
            )
            for each in estimates
        ]
        index = int(np.argmin([error for _, error in fits]))
        return scoring.Score(index, fits[index][0].reshape(truth.shape), fits[index][1])
    # The spectral method alone cannot place its estimate.
    shifted = task["method"] == "spectral"
    candidates = scoring.circular_shifts(estimates[0]) if shifted else estimates
    scales = (True, False) if task["rescale"] == "best" else (task["rescale"],)
    scores = [scoring.best_of(candidates, truth, rescale=rescale) for rescale in scales]
    best = min(scores, key=lambda score: score.error)
    return scoring.Score(0, best.estimate, best.error) if shifted else best


def _described(setting: Setting, task: dict[str, Any]) -> dict[str, str]:
    """The columns that say how the error was taken, and all that the truth decided."""
    l2 = task["score"] == "l2"
    decided = {
        "scale": task["rescale"],
        "shift": l2 or task["method"] == "spectral",
        "order": setting.classes,
    }
    uses = [*(name for name, used in decided.items() if used), *sorted(task["candidates"])]
    return {"uses_truth": " ".join(uses) or "nothing", **({"score": "l2"} if l2 else {})}


def _for_pictures(solution: Solution, truth: Array) -> dict[str, Array]:
    arrays = {"truth": truth}
    if solution.transform:
        arrays["frequencies"], arrays["transform"] = solution.transform
    return arrays
