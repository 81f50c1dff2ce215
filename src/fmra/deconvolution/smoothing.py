"""From a characteristic function to a density: the frequencies, the bandwidth and the grid."""

import numpy as np

from fmra.deconvolution.mesh import Mesh
from fmra.deconvolution.pairs import median_deviations
from fmra.deconvolution.transforms import Transform
from fmra.estimators.paper.kernels import FlatTopKernel
from fmra.model.arrays import Array

KERNEL = FlatTopKernel(flat=0.4, steepness=0.1)
"""Applied to the length of ``bandwidth * omega``: near 1/2 at `_HALF_POINT`, and 0 from 1 on."""

_HALF_POINT = 0.75

_FIRST_SEARCH = 16
"""In radians per median deviation: over four times what smooth laws need."""

_HEADROOM = 2.5
"""How far the mesh extends, in multiples of the last frequency that is surely not noise."""

_SEARCH_CAUTION, _FINAL_CAUTION = 6, 0.5
"""How many of its own standard deviations are added to the estimate of the risk."""

_FINAL_FACTORS = np.geomspace(1, 1 / 1.2, 4)

_FEWEST_POINTS = {1: 1024, 2: 128, 3: 48}


def useful_reach(points: Array, rounding: Array) -> Array:
    """For each axis, a frequency beyond which the points say nothing about their density.

    The search widens until the last three quarters of its range hold only noise.
    """
    n, widths = len(points), np.ptp(points, axis=0)
    # Rounded values have a periodic transform, whose repeats are not detail.
    limit = np.pi / rounding
    searched = np.minimum(_FIRST_SEARCH / median_deviations(points), limit)
    while True:
        mesh = Mesh.reaching(searched, widths)
        (sums,) = next(mesh.sums(points, np.ones((n, 1)), [np.arange(n)]))
        # At each frequency, noise alone exceeds a level t with probability exp(-t).
        last = mesh.extent(np.abs(sums) ** 2 / n > np.log(sums.size) + 8)
        widen = (4 * last > searched) & (searched < limit) & ~mesh.falls_short(searched)
        if not widen.any():
            return np.minimum(_HEADROOM * last, limit)
        searched = np.where(widen, np.minimum(4 * searched, limit), searched)


def choose_bandwidth(transform: Transform) -> Array:
    """The bandwidth for each axis that minimizes an estimate of the integrated squared error.

    With a kernel K, an estimate phi and its variance V, that error is, up to a constant and on
    average, the integral of ``(K^2 - 2 K) |phi|^2 + 2 K V``. Where V is large the estimate is
    itself noisy and has false minima, so a multiple of its standard deviation is added. A large
    multiple avoids them but smooths too much, so a small one then narrows the result a little.
    """
    mesh, variance = transform.mesh, transform.variance
    power = np.abs(transform.values) ** 2

    def risk(bandwidth: Array, caution: float = _SEARCH_CAUTION) -> float:
        kernel = KERNEL(mesh.radius(bandwidth))
        gain = kernel * (2 - kernel)
        estimate = np.sum(mesh.weights * (2 * kernel * variance - gain * power))
        # The noise at nearby frequencies moves together, over about the transform's own extent.
        extent = np.sum(mesh.weights * kernel**2 * power)
        scatter = np.sqrt(2 * extent * np.sum(mesh.weights * (gain * variance) ** 2))
        return float(estimate + caution * scatter)

    # Where a formula stops at a zero the kernel must be falling, or the density would ring.
    finest = np.maximum(1 / mesh.reach, _HALF_POINT / mesh.extent(power > 0))
    best = min((finest * factor for factor in np.geomspace(32, 1, 61)), key=risk)
    if mesh.ndim > 1:
        for stretch in (1.5, 1.2, 1.07):
            for axis in np.eye(mesh.ndim):
                tries = (best * stretch ** (step * axis) for step in (0, 1, -1, 2, -2))
                best = min((np.maximum(one, finest) for one in tries), key=risk)
    narrower = (np.maximum(best * factor, finest) for factor in _FINAL_FACTORS)
    return min(narrower, key=lambda bandwidth: risk(bandwidth, _FINAL_CAUTION))


def grid_shape(widths: Array, bandwidth: Array) -> Array:
    """Points along each axis: at least four to the shortest wave that the kernel keeps."""
    needed = np.ceil(widths / (np.pi / 2 * bandwidth)).astype(int)
    return np.maximum(needed, _FEWEST_POINTS[len(widths)])


def density(transform: Transform, bandwidth: Array, grid: tuple[Array, ...]) -> Array:
    """The smoothed inverse transform on the grid, made non-negative and of integral 1."""
    mesh = transform.mesh
    raw = mesh.invert(transform.values * KERNEL(mesh.radius(bandwidth)), grid)
    cell = np.prod([axis[1] - axis[0] for axis in grid])
    return nearest_probabilities(raw * cell) / cell


def nearest_probabilities(masses: Array) -> Array:
    """The nearest non-negative array that sums to 1: subtract a level, and clip at zero.

    Unlike clipping and rescaling, this never moves an estimate away from the true density.
    """
    descending = np.sort(masses, axis=None)[::-1]
    levels = (np.cumsum(descending) - 1) / np.arange(1, masses.size + 1)
    return np.maximum(masses - levels.max(), 0)
