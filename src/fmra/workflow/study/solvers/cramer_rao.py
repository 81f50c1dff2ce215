"""A limit, and no estimator: the Cramér-Rao bound at the true signal and shift law."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache, lru_cache
from typing import Any

import numpy as np

from fmra.model.arrays import Array
from fmra.workflow.study.config.setting import Setting
from fmra.workflow.study.config.source import Source
from fmra.workflow.study.limits import copies, cramer_rao
from fmra.workflow.study.solvers.case import Case, Solution


def solve(case: Case, options: Mapping[str, Any]) -> Solution:
    """The least root-mean-square error, over the truth's norm. The seed is the Monte Carlo's."""
    setting, truth = case.setting, case.source.truth(case.setting)
    variance = _variance(case.source, replace(setting, n=0), options["harmonics"], case.seed)
    bound = float(np.sqrt(variance / setting.n) / np.linalg.norm(truth))
    return Solution(truth[None], truth_used="signal shifts", bound=bound)


def plain_mean(case: Case) -> Array:
    """For the control. The bound draws no observations, so this is the mean of infinitely many."""
    model = _model(case.source, replace(case.setting, n=0))
    return model.probabilities @ model.means


@cache
def _variance(source: Source, setting: Setting, harmonics: int, seed: int) -> float:
    generator = np.random.default_rng(seed)
    return cramer_rao.least_variance(_model(source, setting), harmonics, generator)


@lru_cache(maxsize=1)
def _model(source: Source, setting: Setting) -> copies.Copies:
    return copies.Copies.of(
        source.signal(setting.signal),
        source.law(setting.shifts),
        setting.grid,
        source.noise(setting).covariance(setting.grid),
        on_grid=setting.model == "discrete",
        periodic=bool(setting.periodic),
    )
