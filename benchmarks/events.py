"""`detect` on one core, on hours of a record at 1 kHz that it reads from a file."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.signal import lfilter

import fmra
from benchmarks.output import report
from benchmarks.timing import peak_megabytes

HOURS = (1, 10)
RATE, LENGTH, PERIOD = 1000, 0.2, 0.8
"""In hertz, then the seconds that an event lasts and that lie between two."""

MOST_SECONDS, MOST_GROWTH = 60, 2
"""The targets: for the first record's CPU time, and for the last's memory over the first's."""


def _write(path: Path, hours: int) -> int:
    """Nearly regular beats of height 1 in coloured noise of sigma 0.8, and their number."""
    generator, size = np.random.default_rng(0), 3600 * RATE
    record, count = np.lib.format.open_memmap(path, "w+", np.float32, (hours * size,)), 0
    for hour in record.reshape(hours, size):
        times = np.cumsum(RATE * PERIOD * generator.lognormal(0, 0.05, int(3700 / PERIOD)))
        times = times[times < size - RATE][:, None]
        samples = times.astype(int) + np.arange(-100, 100)
        t = (samples - times) / RATE
        hour[:] = lfilter([0.8 * 0.75**0.5], [1, -0.5], generator.standard_normal(size))
        hour[samples] += np.exp(-((t / 0.015) ** 2)) - 0.4 * np.exp(-(((t - 0.03) / 0.02) ** 2))
        count += len(times)
    record.flush()
    return count


def _measure(path: str) -> None:
    """In a process of its own, so that the peak of memory is this search's."""
    start = time.process_time()
    found = fmra.detect(fmra.load_recording(path, spacing=1 / RATE), LENGTH, workers=1)
    print(time.process_time() - start, peak_megabytes(), len(found.times))


def _rows() -> Iterator[list[str]]:
    fmra.detect(np.random.default_rng(0).standard_normal(500), 16)  # compiles the loops, once
    memories = []
    for hours in HOURS:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "record.npy"
            count = _write(path, hours)
            command = [sys.executable, "-m", "benchmarks.events", str(path)]
            seconds, memory, listed = map(float, subprocess.check_output(command).split())
        memories.append(memory)
        if hours == HOURS[0]:
            target, met = f"{MOST_SECONDS} s", seconds < MOST_SECONDS
        else:
            target, met = f"{MOST_GROWTH} times the memory", memory <= MOST_GROWTH * memories[0]
        measured = [f"{seconds:.0f}", f"{memory:.0f}", f"{listed:,.0f} of {count:,}"]
        yield [str(hours), *measured, target, "Yes" if met else "**No**"]


def run() -> None:
    header = ["Hours", "CPU seconds", "Peak MB", "Events listed", "Target", "Met"]
    report("events", "`detect` at 1 kHz, on one core", header, _rows())


if __name__ == "__main__":
    _measure(sys.argv[1])
