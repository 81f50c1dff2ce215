"""The signals at every shift: correlating observations with them, and the adjoint of that."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from fmra.fit.inference.blocks import Block
from fmra.fit.numerics.algebra import column_sums
from fmra.fit.numerics.lattice import Lattice
from fmra.fit.numerics.threads import cached_property
from fmra.model.arrays import Array

LARGEST_MATRIX = 600
"""Up to this many values in an observation, a matrix of all the templates beats transforms, once
there are more observations than shifts."""


@dataclass(frozen=True, eq=False)
class Bank(ABC):
    """Signals f, given by their transforms (classes, C, frequencies...), in precision ``kind``."""

    lattice: Lattice
    spectra: Array
    kind: type[np.floating]

    @staticmethod
    def suited(lattice: Lattice, spectra: Array, kind: type[np.floating], n: int) -> "Bank":
        small = spectra.shape[1] * math.prod(lattice.window) <= LARGEST_MATRIX
        bank = MatrixBank if small and n > math.prod(lattice.shape) else FourierBank
        return bank(lattice, spectra, kind)

    @abstractmethod
    def correlations(self, block: Block) -> Array:
        """(n, classes, shifts...): z . f_s for each weighted observation z and shift s."""

    @abstractmethod
    def projection(self, block: Block, weights: Array) -> Array:
        """The block's share of `gradient`; shares add."""

    @abstractmethod
    def gradient(self, projection: Array) -> Array:
        """The transform of the gradient in f of the sum of weights * correlations."""

    def templates(self, indices: Array) -> Array:
        """(n, C, J...): f_s in the window, for flat indices over (classes, shifts...)."""
        lattice = self.lattice
        distinct, which = np.unique(indices, return_inverse=True)
        labels, nodes = np.divmod(distinct, len(lattice.mesh))
        delays = lattice.delays(lattice.mesh[nodes], self.kind)[:, None]
        return lattice.inverse(self._rounded[labels] * delays)[lattice.shown][which]

    @cached_property
    def _rounded(self) -> Array:
        return self.spectra.astype(np.result_type(self.kind, np.complex64))


class FourierBank(Bank):
    """A correlation is a product of transforms, interpolated at the shifts."""

    @cached_property
    def _matched(self) -> Array:
        return self._rounded.conj()

    def correlations(self, block: Block) -> Array:
        if self._matched.shape[1] == 1:
            products = block.spectra * self._matched[:, 0]
        else:
            products = np.einsum("nc...,kc...->nk...", block.spectra, self._matched)
        return self.lattice.to_shifts.values(products)

    def projection(self, block: Block, weights: Array) -> Array:
        combs = self.lattice.sparse_spectrum(weights)
        np.conjugate(combs, out=combs)
        if self._matched.shape[1] > 1:
            return np.einsum("nc...,nk...->kc...", block.spectra, combs)
        combs *= block.spectra
        return (combs[0] if len(combs) == 1 else column_sums(combs))[:, None]

    def gradient(self, projection: Array) -> Array:
        return projection


class MatrixBank(Bank):
    """Each correlation is a row of one matrix product."""

    @cached_property
    def matrix(self) -> Array:
        """(classes * shifts, C, J...)."""
        return super().templates(np.arange(len(self.spectra) * len(self.lattice.mesh)))

    def correlations(self, block: Block) -> Array:
        rows = block.weighted.reshape(len(block.weighted), -1)
        products = rows @ self.matrix.reshape(len(self.matrix), -1).T
        return products.reshape(len(rows), -1, *self.lattice.shape)

    def projection(self, block: Block, weights: Array) -> Array:
        count = len(weights)
        return (weights.reshape(count, -1).T @ block.weighted.reshape(count, -1)).astype(float)

    def gradient(self, projection: Array) -> Array:
        lattice = self.lattice
        rows = projection.reshape(len(self.spectra), len(lattice.mesh), -1, *lattice.window)
        undo = lattice.delays(lattice.mesh).conj()
        return np.einsum("ksc...,s...->kc...", lattice.transform(rows), undo)

    def templates(self, indices: Array) -> Array:
        return self.matrix[indices]
