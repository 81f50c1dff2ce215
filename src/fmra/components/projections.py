"""All that the likelihood needs of the observations: their products with a basis of waves.

A waveform is w(t) = sum over m of c[m] exp(i w_m t) / sqrt(2 D), plus its conjugate, on a domain of
D samples. A delay only turns the phases of c, so no iteration has to read the data again.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fmra.fit.data import Data
from fmra.fit.noise.model import NoiseModel
from fmra.fit.numerics.algebra import mixed, row_products
from fmra.fit.numerics.lattice import Lattice
from fmra.model.arrays import Array

GAPPED_ROWS = 64
"""In a block of observations that each have a mask, and so a kernel, of their own."""

SHARING = 8
"""Observations with one mask, from which they get a block to themselves."""


@dataclass(frozen=True)
class Waves:
    """The first ``count`` harmonics of the lattice's domain. Offsets hide the constant."""

    lattice: Lattice
    count: int

    @property
    def fundamental(self) -> float:
        """In radians per sample."""
        return 2 * np.pi / self.lattice.volume

    @cached_property
    def frequencies(self) -> Array:
        return self.fundamental * np.arange(1, self.count + 1)

    def at(self, places: Array) -> Array:
        """(places, waves): a waveform's values are the real part of this times c."""
        return np.exp(1j * np.outer(places, self.frequencies)) * np.sqrt(2 / self.lattice.volume)

    @cached_property
    def shown(self) -> Array:
        """`at` the window's samples."""
        return self.at(np.arange(self.lattice.window[0]))


class Block(NamedTuple):
    """Some ``rows`` of the observations y, in the noise's components, whose precision is Q.

    Attributes
    ----------
    products
        (n, C, waves): y Q w is the real part of their inner product with c.
    near, far
        (n or 1, C, waves, waves): Q w has the products ``near @ c + far @ conj(c)``.
    squares, counts, log_determinant
        (n,) or (1,): y Q y, the number of values, and log det Q.
    """

    rows: Array
    products: Array
    near: Array
    far: Array
    squares: Array
    counts: Array
    log_determinant: Array


@dataclass(frozen=True, eq=False)
class Traces:
    """``values`` (N, C, J) in the fit's units, zero where not ``present`` (N, J); their own
    ``levels`` (N, C); and the ``regressors`` (N, p) of their shifts, a constant first."""

    values: Array
    present: Array
    levels: Array
    regressors: Array

    @classmethod
    def of(cls, data: Data) -> "Traces":
        chunks = list(data.chunks("reading"))
        present = [
            np.ones(each.values[:, 0].shape, bool) if each.present is None else each.present
            for each in chunks
        ]
        design = data.design.matrix if data.design else np.empty((data.n, 0))
        return cls(
            np.concatenate([each.values for each in chunks]),
            np.concatenate(present),
            np.concatenate([each.levels for each in chunks]),
            np.insert(design, 0, 1, axis=1),
        )

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def groups(self) -> list[Array]:
        """The rows of each block: those that share a mask, and then the rest, a few at a time."""
        _, which, counts = np.unique(self.present, axis=0, return_inverse=True, return_counts=True)
        shared = [np.flatnonzero(which == each) for each in np.flatnonzero(counts >= SHARING)]
        rest = np.flatnonzero(counts[which] < SHARING)
        pieces = np.split(rest, range(GAPPED_ROWS, len(rest), GAPPED_ROWS))
        return [rows for rows in (*shared, *pieces) if len(rows)]

    def masks(self, rows: Array) -> Array:
        """Those rows' masks, or the one that they share."""
        masks = self.present[rows]
        return masks[:1] if (masks == masks[0]).all() else masks


@dataclass(frozen=True, eq=False)
class Projections:
    traces: Traces
    noise: NoiseModel
    waves: Waves

    @cached_property
    def blocks(self) -> list[Block]:
        return [self._block(rows) for rows in self.traces.groups]

    @cached_property
    def information(self) -> Array:
        """(C, waves): a typical observation's, on each wave of each of the noise's components."""
        total = sum(
            len(block.rows) * np.einsum("mcii->mci", block.near).real.mean(axis=0)
            for block in self.blocks
        )
        return np.asarray(total) / len(self.traces)

    def _block(self, rows: Array) -> Block:
        masks = self.traces.masks(rows)
        precision = self.noise.precision(masks)
        components = mixed(self.noise.unmixing, self.traces.values[rows].astype(float), 1)
        weighted = precision(components)
        near, far = zip(*map(self._kernel, masks[:, None]), strict=True)
        return Block(
            rows,
            _times(weighted, self.waves.shown.conj()),
            np.array(near),
            np.array(far),
            row_products(components, weighted),
            precision.counts,
            precision.log_determinant,
        )

    def _kernel(self, mask: Array) -> tuple[Array, Array]:
        shown, count = self.waves.shown, len(self.noise.unmixing)
        real = np.vstack([shown.real.T, shown.imag.T])
        weighted = self.noise.precision(mask)(np.repeat(real[:, None], count, axis=1))
        cosines, sines = np.split(_times(weighted, shown.conj() / 2).transpose(1, 2, 0), 2, axis=2)
        return cosines + 1j * sines, cosines - 1j * sines


def _times(values: Array, waves: Array) -> Array:
    """Real values (..., J) times complex waves (J, m), as one real product."""
    flat = values.reshape(-1, len(waves)) @ np.ascontiguousarray(waves).view(float)
    return flat.view(complex).reshape(*values.shape[:-1], -1)
