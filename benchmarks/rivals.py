"""`auto` beside what people use today."""

import time
from collections.abc import Callable, Iterator

import numpy as np
from affinewarp import ShiftWarping

import fmra
from benchmarks.timing import print_table
from fmra.model.arrays import Array

N = 4096
SIGNALS = ("f1", "f2", "f3", "f4")


def _affinewarp(observations: Array) -> Array:
    # It is told the largest shift, which fmra's methods are not.
    model = ShiftWarping(maxlag=0.26, center_shifts=True)
    model.fit(observations[:, :, None].astype(float), verbose=False)
    return model.template[:, 0]


METHODS: dict[str, Callable[[Array], Array]] = {
    "`auto`": lambda observations: fmra.recover(observations).signal,
    "`align`": lambda observations: fmra.recover(observations, method="align").signal,
    "affinewarp": _affinewarp,
}


def _rows() -> Iterator[list[str]]:
    warm_up = fmra.simulate("f1", 50, fmra.WhiteNoise(0.1), spacing=1 / 8).observations
    for method in METHODS.values():  # imports, and affinewarp's compilation
        method(warm_up)
    for sigma in (0.1, 1.0):
        noise = fmra.SquaredExponentialNoise(sigma, 0.1)
        runs = [fmra.simulate(name, N, noise, seed=seed) for seed, name in enumerate(SIGNALS)]
        for name, method in METHODS.items():
            start = time.perf_counter()
            errors = [np.abs(method(run.observations) - run.signal).max() for run in runs]
            seconds = (time.perf_counter() - start) / len(runs)
            yield [f"{sigma:g}", name, f"{seconds:.2f}", f"{np.mean(errors):.3f}"]


def run() -> None:
    title = f"Other methods, at N = {N:,}: means over one run of each of f1 to f4"
    print_table(title, ["Sigma", "Method", "Seconds", "Error"], _rows())
