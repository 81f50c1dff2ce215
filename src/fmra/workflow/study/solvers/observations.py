"""Any method through `fmra.recover`, on observations drawn again from the run's seed."""

from collections.abc import Mapping
from typing import Any

from fmra.api.recovery import recover
from fmra.workflow.study.solvers.case import Case, Solution
from fmra.workflow.study.solvers.smoothing import smoothed


def solve(case: Case, options: Mapping[str, Any]) -> Solution:
    """Recover as a user would, with a band."""
    if case.method == "spectral" and "bandwidth" in (*options, *case.candidates):
        rest = {name: value for name, value in options.items() if name != "bandwidth"}
        result = recover(case.observations, method=case.method, **case.arguments(rest))
        return smoothed(result.signal, case, options)
    result = recover(case.observations, method=case.method, **case.arguments(options))
    columns = {"chosen_method": result.method} if case.method == "auto" else {}
    return Solution(result.signal[None], [columns], band=(result.lower, result.upper))
