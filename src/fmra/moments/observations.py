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

# With one left out for the jackknife, the rest must still have a spread.
FEWEST_OBSERVATIONS = 3
# Along each axis; a cubic passes through this many.
FEWEST_SAMPLES = 4
# In an observation: a volume of 256 cubed.
MOST_SAMPLES = 2**24
# A megabyte in double precision, which stays in the cache.
CHUNK_VALUES = 2**17
# The most that a subset keeps in memory between passes.
HELD_VALUES = 2**23
# `Observations.sample`: the values in it, the observations wanted, and the most values for those.
SAMPLE_VALUES, SAMPLED, MOST_SAMPLED = 2**20, 32, 2**23
# A subset is this many runs spread over the whole, since files are often in order of time or class.
RUNS = 64
# Fourth powers of the values, which the fits form, must stay within double precision.
LARGEST_VALUE = 1e70


class Observations:
    """A view of N observations in anything that has a shape and slices along its first axis.

    ``shape`` is that of one observation. With ``channels``, it is their ``count`` and then the
    ``window``. With ``gaps``, NaN and masked values are missing samples, and are read as NaN.
    """

    def __init__(
        self,
        source: Any,
        progress: Progress | None = None,
        *,
        channels: bool = False,
        gaps: bool = False,
        fewest: int = FEWEST_OBSERVATIONS,
    ) -> None:
        self._source = _sliceable(source, gaps)
        self._progress, self._checked = progress, 0
        self.complete = True
        """Whether no value read so far was missing."""
        self.channels, self.gaps = channels, gaps
        self.n, *shape = (int(size) for size in self._source.shape)
        self.shape, self.window = tuple(shape), tuple(shape[channels:])
        self.count = math.prod(shape[:channels])
        self._check_shape(fewest)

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
        """At most ``count`` observations from runs spread over the whole, in memory if few."""
        if count >= self.n:
            return self
        runs = self.batches(min(count, RUNS))
        if count * math.prod(self.shape) > HELD_VALUES:
            starts = [run.start for run in runs]
            return self.only(np.add.outer(starts, np.arange(count // len(runs))).ravel())
        rows = [self._read(run.start, run.start + count // len(runs)) for run in runs]
        return self._like(np.concatenate(rows), None)

    def sample(self, values: int = SAMPLE_VALUES) -> Array:
        """A small `subset` in double precision, to judge what kind of data these are.

        It has that many values, or if that is too few observations, `SAMPLED` where they fit.
        """
        size = math.prod(self.shape)
        count = max(values // size, min(MOST_SAMPLED // size, SAMPLED), FEWEST_OBSERVATIONS)
        subset = self.subset(count)
        if subset is not self and isinstance(subset._source, np.ndarray):
            return subset._source.astype(float, copy=False)  # it is a checked copy already
        return np.concatenate(list(subset.chunks("sampling")), dtype=float)

    def centred(self) -> "Observations":
        """The observations, each less its own mean."""
        return self._like(_Centred(self._source), self._progress)

    def without(self, positions: Array) -> "Observations":
        """The observations but those at ``positions``, which ascend."""
        if not len(positions):
            return self
        return self._like(_Remainder(self._source, positions), self._progress)

    def only(self, positions: Array) -> "Observations":
        """The observations at ``positions``, which ascend."""
        return self.without(np.setdiff1d(np.arange(self.n), positions))

    def _like(self, source: Any, progress: Progress | None) -> "Observations":
        return Observations(source, progress, channels=self.channels, gaps=self.gaps, fewest=1)

    def _read(self, start: int, stop: int) -> Array:
        chunk = _filled(self._source[start:stop])
        single = chunk.dtype.kind == "f" and chunk.dtype.itemsize <= 4
        chunk = np.ascontiguousarray(chunk, dtype=np.float32 if single else np.float64)
        if stop > self._checked:
            self.complete &= _check_values(chunk, start, self.gaps)
            if start <= self._checked:
                self._checked = stop
        return chunk

    def _check_shape(self, fewest: int) -> None:
        if self.channels and not (1 <= len(self.window) <= 3 and self.count):
            raise InputError(
                f"The observations have shape {(self.n, *self.shape)}; with channels, give "
                "(N, C, J), (N, C, J1, J2) or (N, C, J1, J2, J3), or leave that option out."
            )
        if not 1 <= len(self.window) <= 3:
            raise InputError(
                f"The observations have shape {(self.n, *self.shape)}; give (N, J), (N, J1, J2) "
                "or (N, J1, J2, J3), with one observation along the first axis."
            )
        if self.n < fewest:
            raise InputError(
                f"There are too few observations ({self.n}); give at least {fewest}, "
                "one along the first axis, or transpose the data if they are in columns."
            )
        if len(self.shape) > 1 and 1 < self.shape[-1] < FEWEST_SAMPLES <= min(self.shape[:-1]):
            raise InputError(
                f"Each observation has shape {self.shape}; give at least {FEWEST_SAMPLES} samples "
                "along each axis. If the last axis holds channels, "
                + channels_last(len(self.shape))
            )
        if min(self.window) < FEWEST_SAMPLES:
            hint = (
                ""
                if self.channels
                else "give channels=True (--channels) if axis 1 holds channels, "
            )
            raise InputError(
                f"Each observation has shape {self.shape}; give at least {FEWEST_SAMPLES} samples "
                f"along each axis. Drop axes of length 1, {hint}or transpose the data if the "
                "observations are in columns."
            )
        if math.prod(self.shape) > MOST_SAMPLES:
            raise InputError(
                f"Each observation has {math.prod(self.shape):,} samples, past the limit of "
                f"{MOST_SAMPLES:,}; crop or bin them."
            )


def channels_last(axes: int) -> str:
    """The advice for observations of so many axes, the last of which holds channels."""
    move = "swap axes 1 and 2" if axes == 2 else "move it to axis 1"
    return (
        f"{move}, with numpy.moveaxis(data, -1, 1), and give that with channels=True; for a file, "
        f"give --axes observation,{'sample,' * (axes - 1)}channel."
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
        # Rows that lie far apart are read apart, so that memory follows the rows wanted.
        runs = np.split(wanted, np.flatnonzero(np.diff(wanted // (2 * len(wanted)))) + 1)
        return np.concatenate(
            [_filled(self._source[int(run[0]) : int(run[-1]) + 1])[run - run[0]] for run in runs]
        )


def _filled(rows: Any) -> Array:
    return (
        np.ma.filled(rows.astype(float), np.nan) if np.ma.isMaskedArray(rows) else np.asarray(rows)
    )


def _padded(rows: Any) -> Array:
    """Observations of unequal length, each continued by missing samples."""
    try:
        arrays = [_filled(row).astype(float, casting="same_kind") for row in rows]
        shape = np.max([each.shape for each in arrays], axis=0)
    except (TypeError, ValueError) as error:
        raise InputError(
            "The observations are not all arrays of numbers with one number of axes; give a "
            "list of traces, or one array of shape (N, J)."
        ) from error
    padded = np.full((len(arrays), *shape), np.nan)
    for row, each in zip(padded, arrays, strict=True):
        row[tuple(map(slice, each.shape))] = each
    return padded


def _sliceable(source: Any, gaps: bool) -> Any:
    listed = isinstance(source, list | tuple) or (
        isinstance(source, np.ndarray) and source.dtype == object and source.ndim == 1
    )
    if listed and len(source) and all(hasattr(row, "__len__") for row in source):
        if len(set(map(len, source))) > 1 and not gaps:
            raise InputError("The observations differ in length; crop them to one shape.")
        if len(set(map(len, source))) > 1 or any(
            np.ndim(row[:1]) > 1 or np.ma.isMaskedArray(row) for row in source
        ):
            source = _padded(source)
        else:
            source = np.array(list(source))
    # A table's dtype is per column.
    if not hasattr(source, "dtype") or not isinstance(source.dtype, np.dtype):
        source = np.asarray(source)
    if source.dtype == object and all(isinstance(v, Real) for v in source.flat):
        source = source.astype(float)  # as from a table with nullable columns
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


def _check_values(chunk: Array, start: int, gaps: bool) -> bool:
    """Refuse values that cannot be used, and say whether none is missing."""
    flat = chunk.ravel()
    with np.errstate(over="ignore", invalid="ignore"):
        if float(flat @ flat) < LARGEST_VALUE**2:  # one fast pass clears an ordinary chunk
            return True
    bad = np.argwhere(
        (np.abs(chunk, dtype=float) >= LARGEST_VALUE) | (np.isnan(chunk) & (not gaps))
    )
    if len(bad):
        row, *place = bad[0].tolist()
        value = chunk[tuple(bad[0])]
        remedy = "rescale the data" if np.isfinite(value) else "drop or fill such observations"
        raise InputError(
            f"Observation {start + row} has the value {value} at index {place} (counting from 0); "
            f"{remedy}."
        )
    return not np.isnan(chunk).any()
