"""Stage: apply one method to the runs of one simulation, and score its estimates."""

import time
import traceback
from collections.abc import Callable, Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from fmra.errors import InputError
from fmra.model.arrays import Array
from fmra.workflow.store import Run, read_observations, read_runs, write_runs
from fmra.workflow.study import scoring
from fmra.workflow.study.columns import is_within
from fmra.workflow.study.config.setting import Setting
from fmra.workflow.study.config.source import Source, function_of
from fmra.workflow.study.solvers.case import Case, Solution, statistic_in

_OBSERVATIONS_SHOWN = 10


def run(task: dict[str, Any], inputs: list[Path], outputs: list[Path]) -> None:
    """Write a recovery for each run that the method applies to, and each of its options."""
    write_runs(outputs[0], "recoveries", task, _recoveries(task, inputs[0]), inputs)


def _recoveries(task: dict[str, Any], simulation: Path) -> Iterator[Run]:
    source = Source(task)
    solver = import_module(task["solver"])
    plain_mean = getattr(solver, "plain_mean", Case.mean)
    # Imports are no part of a method's time.
    if task["function"]:
        function_of(task["function"])
    elif task["estimator"]:
        import_module(task["estimator"])
    method = [task[key] for key in ("method", "estimator", "function", "candidates", "threads")]
    for simulated in read_runs(simulation, "simulation", arrays=bool(task["statistic"])):
        row = simulated.row
        if not is_within(row, task["where"]):
            continue
        statistic = statistic_in(simulated.arrays, task["statistic"])
        setting, seed = Setting.of(row), row["seed"]
        case = Case(setting, seed, statistic, source, *method)
        truth = source.truth(setting)
        mean = simulated.arrays["lag_sums.mean"] if task["statistic"] else plain_mean(case)
        controls = {
            f"control_{name}": _score(useless[None], truth, setting, task).error
            for name, useless in (("zero", np.zeros_like(mean)), ("mean", mean))
        }
        for options in task["sweep"]:
            solution, times = _timed(solver.solve, case, options)
            if solution.bound is None:
                score = _score(solution.estimates, truth, setting, task)
            else:
                score = scoring.Score(0, truth, solution.bound)
            if not np.isfinite(score.error):  # a mean over seeds would skip it in silence
                raise InputError(
                    f"The method {case.method} gave no finite estimate {_place(case, options)}. "
                    "Change its options, or keep it from this setting with `where`."
                )
            columns = {"error": score.error, **_described(setting, task, solution)}
            columns |= controls | times
            columns |= solution.columns[score.index]
            # Round a circle, or among classes, nothing says which truth a band is for.
            if solution.band and not (setting.periodic or setting.classes):
                columns["coverage"] = scoring.coverage(solution.band, truth)
            if setting.drift and solution.shifts is not None:
                true = np.vstack([each.shifts for each in source.batches(setting, seed, setting.n)])
                columns["shift_error"] = (
                    scoring.shift_error(solution.shifts, true) / setting.spacing
                )
            arrays = {"estimate": score.estimate.reshape(truth.shape).astype(np.float32)}
            if seed == 0:
                arrays |= _for_pictures(solution, truth)
                if "observations" in row:
                    arrays["observations"] = read_observations(simulation, row, _OBSERVATIONS_SHOWN)
            yield Run({**setting.row(seed), "method": case.method, **options, **columns}, arrays)


def _timed(
    solve: Callable[[Case, Any], Solution], case: Case, options: dict[str, Any]
) -> tuple[Solution, dict[str, Any]]:
    """The solution, and the columns of its processor time. A limit has none."""
    start = time.process_time()
    try:
        solution = solve(case, options)
    except (Exception, SystemExit) as error:  # a user's function may raise anything
        raise InputError(
            f"The method {case.method} failed {_place(case, options)}: {_cause(error, case)}"
        ) from error
    times = {
        "seconds": round(time.process_time() - start, 6),
        "timed_from": "statistics" if case.statistic else "observations",
    }
    return solution, {} if solution.truth_used else times


def _place(case: Case, options: dict[str, Any]) -> str:
    def listed(values: dict[str, Any]) -> str:
        return ", ".join(f"{name}={value}" for name, value in values.items() if value is not None)

    return f"on {listed(case.setting.row(case.seed))} with {listed(options)}"


def _cause(error: BaseException, case: Case) -> str:
    """With the last line of the user's own file that was running."""
    if isinstance(error, InputError):
        return str(error)
    code = getattr(function_of(case.function), "__code__", None) if case.function else None
    own = [
        f" at line {frame.lineno} of {frame.filename}"
        for frame in traceback.extract_tb(error.__traceback__)
        if code and frame.filename == code.co_filename
    ]
    return f"{error!r}{''.join(own[-1:])}. The job's log has the traceback."


def _score(estimates: Array, truth: Array, setting: Setting, task: dict[str, Any]) -> scoring.Score:
    """The best of the candidates, with all that the experiment lets the truth decide."""
    if task["score"] == "l2":
        truths = truth if setting.classes else truth[None]
        periodic = bool(setting.periodic or task["realign"])
        return scoring.by_l2(estimates, truths, periodic=periodic, rescale=bool(task["rescale"]))
    return scoring.by_sup(estimates, truth, rescale=task["rescale"], realign=task["realign"])


def _described(setting: Setting, task: dict[str, Any], solution: Solution) -> dict[str, str]:
    """The columns that say how the error was taken, and all that the truth decided."""
    l2 = task["score"] == "l2"
    decided = {"scale": task["rescale"], "shift": l2 or task["realign"], "order": setting.classes}
    uses = [solution.truth_used, *filter(decided.get, decided), *sorted(task["candidates"])]
    return {"uses_truth": " ".join(uses).strip() or "nothing", **({"score": "l2"} if l2 else {})}


def _for_pictures(solution: Solution, truth: Array) -> dict[str, Array]:
    arrays = {"truth": truth}
    if solution.transform:
        arrays["frequencies"], arrays["transform"] = solution.transform
    return arrays
