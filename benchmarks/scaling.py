"""Time and peak memory as the data grow. Each run reads an HDF5 file in a process of its own."""

import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

import h5py

import fmra
from benchmarks.output import report
from benchmarks.timing import peak_megabytes

# BLAS threads stall when another process has a core, which would swamp the ratios.
ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
METHODS = ("kotlarski", "auto")
Case = tuple[str, str, int, int, float]
"""A label, the signal, N, the samples in a unit of length, and the white noise's sigma."""

CASES = [
    ("100,000 by 128", "f2", 100_000, 32, 1.0),
    ("1,000,000 by 128", "f2", 1_000_000, 32, 1.0),
    ("2,000 by 64 by 64", "blobs", 2_000, 16, 1.0),
]


def _measure(path: str, method: str, spacing: str, sigma: str) -> None:
    noise = fmra.WhiteNoise(float(sigma))
    warnings.simplefilter("ignore", fmra.RecoveryWarning)
    with h5py.File(path) as file:
        start = time.perf_counter()
        fmra.recover(
            file["observations"], spacing=float(spacing), noise=noise, method=method, workers=1
        )
        seconds = time.perf_counter() - start
    print(json.dumps([seconds, peak_megabytes()]))


def _rows(cases: Sequence[Case]) -> Iterator[list[str]]:
    first: dict[str, float] = {}
    for label, signal, n, density, sigma in cases:
        with tempfile.TemporaryDirectory() as folder:
            path, settings = str(Path(folder, "data.h5")), [str(1 / density), str(sigma)]
            simulate = f"simulate --signal {signal} --n {n} "
            simulate += "--spacing {} --sigma {} --out".format(*settings)
            command = [Path(sys.executable).with_name("fmra"), *simulate.split(), path]
            subprocess.run(command, check=True, capture_output=True)
            environment = os.environ | ONE_THREAD
            for method in METHODS:
                child = [sys.executable, "-m", __spec__.name, path, method, *settings]
                seconds, megabytes = json.loads(subprocess.check_output(child, env=environment))
                ratio = seconds / first.setdefault(method, seconds)
                yield [label, f"`{method}`", f"{seconds:.2f}", f"{ratio:.1f}", f"{megabytes:.0f}"]


def run(name: str = "scaling", cases: Sequence[Case] = CASES) -> None:
    header = ["Observations", "Method", "Seconds", "Times the first", "Peak MB"]
    report(name, "Scaling, on one core, with the white noise given", header, _rows(cases))


if __name__ == "__main__":
    _measure(*sys.argv[1:])
