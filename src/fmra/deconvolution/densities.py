"""`deconvolve`: check the arguments, estimate both densities, and report."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fmra.deconvolution import diagnostics, smoothing, transforms
from fmra.deconvolution.mesh import Mesh
from fmra.deconvolution.pairs import Pairs
from fmra.deconvolution.result import Densities
from fmra.errors import InputError, RecoveryWarning
from fmra.model.arrays import Array
from fmra.model.checks import choice
from fmra.model.grid import per_axis, unwrapped

Bandwidth = float | Sequence[float] | None

# The grid reaches this share of the data's range past each end, where smoothing puts some mass.
_MARGIN = 0.05
# Within this factor a bandwidth is at the mesh's limit; it outlasts rounding to three digits.
_SLACK = 1.01


def deconvolve(
    first: Any,
    second: Any,
    *,
    method: str = "quotient",
    bandwidth: Bandwidth = None,
    error_bandwidth: Bandwidth = None,
) -> Densities:
    """Estimate the densities of a latent variable and of the error, from pairs of measurements.

    The model is ``first = X0 + X1`` and ``second = X0 + X2``, where the three are independent
    and the errors X1 and X2 share one unknown law of mean zero.

    Parameters
    ----------
    first, second
        Shape (N,), or (N, d) with d at most 3. Row i of each measures the same item.
    method
        How the density of X0 is found. ``"quotient"`` divides the errors, as Kotlarski's direct
        formula gives them, out of the pairs' means. ``"kotlarski"`` is the paper's multivariate
        identity: it allows the two errors different laws, but stops at the first zero of the
        characteristic function of X0.
    bandwidth, error_bandwidth
        For the density of X0 and that of the error: frequencies beyond 1 / bandwidth radians per
        unit are dropped. One number, or one for each axis; by default, chosen from the data.

    Returns
    -------
    Densities
        Both densities with their grids. They are non-negative and integrate to 1.

    Raises
    ------
    InputError
        For bad input; it is a ValueError. Doubts are issued as `RecoveryWarning`.
    """
    formula = choice("method", method, transforms.LATENT_METHODS)
    pairs = Pairs.of(first, second)
    latent = _fit(pairs, pairs.means, pairs.first, formula, "bandwidth", bandwidth)
    differences, direct = pairs.differences, transforms.error_by_direct_formula
    error = _fit(pairs, differences, differences, direct, "error_bandwidth", error_bandwidth)
    # One shape for both, so that they fit side by side in a table.
    shape = np.maximum(latent.least_shape, error.least_shape)
    grid, density = latent.in_units(shape, pairs.scale, pairs.centre)
    error_grid, error_density = error.in_units(shape, pairs.scale, np.zeros(pairs.ndim))
    doubts = (*diagnostics.doubts(pairs), *latent.doubts, *error.doubts)
    for doubt in doubts:
        warnings.warn(doubt, RecoveryWarning, stacklevel=2)
    return Densities(
        grid=grid,
        density=density,
        error_grid=error_grid,
        error_density=error_density,
        bandwidth=tuple((latent.bandwidth * pairs.scale).tolist()),
        error_bandwidth=tuple((error.bandwidth * pairs.scale).tolist()),
        method=method,
        n=pairs.n,
        n_left_out=pairs.n_left_out,
        warnings=doubts,
    )


@dataclass(frozen=True, eq=False)
class _Fit:
    """All that defines one density, in standard units."""

    transform: transforms.Transform
    bandwidth: Array
    low: Array
    high: Array
    doubts: tuple[str, ...]

    @property
    def least_shape(self) -> Array:
        return smoothing.grid_shape(self.high - self.low, self.bandwidth)

    def in_units(
        self, shape: Array, scale: Array, centre: Array
    ) -> tuple[Array | tuple[Array, ...], Array]:
        """A grid of that shape and the density on it, in the data's units."""
        axes = tuple(map(np.linspace, self.low, self.high, shape))
        density = smoothing.density(self.transform, self.bandwidth, axes) / scale.prod()
        grid = tuple(
            axis * unit + place for axis, unit, place in zip(axes, scale, centre, strict=True)
        )
        return unwrapped(grid), density


def _fit(
    pairs: Pairs,
    blurred: Array,
    rounded: Array,
    formula: Callable[[Pairs, Mesh], transforms.Transform],
    name: str,
    given: Bandwidth,
) -> _Fit:
    """Estimate one density, with the bandwidth ``given`` as the argument ``name``, if any.

    ``blurred`` is its variable plus noise, and so shows its extent. ``rounded`` shows any rounding
    of the measurements, whose step a mean of two would halve.
    """
    margin = _MARGIN * np.ptp(blurred, axis=0)
    low, high = blurred.min(axis=0) - margin, blurred.max(axis=0) + margin
    if given is None:
        reach = smoothing.useful_reach(blurred, pairs.rounding_steps(rounded))
    else:
        reach = pairs.scale / per_axis(name, given, pairs.ndim)
    mesh = Mesh.reaching(reach, np.ptp(blurred, axis=0))
    if given is not None and mesh.falls_short(reach).any():
        least = ", ".join(f"{one:.3g}" for one in _SLACK * pairs.scale / mesh.reach)
        raise InputError(
            f"{name} is {given!r}, finer than a grid over these data can hold; "
            f"give at least {least}, or leave it out."
        )
    transform = formula(pairs, mesh)
    bandwidth = smoothing.choose_bandwidth(transform) if given is None else 1 / reach
    doubts = []
    # The outer half of the reach is headroom, whose loss costs little.
    if (mesh.falls_short(reach / 2) & (bandwidth * mesh.reach < _SLACK)).any():
        doubts.append(
            f"The size of the grid, not the noise, set the {name}, so that density is smoother "
            "than the data allow. Deconvolve distant clusters, or the columns, one at a time."
        )
    return _Fit(transform, bandwidth, low, high, tuple(doubts))
