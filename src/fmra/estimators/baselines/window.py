"""The periodic window: transforms, shifts by part of a sample, and the peaks of correlations."""

from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Self

import numpy as np
from scipy import fft

from fmra.estimators.problem import Problem
from fmra.model.arrays import TINY, Array
from fmra.model.grid import along, offsets

FLATTEST = 0.02
"""The least ratio of a peak's curvatures at which its cross terms are believed."""


@dataclass(frozen=True, eq=False)
class Window:
    """Transforms are unitary ``rfftn``s. Shifts are in samples, and laid out as an FFT lays them.

    ``limits`` is the largest shift along each axis.
    """

    shape: tuple[int, ...]
    limits: Array

    @classmethod
    def of(cls, problem: Problem) -> Self:
        grid = problem.grid
        given = np.divide(problem.max_shift, grid.spacing) if problem.max_shift else grid.shape
        return cls(grid.shape, np.ceil(given))

    @property
    def axes(self) -> tuple[int, ...]:
        return tuple(range(-len(self.shape), 0))

    def transform(self, values: Array) -> Array:
        return fft.rfftn(values, axes=self.axes, norm="ortho")

    def inverse(self, spectra: Array) -> Array:
        return fft.irfftn(spectra, self.shape, axes=self.axes, norm="ortho")

    @cached_property
    def frequencies(self) -> list[Array]:
        """In radians per sample, for each axis."""
        cycles = [*map(fft.fftfreq, self.shape[:-1]), fft.rfftfreq(self.shape[-1])]
        return [2 * np.pi * axis for axis in cycles]

    @cached_property
    def shifts(self) -> list[Array]:
        return [fft.ifftshift(offsets(size)) for size in self.shape]

    @cached_property
    def allowed(self) -> Array:
        """Which whole shifts are within the limits."""
        within = (
            np.abs(axis) <= limit for axis, limit in zip(self.shifts, self.limits, strict=True)
        )
        return reduce(np.logical_and, np.ix_(*(axis.astype(int) for axis in within))).astype(bool)

    def best_shifts(self, spectra: Array, template: Array) -> Array:
        """The allowed shift (n, d) at which each observation best matches the template."""
        scores = self.inverse(spectra * template.conj().astype(spectra.dtype))
        scores[:, ~self.allowed] = -1 / TINY
        return self.peaks(scores)

    def shown(self, shifts: Array) -> Array:
        """For each of the shifts (n, d), which samples of the signal stay inside the window."""
        ndim = len(self.shape)
        within = (
            np.abs(along(column, 0, ndim + 1) + along(np.arange(size) - (size - 1) / 2, axis, ndim))
            <= size / 2
            for axis, (column, size) in enumerate(zip(shifts.T, self.shape, strict=True))
        )
        return reduce(np.logical_and, within)

    def unshifting(self, shifts: Array) -> Array:
        """The factors that undo shifts of shape (n, d), in the Fourier domain."""
        ndim = len(self.shape)
        factors = (
            np.exp(1j * along(column, 0, ndim + 1) * along(axis, index, ndim)).astype(np.complex64)
            for index, (column, axis) in enumerate(zip(shifts.T, self.frequencies, strict=True))
        )
        return reduce(np.multiply, factors)

    def peaks(self, scores: Array) -> Array:
        """The place (n, d) of each array's maximum, refined by a local quadratic."""
        count, units = len(scores), np.eye(len(self.shape), dtype=int)
        index = np.column_stack(np.unravel_index(scores.reshape(count, -1).argmax(1), self.shape))

        def at(step: Array) -> Array:
            return scores[np.arange(count), *((index + step) % self.shape).T].astype(float)

        def bend(a: Array, b: Array) -> Array:
            if a @ b:
                return at(a) + at(-a) - 2 * at(a - a) - TINY
            return (at(a + b) + at(-a - b) - at(a - b) - at(b - a)) / 4

        slopes = np.column_stack([(at(unit) - at(-unit)) / 2 for unit in units])
        bends = np.transpose([[bend(a, b) for b in units] for a in units], (2, 0, 1))
        # Where noise leaves the cross terms no maximum nearby, each axis is refined alone.
        curvatures = np.linalg.eigvalsh(-bends)
        bends[curvatures[:, 0] < FLATTEST * curvatures[:, -1]] *= units
        steps = np.clip(-np.linalg.solve(bends, slopes[..., None])[..., 0], -1, 1)
        return (
            np.column_stack([axis[i] for axis, i in zip(self.shifts, index.T, strict=True)]) + steps
        )

    def histogram(self, shifts: Array) -> Array:
        """How many of the shifts (n, d) lie nearest each whole shift."""
        flat = np.ravel_multi_index(tuple(shifts.round().astype(int).T), self.shape, mode="wrap")
        return np.bincount(flat, minlength=int(np.prod(self.shape))).reshape(self.shape)
