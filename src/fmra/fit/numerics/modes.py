"""The signal's Fourier modes, and the core of them on which second-order steps are dense.

Outside the core each mode is treated on its own. Which modes it holds changes the cost of a step,
and the model only in how their prior is correlated.
"""

from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from fmra.fit.numerics.algebra import mixed
from fmra.fit.numerics.lattice import Lattice
from fmra.model.arrays import Array, Index

CORE = (8, 120)
"""The fewest and the most modes in a core, whose cost grows as their cube."""

WORTHWHILE = 0.1
"""The prior variance, over that of its measurement, from which a mode joins the core."""

Kernel = tuple[Array, Array]
"""A quadratic form on the core: its complex entries at (k, k') and at (k, -k')."""


@dataclass(frozen=True, eq=False)
class Modes:
    """A signal's coordinates: the unitary transform of its weights on the columns of ``basis``,
    which are patterns across channels.

    ``index`` picks the core from arrays (C, frequencies...). As a vector, the core holds the real
    and imaginary part of each mode in turn, scaled to keep lengths.
    """

    lattice: Lattice
    basis: Array
    index: tuple[Array, ...]

    @classmethod
    def strongest(cls, lattice: Lattice, basis: Array, ratios: Array, count: int) -> "Modes":
        """With a core of the ``count`` modes whose signal-to-noise ``ratios`` are highest."""
        if not count:
            return cls(lattice, basis, (np.empty(0, int),) * (1 + lattice.ndim))
        grids = np.ix_(*lattice.frequencies)
        # Of each pair k and -k, the one whose last frequency other than zero is positive.
        leading = reduce(lambda so_far, k: np.where(k == 0, so_far, k > 0), grids, np.array(False))
        for k, size in zip(grids, lattice.sizes, strict=True):
            leading = leading & (2 * np.abs(k) != size)
        ratios = np.where(leading, ratios, -1.0).ravel()
        count = min(count, int(np.sum(ratios >= 0)))
        chosen = np.sort(np.argpartition(-ratios, count - 1)[:count])
        return cls(lattice, basis, np.unravel_index(chosen, (len(basis), *leading.shape)))

    @property
    def size(self) -> int:
        return 2 * len(self.index[0])

    @cached_property
    def frequencies(self) -> list[Array]:
        return [axis[i] for axis, i in zip(self.lattice.frequencies, self.index[1:], strict=True)]

    @cached_property
    def _mirrors(self) -> tuple[Array, tuple[Array, ...]]:
        """Which of the core have their conjugate in the array too, and where."""
        twice = self.index[-1] == 0
        places = (
            -k[twice] % size for k, size in zip(self.frequencies, self.lattice.sizes, strict=True)
        )
        return twice, (self.index[0][twice], *places)

    @cached_property
    def rest(self) -> Array:
        """How many real numbers each entry of a spectrum outside the core stands for.

        The constant is left out, since the observations' offsets hide it.
        """
        counts = np.tile(self.lattice.multiplicity, (len(self.basis), *(1,) * self.lattice.ndim))
        counts[self.index] = counts[self._mirrors[1]] = 0
        counts[_last((np.zeros(1, int),) * self.lattice.ndim)] = 0
        return counts

    def coordinates(self, spectra: Array) -> Array:
        """Of signals, from their transforms (..., C, frequencies...)."""
        matrix = np.linalg.inv(self.basis) / np.sqrt(self.lattice.volume)
        return mixed(matrix, spectra, self.lattice.ndim)

    def scores(self, spectra: Array) -> Array:
        """A gradient in the coordinates, from the transform of one in the signal's samples."""
        return mixed(self.basis.T / np.sqrt(self.lattice.volume), spectra, self.lattice.ndim)

    def spectra(self, coordinates: Array) -> Array:
        """The inverse of `coordinates`."""
        return mixed(self.basis * np.sqrt(self.lattice.volume), coordinates, self.lattice.ndim)

    def core(self, coordinates: Array) -> Array:
        return np.sqrt(2) * np.ascontiguousarray(coordinates[_last(self.index)], complex).view(
            float
        )

    def joined(self, core: Array, rest: Array | None = None) -> Array:
        """The coordinates that have this core, and otherwise those of ``rest``, or zeros."""
        shape = (*core.shape[:-1], *self.rest.shape)
        coordinates = np.zeros(shape, complex) if rest is None else rest * (self.rest > 0)
        modes = np.ascontiguousarray(core).view(complex) / np.sqrt(2)
        twice, mirrors = self._mirrors
        coordinates[_last(self.index)] = modes
        coordinates[_last(mirrors)] = modes[..., twice].conj()
        return coordinates

    @cached_property
    def pairs(self) -> tuple[list[Array], list[Array]]:
        """Along each axis, k - k' and k + k'."""
        return (
            [np.subtract.outer(k, k) for k in self.frequencies],
            [np.add.outer(k, k) for k in self.frequencies],
        )

    @cached_property
    def places(self) -> tuple[Array, Array]:
        """Where those lie in a flattened ``fftn`` of the domain."""
        near, far = (
            np.ravel_multi_index(pair, self.lattice.sizes, mode="wrap") for pair in self.pairs
        )
        return np.asarray(near), np.asarray(far)


def fits_in_core(ratios: Array, share: float = 1.0) -> bool:
    """Whether the modes whose signal-to-noise ratios pass 1 fill at most that share of a core."""
    return bool(np.sum(ratios > 1) <= share * CORE[1])


def core_size(ratios: Array, most: int = CORE[1]) -> int:
    return int(np.clip(np.sum(ratios > WORTHWHILE), CORE[0], most))


def _last(index: tuple[Array, ...]) -> Index:
    """The same index on the last axes."""
    return (..., *index)


def inner(lattice: Lattice, first: Array, second: Array) -> float:
    """The inner product of two real arrays, from their unitary transforms."""
    total = 2 * np.vdot(first, second).real - np.vdot(first[..., 0], second[..., 0]).real
    if not lattice.sizes[-1] % 2:
        total -= np.vdot(first[..., -1], second[..., -1]).real
    return float(total)


def real_form(kernel: Kernel) -> Array:
    """The same form as a matrix on core vectors."""
    near, far = kernel
    matrix = np.empty((len(near), 2, len(near)), complex)
    matrix[:, 0], matrix[:, 1] = near.conj() + far, 1j * (near.conj() - far)
    return matrix.view(float).reshape(2 * len(near), 2 * len(near))
