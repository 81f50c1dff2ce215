"""Observations, checked once and read in chunks."""

import math
from collections.abc import Callable, Iterator
from itertools import pairwise
from numbers import Real
from typing import Any

import numpy as np

from fmra.errors import InputError
from fmra.model.arrays import Array

Progress = Callable[[str, int, int], None]
"""Called after each chunk with the stage's name, the observations done, and their total."""

FEWEST_OBSERVATIONS = 3
FEWEST_SAMPLES = 4
MOST_SAMPLES = 2**24
CHUNK_VALUES = 2**17
# Fourth powers of the values, which the fits form, must stay within double precision.
LARGEST_VALUE = 1e70


class Observations:
    """A view of N observations in anything that has a shape and slices along its first axis."""

    def __init__(self, source: Any, progress: Progress | None = None) -> None:
        self._source = _sliceable(source)
        self._progress = progress
        self._checked = 0
        self.n, *shape = (int(size) for size in self._source.shape)
        self.shape = tuple(shape)
        self._check_shape()

    def chunks(self, stage: str, rows: range | None = None) -> Iterator[Array]:
        """Yield the observations in ``rows`` (all by default), as floats. Never write to them."""
        rows = range(self.n) if rows is None else rows
        step = max(CHUNK_VALUES // math.prod(self.shape), 1)
        for start in range(rows.start, rows.stop, step):
            stop = min(start + step, rows.stop)
            yield self._read(start, stop)
            if self._progress:
                self._progress(stage, stop, self.n)

    def batches(self, count: int) -> list[range]:
        """Split the observations into at most ``count`` runs of nearly equal length."""
        bounds = np.linspace(0, self.n, min(count, self.n) + 1).round().astype(int)
        return [range(start, stop) for start, stop in pairwise(bounds)]

    def subset(self, count: int) -> "Observations":
        """At most ``count`` observations, held in memory, from runs spread over the whole."""
        if count >= self.n:
            return self
        runs = self.batches(min(count, 64))
        return Observations(
            np.concatenate([self._read(run.start, run.start + count // len(runs)) for run in runs])
        )

    def sample(self) -> Array:
        """A small `subset` in double precision, to judge what kind of data these are.

        It has a million values, or if that is too few observations, 32 of them where they fit.
        """
        size = math.prod(self.shape)
        count = max(2**20 // size, min(2**23 // size, 32), FEWEST_OBSERVATIONS)
        return np.concatenate(list(self.subset(count).chunks("sampling")), dtype=float)

    def centred(self) -> "Observations":
        """The observations, each less its own mean."""
        return Observations(_Centred(self._source), self._progress)

    def without(self, positions: Array) -> "Observations":
        """The observations but those at ``positions``, which ascend."""
        return Observations(_Remainder(self._source, positions), self._progress)

    def check_varies(self) -> None:
        """Refuse data in which every observation is flat."""
        for chunk in Observations(self._source).chunks(""):
            if np.ptp(chunk.reshape(len(chunk), -1), axis=1).any():
                return
        raise InputError(
            "Every observation is constant, so there is no signal to recover; check that the "
            "right array was chosen, with one observation in each row."
        )

    def _read(self, start: int, stop: int) -> Array:
        chunk = np.asarray(self._source[start:stop])
        single = chunk.dtype.kind == "f" and chunk.dtype.itemsize <= 4
        chunk = np.ascontiguousarray(chunk, dtype=np.float32 if single else np.float64)
        if stop > self._checked:
            _check_values(chunk, start)
            if start <= self._checked:
                self._checked = stop
        return chunk

    def _check_shape(self) -> None:
        if not 1 <= len(self.shape) <= 3:
            raise InputError(
                f"The observations have shape {(self.n, *self.shape)}; give (N, J), (N, J1, J2) "
                "or (N, J1, J2, J3), with one observation along the first axis."
            )
        if self.n < FEWEST_OBSERVATIONS:
            raise InputError(
                f"There are too few observations ({self.n}); give at least {FEWEST_OBSERVATIONS}, "
                "one along the first axis, or transpose the data if they are in columns."
            )
        if min(self.shape) < FEWEST_SAMPLES:
            raise InputError(
                f"Each observation has shape {self.shape}; give at least {FEWEST_SAMPLES} samples "
                "along each axis. Drop axes of length 1, or transpose the data if the "
                "observations are in columns."
            )
        if math.prod(self.shape) > MOST_SAMPLES:
            raise InputError(
                f"Each observation has {math.prod(self.shape):,} samples, past the limit of "
                f"{MOST_SAMPLES:,}; crop or bin them."
            )


class _Centred:
    """A source whose rows are each less their own mean."""

    dtype = np.dtype(float)

    def __init__(self, source: Any) -> None:
        self._source = source
        self.shape = source.shape

    def __getitem__(self, rows: slice) -> Array:
        chunk = np.asarray(self._source[rows], dtype=float)
        return chunk - chunk.mean(axis=tuple(range(1, chunk.ndim)), keepdims=True)


class _Remainder:
    """A source less some of its rows, sliced as if they had never been there."""

    def __init__(self, source: Any, absent: Array) -> None:
        self._source = source
        self._kept_before = absent - np.arange(len(absent))
        self.dtype = source.dtype
        self.shape = (source.shape[0] - len(absent), *source.shape[1:])

    def __getitem__(self, rows: slice) -> Array:
        wanted = np.arange(rows.start, rows.stop)
        wanted += np.searchsorted(self._kept_before, wanted, side="right")
        first, last = int(wanted[0]), int(wanted[-1])
        return np.asarray(self._source[first : last + 1])[wanted - first]


def _sliceable(source: Any) -> Any:
    if isinstance(source, np.ma.MaskedArray) and np.ma.is_masked(source):
        raise InputError("The observations have masked values; drop or fill those observations.")
    # A table's dtype is per column, and a list has none.
    if not hasattr(source, "dtype") or not isinstance(source.dtype, np.dtype):
        try:
            source = np.asarray(source)
            if source.dtype == object and all(isinstance(v, Real) for v in source.flat):
                source = source.astype(float)  # as from a table with nullable columns
        except ValueError as error:
            raise InputError(
                "The observations differ in length; crop or pad them to one shape."
            ) from error
    if source.dtype.kind == "c":
        raise InputError(
            "The observations are complex; give their real part, imaginary part or magnitude."
        )
    if source.dtype.kind not in "fiub" or not source.shape:
        raise InputError(
            f"The observations are not an array of numbers (type {source.dtype}, shape "
            f"{source.shape}); give one of shape (N, J), or read a file with fmra.load."
        )
    return source


def _check_values(chunk: Array, start: int) -> None:
    flat = chunk.ravel()
    with np.errstate(over="ignore", invalid="ignore"):
        if float(flat @ flat) < LARGEST_VALUE**2:  # one fast pass clears an ordinary chunk
            return
    bad = np.argwhere(~(np.abs(chunk, dtype=float) < LARGEST_VALUE))
    if len(bad):
        row, *place = bad[0].tolist()
        value = chunk[tuple(bad[0])]
        remedy = "rescale the data" if np.isfinite(value) else "drop or fill such observations"
        raise InputError(
            f"Observation {start + row} has the value {value} at index {place} (counting from 0); "
            f"{remedy}."
        )
