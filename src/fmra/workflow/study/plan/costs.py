"""Rough run times and memory from the size of a job, for a cluster's scheduler."""

import math
from collections.abc import Sequence

from fmra.workflow.study.config.setting import Setting
from fmra.workflow.study.config.variants import Variant
from fmra.workflow.study.plan.jobs import BASE_MEGABYTES

# To draw one sample of a trace and add it to the statistics.
_SECONDS_PER_VALUE = 3e-8
# For 128 samples.
_SECONDS_PER_WISHART_DRAW = 5e-3


def simulation(settings: Sequence[Setting], seeds: int) -> tuple[float, float]:
    """Seconds and megabytes. A sweep over N costs only its longest run."""
    longest: dict[object, float] = {}
    for setting in settings:
        stream = tuple(
            value for name, value in vars(setting).items() if name != "n" or setting.sampler
        )
        longest[stream] = max(longest.get(stream, 0), _seconds(setting))
    return seeds * sum(longest.values()), _megabytes(settings)


def recovery(settings: Sequence[Setting], variant: Variant, seeds: int) -> tuple[float, float]:
    """Seconds and megabytes. A method that reads observations holds one run's in memory."""
    runs = seeds * len(variant.sweep)
    if variant.statistic:
        tried = math.prod(len(values) for values in variant.candidates.values())
        samples = sum(setting.grid.size for setting in settings)
        estimates = 40e-6 * tried * max(setting.grid.size for setting in settings)
        return runs * samples * (2e-5 + 1e-6 * tried), _megabytes(settings) + estimates
    if variant.method == "cramer-rao":
        return runs * len(settings) * 1.0, 2 * _megabytes(settings)
    # EM has as many weights. A user's function gets a copy in double precision, and room for more.
    copies = 8 if variant.function else 2 if variant.method == "em" else 1
    held = copies * max(4e-6 * _values(setting) for setting in settings)
    seconds = runs * sum(5 + 10 * _seconds(setting) for setting in settings)
    return seconds, _megabytes(settings) + 1.2 * held


def measurement(runs: int) -> tuple[float, float]:
    """Seconds and megabytes, to hold so many runs against a theorem."""
    return 5 + 0.05 * runs, BASE_MEGABYTES


def deconvolution(sizes: Sequence[int], repeats: int) -> tuple[float, float]:
    """Seconds and megabytes, for so many runs at each number of pairs."""
    return repeats * sum(1 + 1e-5 * n for n in sizes), 2 * BASE_MEGABYTES + 4e-4 * max(sizes)


def detection(samples: Sequence[float], repeats: int) -> tuple[float, float]:
    """Seconds and megabytes, for so many runs on records of each length."""
    return repeats * sum(30 + 5e-5 * n for n in samples), 4 * BASE_MEGABYTES + 1e-4 * max(samples)


def _seconds(setting: Setting) -> float:
    if setting.sampler:
        return _SECONDS_PER_WISHART_DRAW * max(setting.grid.size / 128, 1) ** 3
    return _SECONDS_PER_VALUE * _values(setting) * setting.dimensions**2


def _values(setting: Setting) -> int:
    return setting.n * setting.grid.size * (setting.channels or 1)


def _megabytes(settings: Sequence[Setting]) -> float:
    """Traces need J by J matrices and tables of shifted copies; others, padded transforms."""
    grids = {setting.grid for setting in settings}
    return BASE_MEGABYTES + max(
        60e-6 * min(grid.size, 4096) ** 2 + 0.1 * grid.size if grid.ndim == 1 else 2e-3 * grid.size
        for grid in grids
    )
