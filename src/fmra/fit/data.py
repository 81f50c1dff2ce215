"""The observations in the fit's units: each less its own mean, and each channel of spread one."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fmra.fit.numerics.threads import Answer, mapped
from fmra.model.arrays import TINY, Array
from fmra.model.design import Design
from fmra.model.grid import along
from fmra.moments.averages import Summary
from fmra.moments.observations import Observations

RIDGE = 1e-3
"""Of a channel's variance. Keeps the regression of a missing channel on the others steady."""

HELD_VALUES = 2**24
"""The most that are kept in memory between passes."""

TABLE_PLACES = 2**22
"""So many that the added noise is white to a part in a thousand."""


class Chunk(NamedTuple):
    """``values`` (n, C, J...) are zero where ``present`` (n, J...) is false; None means nowhere.

    ``levels`` (n, C) are the observations' own means, and ``rows`` their positions. A
    ``log_prior`` (n or 1, shifts...) takes the place of the model's.
    """

    values: Array
    present: Array | None
    levels: Array
    rows: range
    log_prior: Array | None = None

    def uniforms(self, count: int) -> Array:
        """(n, count) numbers in (0, 1), as good as random, that each observation takes with it.

        They are the fine digits of a projection of its values, folded so as to be continuous. So a
        draw depends neither on the observations' order nor, by much, on rounding.
        """
        flat = self.values.reshape(len(self.values), -1)
        turns = np.outer(flat @ _direction(flat.shape[1]), 50 + 10 * np.sqrt(2) * np.arange(count))
        return np.clip(np.abs(2 * (turns % 1) - 1), 1e-6, 1 - 1e-6)


@lru_cache(maxsize=1)
def _direction(size: int) -> Array:
    return np.random.default_rng(0).standard_normal(size, np.float32) / np.float32(size**0.5)


def _white_noise(given: Array) -> Array:
    """Shaped as the observations. Each reads from a table, at a place that a hash of it picks."""
    size = given[0].size
    bits = np.ascontiguousarray(given, np.float32).reshape(len(given), size).view(np.uint32)
    table, factors = _table(size)
    places = (bits * factors).sum(axis=1, dtype=np.uint32) // (2**32 // TABLE_PLACES)
    return sliding_window_view(table, size)[places].reshape(given.shape)


@lru_cache(maxsize=1)
def _table(size: int) -> tuple[Array, Array]:
    generator = np.random.default_rng(1)
    table = (generator.random(TABLE_PLACES + size, np.float32) - 0.5) * np.float32(12**0.5)
    return table, generator.integers(2**32, size=size, dtype=np.uint32) | 1


@dataclass(frozen=True, eq=False)
class Data:
    """Observations over ``scale`` (C,), each less its own mean unless they are ``raw``.

    White noise of variance ``dither`` is added. Each observation gets the same on every pass,
    wherever it stands among the others. The ``design`` has a row for each observation. If they are
    ``in_order``, a subset is one unbroken run.
    """

    observations: Observations
    scale: Array
    seed: int = 0
    dither: float = 0.0
    raw: bool = False
    design: Design | None = None
    in_order: bool = False

    @classmethod
    def of(cls, observations: Observations, seed: int = 0) -> Self:
        sample = observations.sample().reshape(
            -1, observations.count, math.prod(observations.window)
        )
        centred, present, _ = _centred(sample, 1)
        seen = sample[:, 0].size if present is None else np.maximum(present.sum(axis=(0, 2)), 1)
        spread = np.sqrt(np.square(centred).sum(axis=(0, 2)) / seen)
        return cls(observations, np.where(spread > 0, spread, spread.max() or 1.0), seed)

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

    def subset(self, count: int) -> Self:
        if count >= self.n:
            return self
        if self.in_order:
            return self.only((self.n - count) // 2 + np.arange(count))
        if self.design:
            return self.only(np.arange(count) * self.n // count)
        return replace(self, observations=self.observations.subset(count))

    def only(self, positions: Array) -> Self:
        design = self.design and self.design.only(positions)
        return replace(self, observations=self.observations.only(positions), design=design)

    def in_units(self, values: Array) -> Array:
        """Values of shape (..., C, J...) in the caller's units."""
        return values * along(self.scale, 0, 1 + len(self.window))

    def chunks(self, stage: str) -> Iterator[Chunk]:
        return self.map(lambda chunk: chunk, stage)

    def map(self, function: Callable[[Chunk], Answer], stage: str) -> Iterator[Answer]:
        """The function of each chunk in turn, computed on as many cores as the fit may use."""
        if self.n * self.size <= HELD_VALUES:
            return mapped(function, self._held)
        return mapped(lambda read: function(self._chunk(read)), self._read(stage))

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
        return list(mapped(self._chunk, self._read("reading")))

    def _read(self, stage: str) -> Iterator[tuple[Array, range]]:
        start = 0
        for values in self.observations.chunks(stage):
            yield values.reshape(len(values), -1, *self.window), range(start, start + len(values))
            start += len(values)

    def _chunk(self, read: tuple[Array, range]) -> Chunk:
        (given, rows), ndim = read, len(self.window)
        values, present, levels = _centred(given, ndim)
        values *= along(1 / self.scale, 0, 1 + ndim).astype(values.dtype)
        values = values.astype(np.float32, copy=False)
        if present is not None:
            values = self._completed(values, present)
            present = np.asarray(present.any(axis=1))
        if self.dither:
            added = _white_noise(given) * np.float32(self.dither**0.5)
            values += added if present is None else added * present[:, None]
        if self.raw:
            guess = values + np.nan_to_num(levels / self.scale).reshape(*levels.shape, *(1,) * ndim)
            values = np.where(np.isnan(given), np.maximum(guess, 0), given).astype(np.float32)
            values *= True if present is None else present[:, None]
        return Chunk(values, None if present is None or present.all() else present, levels, rows)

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
