"""The default fit against its targets: CPU time beside a floor, large work, and a second core."""

import argparse
import multiprocessing
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import fft
from threadpoolctl import threadpool_limits

import fmra
from benchmarks import workloads
from benchmarks.output import report
from benchmarks.timing import best_times, peak_megabytes
from benchmarks.workloads import Size
from fmra.api.workers import usable_cores
from fmra.model.arrays import Array

TWO_CORES_TARGET = 0.65
"""The most wall time on two cores, as a share of that on one."""

# The floors work in blocks of about this many values, which stay in the cache.
_EM_BLOCK_VALUES, _FFT_BLOCK_VALUES = 2**17, 2**18


def em_pass(traces: Array) -> None:
    """The least that a step of EM does, with a shift for each sample: match, weigh and add up."""
    samples = traces.shape[1]
    templates = np.full((samples, samples), 0.01, traces.dtype)
    for block in _blocks(traces, _EM_BLOCK_VALUES):
        matches = block @ templates
        matches -= matches.max(axis=1, keepdims=True)
        posterior = np.exp(matches, out=matches)
        posterior /= posterior.sum(axis=1, keepdims=True)
        np.matmul(block.T, posterior)


def fft_and_inverse(frames: Array) -> None:
    """The least that matching each frame at every shift takes."""
    for block in _blocks(frames, _FFT_BLOCK_VALUES):
        fft.irfft2(fft.rfft2(block))


def _blocks(values: Array, block_values: int) -> Iterator[Array]:
    rows = max(block_values // values[0].size, 1)
    return (values[start : start + rows] for start in range(0, len(values), rows))


FLOORS = {em_pass: "One bare EM pass", fft_and_inverse: "An FFT and its inverse"}


@dataclass(frozen=True)
class Case:
    """Some work, and the most that it should take.

    Attributes
    ----------
    size, tiny_size
        The shape of the data, and one that only shows that the benchmark runs.
    target
        In floors if there is a ``floor``, in megabytes for ``memory``, and else in CPU seconds.
    two_cores
        Whether it is large enough that a second core should help.
    """

    wording: str
    make: Callable[[Size], Array]
    size: Size
    tiny_size: Size
    target: float
    floor: Callable[[Array], None] | None = None
    fit: Callable[..., object] = fmra.recover
    memory: bool = False
    two_cores: bool = False

    @property
    def label(self) -> str:
        n, *window = (f"{length:,}" for length in self.size)
        return self.wording.format(n, " by ".join(window))


CASES = {
    "many-traces": Case(
        "{} traces of {}",
        workloads.paper_traces,
        size=(100_000, 128),
        tiny_size=(100, 32),
        target=30,
        floor=em_pass,
        two_cores=True,
    ),
    "small-frames": Case(
        "{} frames of {}",
        workloads.noisy_frames,
        size=(300, 64, 64),
        tiny_size=(8, 16, 16),
        target=150,
        floor=fft_and_inverse,
    ),
    "large-frames": Case(
        "{} frames of {}",
        workloads.faint_frames,
        size=(40, 512, 512),
        tiny_size=(6, 16, 16),
        target=80,
        floor=fft_and_inverse,
        two_cores=True,
    ),
    "bright-frames": Case(
        "{} bright frames of {}",
        workloads.bright_frames,
        size=(5, 201, 199),
        tiny_size=(5, 17, 15),
        target=300,
        floor=fft_and_inverse,
    ),
    "long-traces": Case(
        "{} traces of {}",
        workloads.long_traces,
        size=(20, 100_000),
        tiny_size=(10, 64),
        target=15,
        two_cores=True,
    ),
    "classes": Case(
        "{} traces of {}, in four classes",
        workloads.four_classes,
        size=(5_000, 128),
        tiny_size=(24, 16),
        target=30,
        fit=fmra.separate,
        two_cores=True,
    ),
    "memory": Case(
        "{} frames of {}",
        workloads.faint_frames,
        size=(100, 512, 512),
        tiny_size=(6, 16, 16),
        target=600,
        memory=True,
    ),
}


class Seconds(NamedTuple):
    cpu: float
    wall: float


@cache
def _seconds(case: Case) -> dict[int, Seconds]:
    """By the number of workers. The runs follow each other, so that the machine's load is alike."""
    data, found = case.make(case.size), {}
    for workers in (1, 2) if case.two_cores and usable_cores() > 1 else (1,):
        cpu, wall = time.process_time(), time.perf_counter()
        case.fit(data, workers=workers)
        found[workers] = Seconds(time.process_time() - cpu, time.perf_counter() - wall)
    return found


def _against(value: float, target: float, form: str = ",.0f") -> list[str]:
    return [f"{value:{form}}", f"{target:g}", "Yes" if value <= target else "**No**"]


def _floor_row(case: Case) -> list[str]:
    data = case.make(case.size)
    with threadpool_limits(1):
        (floor,) = best_times(lambda: case.floor(data), repeats=5, clock=time.process_time)
    seconds = _seconds(case)[1].cpu
    measured = [f"{seconds:.2f}", FLOORS[case.floor], f"{floor:.2g}"]
    return [case.label, *measured, *_against(seconds / floor, case.target)]


def _limit_row(case: Case) -> list[str]:
    if not case.memory:
        return [case.label, "CPU seconds", *_against(_seconds(case)[1].cpu, case.target, ".1f")]
    # A forked process would start with this one's memory.
    fresh = multiprocessing.get_context("spawn")
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1, fresh) as child:
        path = Path(folder, "data.npy")
        np.save(path, case.make(case.size))
        megabytes = child.submit(_peak_of_fit, path).result()
    return [case.label, "Peak MB, with the data", *_against(megabytes, case.target)]


def _peak_of_fit(path: Path) -> float:
    with warnings.catch_warnings(action="ignore", category=fmra.RecoveryWarning):
        fmra.recover(np.load(path))
    return peak_megabytes()


def _cores_row(case: Case) -> list[str]:
    one, two = (_seconds(case)[workers].wall for workers in (1, 2))
    return [case.label, f"{one:.2f}", f"{two:.2f}", *_against(two / one, TWO_CORES_TARGET, ".2f")]


def run(names: Sequence[str] = tuple(CASES), tiny: bool = False) -> None:
    cases = [CASES[name] for name in names]
    whole = set(names) == set(CASES) and not tiny
    if tiny:
        cases = [replace(case, size=case.tiny_size) for case in cases]
    fmra.recover(workloads.paper_traces((50, 32)))  # so that no case pays for the imports
    if chosen := [case for case in cases if case.floor]:
        header = ["Work", "Seconds", "Floor", "Its seconds", "Ratio", "Target", "Met"]
        title = "CPU time on one core, beside a floor"
        report("speed" if whole else None, title, header, map(_floor_row, chosen))
    if chosen := [case for case in cases if not case.floor]:
        header = ["Work", "Measure", "Value", "Target", "Met"]
        report("large-work" if whole else None, "Large work", header, map(_limit_row, chosen))
    if chosen := [case for case in cases if case.two_cores]:
        if usable_cores() < 2:
            print("\nThis process may use only one core, so two are not timed.")
            return
        header = ["Work", "One worker", "Two workers", "Ratio", "Target", "Met"]
        title = "Wall seconds, which need two idle cores"
        report("two-cores" if whole else None, title, header, map(_cores_row, chosen))


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    parser.add_argument("cases", nargs="*", help=f"among {', '.join(CASES)}; by default all")
    parser.add_argument("--tiny", action="store_true", help="only check that the cases run")
    arguments = parser.parse_args()
    if unknown := set(arguments.cases) - set(CASES):
        parser.error(f"unknown case {', '.join(unknown)}; choose among: {', '.join(CASES)}")
    warnings.simplefilter("ignore", fmra.RecoveryWarning)
    run(arguments.cases or tuple(CASES), arguments.tiny)


if __name__ == "__main__":
    main()
