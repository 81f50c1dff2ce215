"""One class's residuals with their shifts undone."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from fmra.fit.inference.sample import Sample
from fmra.fit.numerics.algebra import column_sums, power
from fmra.fit.numerics.lattice import Lattice
from fmra.fit.optimise.loop import Fit
from fmra.model.arrays import TINY, Array

FEWEST = 3
"""Observations, from which residuals have a scatter to be judged by."""

SIGNIFICANT = 3.0
"""Standard errors by which a variance must pass what stationary noise would give."""


@dataclass(frozen=True, eq=False)
class AlignedResiduals:
    """Their ``spectra`` (n, C, frequencies...), with the shifts and amplitudes that were drawn.

    ``signal`` (C, domain...) is the class's, and ``coverage`` (domain...) the share of the
    observations that show each place of it.
    """

    lattice: Lattice
    spectra: Array
    shifts: Array
    amplitudes: Array
    signal: Array
    coverage: Array

    @classmethod
    def of(cls, fit: Fit, sample: Sample, index: int) -> Self:
        lattice, own, counts = fit.model.lattice, sample.labels == index, fit.expectations.counts
        spectra = lattice.transform(sample.values[own])
        spectra *= lattice.delays(-sample.shifts[own], np.float32)[:, None]
        shown = lattice.transform(sample.present.mean(axis=0)) * lattice.comb(counts[index]).conj()
        coverage = np.maximum(lattice.inverse(shown) / (counts[index].sum() + TINY), 0)
        signal = fit.model.means[index]
        return cls(lattice, spectra, sample.shifts[own], sample.amplitudes[own], signal, coverage)

    def __len__(self) -> int:
        return len(self.spectra)

    @cached_property
    def power(self) -> Array:
        """(C, frequencies...): their mean periodogram."""
        return column_sums(power(self.spectra)) / len(self)

    @cached_property
    def shape(self) -> Array:
        """The signal less its level."""
        weighted = (self.signal * self.coverage).sum(self.lattice.axes, keepdims=True)
        return self.signal - weighted / self.coverage.sum()

    @cached_property
    def slopes(self) -> Array:
        """(d, C, domain...): of the signal."""
        return self.lattice.inverse(self.lattice.slopes(self.lattice.transform(self.signal)))

    def scores(self, direction: Array) -> Array:
        """(n,): their products with a direction (C, domain...), scaled to length 1."""
        lattice = self.lattice
        weighted = _unit_spectrum(lattice, direction) * lattice.multiplicity / lattice.volume
        flat = self.spectra.reshape(len(self), -1)
        return np.vecdot(weighted.astype(flat.dtype).ravel(), flat).real

    def chance(self, direction: Array) -> float:
        """The variance that those would have, were the residuals stationary."""
        lattice, conjugate = self.lattice, _unit_spectrum(self.lattice, direction).conj()
        products = np.einsum("c...,nc...->n...", conjugate.astype(self.spectra.dtype), self.spectra)
        whole = np.vdot(lattice.multiplicity, column_sums(power(products)))
        return float(whole / (len(self) * self.coverage.sum() * lattice.volume))

    def leak(self, source: Array, direction: Array) -> float:
        """What residuals of variance 1 along ``source`` alone add to a direction's `chance`."""
        lattice = self.lattice
        products = _unit_spectrum(lattice, source) * _unit_spectrum(lattice, direction).conj()
        whole = np.vdot(lattice.multiplicity, power(products.sum(axis=0)))
        return float(whole / (self.coverage.sum() * lattice.volume))


def _unit_spectrum(lattice: Lattice, direction: Array) -> Array:
    return lattice.transform(direction / (np.linalg.norm(direction) + TINY))
