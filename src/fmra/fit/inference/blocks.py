"""A block of observations as a likelihood meets it, and what its mask lets it see."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from fmra.fit.data import Chunk
from fmra.fit.noise.precision import Precision
from fmra.fit.numerics.algebra import power
from fmra.fit.numerics.lattice import Lattice
from fmra.fit.numerics.threads import cached_property
from fmra.model.arrays import Array


@dataclass(frozen=True, eq=False)
class MaskedPrecision:
    """The precision of observations with some masks, laid on the lattice's domain."""

    precision: Precision
    lattice: Lattice
    kind: type[np.floating]

    @cached_property
    def masks(self) -> Array:
        """The transforms of the precision's masks on the doubled domain."""
        lattice, masks = self.lattice, self.precision.masks.astype(self.kind)
        # Zeros between the samples only repeat the transform.
        spectra = fft.fftn(masks, lattice.sizes, lattice.axes)
        places = (
            np.arange(doubled // 2 + 1 if axis == -1 else doubled) % size
            for axis, size, doubled in zip(
                lattice.axes, lattice.sizes, lattice.doubled_sizes, strict=True
            )
        )
        for axis, kept in zip(lattice.axes, places, strict=True):
            spectra = spectra.take(kept, axis)
        return spectra

    @cached_property
    def nuisance(self) -> Array:
        """The transforms of `Precision.nuisance`."""
        rows = self.precision.nuisance.astype(self.kind)
        return self.lattice.transform(rows.reshape(*rows.shape[:3], *self.lattice.window))

    @cached_property
    def spectrum(self) -> Array:
        """(C, frequencies...): the precision of each component, averaged over the window."""
        precision, lattice = self.precision, self.lattice
        shares = precision.masks.mean(axis=(0, *lattice.axes))
        first = precision.noise.initial[0].shape[1]
        shares[-1] += precision.whole_start.mean() * first / lattice.window[0]
        responses = precision.noise.responses(lattice.sizes)[precision.lowest :]
        return np.tensordot(shares, power(responses), 1)


@dataclass(frozen=True, eq=False)
class Block:
    """A chunk of observations, and the ``weighted`` values that are correlated with the signal."""

    chunk: Chunk
    masked: MaskedPrecision
    weighted: Array

    @cached_property
    def spectra(self) -> Array:
        return self.masked.lattice.transform(self.weighted)
