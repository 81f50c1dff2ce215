"""Test laws with known densities, and the baseline that deconvolution is compared with.

Nothing that estimates imports this module: it holds the truth.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import ndimage, stats

from fmra.model.arrays import Array
from fmra.model.grid import axes_of

GridLike = Array | tuple[Array, ...]
"""A grid as `fmra.deconvolve` returns it: one axis, or a tuple of axes."""


@dataclass(frozen=True)
class Example:
    """A mixture for the latent variable, measured twice with Laplace errors of equal spread.

    Attributes
    ----------
    weights
        The probability of each component.
    components
        For each component, one frozen SciPy law for each axis.
    """

    weights: tuple[float, ...]
    components: tuple[tuple[Any, ...], ...]

    @property
    def ndim(self) -> int:
        return len(self.components[0])

    @property
    def spread(self) -> Array:
        """The standard deviation along each axis, of the latent variable and of the errors."""
        mean, square = (
            np.dot(self.weights, [[law.moment(order) for law in laws] for laws in self.components])
            for order in (1, 2)
        )
        return np.sqrt(square - mean**2)

    def sample(self, n: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Two measurements of each of ``n`` latent values, of shape (n,) in 1-D, else (n, d)."""
        draws = np.array(
            [[law.rvs(n, random_state=rng) for law in laws] for laws in self.components]
        )
        latent = draws[rng.choice(len(self.weights), n, p=self.weights), :, np.arange(n)]
        pairs = latent + rng.laplace(0, self.spread / np.sqrt(2), (2, n, self.ndim))
        first, second = pairs[..., 0] if self.ndim == 1 else pairs
        return first, second

    def density(self, grid: GridLike) -> Array:
        """The latent variable's true density on the mesh of ``grid``."""
        parts = [_product([law.pdf for law in laws], grid) for laws in self.components]
        return np.tensordot(self.weights, parts, 1)

    def error_density(self, grid: GridLike) -> Array:
        """The errors' true density on the mesh of ``grid``."""
        return _product([stats.laplace(0, one / np.sqrt(2)).pdf for one in self.spread], grid)


EXAMPLES = {
    "skewed": Example((1.0,), ((stats.gamma(3),),)),
    "two-peaked": Example((0.6, 0.4), ((stats.norm(-1, 0.5),), (stats.norm(1.5, 0.5),))),
    "skewed-2d": Example((1.0,), ((stats.gamma(3), stats.gumbel_r(10, 2)),)),
    "two-peaked-2d": Example(
        (0.6, 0.4),
        (
            (stats.norm(-1, 0.5), stats.norm(0, 0.6)),
            (stats.norm(1.5, 0.5), stats.norm(1.5, 0.6)),
        ),
    ),
}


def density_of_means(first: Array, second: Array, grid: GridLike) -> Array:
    """A Gaussian kernel density estimate of the pairs' means, with Scott's rule on each axis.

    The means are first counted in the cells of ``grid``, which must be evenly spaced.
    """
    axes = axes_of(grid)
    means = np.reshape((first + second) / 2, (len(first), len(axes)))
    steps = np.array([axis[1] - axis[0] for axis in axes])
    edges = [
        np.append(axis, axis[-1] + step) - step / 2 for axis, step in zip(axes, steps, strict=True)
    ]
    counts, _ = np.histogramdd(means, edges)
    on_grid = ((means >= [e[0] for e in edges]) & (means <= [e[-1] for e in edges])).all(axis=1)
    widths = means[on_grid].std(axis=0) * len(means) ** (-1 / (len(axes) + 4))
    smooth = ndimage.gaussian_filter(counts, widths / steps, mode="constant")
    return smooth / (len(means) * steps.prod())


def _product(densities: list[Callable[[Array], Array]], grid: GridLike) -> Array:
    mesh = np.meshgrid(*axes_of(grid), indexing="ij")
    return np.prod([one(axis) for one, axis in zip(densities, mesh, strict=True)], axis=0)
