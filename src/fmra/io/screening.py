"""One pass over the values that were read: which are missing, and which sit at a rail."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fmra.data.blocks import read_rows, row_blocks, with_missing
from fmra.data.layout.arrange import Arranged
from fmra.errors import InputError
from fmra.io.arrays import Spool
from fmra.moments.observations import Progress

# Data of fewer levels are counts or states, whose extremes are rightly common.
_FEWEST_LEVELS = 16
# Fewer samples share the top level by chance.
_FEWEST_AT_RAIL = 5
# Rounding a smooth peak puts up to 2.4 times as many samples on its top level as on the next.
_PILE_UP = 3
# So few values that sorting them, or a second pass, costs nothing.
_SMALL_BLOCK = 2**16


@dataclass
class _Extreme:
    """The counts of the outermost levels of one channel, on one side."""

    counts: Counter[float] = field(default_factory=Counter)
    crowded: set[float] = field(default_factory=set)


class Rails:
    """Finds the pile of samples at the highest or lowest value that clipping leaves."""

    def __init__(self) -> None:
        self._extremes: dict[tuple[int, str, int], _Extreme] = defaultdict(_Extreme)
        self._totals: Counter[tuple[int, str]] = Counter()
        self._levels: set[float] = set()

    def add(self, block: NDArray[Any], part: Arranged) -> None:
        """Count a block of finite or NaN values."""
        if len(self._levels) <= _FEWEST_LEVELS:
            levels = np.unique(block.flat[:_SMALL_BLOCK])
            self._levels.update(levels[np.isfinite(levels)][: 2 * _FEWEST_LEVELS].tolist())
        for channel, unit in enumerate(part.units):
            values = block[:, channel] if part.channels else block
            self._totals[channel, unit] += values.size
            for side, outermost in ((1, np.fmax), (-1, np.fmin)):
                self._count(self._extremes[channel, unit, side], values, outermost)

    @staticmethod
    def _count(extreme: _Extreme, values: NDArray[Any], outermost: np.ufunc) -> None:
        level = outermost.reduce(values, axis=None)
        there = values == level
        if not (count := np.count_nonzero(there)):
            return
        extreme.counts[float(level)] += int(count)
        # Scaling each observation to a peak of 1 puts just one of its samples there.
        if values.dtype.kind != "f" or count > np.count_nonzero(
            there.reshape(len(there), -1).any(1)
        ):
            extreme.crowded.add(float(level))
        if (count > 1 or values.size < _SMALL_BLOCK) and (rest := values[~there]).size:
            inner = outermost.reduce(rest)
            extreme.counts[float(inner)] += int(np.count_nonzero(rest == inner))

    def warnings(self) -> list[str]:
        """A warning that counts the samples at a rail, if there are any."""
        piles: Counter[str] = Counter()
        for (channel, unit, side), extreme in self._extremes.items():
            levels = sorted(+extreme.counts, reverse=side > 0)
            if len(levels) < 2 or len(self._levels) <= _FEWEST_LEVELS:
                continue
            count, inner = extreme.counts[levels[0]], extreme.counts[levels[1]]
            # Zero is padding or the floor of counts, and the commonest value is a baseline.
            baseline = levels[0] == 0 or 2 * count > self._totals[channel, unit]
            piled = count >= _FEWEST_AT_RAIL and count > _PILE_UP * inner
            if piled and levels[0] in extreme.crowded and not baseline:
                piles[f"{levels[0]:g} {unit}".strip()] += count
        if not piles:
            return []
        rails = " or ".join(list(piles)[:2]) + (", among others" if len(piles) > 2 else "")
        return [
            f"{piles.total():,} samples ({100 * piles.total() / self._totals.total():.2g}%) sit at "
            f"the rail, {rails}, so they were probably clipped and the peak will be too small. "
            "Record with a wider range, or mark them as missing."
        ]


@dataclass(frozen=True)
class Screened:
    """An array after the pass, the positions of its incomplete observations, and the first gap."""

    part: Arranged
    incomplete: NDArray[np.intp]
    first_gap: str


def screen(part: Arranged, rails: Rails, spool: Spool, progress: Progress | None) -> Screened:
    """Find missing values, make infinite ones missing, and copy the array if that helps."""
    array = part.array
    incomplete, infinite = [np.empty(0, np.intp)], 0

    def blocks() -> Iterator[NDArray[Any]]:
        nonlocal infinite
        for start, block in row_blocks(part.array):
            if block.dtype.kind == "f" and not (whole := complete(block)).all():
                incomplete.append(start + np.flatnonzero(~whole))
                infinite += int(np.count_nonzero(np.isinf(block)))
                block = np.where(np.isinf(block), np.nan, block)
            if block.dtype.kind != "b":
                rails.add(block, part)
            yield block
            if progress:
                progress("checking", start + len(block), part.array.shape[0])

    if part.copy:
        spool.reserve(part.source, int(np.prod(array.shape)) * array.dtype.itemsize)
        array = spool.store(blocks(), array.shape[1:], array.dtype)
    else:
        for _ in blocks():
            pass
    rows, first_gap, doubts = np.concatenate(incomplete), "", part.warnings
    if rows.size:
        index = np.argwhere(~np.isfinite(read_rows(array, int(rows[0]), int(rows[0]) + 1)[0]))[0]
        first_gap = f"{part.source}, {part.place((int(rows[0]), *index))}"
    if infinite:
        array = with_missing(array, lambda values, _: np.isinf(values))
        doubts += ("Infinite values, as a signal past its range gives, were taken as missing.",)
    # The way back to the file's lines would keep the reader's own copy alive.
    return Screened(replace(part, array=array, place=str, warnings=doubts), rows, first_gap)


def complete(block: NDArray[Any]) -> NDArray[np.bool_]:
    """Which observations have no missing or infinite value."""
    return np.isfinite(block).all(axis=tuple(range(1, block.ndim)))


def refuse_gaps(screened: Screened) -> None:
    """For data that must be whole."""
    if screened.incomplete.size:
        raise InputError(
            f"{screened.first_gap}: the value is missing, infinite or not a number "
            f"({screened.incomplete.size:,} of {screened.part.array.shape[0]:,} observations have "
            "such values). Correct them, or add --drop-missing to leave those observations out."
        )
