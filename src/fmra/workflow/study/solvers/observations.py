"""Any method through `fmra.recover`, on observations drawn again from the run's seed."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fmra.api.recovery import recover
from fmra.estimators.registry import METHODS
from fmra.model.arrays import Array
from fmra.model.recordings import CONDITIONS, conditions
from fmra.results.types import Result
from fmra.workflow.study.solvers.case import Case, Solution
from fmra.workflow.study.solvers.smoothing import smoothed


def solve(case: Case, options: Mapping[str, Any]) -> Solution:
    """Recover as a user would, with a band."""
    if case.method == "spectral" and "bandwidth" in (*options, *case.candidates):
        rest = {name: value for name, value in options.items() if name != "bandwidth"}
        result = recover(case.observations, method=case.method, **case.arguments(rest))
        return smoothed(result.signal, case, options)
    arguments, labels = case.arguments(options), conditions(case.setting.n)
    if case.setting.latency and "covariates" in METHODS[case.method].options:
        arguments["covariates"] = {"condition": labels}
    result = recover(case.observations, method=case.method, **arguments)
    columns: dict[str, Any] = {"chosen_method": result.method} if case.method == "auto" else {}
    if case.setting.latency and result.shifts is not None:
        columns["found_latency"] = _latency(result, labels)
    return Solution(
        result.signal[None], [columns], band=(result.lower, result.upper), shifts=result.shifts
    )


def _latency(result: Result, labels: Array) -> float:
    """The effect on the shift, or with none, the difference of the conditions' mean shifts."""
    if result.effects:
        return result.effects[len(result.axes) - 1].estimate
    assert result.shifts is not None
    shifts = np.reshape(result.shifts, (len(labels), -1))[:, -1]
    early, late = (np.nanmean(shifts[labels == name]) for name in CONDITIONS)
    return float(late - early)
