"""Algorithms 1 and 2 on stored lag sums, at every candidate for r and h."""

from collections.abc import Mapping
from importlib import import_module
from typing import Any

import numpy as np

from fmra.estimators.kernels import KERNELS
from fmra.estimators.psi import Psi, Transform
from fmra.moments.lag_sums import LagSums
from fmra.study.solvers.case import Case, Solution


def solve(case: Case, options: Mapping[str, Any]) -> Solution:
    """An estimate for each pair of a regularization and a bandwidth."""
    setting, grid = case.setting, case.setting.grid
    psi = Psi.of(LagSums(setting.n, **case.statistic).debiased(setting.noise_model, grid), grid)
    regularizations, bandwidths = (
        case.candidates.get(name) or [options[name]] for name in ("regularization", "bandwidth")
    )
    if "threshold" in options:
        rest = {"threshold": options["threshold"]}
    else:
        rest = {"cutoff": 1 / min(bandwidths)}
    transforms: list[Transform] = [
        import_module(case.estimator).transform(psi, value, **rest) for value in regularizations
    ]
    kernel = KERNELS[options.get("kernel", "sinc")]
    tried = [{"regularization": r, "bandwidth": h} for r in regularizations for h in bandwidths]
    only = transforms[0] if len(transforms) == grid.ndim == 1 else None
    return Solution(
        np.array([each.deconvolve(h, kernel) for each in transforms for h in bandwidths]),
        [{f"best_{name}": values[name] for name in case.candidates} for values in tried],
        transform=(only.frequencies[0], only.values) if only else None,
    )
