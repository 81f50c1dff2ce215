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

FEWEST, MOST = 8, 160
"""The core's size. Its cost grows as the cube, and passes that of the data beyond a few hundred."""

WORTHWHILE = 0.1
"""The prior variance, over that of its measurement, below which a mode stays out of the core."""

Kernel = tuple[Array, Array]
"""A quadratic form on the core: its complex entries at (k, k') and at (k, -k')."""


@dataclass(frozen=True, eq=False)
class Modes:
    """The unitary transform of a signal's patterns across channels, the columns of ``basis``.

    ``index`` picks the core from arrays (C, frequencies...). As a vector, the core holds the real
    and imaginary part of each mode in turn, scaled to keep lengths.
    """

    lattice: Lattice
    basis: Array
    index: tuple[Array, ...]

    @classmethod
    def strongest(cls, lattice: Lattice, basis: Array, ratios: Array) -> "Modes":
        """With a core of the modes whose signal-to-noise ``ratios`` are highest."""
        grids = np.ix_(*lattice.frequencies)
        # Of each pair k and -k, the one whose last frequency other than zero is positive.
        leading = reduce(lambda so_far, k: np.where(k == 0, so_far, k > 0), grids, np.array(False))
        for k, size in zip(grids, lattice.sizes, strict=True):
            leading = leading & (2 * np.abs(k) != size)
        ratios = np.where(leading, ratios, -1.0).ravel()
        count = min(np.clip(np.sum(ratios > WORTHWHILE), FEWEST, MOST), np.sum(ratios >= 0))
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
        counts = np.tile(multiplicity(self.lattice), (len(self.basis), *(1,) * self.lattice.ndim))
        counts[self.index] = counts[self._mirrors[1]] = counts.reshape(len(counts), -1)[:, 0] = 0
        return counts

    @cached_property
    def analysis(self) -> Array:
        return np.linalg.inv(self.basis)

    def spectra(self, values: Array, *, gradient: bool = False) -> Array:
        """Of signals (..., C, domain...), or of gradients with respect to them."""
        matrix = self.basis.T if gradient else self.analysis
        return self.lattice.transform(
            mixed(matrix / np.sqrt(self.lattice.volume), values, self.lattice.ndim)
        )

    def core(self, spectra: Array) -> Array:
        return np.sqrt(2) * np.ascontiguousarray(spectra[_last(self.index)]).view(float)

    def values(self, core: Array, rest: Array | None = None, *, gradient: bool = False) -> Array:
        """The inverse of `spectra`, from the core and the other modes."""
        spectra = (
            np.zeros((*core.shape[:-1], *self.rest.shape), complex)
            if rest is None
            else rest * (self.rest > 0)
        )
        modes, (twice, mirrors) = (
            np.ascontiguousarray(core).view(complex) / np.sqrt(2),
            self._mirrors,
        )
        spectra[_last(self.index)], spectra[_last(mirrors)] = modes, modes[..., twice].conj()
        matrix = self.analysis.T if gradient else self.basis
        return mixed(
            matrix * np.sqrt(self.lattice.volume), self.lattice.inverse(spectra), self.lattice.ndim
        )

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


def _last(index: tuple[Array, ...]) -> Index:
    """The same index on the last axes."""
    return (..., *index)


def multiplicity(lattice: Lattice) -> Array:
    """How many real numbers each entry of a transform stands for."""
    last = lattice.frequencies[-1]
    counts = np.where((last == 0) | (2 * last == lattice.sizes[-1]), 1.0, 2.0)
    return np.broadcast_to(counts, tuple(map(len, lattice.frequencies)))


def real_form(kernel: Kernel) -> Array:
    """The same form as a matrix on core vectors."""
    near, far = kernel
    matrix = np.empty((len(near), 2, len(near)), complex)
    matrix[:, 0], matrix[:, 1] = near.conj() + far, 1j * (near.conj() - far)
    return matrix.view(float).reshape(2 * len(near), -1)


def complex_form(matrix: Array) -> Kernel:
    """The adjoint of `real_form`."""
    rows = np.ascontiguousarray(matrix).view(complex)
    return (rows[::2] - 1j * rows[1::2]).conj(), rows[::2] + 1j * rows[1::2]
