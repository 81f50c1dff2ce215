"""The observations as the likelihood meets them: weighted by the noise's precision, transformed."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import fft

from fmra.fit.data import Chunk, Data
from fmra.fit.model.model import Model
from fmra.fit.noise.precision import NoiseTerm, Precision
from fmra.fit.numerics.lattice import Lattice
from fmra.model.arrays import Array, Index


@dataclass(frozen=True, eq=False)
class Sight:
    """What observations with this precision see of any signal on the lattice's domain."""

    precision: Precision
    lattice: Lattice

    @cached_property
    def masks(self) -> Array:
        """The transforms of the precision's masks on the doubled domain."""
        lattice, masks = self.lattice, self.precision.masks
        spread = np.zeros((*masks.shape[:2], *lattice.fine_sizes))
        pairs = zip(lattice.window, lattice.doubling, strict=True)
        places: Index = (..., *(slice(0, size * by, by) for size, by in pairs))
        spread[places] = masks
        return fft.rfftn(spread, axes=lattice.axes)

    @cached_property
    def nuisance(self) -> Array:
        rows = self.precision.nuisance
        return self.lattice.transform(rows.reshape(*rows.shape[:3], *self.lattice.window))


@dataclass(frozen=True, eq=False)
class Block:
    """A chunk of observations y, as the transforms of Q y and the values y Q y."""

    chunk: Chunk
    sight: Sight
    spectra: Array
    squares: Array


@dataclass(frozen=True, eq=False)
class Whitened:
    """The data as `Block`s, which serve as long as the noise, domain and fixed part stay."""

    data: Data
    noise: NoiseTerm
    lattice: Lattice
    fixed: Array | None

    @classmethod
    def of(cls, data: Data, model: Model) -> Self:
        return cls(data, model.noise, model.lattice, model.fixed)

    @cached_property
    def responses(self) -> Array:
        return self.noise.responses(self.lattice.sizes)

    @cached_property
    def complete(self) -> Sight:
        return Sight(self.noise.complete, self.lattice)

    def blocks(self, stage: str) -> Iterator[Block]:
        return iter(self._held) if self.data.is_held else map(self._block, self.data.chunks(stage))

    @cached_property
    def _held(self) -> list[Block]:
        return list(map(self._block, self.data.chunks("")))

    def _block(self, chunk: Chunk) -> Block:
        sight, values = self.complete, chunk.values
        if chunk.present is not None:
            sight = Sight(self.noise.precision(chunk.present), self.lattice)
        if self.fixed is not None:
            values = values - self.fixed.astype(values.dtype)
        components = sight.precision.unmixed(values)
        weighted = sight.precision(components)
        squares = (components * weighted).reshape(len(values), -1).sum(axis=1, dtype=float)
        return Block(chunk, sight, self.lattice.transform(weighted), np.maximum(squares, 0))
