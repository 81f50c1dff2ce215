"""A record in stretches, which are read when they are needed."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from fmra.data.recording import Recording
from fmra.errors import InputError
from fmra.model.arrays import Array

SAMPLES, EVENT_LENGTHS = 2**15, 128
"""A stretch has about so many samples, or event lengths if that is more."""

SEARCHED = 4
"""The stretches on which the starts race. So many are kept in memory."""

HIGHEST_ORDER = 32
LEAST_USABLE = 0.7
"""The noise's predictor is shortened until this share of the samples have all that it needs."""

FEWEST_LENGTHS = 4
"""The least number of event lengths in a record."""

DITHER, LARGE_STEP = 0.04, 0.99
"""Uniform noise is added, up to the first times that quantile of the steps from sample to sample.

That is 1% of the variance of white noise. Whitening would otherwise magnify every flaw of the model
where there is next to no noise. Rounded values get at least enough to fill their own steps, or the
likelihood would grow without bound on ties.
"""

# A step below this share of the largest is the arithmetic's.
_ROUNDING = 1e-9
# The level and the scale of each channel come from at most so many stretches.
_SAMPLED = 16


@dataclass(frozen=True, eq=False)
class Stretches:
    """The ``live`` channels of a record, less their ``level`` and over their ``scale``."""

    recording: Recording
    length: int
    spans: list[range]
    live: Array
    level: Array
    scale: Array
    dither: Array
    order: int
    _kept: dict[range, tuple[Array, Array]] = field(default_factory=dict)

    @classmethod
    def of(cls, recording: Recording, length: int) -> Self:
        """For events of that many samples. Stretches with nothing in them are passed over."""
        count = max(round(recording.samples / max(SAMPLES, EVENT_LENGTHS * length)), 1)
        bounds = np.linspace(0, recording.samples, count + 1).astype(int).tolist()
        spans = [
            span
            for span in map(range, bounds, bounds[1:])
            if np.isfinite(recording.read(span.start, span.stop)).any()
        ]
        sample = np.hstack(
            [np.empty((recording.count, 0))]
            + [recording.read(span.start, span.stop) for span in spread(spans, _SAMPLED)]
        )
        live = np.fmax.reduce(sample, 1, initial=-np.inf) > np.fmin.reduce(
            sample, 1, initial=np.inf
        )
        if not live.any():
            raise InputError(
                "The record is constant or all missing, so there is nothing to find; check that "
                "the right array or channel was chosen."
            )
        present = np.isfinite(sample[live]).all(axis=0)
        if present.sum() < FEWEST_LENGTHS * length:
            raise InputError(
                f"The record has {present.sum():,} samples with no channel missing, and an event "
                f"{length:,}; give a record of at least {FEWEST_LENGTHS} events' length, and check "
                "that length is in the unit of the spacing."
            )
        order = HIGHEST_ORDER
        while _with_past(present, order).sum() < LEAST_USABLE * present.sum():
            order //= 2
        sample = sample[:, present]
        level = np.median(sample, axis=1, keepdims=True)
        scale = sample[live].std(axis=1, keepdims=True)
        dither = np.array([[_dither(row)] for row in sample[live] / scale])
        return cls(recording, length, spans, live, level, scale, dither, order)

    def read(self, span: range) -> tuple[Array, Array]:
        """The samples (C, n), and which of them can be used.

        Unusable ones are put at both ends, so that an event may lie partly outside the span: its
        first sample is number ``length``. Never write to them.
        """
        if span not in self._kept:
            if len(self._kept) == SEARCHED:
                del self._kept[next(iter(self._kept))]
            self._kept[span] = self._read(span)
        return self._kept[span]

    def _read(self, span: range) -> tuple[Array, Array]:
        values = (self.recording.read(span.start, span.stop) - self.level)[self.live] / self.scale
        values += self.dither * np.random.default_rng(span.start).uniform(-1, 1, values.shape)
        present, margins = np.isfinite(values).all(axis=0), (self.length, self.length + self.order)
        values[:, ~present] = 0
        return np.pad(values, [(0, 0), margins]), np.pad(_with_past(present, self.order), margins)


def spread(spans: Sequence[range], count: int) -> list[range]:
    """At most so many of the spans, evenly spread."""
    count = min(count, len(spans))
    return [spans[(2 * index + 1) * len(spans) // (2 * count)] for index in range(count)]


def _dither(values: Array) -> float:
    steps = np.abs(np.diff(values))
    steps = steps[steps > _ROUNDING * steps.max()]
    return float(max(DITHER * np.quantile(steps, LARGE_STEP), steps.min() / 2))


def _with_past(present: Array, order: int) -> Array:
    """Which samples are present, with the ``order`` before them."""
    index = np.arange(len(present))
    return index - np.maximum.accumulate(np.where(present, -1, index)) > order
