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
from fmra.model.grid import per_axis

Bandwidth = float | Sequence[float] | None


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
    latent = _estimate(pairs, pairs.means, formula, "bandwidth", bandwidth)
    error = _estimate(
        pairs,
        pairs.differences,
        transforms.error_by_direct_formula,
        "error_bandwidth",
        error_bandwidth,
    )
    doubts = (*diagnostics.doubts(pairs), *latent.doubts, *error.doubts)
    for doubt in doubts:
        warnings.warn(doubt, RecoveryWarning, stacklevel=2)
    return Densities(
        grid=_moved(latent.axes, pairs.centre),
        density=latent.density,
        error_grid=_moved(error.axes, np.zeros(pairs.ndim)),
        error_density=error.density,
        bandwidth=latent.bandwidth,
        error_bandwidth=error.bandwidth,
        method=method,
        n=pairs.n,
        outliers=pairs.outliers,
        warnings=doubts,
    )


@dataclass(frozen=True, eq=False)
class _Estimate:
    """One density in the data's units, on axes that are centred on its mean."""

    axes: tuple[Array, ...]
    density: Array
    bandwidth: tuple[float, ...]
    doubts: tuple[str, ...]


def _estimate(
    pairs: Pairs,
    blurred: Array,
    formula: Callable[[Pairs, Mesh], transforms.Transform],
    name: str,
    given: Bandwidth,
) -> _Estimate:
    """Estimate one density. ``blurred`` is its variable plus noise, and so shows its extent."""
    margin = 0.05 * np.ptp(blurred, axis=0)
    low, high = blurred.min(axis=0) - margin, blurred.max(axis=0) + margin
    if given is None:
        reach = smoothing.useful_reach(blurred, pairs.rounding)
    else:
        reach = pairs.scale / per_axis(name, given, pairs.ndim)
    mesh = Mesh.reaching(reach, np.ptp(blurred, axis=0))
    cramped = mesh.reach < 0.999 * reach
    if given is not None and cramped.any():
        least = ", ".join(f"{one:.3g}" for one in 1.01 * pairs.scale / mesh.reach)
        raise InputError(
            f"{name} is {given!r}, finer than a grid over these data can hold; "
            f"give at least {least}, or leave it out."
        )
    transform = formula(pairs, mesh)
    bandwidth = smoothing.choose_bandwidth(transform) if given is None else 1 / reach
    doubts = []
    if (cramped & (bandwidth * mesh.reach < 1.01)).any():
        doubts.append(
            f"The size of the grid, not the noise, set the {name}, so that density is smoother "
            "than the data allow. Deconvolve distant clusters, or the columns, one at a time."
        )
    grid = smoothing.grid_between(low, high, bandwidth)
    return _Estimate(
        axes=tuple(axis * unit for axis, unit in zip(grid, pairs.scale, strict=True)),
        density=smoothing.density(transform, bandwidth, grid) / pairs.scale.prod(),
        bandwidth=tuple((bandwidth * pairs.scale).tolist()),
        doubts=tuple(doubts),
    )


def _moved(axes: tuple[Array, ...], centre: Array) -> Array | tuple[Array, ...]:
    moved = tuple(axis + place for axis, place in zip(axes, centre, strict=True))
    return moved[0] if len(moved) == 1 else moved
