"""Views of arrays that are read a block at a time: cut, reordered, scaled, padded and joined."""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fmra.model.grid import along

Block = tuple[slice, ...]

# Tens of megabytes: few system calls, and little beside a job's memory.
_BLOCK_VALUES = 2**22


class BlockArray(Protocol):
    """An array that is indexed by one slice of step 1 for each axis. NumPy's arrays qualify."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    @property
    def dtype(self) -> np.dtype[Any]: ...

    def __getitem__(self, block: Block, /) -> NDArray[Any]: ...


@dataclass(frozen=True)
class Window:
    """A box within `base`, with the axes in the order of `axes`.

    Axes that `axes` leaves out have length 1 in the box, and are dropped.
    """

    base: BlockArray
    box: tuple[range, ...]
    axes: tuple[int, ...]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(self.box[axis]) for axis in self.axes)

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.base.dtype

    def __getitem__(self, block: Block) -> NDArray[Any]:
        box = list(self.box)
        for axis, part in zip(self.axes, block, strict=True):
            box[axis] = box[axis][part]
        # Reading a few unwanted columns is much quicker than stepping round them in every row.
        wide = [2 * len(part) > size for part, size in zip(box, self.base.shape, strict=True)]
        parts = [slice(part.start, part.start + len(part)) for part in box]
        read = tuple(slice(None) if w else part for w, part in zip(wide, parts, strict=True))
        keep = tuple(part if w else slice(None) for w, part in zip(wide, parts, strict=True))
        dropped = [axis for axis in range(len(box)) if axis not in self.axes]
        values = self.base[read][keep].transpose(*self.axes, *dropped)
        return values.reshape(values.shape[: len(self.axes)])

    def locate(self, index: Iterable[int]) -> list[int]:
        """The index in `base` of one of the window's values."""
        position = [part.start for part in self.box]
        for axis, step in zip(self.axes, index, strict=True):
            position[axis] += int(step)
        return position


@dataclass(frozen=True)
class OneRow:
    """`base` with a new first axis of length 1."""

    base: BlockArray

    @property
    def shape(self) -> tuple[int, ...]:
        return (1, *self.base.shape)

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.base.dtype

    def __getitem__(self, block: Block) -> NDArray[Any]:
        return self.base[block[1:]][np.newaxis][block[0]]


@dataclass(frozen=True)
class Mapped:
    """`base` through a function of a block's values and of the range it covers on each axis."""

    base: BlockArray
    function: Callable[[NDArray[Any], list[range]], NDArray[Any]]
    dtype: np.dtype[Any]

    @property
    def shape(self) -> tuple[int, ...]:
        return self.base.shape

    def __getitem__(self, block: Block) -> NDArray[Any]:
        values = self.function(self.base[block], ranges_of(block, self.shape))
        return values.astype(self.dtype, copy=False)


@dataclass(frozen=True)
class Padded:
    """`base` from position `offset` of a last axis of `length`, with NaN on either side."""

    base: BlockArray
    offset: int
    length: int

    @property
    def shape(self) -> tuple[int, ...]:
        return (*self.base.shape[:-1], self.length)

    @property
    def dtype(self) -> np.dtype[Any]:
        return floating(self.base.dtype)

    def __getitem__(self, block: Block) -> NDArray[Any]:
        own = self.base[(*block[:-1], slice(None))]
        values = np.full((*own.shape[:-1], self.length), np.nan, self.dtype)
        values[..., self.offset : self.offset + own.shape[-1]] = own
        return values[..., block[-1]]


@dataclass(frozen=True)
class Reordered:
    """`base` with the entries of its axis 1 in another order."""

    base: BlockArray
    order: list[int]

    @property
    def shape(self) -> tuple[int, ...]:
        return self.base.shape

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.base.dtype

    def __getitem__(self, block: Block) -> NDArray[Any]:
        return self.base[(block[0], slice(None), *block[2:])][:, self.order[block[1]]]


class Joined:
    """Arrays that follow one another along the first axis, as floats."""

    def __init__(self, parts: Sequence[BlockArray]) -> None:
        self._parts = parts
        self._starts = [0, *accumulate(part.shape[0] for part in parts)]
        self.shape = (self._starts[-1], *parts[0].shape[1:])
        self.dtype = np.result_type(*{floating(part.dtype) for part in parts})

    def __getitem__(self, block: Block) -> NDArray[Any]:
        rows, *rest = ranges_of(block, self.shape)
        values = np.empty((len(rows), *map(len, rest)), self.dtype)
        done = 0
        while done < len(rows):
            index = bisect_right(self._starts, rows[done]) - 1
            first = rows[done] - self._starts[index]
            part = self._parts[index][(slice(first, first + len(rows) - done), *block[1:])]
            values[done : done + len(part)] = part
            done += len(part)
        return values


def ranges_of(block: Block, shape: Sequence[int]) -> list[range]:
    """The positions that a block covers along each axis."""
    return [range(size)[part] for size, part in zip(shape, block, strict=True)]


def floating(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """Integers become float64, so that no sum of counts can overflow or lose digits."""
    return np.dtype(np.float32 if dtype.kind == "f" and dtype.itemsize <= 4 else np.float64)


def scaled(array: BlockArray, factors: ArrayLike, offset: float = 0, axis: int = 0) -> BlockArray:
    """``array * factors + offset``, with one factor, or one for each position along `axis`."""
    gains = np.asarray(factors, float).ravel()
    if np.all(gains == 1) and not offset:
        return array

    def scale(values: NDArray[Any], ranges: list[range]) -> NDArray[Any]:
        own = gains[ranges[axis]] if len(gains) > 1 else gains
        return values * along(own, axis, values.ndim) + offset

    return Mapped(array, scale, floating(array.dtype))


def with_missing(
    array: BlockArray, is_missing: Callable[[NDArray[Any], list[range]], NDArray[np.bool_]]
) -> BlockArray:
    """`array` with NaN where a function of a block's values and ranges says so."""
    return Mapped(
        array,
        lambda values, ranges: np.where(is_missing(values, ranges), np.nan, values),
        floating(array.dtype),
    )


def with_axes(array: BlockArray, axes: Sequence[int]) -> Window:
    """Reorder the axes. Any that are left out must have length 1."""
    return Window(array, tuple(range(size) for size in array.shape), tuple(axes))


def reverse_axes(array: BlockArray) -> Window:
    """Undo the storage order of Fortran and MATLAB."""
    return with_axes(array, range(len(array.shape))[::-1])


def read_rows(array: BlockArray, start: int, stop: int) -> NDArray[Any]:
    """``array[start:stop]``."""
    return array[(slice(start, stop), *[slice(None)] * (len(array.shape) - 1))]


def block_rows(array: BlockArray) -> int:
    """The rows in each of `row_blocks`."""
    return max(1, _BLOCK_VALUES // math.prod(array.shape[1:]))


def row_blocks(array: BlockArray) -> Iterator[tuple[int, NDArray[Any]]]:
    """The whole array in blocks of bounded size, each with the index of its first row."""
    step = block_rows(array)
    for start in range(0, array.shape[0], step):
        yield start, read_rows(array, start, start + step)
