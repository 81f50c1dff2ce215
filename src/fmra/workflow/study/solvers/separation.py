"""`fmra.separate`, on observations drawn again from the run's seed."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fmra.api.separation import separate
from fmra.workflow.study.solvers.case import Case, Solution


def solve(case: Case, options: Mapping[str, Any]) -> Solution:
    """One candidate, with the classes that were found along its first axis."""
    rest = {name: value for name, value in options.items() if name != "known_classes"}
    classes = (case.setting.classes or 1) if options.get("known_classes") else None
    separation = separate(case.observations, classes, **case.arguments(rest))
    signals = np.array([result.signal for result in separation.results])
    return Solution(signals[None], [{"found_classes": len(signals)}])
