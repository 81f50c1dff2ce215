"""Moments after a further random circular shift of each observation, for the spectral method."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fmra.model.arrays import Array
from fmra.moments.second import Moments


class Reshuffler:
    """Draws a law uniformly from the simplex, then rolls observations by draws from it.

    This makes the probabilities of the overall shifts distinct, as the spectral method needs.
    """

    def __init__(self, size: int, seed: int | np.random.SeedSequence) -> None:
        self.size = size
        self._generator = np.random.default_rng(seed)
        self._bounds = np.cumsum(self._generator.dirichlet(np.ones(size)))[:-1]

    def __call__(self, chunk: Array) -> tuple[Array, Array]:
        """The shifts drawn, and the rolled observations."""
        shifts = np.searchsorted(self._bounds, self._generator.random(len(chunk)))
        windows = sliding_window_view(np.hstack([chunk, chunk]), self.size, axis=1)
        return shifts, windows[np.arange(len(chunk)), self.size - shifts]


@dataclass(frozen=True, eq=False)
class ReshuffledMoments(Moments):
    """Moments of the rolled observations, and the share of them rolled by each of 0 to J - 1."""

    applied: Array

    @classmethod
    def drawn(cls, chunks: Iterable[Array], reshuffler: Reshuffler) -> Self:
        counts = np.zeros(reshuffler.size)

        def rolled() -> Iterator[Array]:
            for chunk in chunks:
                shifts, observations = reshuffler(chunk)
                counts[:] += np.bincount(shifts, minlength=len(counts))
                yield observations

        moments = Moments.of(rolled())
        return cls(moments.n, moments.mean, moments.second, counts / moments.n)
