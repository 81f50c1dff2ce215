"""Algorithms 1 and 2 on stored lag sums, at every candidate of their tuning."""

from collections.abc import Mapping
from functools import cache, lru_cache
from importlib import import_module
from itertools import pairwise, product
from typing import Any

import numpy as np

from fmra.estimators.paper.kernels import KERNELS, Kernel, sinc
from fmra.estimators.paper.psi import Psi, Transform, frequencies
from fmra.model.arrays import Array
from fmra.model.grid import Grid, offsets
from fmra.moments.lag_sums import LagSums
from fmra.workflow.study.solvers.case import Case, Solution

# A value of a padded FFT costs about as much as this many terms of a direct sum.
_DIRECT_PER_VALUE = 5


def solve(case: Case, options: Mapping[str, Any]) -> Solution:
    """An estimate for each combination of the candidates."""
    setting, grid = case.setting, case.setting.grid
    psi = Psi.of(LagSums(setting.n, **case.statistic).debiased(case.noise, grid), grid)
    values = {"kernel": ["sinc"], **{name: [value] for name, value in options.items()}}
    values |= {name: list(candidates) for name, candidates in case.candidates.items()}
    bandwidths = tuple(values["bandwidth"])
    rest = {} if "threshold" in values else {"cutoff": 1 / min(bandwidths)}
    names = [name for name in ("regularization", "threshold", "zero_window") if name in values]
    estimates, columns, transforms = [], [], []
    for combination in product(*(values[name] for name in names)):
        tuning = dict(zip(names, combination, strict=True))
        transforms.append(import_module(case.estimator).transform(psi, **tuning, **rest))
        for kernel in values["kernel"]:
            estimates.append(deconvolved(transforms[-1], bandwidths, KERNELS[kernel]))
            tried = ({**tuning, "kernel": kernel, "bandwidth": h} for h in bandwidths)
            columns += [{f"best_{name}": each[name] for name in case.candidates} for each in tried]
    only = transforms[0] if len(transforms) == grid.ndim == 1 else None
    return Solution(
        np.concatenate(estimates),
        columns,
        transform=(only.frequencies[0], only.values) if only else None,
    )


def deconvolved(transform: Transform, bandwidths: tuple[float, ...], kernel: Kernel) -> Array:
    """`Transform.deconvolve` at each bandwidth. For traces, one batched FFT is much quicker."""
    grid, padded = transform.grid, transform.padded
    if grid.ndim > 1:
        return np.array([transform.deconvolve(bandwidth, kernel) for bandwidth in bandwidths])
    if kernel is sinc and (waves := _waves(grid, padded, bandwidths)):
        # Each cut-off adds a few frequencies to the last, which is quicker still.
        parts = np.ascontiguousarray(transform.values, complex).view(float)
        return np.cumsum([parts[span] @ rows for span, rows in waves[0]], axis=0)[waves[1]]
    periodic = np.fft.irfft(transform.values * _tapers(grid, padded, bandwidths, kernel), padded[0])
    return periodic[:, offsets(grid.size)] / grid.cell


@lru_cache(maxsize=2)
def _waves(
    grid: Grid, padded: tuple[int, ...], bandwidths: tuple[float, ...]
) -> tuple[list[tuple[slice, Array]], Array] | None:
    """The inverse DFT's rows for real and imaginary parts, between one cut-off and the next.

    With them comes the place of each bandwidth among the cut-offs. None if an FFT is cheaper.
    """
    ends, places = np.unique(
        _tapers(grid, padded, bandwidths, sinc).sum(axis=1), return_inverse=True
    )
    index = np.arange(int(ends[-1]))
    if len(index) * grid.size > _DIRECT_PER_VALUE * len(bandwidths) * padded[0]:
        return None
    shares = np.where(2 * index % padded[0], 2, 1)[:, None] / (padded[0] * grid.cell)
    angles = 2 * np.pi / padded[0] * np.outer(index, offsets(grid.size))
    rows = np.stack([shares * np.cos(angles), -shares * np.sin(angles)], 1).reshape(-1, grid.size)
    spans = [slice(2 * int(start), 2 * int(stop)) for start, stop in pairwise([0, *ends])]
    return [(span, rows[span]) for span in spans], places


@cache
def _tapers(
    grid: Grid, padded: tuple[int, ...], bandwidths: tuple[float, ...], kernel: Kernel
) -> Array:
    return kernel(np.outer(bandwidths, *frequencies(grid, padded)))
