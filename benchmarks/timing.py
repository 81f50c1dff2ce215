"""Clocks, and the peak of memory."""

import resource
import time
from collections.abc import Callable
from pathlib import Path


def best_times(
    *actions: Callable[[], object], repeats: int, clock: Callable[[], float] = time.perf_counter
) -> list[float]:
    """Each action's shortest time. They take turns, so a busy spell slows them all alike."""
    best = [float("inf")] * len(actions)
    for _ in range(repeats):
        for index, action in enumerate(actions):
            start = clock()
            action()
            best[index] = min(best[index], clock() - start)
    return best


def peak_megabytes() -> float:
    """The most memory that this process has held."""
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    status = Path("/proc/self/status")
    if status.exists():  # on Linux the figure above starts from the parent's
        peak = 1024 * int(status.read_text().split("VmHWM:")[1].split()[0])
    return peak / 1e6
