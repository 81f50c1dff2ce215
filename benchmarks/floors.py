"""Algorithm 1 and the sampler, beside the paper's method and the least that either could cost."""

import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import fmra
from benchmarks import direct
from benchmarks.output import report
from benchmarks.timing import best_times
from fmra.model.grid import Grid
from fmra.model.sampling import noise_field, streams

N, SPACING = 100_000, 1 / 32
NOISE = fmra.SquaredExponentialNoise(1.0, 0.1)
TUNING = {"bandwidth": 0.05, "regularization": 0.01}


def _rows() -> Iterator[list[str]]:
    grid = Grid.window(SPACING)
    data = fmra.simulate("f2", N, NOISE).observations.astype(float)
    estimates = {}

    def ours() -> None:
        result = fmra.recover(data, spacing=SPACING, noise=NOISE, method="kotlarski", **TUNING)
        estimates["ours"] = result.signal

    def papers() -> None:
        estimates["papers"] = direct.algorithm_1(data, NOISE.covariance(grid), SPACING, **TUNING)

    fast, floor = best_times(ours, lambda: data.T @ data, repeats=15)
    (slow,) = best_times(papers, repeats=1)
    gap = np.abs(estimates["ours"] - estimates["papers"]).max()
    yield ["Algorithm 1, with its checks and band", f"{fast:.3f}", ""]
    yield ["One bare `Y.T @ Y`", f"{floor:.3f}", f"Algorithm 1 takes {fast / floor:.1f} times this"]
    yield [
        "The direct version",
        f"{slow:.1f}",
        f"{slow / fast:.0f} times Algorithm 1; the estimates differ by {gap:.3f}",
    ]

    (rank,) = noise_field(NOISE, grid).variates
    sampling, drawing = best_times(
        lambda: fmra.simulate("f2", N, NOISE),
        lambda: streams(0)[1].standard_normal((N, rank), dtype=np.float32),
        repeats=5,
    )
    yield ["The simulation", f"{sampling:.2f}", ""]
    yield [
        f"Its {rank} normal variates for each observation",
        f"{drawing:.2f}",
        f"The simulation takes {sampling / drawing:.1f} times this",
    ]

    command = [Path(sys.executable).with_name("fmra"), "--help"]
    (start_up,) = best_times(
        lambda: subprocess.run(command, check=True, capture_output=True), repeats=5
    )
    yield ["`fmra --help`", f"{start_up:.2f}", ""]


def run() -> None:
    report("floors", f"Floors, at N = {N:,} and J = 128", ["What", "Seconds", "Ratio"], _rows())
