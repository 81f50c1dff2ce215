"""The spectral method on the stored moments of reshuffled observations."""

from collections.abc import Mapping
from typing import Any

from fmra.estimators.baselines.spectral import signal_up_to_shift
from fmra.moments.reshuffled import ReshuffledMoments
from fmra.workflow.study.solvers.case import Case, Solution


def solve(case: Case, options: Mapping[str, Any]) -> Solution:
    """The signal up to a circular shift, which the scoring finds."""
    setting = case.setting
    moments = ReshuffledMoments(setting.n, **case.statistic)
    return Solution(signal_up_to_shift(moments, case.noise.covariance(setting.grid))[None])
