"""Observations as transforms, and a fit's way back to the caller's units."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Self

import numpy as np
from scipy import fft, ndimage

from fmra.estimators.periodic.window import Window
from fmra.estimators.problem import Z_95, Estimate, Problem
from fmra.model.arrays import Array
from fmra.model.grid import offsets
from fmra.model.interpolation import delayed, slope
from fmra.model.noise import Noise
from fmra.moments.averages import Summary
from fmra.moments.observations import Observations

HELD_VALUES = 2**25
"""Transforms of up to this many values are kept in memory between passes."""

FEWEST_HELD = 32


@dataclass(frozen=True, eq=False)
class Spectra:
    """Single-precision transforms of ``(observations - level) / scale``.

    If ``tapered``, each observation fades into the mean at the window's rim.
    """

    problem: Problem
    data: Observations
    window: Window
    summary: Summary
    level: float
    scale: float
    tapered: bool = False

    @classmethod
    def of(cls, problem: Problem) -> Self:
        summary = Summary.of(problem.data.chunks("mean"))
        scale = float(np.sqrt(summary.variance.mean() + summary.mean.var()))
        return cls(problem, problem.data, Window.of(problem), summary, summary.mean.mean(), scale)

    def subset(self, count: int) -> Self:
        """Up to ``count`` observations, and fewer if they are large."""
        fitting = max(HELD_VALUES // self.problem.grid.size, FEWEST_HELD)
        data = self.data.subset(min(count, fitting))
        return self if data is self.data else replace(self, data=data)

    def chunks(self, stage: str) -> Iterator[Array]:
        small = self.data.n * self.problem.grid.size <= HELD_VALUES
        return iter(self._held) if small else self._streamed(stage)

    @cached_property
    def _held(self) -> list[Array]:
        return list(self._streamed("transforms"))

    def _streamed(self, stage: str) -> Iterator[Array]:
        mean = (self.summary.mean - self.level) / self.scale
        fading_in = ((1 - self.window.taper) * mean).astype(np.float32)
        for chunk in self.data.chunks(stage):
            scaled = (chunk - float(self.level)) * (1 / self.scale)
            scaled = scaled.astype(np.float32, copy=False)
            if self.tapered:
                scaled *= self.window.taper
                scaled += fading_in
            yield self.window.transform(scaled)

    @property
    def kept_by_taper(self) -> float:
        """The share of the noise's power that the taper leaves."""
        return float(np.mean(self.window.taper**2)) if self.tapered else 1.0

    @property
    def mean(self) -> Array:
        """The transform of the mean."""
        return self.window.transform((self.summary.mean - self.level) / self.scale)

    def power(self) -> Array:
        """The observations' mean power at each frequency."""
        sums = ((np.abs(chunk) ** 2).sum(axis=0, dtype=float) for chunk in self.chunks("power"))
        return reduce(np.add, sums) / self.data.n

    def aligned_to(self, template: Array) -> tuple[Array, Array]:
        """The average of the observations at their best match with a template, and the shifts."""
        total, shifts = np.zeros(()), []
        for chunk in self.chunks("aligning"):
            shifts.append(self.window.best_shifts(chunk, template))
            total = total + (chunk * self.window.unshifting(shifts[-1])).sum(axis=0, dtype=complex)
        return total / self.data.n, np.concatenate(shifts)

    def estimate(
        self, signal: Array, variance: Array, law: Array, shifts: Array, noise: Noise
    ) -> Estimate:
        """The signal moved to the mean shift, given its variance were that shift known."""
        grid = self.problem.grid
        centre = shifts.mean(axis=0)
        law = ndimage.shift(fft.fftshift(law), -centre, order=1, mode="grid-wrap")
        law /= law.sum()
        # The signal is placed at the mean of only N shifts, which has an error of its own. It is
        # larger where the shifts are uncertain, and their estimates spread less than the law.
        for axis, positions in enumerate(np.ix_(*map(offsets, grid.shape))):
            spread = np.sum(law * positions**2)
            share = min((shifts[:, axis].var() + 0.25) / (spread + 0.25), 1)
            variance = variance + slope(signal, axis) ** 2 * spread / (share * len(shifts))
        return Estimate(
            signal=self.level + self.scale * delayed(signal, centre),
            half_width=Z_95 * self.scale * np.sqrt(variance),
            summary=self.summary,
            noise=noise,
            shift_axes=grid.axes,
            shift_law=law,
            shifts=(shifts - centre) * grid.spacing,
        )
