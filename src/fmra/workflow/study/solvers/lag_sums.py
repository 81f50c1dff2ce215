"""Algorithms 1 and 2 on stored lag sums, at every candidate of their tuning."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache, lru_cache
from importlib import import_module
from itertools import product
from typing import Any

import numpy as np

from fmra.estimators.paper.kernels import KERNELS, Kernel
from fmra.estimators.paper.psi import Psi, Transform, frequencies
from fmra.model.arrays import Array
from fmra.model.grid import Grid, offsets
from fmra.model.noise import Noise
from fmra.moments.lag_sums import LagSums
from fmra.workflow.study.solvers.case import Case, Solution


def solve(case: Case, options: Mapping[str, Any]) -> Solution:
    """An estimate for each combination of the candidates."""
    setting, grid = case.setting, case.setting.grid
    sums, bias = LagSums(setting.n, **case.statistic), _less_noise(case.noise, grid)
    sums = replace(sums, power=sums.power + bias.power, weighted=sums.weighted + bias.weighted)
    psi = Psi.of(sums, grid)
    values = {"kernel": ["sinc"], **{name: [value] for name, value in options.items()}}
    values |= {name: list(candidates) for name, candidates in case.candidates.items()}
    bandwidths = tuple(values["bandwidth"])
    rest = {} if "threshold" in values else {"cutoff": 1 / min(bandwidths)}
    names = [name for name in ("regularization", "threshold", "zero_window") if name in values]
    transform = import_module(case.estimator).transform
    estimates, columns, transforms = [], [], []
    for combination in product(*(values[name] for name in names)):
        tuning = dict(zip(names, combination, strict=True))
        transforms.append(transform(psi, **tuning, **rest))
        for kernel in values["kernel"]:
            estimates.append(deconvolved(transforms[-1], bandwidths, KERNELS[kernel]))
            tried = {**tuning, "kernel": kernel}
            best = {f"best_{name}": tried[name] for name in case.candidates if name in tried}
            chosen = "bandwidth" in case.candidates
            columns += [{**best, "best_bandwidth": h} if chosen else best for h in bandwidths]
    only = transforms[0] if len(transforms) == grid.ndim == 1 else None
    return Solution(
        np.concatenate(estimates),
        columns,
        transform=(only.frequencies[0], only.values) if only else None,
    )


@lru_cache(maxsize=64)
def _less_noise(noise: Noise, grid: Grid) -> LagSums:
    """What debiasing adds to any lag sums. Many runs share it."""
    nothing = np.zeros(())
    return LagSums(0, nothing, nothing, nothing, nothing).debiased(noise, grid)


def deconvolved(transform: Transform, bandwidths: tuple[float, ...], kernel: Kernel) -> Array:
    """`Transform.deconvolve` at each bandwidth. For traces, one batched FFT is much quicker."""
    grid, padded = transform.grid, transform.padded
    if grid.ndim > 1:
        return np.array([transform.deconvolve(bandwidth, kernel) for bandwidth in bandwidths])
    tapers = _tapers(grid, padded, bandwidths, kernel)
    periodic = np.fft.irfft(transform.values[: tapers.shape[1]] * tapers, padded[0])
    return periodic.take(offsets(grid.size), axis=1) / grid.cell


@cache
def _tapers(
    grid: Grid, padded: tuple[int, ...], bandwidths: tuple[float, ...], kernel: Kernel
) -> Array:
    """The kernel at each bandwidth, as far as any of them is not zero."""
    tapers = kernel(np.outer(bandwidths, *frequencies(grid, padded)))
    return tapers[:, : np.flatnonzero(tapers.any(axis=0))[-1] + 1].astype(complex)
