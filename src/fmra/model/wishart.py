"""The Wishart sampler: the first two moments of N traces, at a cost that does not depend on N.

The observations are the rows of Y = S + Z L, with S the shifted signals, Z standard normal and L'L
the noise's covariance. Their moments are the entries of [1 Y]'[1 Y], which a rotation of the rows
leaves alone, as it does the law of Z. One rotation packs [1 S] into its first J + 1 rows, where it
becomes the Cholesky factor of [1 S]'[1 S], and that depends only on how often each shift came up.
Below those rows there is noise alone, whose products have a central Wishart law.

So the counts of the shifts are drawn from a multinomial, and the rest from about J^2 normal and J
chi-squared variates. Nothing is inverted, so the noise may be singular.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fmra.errors import InputError
from fmra.model import functional
from fmra.model.arrays import Array
from fmra.model.grid import Grid
from fmra.model.noise import Noise
from fmra.model.sampling import covariance_factor
from fmra.model.shifts import ShiftLaw
from fmra.model.signals import Signal

MOST_SAMPLES = 1024
"""The cost grows as J^3, and passes a second a draw near here."""

MOST_OBSERVATIONS = 2**53
"""Double precision holds every count up to this."""

# Shifted copies are kept to this share of their size, which is finer than the single precision of
# the other samplers.
_COPY_PRECISION = 1e-8
# Added to the diagonal of a singular [1 S]'[1 S], as a share of its trace, so that rounding cannot
# stop Cholesky's method.
_RIDGE = 1e-14


@dataclass(frozen=True, eq=False)
class Copies:
    """Every shifted copy of a signal, after a leading 1, and its probability.

    The copy at a whole shift w and a fraction f of a sample is ``weights[f] @ rows[w]``, since a
    few rows span all the fractions.

    Attributes
    ----------
    probabilities, weights, rows
        Of shapes (wholes, fractions), (fractions, rank) and (wholes, rank, 1 + J).
    """

    probabilities: Array
    weights: Array
    rows: Array

    @classmethod
    def of(cls, model: str, signal: Signal, law: ShiftLaw, grid: Grid) -> Self:
        """The copies that the ``"functional"`` or the ``"discrete"`` sampler draws from."""
        check_grid(grid)
        fractions = functional.SUBDIVISIONS if model == "functional" else 1
        nodes, chances = law.on_lattice(grid.cell / fractions)
        whole, fraction = np.divmod(nodes, fractions)
        wholes = np.arange(whole[0], whole[-1] + 1)
        probabilities = np.zeros((len(wholes), fractions))
        probabilities[whole - whole[0], fraction] = chances
        if model == "functional":
            table, margin = functional.table(signal, law, grid)
        else:
            table, margin = np.tile(signal.on(grid), (1, 3)), grid.size

        peak = np.abs(table).max() or 1.0
        vectors, sizes, _ = np.linalg.svd(
            np.column_stack([np.ones(fractions), table / peak]), full_matrices=False
        )
        weights = vectors[:, sizes > _COPY_PRECISION * sizes[0]]
        windows = sliding_window_view(weights.T @ table, grid.size, axis=1)[:, margin - wholes]
        ones = np.broadcast_to(weights.sum(axis=0)[:, None, None], (*windows.shape[:2], 1))
        rows = np.concatenate([ones, windows], axis=2).swapaxes(0, 1)
        return cls(probabilities, weights, np.ascontiguousarray(rows))

    def counts(self, n: int, generator: np.random.Generator) -> Array:
        """How often each shift comes up among `n` observations."""
        flat = generator.multinomial(n, self.probabilities.ravel())
        return flat.reshape(self.probabilities.shape)

    def products(self, counts: Array) -> Array:
        """[1 S]'[1 S], for rows S that hold each copy so many times."""
        per_whole = (self.weights.T * counts[:, None, :].astype(float)) @ self.weights
        size = self.rows.shape[2]
        return self.rows.reshape(-1, size).T @ (per_whole @ self.rows).reshape(-1, size)

    def packed(self, counts: Array) -> Array:
        """A matrix of min(N, 1 + J) rows with the same products as [1 S]."""
        size = self.rows.shape[2]
        if counts.sum() <= size:
            whole, fraction = (np.repeat(index, counts[counts > 0]) for index in counts.nonzero())
            return np.einsum("nr,nrj->nj", self.weights[fraction], self.rows[whole])
        products = self.products(counts)
        inner = np.arange(1, size)
        products[inner, inner] += _RIDGE * (products[inner, inner].sum() or 1.0)
        return np.linalg.cholesky(products).T


def check_grid(grid: Grid) -> None:
    """Refuse a grid whose second moment is too large to draw."""
    if grid.ndim > 1 or grid.size > MOST_SAMPLES:
        raise InputError(
            f"The Wishart sampler is for traces of up to {MOST_SAMPLES:,} samples, and these have "
            f"the shape {grid.shape}; draw the observations themselves, or use a larger spacing."
        )


def check_count(n: int) -> None:
    """Refuse more observations than can be counted exactly."""
    if n > MOST_OBSERVATIONS:
        raise InputError(f"n is {n}; give at most 2**53.")


def noise_factor(noise: Noise, grid: Grid) -> Array:
    """L, of few rows, with L'L the noise's covariance."""
    covariance = noise.covariance(grid)
    return covariance_factor(covariance) if covariance.any() else np.zeros((0, grid.size))


def generators(seed: int, n: int) -> tuple[np.random.Generator, np.random.Generator]:
    """For the shifts and the noise. Each N has its own, whatever else is swept."""
    shifts, noise = np.random.SeedSequence([seed, n]).spawn(2)
    return np.random.default_rng(shifts), np.random.default_rng(noise)


@dataclass(frozen=True, eq=False)
class PackedNoise:
    """The noise of `n` observations after the rotation: its first rows, and all rows' products."""

    n: int
    top: Array
    products: Array

    @classmethod
    def draw(cls, n: int, factor: Array, generator: np.random.Generator) -> Self:
        rank, size = factor.shape
        top = generator.standard_normal((min(n, 1 + size), rank))
        rest = _bartlett(n - len(top), rank, generator)
        rows = np.vstack([top, rest]) @ factor
        return cls(n, rows[: len(top)], rows.T @ rows)

    def moments(self, packed: Array, scales: list[float]) -> list[tuple[Array, Array]]:
        """The mean and the raw second moment, with this noise at each scale added to the copies."""
        ones, signals = packed[:, 0], packed[:, 1:]
        clean, cross = signals.T @ signals, signals.T @ self.top
        cross = cross + cross.T
        return [
            (
                (ones @ signals + scale * (ones @ self.top)) / self.n,
                (clean + scale * cross + scale**2 * self.products) / self.n,
            )
            for scale in scales
        ]


def _bartlett(count: int, rank: int, generator: np.random.Generator) -> Array:
    """The triangular factor R in the QR decomposition of `count` by `rank` normal variates."""
    rows = np.arange(min(count, rank))
    factor = np.triu(generator.standard_normal((len(rows), rank)), 1)
    factor[rows, rows] = np.sqrt(generator.chisquare(count - rows))
    return factor
