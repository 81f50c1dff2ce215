"""The unknowns: parts, each a sum of sources, with the laws of their shifts and amplitudes."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from fmra.components.projections import Projections, Waves
from fmra.fit.model.hyperparameters import Hyperparameters
from fmra.fit.model.model import AmplitudeLaw
from fmra.model.arrays import Array


@dataclass(frozen=True, eq=False)
class Source:
    """A pattern over the noise's components, times a waveform.

    The pattern's entries are standard normal at first sight, and have these ``variances`` given the
    data. The ``waveform`` holds as many coefficients as its prior leaves any room for.
    """

    pattern: Array
    variances: Array
    waveform: Array
    hyperparameters: Hyperparameters


@dataclass(frozen=True, eq=False)
class ShiftPrior:
    """Normal, with a mean that is linear in the regressors. ``known`` shifts (N,) take its place
    where they are not NaN."""

    coefficients: Array
    variance: float
    known: Array | None = None


@dataclass(frozen=True, eq=False)
class Part:
    """A component or, with no ``law``, the fixed part. The caller's window, if there was one, gave
    the ``envelope`` that all its sources keep."""

    sources: tuple[Source, ...]
    law: ShiftPrior | None = None
    amplitudes: AmplitudeLaw = field(default_factory=AmplitudeLaw)
    envelope: Array | None = None

    @property
    def is_given(self) -> bool:
        """Whether the caller asked for it by its window or its shifts."""
        return self.envelope is not None or (self.law is not None and self.law.known is not None)

    def spectrum(self, waves: Waves) -> Array:
        """(C, waves): the coefficients of its signal in each of the noise's components."""
        rows = (np.outer(each.pattern, padded(each.waveform, waves.count)) for each in self.sources)
        return sum(rows, np.zeros((1, waves.count), complex))


class Coupling(NamedTuple):
    """A `Block` for the sources' waveforms, laid end to end: its products (n, unknowns), and its
    kernel (n or 1, unknowns, unknowns)."""

    rows: Array
    products: Array
    near: Array
    far: Array

    def applied(self, vectors: Array, own: slice = slice(None), to: slice = slice(None)) -> Array:
        """The products with the unknowns ``to``, of Q times each observation's waveforms (n,
        ``own``)."""
        grouped = vectors.reshape(len(self.near), -1, vectors.shape[1])
        products = grouped @ self.near[:, to, own].mT + grouped.conj() @ self.far[:, to, own].mT
        return products.reshape(len(vectors), -1)


@dataclass(frozen=True, eq=False)
class Model:
    """The fixed part, which may have no sources, and then the components."""

    projections: Projections
    parts: tuple[Part, ...]

    @property
    def waves(self) -> Waves:
        return self.projections.waves

    @cached_property
    def sources(self) -> list[Source]:
        return [source for part in self.parts for source in part.sources]

    @cached_property
    def vector(self) -> Array:
        """The unknowns: all the waveforms, end to end."""
        return np.concatenate([np.empty(0, complex), *(each.waveform for each in self.sources)])

    @cached_property
    def source_places(self) -> list[slice]:
        return _places([len(each.waveform) for each in self.sources])

    @cached_property
    def part_places(self) -> list[slice]:
        return _places([sum(len(each.waveform) for each in part.sources) for part in self.parts])

    @cached_property
    def owners(self) -> Array:
        """Each unknown's source."""
        return np.repeat(np.arange(len(self.sources)), [len(s.waveform) for s in self.sources])

    @cached_property
    def harmonics(self) -> Array:
        """Each unknown's wave, counting from 1."""
        starts = np.array([at.start for at in self.source_places], int)
        return np.arange(len(self.vector)) - starts[self.owners] + 1

    @cached_property
    def patterns(self) -> Array:
        """(sources, C)."""
        count = len(self.projections.noise.unmixing)
        return np.array([each.pattern for each in self.sources]).reshape(-1, count)

    @cached_property
    def couplings(self) -> list[Coupling]:
        """With the expected products of the patterns."""
        patterns, owners, waves = self.patterns, self.owners, self.harmonics - 1
        pairs = patterns[:, None] * patterns
        for index, source in enumerate(self.sources):
            pairs[index, index] += source.variances

        def kernel(of_waves: Array) -> Array:
            found = np.empty((len(of_waves), len(waves), len(waves)), complex)
            for row, own in zip(pairs, self.source_places, strict=True):
                size = own.stop - own.start
                flat = of_waves[:, :, :size].view(float).reshape(*of_waves.shape[:2], -1)
                weighted = (row @ flat).view(complex).reshape(len(flat), len(row), size, -1)
                for other, at in enumerate(self.source_places):
                    found[:, own, at] = weighted[:, other, :, : at.stop - at.start]
            return found

        return [
            Coupling(
                block.rows,
                (patterns @ block.products.view(float)).view(complex)[:, owners, waves],
                kernel(block.near),
                kernel(block.far),
            )
            for block in self.projections.blocks
        ]

    def with_sources(self, sources: list[Source]) -> Self:
        places = _places([len(part.sources) for part in self.parts])
        pairs = zip(self.parts, places, strict=True)
        return replace(self, parts=tuple(replace(p, sources=tuple(sources[at])) for p, at in pairs))

    def with_part(self, index: int, part: Part) -> Self:
        """In place of the one at that index, or after the last."""
        return replace(self, parts=(*self.parts[:index], part, *self.parts[index + 1 :]))

    def with_laws(self, parts: tuple[Part, ...]) -> Self:
        """As `replace`, for parts with the same sources, whose couplings are kept."""
        model = replace(self, parts=parts)
        model.__dict__["couplings"] = self.couplings
        return model


def padded(waveform: Array, count: int) -> Array:
    """Cut, or filled with zeros, to so many coefficients."""
    return np.append(waveform[:count], np.zeros(max(count - len(waveform), 0)))


def _places(sizes: list[int]) -> list[slice]:
    return [slice(start, stop) for start, stop in pairwise(np.cumsum([0, *sizes]).tolist())]
