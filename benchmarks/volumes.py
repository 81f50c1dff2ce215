"""Algorithm 1 on volumes, beside the FFTs that it needs, on all cores."""

import os
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy import fft

import fmra
from benchmarks.output import report

N, SIDE, SPACING = 2000, 64, 1 / 16
NOISE = fmra.WhiteNoise(0.25)


def _transforms(volume: np.ndarray) -> None:
    """Those of `fmra.moments.spectra`: of y and t y, padded to twice the size, with no line of
    padding alone, and with two components of t in one complex transform."""
    for _ in range(2):
        lines = fft.rfft(volume, 2 * SIDE, axis=2)
    for _ in range(2):
        planes = fft.fft(lines, 2 * SIDE, axis=1)
    for _ in range(3):
        fft.fft(planes, 2 * SIDE, axis=0)


def _rows() -> Iterator[list[str]]:
    data = fmra.simulate("blobs3d", N, NOISE, spacing=SPACING).observations
    start = time.perf_counter()
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        list(pool.map(_transforms, data))
    floor, start = time.perf_counter() - start, time.perf_counter()
    yield ["Its FFTs alone", f"{floor:.0f}", ""]
    fmra.recover(data, spacing=SPACING, noise=NOISE, method="kotlarski")
    seconds = time.perf_counter() - start
    yield ["Algorithm 1, with its tuning and band", f"{seconds:.0f}", f"{seconds / floor:.1f}"]


def run() -> None:
    title = f"{N:,} volumes of {SIDE} cubed, in memory, on all cores"
    report("volumes", title, ["What", "Seconds", "Ratio"], _rows())
