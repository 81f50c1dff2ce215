"""What the samplers share: random streams, noise fields, and the check of the window."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from fmra.errors import InputError
from fmra.model.arrays import Array
from fmra.model.grid import Grid
from fmra.model.noise import Noise, SquaredExponentialNoise, WhiteNoise
from fmra.model.shifts import ShiftLaw
from fmra.model.signals import Signal

Shifter = Callable[[Array], tuple[Array, Array]]
"""From uniform variates (n, d) to shifts (n, d) and float32 shifted signals (n, *grid.shape)."""

CHUNK_VALUES = 2**16
"""Values drawn at a time: few enough to stay in cache."""

# Factoring a covariance costs J^3, so longer axes are embedded in a circle.
LONGEST_FACTORED = 2048

# Directions with less than this share of the largest variance are near single precision's rounding.
_NEGLIGIBLE_VARIANCE = 1e-11
# Past this share of the directions, dropping the rest saves few variates.
_NEARLY_FULL_RANK = 0.9
# An embedding's negative power, as a share of its peak, that may be set to zero.
_NEGATIVE_POWER = 1e-6


@dataclass(frozen=True)
class NoiseField:
    """Noise as a linear map, ``colour``, of standard normals of shape ``(n, *variates)``."""

    variates: tuple[int, ...]
    colour: Callable[[Array], Array]

    def draw(self, generator: np.random.Generator, n: int) -> Array:
        """``n`` float32 noise fields."""
        return self.colour(generator.standard_normal((n, *self.variates), dtype=np.float32))


def streams(seed: int) -> tuple[np.random.Generator, np.random.Generator]:
    """Independent generators for the shifts and the noise.

    Keeping them apart gives one seed the same shifts at any noise, the same standardised noise
    for any signal, and the same first observations for any N and any size of chunk.
    """
    return stream(seed, 0), stream(seed, 1)


def stream(seed: int, key: int) -> np.random.Generator:
    """One of a seed's independent generators."""
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=(key,))))


def covariance_factor(covariance: Array) -> Array:
    """A matrix L of few rows with ``L.T @ L`` equal to a covariance, which may be singular."""
    values, vectors = np.linalg.eigh(covariance)
    kept = values > _NEGLIGIBLE_VARIANCE * values[-1]
    vectors, roots = vectors[:, kept], np.sqrt(values[kept])
    if kept.sum() > _NEARLY_FULL_RANK * len(values):
        # Nearly white noise has no well-defined eigenvectors, but its square root is unique.
        return (vectors * roots) @ vectors.T
    # LAPACK's signs are arbitrary; fixing them makes a seed mean the same everywhere.
    signs = np.sign(np.sin(np.arange(1.0, len(values) + 1) ** 2) @ vectors)
    return (vectors * (signs * roots)).T


def noise_field(noise: Noise, grid: Grid) -> NoiseField:
    """The cheapest exact way to draw ``noise`` on ``grid``."""
    sigma = np.float32(noise.sigma)
    if isinstance(noise, WhiteNoise) or sigma == 0:
        return NoiseField(grid.shape, lambda variates: sigma * variates)
    if max(grid.shape) > LONGEST_FACTORED:
        return _embedded_field(noise, grid)
    if isinstance(noise, SquaredExponentialNoise):
        unit = replace(noise, sigma=1.0)
        lines = (Grid.of([size], step) for size, step in zip(grid.shape, grid.spacing, strict=True))
        factors = [covariance_factor(unit.covariance(line)) for line in lines]
        return _separable_field([factors[0] * noise.sigma, *factors[1:]])
    if grid.ndim == 1:
        return _separable_field([covariance_factor(noise.covariance(grid))])
    return _embedded_field(noise, grid)


def _separable_field(factors: list[Array]) -> NoiseField:
    single = [factor.astype(np.float32) for factor in factors]

    def colour(variates: Array) -> Array:
        for factor in single:  # each product moves the axis that it colours to the end
            variates = np.tensordot(variates, factor, axes=(1, 0))
        return variates

    return NoiseField(tuple(len(factor) for factor in single), colour)


def _embedded_field(noise: Noise, grid: Grid) -> NoiseField:
    """Circulant embedding: a corner of a periodic field, on a grid grown until one exists."""
    axes = tuple(range(-grid.ndim, 0))
    for growth in (1, 2, 4):
        larger = Grid(tuple(growth * size + 1 for size in grid.shape), grid.spacing)
        periodic = np.fft.ifftshift(noise.autocovariance(larger)[(slice(-1),) * grid.ndim])
        spectrum = np.fft.rfftn(periodic).real
        if spectrum.min() > -_NEGATIVE_POWER * spectrum.max():
            break
    else:
        raise InputError(
            f"This noise ({noise.describe()}) is correlated too far beyond the window to "
            "simulate; use a shorter lengthscale."
        )
    gain = np.sqrt(np.maximum(spectrum, 0)).astype(np.float32)
    corner = (slice(None), *(slice(size) for size in grid.shape))

    def colour(variates: Array) -> Array:
        return np.fft.irfftn(gain * np.fft.rfftn(variates, axes=axes), axes=axes)[corner]

    return NoiseField(periodic.shape, colour)


def check_window(signal: Signal, law: ShiftLaw, grid: Grid) -> None:
    """Refuse a signal that its shifts would push out of the window."""
    reach = signal.radius + law.radius
    edge = min((size + 1) // 2 * step for size, step in zip(grid.shape, grid.spacing, strict=True))
    if reach > edge + max(grid.spacing) / 2:
        raise InputError(
            f"The signal reaches {signal.radius:g} and the shifts {law.radius:g}, so it would "
            f"leave the window, which ends at {edge:g}; use a narrower signal or shift law, or "
            "periodic shifts."
        )
