"""The errors that the lemmas and theorems bound, against the signal as a function."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from fmra.estimators.paper.psi import Psi, Transform
from fmra.model.arrays import Array
from fmra.model.grid import Grid, offsets
from fmra.model.signals import Signal

PADDING = 80
"""Eight times the paper's, so that the integrals' rule matters less than the grid in space."""

# The true transform is a sum over this many points a sample, which makes the aliasing of a signal
# with corners 4,096 times less than the grid's own.
_REFINEMENT = 64
# Each step squares the error of a zero's place, which starts below the frequencies' spacing.
_NEWTON_STEPS = 3
# Where a transform has decayed to this share of its peak, its sign is rounding.
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Truth:
    """The signal on the grid, and its transform and that one's derivative at `frequencies`."""

    signal: Array
    frequencies: Array
    transform: Array
    derivative: Array
    _times: Array
    _masses: Array

    @classmethod
    def of(cls, signal: Signal, grid: Grid, frequencies: Array) -> Self:
        """For the `frequencies` of a `Psi` whose padding is `PADDING`."""
        step, indices = grid.cell / _REFINEMENT, offsets(_REFINEMENT * grid.size)
        times = indices * step
        masses = signal.function(times) * step
        padded = np.zeros((2, PADDING * len(times)))
        padded[:, indices] = masses, times * masses
        transform, weighted = np.fft.rfft(padded)[:, : len(frequencies)]
        return cls(signal.on(grid), frequencies, transform, -1j * weighted, times, masses)

    def zeros(self, cutoff: float) -> Array:
        """The transform's simple zeros up to `cutoff`: where its phase turns half a circle."""
        turns = (self.transform[1:] * self.transform[:-1].conj()).real <= 0
        turns &= np.abs(self.derivative[1:]) > _ROUNDING * np.abs(self.derivative).max()
        zeros = self.frequencies[:-1][turns & (self.frequencies[1:] <= cutoff)]
        for _ in range(_NEWTON_STEPS):
            waves = np.exp(-1j * np.outer(zeros, self._times)) * self._masses
            zeros = zeros - (waves.sum(axis=1) / (-1j * waves @ self._times)).real
        return np.unique(zeros.round(9))  # a zero on a frequency is met from both sides

    def psi_errors(self, psi: Psi) -> dict[str, float]:
        """The relative sup errors of Psi's diagonal and of its gradient."""
        conjugate = self.transform.conj()
        return {
            "diagonal": _relative(psi.diagonal, self.transform * conjugate),
            "gradient": _relative(psi.gradient[0], self.derivative * conjugate),
        }

    def transform_error(self, transform: Transform, bandwidth: float) -> float:
        """The relative sup error up to the frequency 1 / h."""
        kept = np.searchsorted(self.frequencies, 1 / bandwidth, side="right")
        miss = np.abs(transform.values[:kept] - self.transform[:kept]).max()
        return float(miss / np.abs(self.transform).max())


def zeros_error(found: Array, true: Array, bandwidth: float) -> float:
    """The furthest that a zero up to 1 / h lies from the other set; 1 / h if that set is empty.

    With the right number found, this is the largest error of a zero's place.
    """
    cutoff = 1 / bandwidth
    distances = np.abs(np.subtract.outer(found, true))
    misses = [
        *distances.min(axis=1, initial=cutoff)[found <= cutoff],
        *distances.min(axis=0, initial=cutoff)[true <= cutoff],
    ]
    return float(max(misses, default=0))


def _relative(estimate: Array, truth: Array) -> float:
    return float(np.abs(estimate - truth).max() / np.abs(truth).max())
