"""Algorithms 1 and 2 on stored lag sums, at every candidate for r and h."""

from collections.abc import Mapping
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np

from fmra.estimators.paper.kernels import KERNELS, Kernel
from fmra.estimators.paper.psi import Psi, Transform, frequencies
from fmra.model.arrays import Array
from fmra.model.grid import Grid, offsets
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
        rest = {"threshold": options["threshold"], "zero_window": options.get("zero_window")}
    else:
        rest = {"cutoff": 1 / min(bandwidths)}
    transforms: list[Transform] = [
        import_module(case.estimator).transform(psi, value, **rest) for value in regularizations
    ]
    kernel = KERNELS[options.get("kernel", "sinc")]
    tried = [{"regularization": r, "bandwidth": h} for r in regularizations for h in bandwidths]
    only = transforms[0] if len(transforms) == grid.ndim == 1 else None
    return Solution(
        np.concatenate([_deconvolved(each, tuple(bandwidths), kernel) for each in transforms]),
        [{f"best_{name}": values[name] for name in case.candidates} for values in tried],
        transform=(only.frequencies[0], only.values) if only else None,
    )


def _deconvolved(transform: Transform, bandwidths: tuple[float, ...], kernel: Kernel) -> Array:
    """`Transform.deconvolve` at each bandwidth. For traces, one batched FFT is much quicker."""
    grid, padded = transform.grid, transform.padded
    if grid.ndim > 1:
        return np.array([transform.deconvolve(bandwidth, kernel) for bandwidth in bandwidths])
    periodic = np.fft.irfft(transform.values * _tapers(grid, padded, bandwidths, kernel), padded[0])
    return periodic[:, offsets(grid.size)] / grid.cell


@cache
def _tapers(
    grid: Grid, padded: tuple[int, ...], bandwidths: tuple[float, ...], kernel: Kernel
) -> Array:
    return kernel(np.outer(bandwidths, *frequencies(grid, padded)))
