"""Any method through `fmra.recover`, on observations drawn again from the run's seed."""

from collections.abc import Mapping
from typing import Any

from fmra.api.recovery import recover
from fmra.workflow.study.solvers.case import Case, Solution


def solve(case: Case, options: Mapping[str, Any]) -> Solution:
    """Recover as a user would, with a band."""
    result = recover(case.observations, method=case.method, **case.arguments(options))
    columns = {"chosen_method": result.method} if case.method == "auto" else {}
    return Solution(result.signal[None], [columns], band=(result.lower, result.upper))
