"""The result of a deconvolution."""

from dataclasses import dataclass, field

from fmra.model.arrays import Array
from fmra.model.grid import axes_of


@dataclass(frozen=True, eq=False, kw_only=True)
class Densities:
    """The densities of a latent variable and of its measurement error, in the data's units.

    Each is non-negative, and its sum times the size of a cell of its grid is 1.

    Attributes
    ----------
    grid
        Evenly spaced values of the latent variable; in 2-D and 3-D, a tuple of such axes.
    density
        The latent variable's density: ``density[i, j]`` is at ``grid[0][i], grid[1][j]``.
    error_grid, error_density
        The same for the error of one measurement, whose mean is taken to be zero.
    bandwidth, error_bandwidth
        For each axis, the bandwidth of each density, given or chosen.
    method
        The formula that gave the latent density.
    n, n_left_out
        The numbers of pairs used, and left out for lying far from the rest.
    warnings
        Doubts about the estimates.
    """

    grid: Array | tuple[Array, ...] = field(repr=False)
    density: Array = field(repr=False)
    error_grid: Array | tuple[Array, ...] = field(repr=False)
    error_density: Array = field(repr=False)
    bandwidth: tuple[float, ...]
    error_bandwidth: tuple[float, ...]
    method: str
    n: int
    n_left_out: int
    warnings: tuple[str, ...] = ()

    @property
    def axes(self) -> tuple[Array, ...]:
        """``grid`` as a tuple of axes, in 1-D too."""
        return axes_of(self.grid)

    @property
    def error_axes(self) -> tuple[Array, ...]:
        """``error_grid`` as a tuple of axes, in 1-D too."""
        return axes_of(self.error_grid)

    @property
    def axis_names(self) -> tuple[str, ...]:
        """What tables and plots call the axes."""
        return ("x",) if self.density.ndim == 1 else ("x1", "x2", "x3")[: self.density.ndim]
