"""The paper's sinc kernel, for traces from methods that have no smoothing of their own."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fmra.model.arrays import Array
from fmra.workflow.study.solvers.case import Case, Solution


def smoothed(estimate: Array, case: Case, options: Mapping[str, Any]) -> Solution:
    """Without the frequencies past 1 / h, for the option `bandwidth` or each of its candidates."""
    bandwidths = case.candidates.get("bandwidth") or [options.get("bandwidth", 0)]
    frequencies = 2 * np.pi * np.fft.rfftfreq(len(estimate), case.setting.spacing)
    kept = np.outer(bandwidths, frequencies) <= 1
    return Solution(
        np.fft.irfft(np.fft.rfft(estimate) * kept, len(estimate)),
        [{"best_bandwidth": h} if case.candidates else {} for h in bandwidths],
    )
