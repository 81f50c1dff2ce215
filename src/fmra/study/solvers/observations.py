"""Any method through `fmra.recover`, on observations drawn again from the run's seed."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fmra.recovery import recover
from fmra.study.solvers.case import Case, Solution


def solve(case: Case, options: Mapping[str, Any]) -> Solution:
    """Recover as a user would. Drawing the observations is quicker than reading them would be."""
    setting = case.setting
    observations = np.empty((setting.n, *setting.grid.shape), dtype=np.float32)
    done = 0
    for chunk in case.source.observations(setting, case.seed, setting.n):
        observations[done : done + len(chunk)] = chunk
        done += len(chunk)
    result = recover(
        observations,
        spacing=setting.spacing,
        noise=setting.noise_model if options["known_noise"] else None,
        method=case.method,
        seed=case.seed,
        **{name: value for name, value in options.items() if name != "known_noise"},
    )
    columns = {"chosen_method": result.method} if case.method == "auto" else {}
    return Solution(result.signal[None], [columns], band=(result.lower, result.upper))
