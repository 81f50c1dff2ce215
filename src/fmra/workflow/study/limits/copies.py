"""The law of one trace, as a finite mixture of Gaussians: one for each shift on a lattice."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from fmra.errors import InputError
from fmra.model.arrays import Array
from fmra.model.functional import SUBDIVISIONS
from fmra.model.grid import Grid
from fmra.model.recordings import wrapped
from fmra.model.shifts import ShiftLaw
from fmra.model.signals import Signal

# Past this ratio of its variances, the noise's inverse is mostly rounding.
_WORST_CONDITION = 1e10
# Nodes in a sample: so that even the highest frequency turns by only an eighth between two.
_FEWEST_NODES = 4


@dataclass(frozen=True, eq=False)
class Copies:
    """With ``probabilities[m]``, a trace is ``means[m]`` plus noise of this covariance.

    Attributes
    ----------
    signal, shifts
        The signal on the grid, and the shift of each mean, in samples.
    """

    signal: Array
    shifts: Array
    probabilities: Array
    means: Array
    covariance: Array

    @classmethod
    def of(
        cls,
        signal: Signal,
        law: ShiftLaw,
        grid: Grid,
        covariance: Array,
        *,
        on_grid: bool,
        periodic: bool,
    ) -> Self:
        """Shifts are `on_grid`, or else closer together than one trace can tell apart."""
        variances = np.linalg.eigvalsh(covariance)
        if variances[0] * _WORST_CONDITION <= variances[-1]:
            raise InputError(
                "The Cramér-Rao bound needs noise at every frequency, and this has none at some. "
                "Use white or Matérn noise of positive sigma, or a coarser spacing."
            )
        if periodic:
            signal, law = wrapped(signal, grid), law.stretched(grid.size * grid.cell / 2)
        values, (times,) = signal.on(grid), grid.axes
        if on_grid:
            nodes, probabilities = law.on_lattice(grid.cell)
            means = np.array([np.roll(values, node) for node in nodes])
            return cls(values, nodes.astype(float), probabilities, means, covariance)
        slope = signal.function(times + grid.cell / 2) - signal.function(times - grid.cell / 2)
        # One over the standard error, in samples, of a trace's shift. Twice as many nodes make
        # a sum over them as good as the integral.
        precision = np.sqrt(slope @ np.linalg.solve(covariance, slope))
        count = int(np.clip(np.ceil(2 * precision), _FEWEST_NODES, SUBDIVISIONS))
        nodes, probabilities = law.on_lattice(grid.cell / count)
        points = times - nodes[:, None] * grid.cell / count
        means = np.reshape(signal.function(points.ravel()), points.shape)
        return cls(values, nodes / count, probabilities, means, covariance)
