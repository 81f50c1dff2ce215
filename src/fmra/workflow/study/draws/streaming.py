"""Statistics for a family of settings, from one pass over a seed's shifts and noise.

A smaller N is the start of the same stream, and every statistic is a quadratic in sigma, so three
noise levels give all others. Each run still gets the statistics of its own observations, up to
rounding.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from fmra.model.arrays import Array
from fmra.model.grid import Grid, offsets
from fmra.model.sampling import noise_field, streams
from fmra.moments.averages import Averages
from fmra.moments.lag_sums import LagSums
from fmra.moments.reshuffled import ReshuffledMoments, Reshuffler
from fmra.workflow.study.config.setting import Setting
from fmra.workflow.study.config.source import Source

Draw = Callable[[int], Iterator[tuple[Setting, dict[str, Averages]]]]
"""From a seed to each setting's statistics, by name."""

# Drawn at a time: enough to repay the summing of diagonals that each block needs.
_BLOCK_VALUES = 2**19
# Each block pays for summing the diagonals of a J by J matrix, which FFTs avoid.
_LONGEST_BY_BLAS = 256
# Transformed at a time, so that they stay in the cache.
_SLAB_VALUES = 2**15


def prepare(family: Sequence[Setting], statistics: Sequence[str], source: Source) -> Draw:
    """The function that draws the family's statistics for a seed."""
    if not statistics:
        return lambda seed: ((setting, {}) for setting in family)
    grid = family[0].grid
    field = noise_field(source.noise(replace(family[0], sigma=1.0)), grid)
    shifters = {(setting.signal, setting.shifts): source.shifter(setting) for setting in family}
    levels = sorted({setting.sigma for setting in family})
    if len(levels) > 3:
        levels = [0.0, levels[-1], -levels[-1]]

    def draw(seed: int) -> Iterator[tuple[Setting, dict[str, Averages]]]:
        shift_stream, noise_stream = streams(seed)
        sums = {
            (copies, level): {name: _Running(name, grid, seed) for name in statistics}
            for copies in shifters
            for level in levels
        }
        for count, complete in blocks(family, max(_BLOCK_VALUES // grid.size, 1)):
            uniform = shift_stream.random((count, grid.ndim))
            noise = field.draw(noise_stream, count)
            for copies, shifter in shifters.items():
                clean = shifter(uniform)[1]
                for level in levels:
                    observations = clean + np.float32(level) * noise
                    for running in sums[copies, level].values():
                        running.add(observations)
            for setting in complete:
                known = {level: sums[(setting.signal, setting.shifts), level] for level in levels}
                yield setting, {name: _at(setting.sigma, known, name) for name in statistics}

    return draw


def blocks(family: Sequence[Setting], most: int) -> Iterator[tuple[int, list[Setting]]]:
    """How many observations to draw next, and the settings whose N that reaches."""
    done = 0
    for n in sorted({setting.n for setting in family}):
        while done < n:
            count = min(most, n - done)
            done += count
            yield count, [setting for setting in family if setting.n == n] if done == n else []


class _Running:
    """A statistic of all the observations added so far."""

    def __init__(self, name: str, grid: Grid, seed: int) -> None:
        self.value: Any = None
        self._of: Callable[[list[Array]], Averages]
        if name == "reshuffled":
            self._of = partial(ReshuffledMoments.drawn, reshuffler=Reshuffler(grid.size, seed))
        else:
            long = grid.ndim == 1 and grid.size > _LONGEST_BY_BLAS
            self._of = _of_long_traces if long else partial(LagSums.of, shape=grid.shape)

    def add(self, observations: Array) -> None:
        part = self._of([observations])
        self.value = part if self.value is None else self.value + part


def _of_long_traces(blocks: list[Array]) -> LagSums:
    """`LagSums.by_fft`, without the threads, which cost a small block more than they save."""
    from scipy import fft  # slow to import, and NumPy's is several times slower in single precision

    (traces,) = blocks
    count, size = traces.shape
    length, times = 2 * fft.next_fast_len(size, real=True), offsets(size).astype(traces.dtype)
    spectra = np.zeros((2, length // 2 + 1), complex)
    step = max(_SLAB_VALUES // length, 1)
    padded = np.zeros((2, step, length), traces.dtype)
    for start in range(0, count, step):
        rows = traces[start : start + step]
        padded[0, : len(rows), :size] = rows
        np.multiply(rows, times, out=padded[1, : len(rows), :size])
        transforms = fft.rfft(padded[:, : len(rows)])
        transforms *= transforms[0].conj()
        spectra += transforms.sum(axis=1)
    power, weighted = fft.irfft(spectra / count, length)[:, offsets(2 * size - 1)]
    ones = np.ones(count, traces.dtype)
    mean, squares = (ones @ values / np.float64(count) for values in (traces, traces**2))
    return LagSums(count, mean, squares, power, weighted[None])


def _at(sigma: float, known: dict[float, dict[str, _Running]], name: str) -> Averages:
    """The statistic at a noise level, by Lagrange's formula through the known levels."""
    values = {level: running[name].value for level, running in known.items()}
    if sigma in values:
        return values[sigma]
    weights = {
        level: np.prod([(sigma - other) / (level - other) for other in values if other != level])
        for level in values
    }
    arrays = {
        field: sum(weights[level] * getattr(value, field) for level, value in values.items())
        for field in vars(values[0.0])
        if field != "n"
    }
    return replace(values[0.0], **arrays)
