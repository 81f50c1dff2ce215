"""Textbook EM, on observations drawn again from the run's seed."""

from collections.abc import Mapping
from typing import Any

from fmra.estimators.baselines import em
from fmra.workflow.study.solvers.case import Case, Solution
from fmra.workflow.study.solvers.smoothing import smoothed


def solve(case: Case, options: Mapping[str, Any]) -> Solution:
    setting = case.setting
    estimate = em.maximum_likelihood(
        case.observations,
        case.noise.spectrum(setting.grid) if options["known_noise"] else None,
        periodic=bool(setting.periodic),
        iterations=options.get("iterations", em.ITERATIONS),
    )
    return smoothed(estimate, case, options)
