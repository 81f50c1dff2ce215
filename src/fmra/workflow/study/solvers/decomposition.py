"""`fmra.decompose`, on observations drawn again from the run's seed."""

from collections.abc import Mapping
from typing import Any

from fmra.api.decomposition import decompose
from fmra.workflow.study.solvers.case import Case, Solution


def solve(case: Case, options: Mapping[str, Any]) -> Solution:
    """The sum of the parts, as any other method estimates it."""
    found = decompose(case.observations, **case.arguments(options))
    return Solution(found.signal[None], [{"found_components": len(found.results)}])
