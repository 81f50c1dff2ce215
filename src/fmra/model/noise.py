"""Models of centred Gaussian noise."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import reduce
from typing import Any

import numpy as np

from fmra.errors import InputError
from fmra.model.arrays import Array
from fmra.model.checks import positive
from fmra.model.grid import Grid, along, offsets

# How far rounding may take a covariance from symmetric or positive semi-definite, relative to
# its size. Wide enough for a matrix saved as text with five digits.
TOLERANCE = 1e-4

# The Matérn covariance's Bessel function has a pole at zero. It stays finite from this distance
# on, for nu up to the second.
_NEAREST, _SMOOTHEST = 1e-8, 30


class Noise(ABC):
    """Noise with standard deviation ``sigma``, the same for every observation."""

    sigma: float

    @abstractmethod
    def autocovariance(self, grid: Grid) -> Array:
        """The covariance at each of ``grid.lags``; shape 2J - 1 along each axis."""

    @abstractmethod
    def describe(self) -> str:
        """The model in a few words."""

    def covariance(self, grid: Grid) -> Array:
        """The J by J covariance matrix on a 1-D grid."""
        (size,) = grid.shape
        index = np.arange(size)
        return self.autocovariance(grid)[np.subtract.outer(index, index) + size - 1]

    def spectrum(self, grid: Grid) -> Array:
        """The mean of ``abs(rfftn(noise)) ** 2 / grid.size``; white noise gives sigma squared."""
        return np.maximum(expected_periodogram(self.autocovariance(grid)), 0)


def pair_counts(shape: tuple[int, ...]) -> Array:
    """How many pairs of points of a grid lie each lag apart."""
    counts = [size - np.abs(offsets(2 * size - 1)) for size in shape]
    return reduce(np.multiply, np.ix_(*counts)).astype(float)


def window_shape(autocovariance: Array) -> tuple[int, ...]:
    """The shape of the observations whose lags these are."""
    return tuple((lags + 1) // 2 for lags in autocovariance.shape)


def expected_periodogram(autocovariance: Array) -> Array:
    """The mean periodogram of noise with this autocovariance, laid out as ``rfftn`` does."""
    shape = window_shape(autocovariance)
    folded = autocovariance * pair_counts(shape)
    for axis, size in enumerate(shape):
        padding = [(int(other == axis), 0) for other in range(len(shape))]
        negative, rest = np.split(np.pad(folded, padding), [size], axis=axis)
        folded = negative + rest
    return np.fft.rfftn(folded).real / np.prod(shape)


def distances(grid: Grid) -> Array:
    squares = (along(lag**2, axis, grid.ndim) for axis, lag in enumerate(grid.lags))
    return np.sqrt(reduce(np.add, squares))


@dataclass(frozen=True)
class WhiteNoise(Noise):
    """Independent noise of standard deviation ``sigma`` in every sample."""

    sigma: float

    def __post_init__(self) -> None:
        positive("sigma", self.sigma, or_zero=True)

    def autocovariance(self, grid: Grid) -> Array:
        return np.where(distances(grid) == 0, float(self.sigma) ** 2, 0.0)

    def describe(self) -> str:
        return f"white, sigma {self.sigma:.3g}"


@dataclass(frozen=True)
class SquaredExponentialNoise(Noise):
    """Smooth noise with covariance ``sigma^2 exp(-distance^2 / (2 lengthscale^2))``.

    The lengthscale is in the unit of the spacing.
    """

    sigma: float
    lengthscale: float

    def __post_init__(self) -> None:
        positive("sigma", self.sigma, or_zero=True)
        positive("lengthscale", self.lengthscale)

    def autocovariance(self, grid: Grid) -> Array:
        return self.sigma**2 * np.exp(-0.5 * (distances(grid) / self.lengthscale) ** 2)

    def describe(self) -> str:
        return f"squared-exponential, sigma {self.sigma:.3g}, lengthscale {self.lengthscale:.3g}"


@dataclass(frozen=True)
class MaternNoise(Noise):
    """Noise of Matérn covariance; ``nu`` of 0.5 is AR(1) noise, and larger values are smoother.

    The lengthscale is in the unit of the spacing.
    """

    sigma: float
    lengthscale: float
    nu: float = 1.5

    def __post_init__(self) -> None:
        positive("sigma", self.sigma, or_zero=True)
        positive("lengthscale", self.lengthscale)
        if positive("nu", self.nu) > _SMOOTHEST:
            raise InputError(
                f"nu is {self.nu}; give at most {_SMOOTHEST}, or use squared-exponential noise, "
                "its limit."
            )

    def autocovariance(self, grid: Grid) -> Array:
        from scipy.special import gamma, kv  # slow to import, and only this model needs it

        scaled = np.sqrt(2 * self.nu) * distances(grid) / self.lengthscale
        away = np.maximum(scaled, _NEAREST)
        correlation = 2 * (away / 2) ** self.nu * kv(self.nu, away) / gamma(self.nu)
        return self.sigma**2 * np.where(scaled == 0, 1.0, correlation)

    def describe(self) -> str:
        return f"Matérn, sigma {self.sigma:.3g}, lengthscale {self.lengthscale:.3g}, nu {self.nu:g}"


@dataclass(frozen=True, eq=False)
class StationaryNoise(Noise):
    """Noise of any colour, as estimated from data.

    ``values`` is the autocovariance at lags -(J - 1) to J - 1 samples along each axis.
    """

    values: Array = field(repr=False)
    sigma: float = field(init=False)

    def __post_init__(self) -> None:
        values = _real_array(self.values, "The autocovariance")
        if not values.ndim or not all(lags % 2 for lags in values.shape):
            raise InputError(
                f"The autocovariance has shape {values.shape}; give lags -(J - 1) to J - 1 "
                "along each axis, an odd number of values."
            )
        _check_covariance(values, np.flip(values), expected_periodogram(values))
        object.__setattr__(self, "values", values)
        object.__setattr__(self, "sigma", float(np.sqrt(max(values.flat[values.size // 2], 0))))

    def autocovariance(self, grid: Grid) -> Array:
        _check_shape(window_shape(self.values), grid)
        return self.values

    def describe(self) -> str:
        centre = tuple(lags // 2 for lags in self.values.shape)
        neighbour = self.values[(*centre[:-1], centre[-1] - 1)]
        correlation = neighbour / self.sigma**2 if self.sigma else 0.0
        return f"stationary, sigma {self.sigma:.3g}, neighbours correlated {correlation:z.2f}"


@dataclass(frozen=True, eq=False)
class CovarianceNoise(Noise):
    """1-D noise given by its J by J covariance matrix; it need not be stationary."""

    matrix: Array = field(repr=False)
    sigma: float = field(init=False)

    def __post_init__(self) -> None:
        matrix = _real_array(self.matrix, "The noise covariance")
        if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
            raise InputError(
                f"The noise covariance has shape {matrix.shape}; give a square matrix with "
                "a row for each sample."
            )
        _check_covariance(matrix, matrix.T, np.linalg.eigvalsh(matrix))
        object.__setattr__(self, "matrix", (matrix + matrix.T) / 2)
        object.__setattr__(self, "sigma", float(np.sqrt(max(np.diag(matrix).mean(), 0))))

    def covariance(self, grid: Grid) -> Array:
        _check_shape((len(self.matrix),), grid)
        return self.matrix

    def autocovariance(self, grid: Grid) -> Array:
        return diagonal_sums(self.covariance(grid)) / pair_counts(grid.shape)

    def describe(self) -> str:
        return f"covariance matrix, sigma {self.sigma:.3g}"


PARAMETRIC_NOISE: dict[str, Any] = {
    "white": WhiteNoise,
    "squared-exponential": SquaredExponentialNoise,
    "matern": MaternNoise,
}
"""By their names in configs and in saved results."""


def diagonal_sums(matrix: Array) -> Array:
    """The sums over t of ``matrix[t, t - lag]``, for lags -(J - 1) to J - 1."""
    size = len(matrix)
    # With its columns reversed and each row pushed one further right, diagonals become columns.
    skewed = np.zeros((size, 2 * size))
    skewed[:, :size] = matrix[:, ::-1]
    return skewed.ravel()[: size * (2 * size - 1)].reshape(size, -1).sum(axis=0)


def _real_array(values: Array, what: str) -> Array:
    array = np.asarray(values)
    if array.dtype.kind not in "fiu" or not np.isfinite(array).all():
        raise InputError(f"{what} has missing, complex or non-numeric values; give real numbers.")
    return array.astype(float)


def _check_covariance(values: Array, mirrored: Array, spectrum: Array) -> None:
    if np.abs(values - mirrored).max() > TOLERANCE * np.abs(values).max():
        raise InputError(
            "The noise covariance is not symmetric; give a covariance, or estimate one from "
            "noise-only recordings."
        )
    if spectrum.min() < -TOLERANCE * np.abs(spectrum).max():
        raise InputError(
            "The noise covariance is not positive semi-definite: it implies a variance of "
            f"{spectrum.min():.3g}. Check how it was made, or leave it out to have it estimated."
        )


def _check_shape(shape: tuple[int, ...], grid: Grid) -> None:
    if shape != grid.shape:
        raise InputError(
            f"The noise model is for observations of shape {shape}, but these have shape "
            f"{grid.shape}; give noise of the same shape, or leave it out to have it estimated."
        )
