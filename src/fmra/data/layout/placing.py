"""Put traces that each have their own first position on one set of positions."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fmra.data import units
from fmra.data.blocks import Block, BlockArray, Padded, Window, floating, ranges_of
from fmra.data.description import Axis
from fmra.model.arrays import Array

# In samples. Headers round their positions by less.
_ON_THE_GRID = 0.05
# On each side, for Lanczos interpolation.
_TAPS = 4


@dataclass(frozen=True)
class _Resampled:
    """`base` at `places` along its last axis, in samples. Beyond its ends, values are missing."""

    base: BlockArray
    places: Array

    @property
    def shape(self) -> tuple[int, ...]:
        return (*self.base.shape[:-1], len(self.places))

    @property
    def dtype(self) -> np.dtype[Any]:
        return floating(self.base.dtype)

    def __getitem__(self, block: Block) -> NDArray[Any]:
        values, last = self.base[(*block[:-1], slice(None))], self.base.shape[-1] - 1
        places = self.places[ranges_of(block, self.shape)[-1]]
        taps = np.floor(places).astype(int) + np.arange(1 - _TAPS, 1 + _TAPS)[:, None]
        weights = np.sinc(taps - places) * np.sinc((taps - places) / _TAPS)
        terms = zip(taps.clip(0, last), weights / weights.sum(axis=0), strict=True)
        found = sum(values[..., tap] * weight for tap, weight in terms)
        return np.where(np.abs(places - last / 2) <= (last + 1) / 2, found, np.nan)


def on_one_axis(
    arrays: Sequence[BlockArray], own: Sequence[Axis], common: Axis, notes: list[str]
) -> tuple[list[BlockArray], Axis]:
    """The traces along `common`, whose start is that of the earliest, and the part that they span.

    Those of one length are cut to the positions that all have, and others are padded.
    """
    lengths = np.array([array.shape[-1] for array in arrays])
    starts, steps = np.array([_in_samples(axis, common) for axis in own]).T
    offsets, ragged = np.round(starts).astype(int), bool(np.ptp(lengths))
    shared = range(offsets.max(), (offsets + lengths).min())
    # Windows that share little were cut along a running clock, and their times mean nothing here.
    if offsets.any() and len(shared) < (1 if ragged else lengths[0] / 2):
        notes.append("the observations start at different places, so 0 is the window's middle")
        common = replace(common, start=None)
        starts, offsets, steps = 0 * starts, 0 * offsets, np.ones_like(steps)
    span = range((offsets + lengths).max())
    if ragged:
        notes.append(
            f"the observations have {lengths.min():,} to {lengths.max():,} samples, and those "
            "that they lack are missing"
        )
    elif offsets.any():
        span = shared
        notes.append(
            f"the observations start at different places, and were cut to the {len(span):,} "
            "samples that they share"
        )
    # An instrument prints its times with few digits, so they are trusted only to the sample.
    timed = units.base_of(common.unit) == "s" or common.name.lower() in ("", "t", "time")
    misfits = np.abs(starts - offsets) + np.abs(steps - 1) * lengths
    between = (misfits > _ON_THE_GRID) & (not timed)
    if between.any():
        notes.append(f"interpolated {between.sum():,} of them, whose samples lie between others'")
    placed: list[BlockArray] = []
    for array, start, step, offset, off in zip(
        arrays, starts, steps, offsets, between, strict=True
    ):
        if off:
            places = (np.array(span) - start) / step
            placed.append(_Resampled(array, places if ragged else places.clip(0, lengths[0] - 1)))
        elif ragged:
            placed.append(Padded(array, int(offset), len(span)))
        elif offsets.any():
            box = (*map(range, array.shape[:-1]), range(span.start - offset, span.stop - offset))
            placed.append(Window(array, box, tuple(range(len(box)))))
        else:
            placed.append(array)
    if common.start is not None and common.step:
        common = replace(common, start=common.start + span.start * common.step)
    return placed, common


def _in_samples(axis: Axis, common: Axis) -> tuple[float, float]:
    """An axis's start and step, in samples of the common one."""
    if axis.start is None or common.start is None or not (axis.step and common.step):
        return 0.0, 1.0
    factor = units.factor(axis.unit, common.unit)
    return (axis.start * factor - common.start) / common.step, axis.step * factor / common.step
