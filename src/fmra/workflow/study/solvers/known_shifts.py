"""A limit, and no estimator: the mean with the true shifts undone."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fmra.workflow.study.solvers.case import Case, Solution
from fmra.workflow.study.solvers.smoothing import smoothed


def solve(case: Case, options: Mapping[str, Any]) -> Solution:
    """The mean of y_n(t + shift_n), with each observation moved round the window by its DFT."""
    setting, size = case.setting, case.setting.grid.size
    frequencies = 2 * np.pi * np.fft.rfftfreq(size, setting.spacing)
    total = sum(
        (np.fft.rfft(batch.observations) * np.exp(1j * batch.shifts * frequencies)).sum(axis=0)
        for batch in case.source.batches(setting, case.seed, setting.n)
    )
    mean = np.fft.irfft(np.asarray(total) / setting.n, size)
    return replace(smoothed(mean, case, options), truth_used="shifts")
