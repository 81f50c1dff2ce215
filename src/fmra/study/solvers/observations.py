"""Any method through `fmra.recover`, on observations drawn again from the run's seed."""

from collections.abc import Mapping
from typing import Any

from fmra.recovery import recover
from fmra.study.solvers.case import Case, Solution


def solve(case: Case, options: Mapping[str, Any]) -> Solution:
    """Recover as a user would, with a band."""
    setting = case.setting
    result = recover(
        case.observations,
        spacing=setting.spacing,
        noise=setting.noise_model if options["known_noise"] else None,
        method=case.method,
        seed=case.seed,
        **{name: value for name, value in options.items() if name != "known_noise"},
    )
    columns = {"chosen_method": result.method} if case.method == "auto" else {}
    return Solution(result.signal[None], [columns], band=(result.lower, result.upper))
