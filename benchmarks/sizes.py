"""`auto` with nothing given, on one core, as the traces grow in length and in number."""

from collections.abc import Iterator

import fmra
from benchmarks.output import report
from benchmarks.timing import best_times

CASES = [(100, 128, 0.5), (100, 512, 0.5), (100, 2048, 0.5), (100_000, 512, 2.0)]
"""N, the samples in a trace, and sigma."""


def _rows() -> Iterator[list[str]]:
    for n, samples, sigma in CASES:
        noise = fmra.WhiteNoise(sigma)
        data = fmra.simulate("spike", n, noise, shifts="peaked", spacing=4 / samples).observations
        (seconds,) = best_times(
            lambda data=data: fmra.recover(data, workers=1), repeats=3 if n < 1000 else 1
        )
        yield [f"{n:,} by {samples:,}", f"{sigma:g}", f"{seconds:.2f}"]


def run() -> None:
    report("sizes", "`auto` in memory, on one core", ["Observations", "Sigma", "Seconds"], _rows())
