"""The observations in the fit's units: each less its own mean, and each channel of spread one."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from fmra.fit.numerics.algebra import mixed
from fmra.model.arrays import TINY, Array
from fmra.moments.averages import Summary
from fmra.moments.observations import HELD_VALUES, Observations

RIDGE = 1e-3
"""Of a channel's variance. Keeps the regression of a missing channel on the others steady."""


class Chunk(NamedTuple):
    """``values`` (n, C, J...) are zero where ``present`` (n, J...) is false; None means nowhere.

    ``levels`` (n, C) are the means that were taken out.
    """

    values: Array
    present: Array | None
    levels: Array


@dataclass(frozen=True, eq=False)
class Data:
    """Observations over ``scale``, with white noise of variance ``dither`` added.

    The noise is the same on every pass.
    """

    observations: Observations
    scale: Array
    dither: float = 0.0
    seed: int = 0

    @classmethod
    def of(cls, observations: Observations, seed: int) -> Self:
        sample = observations.sample().reshape(
            -1, observations.count, math.prod(observations.window)
        )
        centred, present, _ = _centred(sample, 1)
        seen = sample[:, 0].size if present is None else np.maximum(present.sum(axis=(0, 2)), 1)
        spread = np.sqrt(np.square(centred).sum(axis=(0, 2)) / seen)
        return cls(observations, np.where(spread > 0, spread, spread.max() or 1.0), seed=seed)

    @property
    def n(self) -> int:
        return self.observations.n

    @property
    def window(self) -> tuple[int, ...]:
        return self.observations.window

    @property
    def size(self) -> int:
        """The values in one observation."""
        return math.prod(self.observations.shape)

    @property
    def is_held(self) -> bool:
        return self.n * self.size <= HELD_VALUES

    def subset(self, count: int) -> Self:
        return (
            self if count >= self.n else replace(self, observations=self.observations.subset(count))
        )

    def folds(self, count: int) -> list["Data"]:
        """The observations dealt out in turn into ``count`` sets."""
        return [
            _Fold(self.observations, self.scale, whole=self, rows=slice(first, None, count))
            for first in range(count)
        ]

    def in_units(self, values: Array) -> Array:
        """Values of shape (..., C, J...) in the caller's units."""
        return values * self.scale.reshape(-1, *(1,) * len(self.window))

    def chunks(self, stage: str) -> Iterator[Chunk]:
        return iter(self._held) if self.is_held else self._streamed(stage)

    @cached_property
    def summary(self) -> Summary:
        return Summary.of(
            chunk.values
            if chunk.present is None
            else np.where(chunk.present[:, None], chunk.values, np.nan)
            for chunk in self.chunks("mean")
        )

    @cached_property
    def _held(self) -> list[Chunk]:
        return list(self._streamed("reading"))

    def _streamed(self, stage: str) -> Iterator[Chunk]:
        generator, ndim = np.random.Generator(np.random.SFC64(self.seed)), len(self.window)
        for raw in self.observations.chunks(stage):
            centred, present, levels = _centred(raw.reshape(len(raw), -1, *self.window), ndim)
            values = mixed(np.diag(1 / self.scale), centred, ndim).astype(np.float32, copy=False)
            if present is not None:
                values = self._completed(values, present)
                present = np.asarray(present.any(axis=1))
            if self.dither:  # uniform variates are the quickest to draw
                uniform = generator.random(values.shape, dtype=np.float32) - 0.5
                uniform *= math.sqrt(12 * self.dither)
                values += uniform if present is None else uniform * present[:, None]
            yield Chunk(values, None if present is None or present.all() else present, levels)

    def _completed(self, values: Array, present: Array) -> Array:
        """Where only some channels are missing, predict them from the others."""
        rows, seen = np.moveaxis(values, 1, -1), np.moveaxis(present, 1, -1)
        partial = seen.any(axis=-1) & ~seen.all(axis=-1)
        if not partial.any():
            return values
        patterns, which = np.unique(seen[partial], axis=0, return_inverse=True)
        (mean, covariance), filled = self._across_channels, rows[partial]
        expected = np.broadcast_to(mean, rows.shape)[partial]
        for index, known in enumerate(patterns):
            chosen = which.ravel() == index
            gains = np.linalg.solve(covariance[known][:, known], covariance[known][:, ~known])
            surprise = (filled[chosen] - expected[chosen])[:, known]
            filled[np.ix_(chosen, ~known)] = expected[chosen][:, ~known] + surprise @ gains
        rows[partial] = filled
        return values

    @cached_property
    def _across_channels(self) -> tuple[Array, Array]:
        """The mean (J..., C), and the channels' covariance about it."""
        sample = self.observations.sample()
        centred, _, _ = _centred(sample, len(self.window))
        rows, seen = np.moveaxis(centred, 1, -1) / self.scale, np.moveaxis(~np.isnan(sample), 1, -1)
        mean = rows.sum(axis=0) / np.maximum(seen.sum(axis=0), 1)
        flat, counted = (a.reshape(-1, len(self.scale)) for a in ((rows - mean) * seen, 1.0 * seen))
        values, vectors = np.linalg.eigh(flat.T @ flat / np.maximum(counted.T @ counted, 1))
        return mean, (vectors * np.maximum(values, RIDGE)) @ vectors.T


@dataclass(frozen=True, eq=False, kw_only=True)
class _Fold(Data):
    whole: Data
    rows: slice

    def chunks(self, stage: str) -> Iterator[Chunk]:
        start, (first, _, step) = 0, self.rows.indices(self.n)
        for values, present, levels in self.whole.chunks(stage):
            rows, start = slice((first - start) % step, None, step), start + len(values)
            if len(values[rows]):
                yield Chunk(values[rows], None if present is None else present[rows], levels[rows])


def _centred(values: Array, ndim: int) -> tuple[Array, Array | None, Array]:
    """Each channel of each observation less its mean, where samples are present, and the means."""
    axes = tuple(range(-ndim, 0))
    levels, present = values.mean(axes, float, keepdims=True), None
    if np.isnan(levels).any():
        present = ~np.isnan(values)
        totals = np.where(present, values, 0).sum(axes, float, keepdims=True)
        levels = totals / (present.sum(axes, keepdims=True) + TINY)
    levels = levels.astype(values.dtype)
    centred = values - levels
    if present is None:
        return centred, None, levels.reshape(len(values), -1)
    levels = np.where(present.any(axes, keepdims=True), levels, np.nan)
    return np.where(present, centred, 0), present, levels.reshape(len(values), -1)
