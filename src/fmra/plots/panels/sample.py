"""The observations that a picture shows, as they came and with their shifts undone."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from fmra.api.alignment import align
from fmra.data import described
from fmra.errors import InputError
from fmra.model.arrays import Array
from fmra.moments.observations import RUNS, Observations
from fmra.results import columns
from fmra.results.types import Result, Separation, with_all_shifts

# Enough for a smooth spectrum, and read in well under a second.
_MOST_VALUES = 2**22
_FEWEST_OBSERVATIONS = 4


@dataclass(frozen=True)
class Sample:
    """Some observations and, if the result has theirs, their shifts (n, d) and their classes."""

    values: Array
    shifts: Array | None = None
    aligned: Array | None = None
    labels: Array | None = None

    @classmethod
    def of(cls, outcome: Result | Separation, observations: Any) -> Self:
        """Read a sample of those that the outcome used."""
        result = with_all_shifts(outcome)
        values = described(observations).values
        data = Observations(values, channels=result.channels, gaps=True, fewest=1)
        if data.shape != result.signal.shape:
            raise InputError(
                f"The result has the shape {result.signal.shape} and each observation "
                f"{data.shape}. Give the observations that the result came from."
            )
        count = max(_FEWEST_OBSERVATIONS, _MOST_VALUES // math.prod(data.shape))
        runs = data.batches(min(count, RUNS))
        if count < data.n:
            runs = [run[: count // len(runs)] for run in runs]
        rows = np.concatenate([np.arange(run.start, run.stop) for run in runs])
        values = np.concatenate([chunk for run in runs for chunk in data.chunks("", run)])
        absent = columns.left_out(outcome)
        if len(absent) != data.n:  # only some of them were given, and which is unknown
            return cls(values)
        if not absent[rows].all():
            rows, values = rows[~absent[rows]], values[~absent[rows]]
        if result.shifts is None:
            return cls(values)
        own: dict[str, Any] = {
            name: whole[rows]
            for name in columns.PER_OBSERVATION
            if (whole := getattr(result, name)) is not None
        }
        aligned = align(values, replace(result, n=len(rows), left_out=(), **own))
        labels = outcome.labels[rows] if isinstance(outcome, Separation) else None
        return cls(values, own["shifts"].reshape(len(rows), -1), aligned, labels)

    def of_class(self, label: int) -> "Sample":
        """The members of one class."""
        if self.labels is None or self.shifts is None or self.aligned is None:
            return self
        members = self.labels == label
        return Sample(self.values[members], self.shifts[members], self.aligned[members])

    def spread(self, count: int, channel: int | None) -> Array:
        """A few from first to last, on one channel if they have channels."""
        rows = np.linspace(0, len(self.values) - 1, min(count, len(self.values))).astype(int)
        return pick(self.values[rows], channel, axis=1)


def pick(values: Array, channel: int | None, axis: int = 0) -> Array:
    """One channel of values that have channels, or else the values."""
    return values if channel is None else values.take(channel, axis)


def known_mean(values: Array, axis: int | tuple[int, ...]) -> Array:
    """The mean of the values that are not missing; NaN, and no warning, if all are."""
    with np.errstate(invalid="ignore"):
        return np.nansum(values, axis) / np.sum(~np.isnan(values), axis)


def limits(values: Array, tail: float = 0.001) -> tuple[float, float]:
    """A range for a colour scale, which a few wild or missing values do not spoil."""
    known = values[np.isfinite(values)]
    low, high = np.quantile(known, [tail, 1 - tail]) if known.size else (0, 1)
    return (low, high) if low < high or not known.size else (known.min(), known.max())
