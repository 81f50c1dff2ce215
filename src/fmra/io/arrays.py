"""Arrays that stay on disk and are read a block at a time.

Nothing here maps a file into memory: mapped pages count towards a process's resident size, and
so towards a cluster job's limit.
"""

import io
import math
import shutil
import tempfile
import threading
import weakref
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path
from typing import IO, Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from fmra.errors import InputError
from fmra.model.grid import along

Block = tuple[slice, ...]

# Tens of megabytes each: few system calls, and little beside a job's memory.
_BLOCK_VALUES = 2**22
_COPY_BYTES = 2**24
_SPOOL_BYTES_IN_MEMORY = 2**25


class BlockArray(Protocol):
    """An array that is indexed by one slice of step 1 for each axis. NumPy's arrays qualify."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    @property
    def dtype(self) -> np.dtype[Any]: ...

    def __getitem__(self, block: Block, /) -> NDArray[Any]: ...


@dataclass(frozen=True)
class RawArray:
    """Values in C order, from `offset` bytes into the stream that `opener` gives."""

    opener: Callable[[], AbstractContextManager[IO[bytes]]]
    offset: int
    shape: tuple[int, ...]
    dtype: np.dtype[Any]

    def __getitem__(self, block: Block) -> NDArray[Any]:
        ranges = ranges_of(block, self.shape)
        values = np.empty([len(part) for part in ranges], self.dtype)
        if values.size == 0:
            return values
        strides = [math.prod(self.shape[axis + 1 :]) for axis in range(len(ranges))]
        # From the last axis that is cut onwards, the values lie in one run of bytes.
        cut = max((a for a, part in enumerate(ranges) if len(part) < self.shape[a]), default=0)
        starts = np.array(ranges[cut].start * strides[cut])
        for part, stride in zip(ranges[:cut], strides, strict=False):
            starts = np.add.outer(starts, np.array(part) * stride)
        runs = values.reshape(starts.size, -1).view(np.uint8)
        with self.opener() as stream:
            for start, run in zip(starts.ravel().tolist(), runs, strict=True):
                stream.seek(self.offset + start * self.dtype.itemsize)
                _fill(stream, run)
        return values


def _fill(stream: Any, buffer: NDArray[np.uint8]) -> None:
    while buffer.size:  # one system call reads at most 2 GB
        count = stream.readinto(buffer)
        if not count:
            raise InputError(f"{stream.name} shrank while it was being read. Run again.")
        buffer = buffer[count:]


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


def open_binary(path: Path) -> IO[bytes]:
    """Open a file for a `RawArray`, whose scattered reads a buffer would only slow."""
    return path.open("rb", buffering=0)


def with_axes(array: BlockArray, axes: Sequence[int]) -> Window:
    """Reorder the axes. Any that are left out must have length 1."""
    return Window(array, tuple(range(size) for size in array.shape), tuple(axes))


def reverse_axes(array: BlockArray) -> Window:
    """Undo the storage order of Fortran and MATLAB."""
    return with_axes(array, range(len(array.shape))[::-1])


def read_rows(array: BlockArray, start: int, stop: int) -> NDArray[Any]:
    """``array[start:stop]``."""
    return array[(slice(start, stop), *[slice(None)] * (len(array.shape) - 1))]


def row_blocks(array: BlockArray) -> Iterator[tuple[int, NDArray[Any]]]:
    """The whole array in blocks of bounded size, each with the index of its first row."""
    step = max(1, _BLOCK_VALUES // math.prod(array.shape[1:]))
    for start in range(0, array.shape[0], step):
        yield start, read_rows(array, start, start + step)


class Spool:
    """Scratch space for data that is slow to decode, so that it is decoded only once.

    Small data stay in memory. The rest go to a temporary file without a name, which the system
    removes however the process ends.
    """

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(_SPOOL_BYTES_IN_MEMORY)  # noqa: SIM115
        self._lock = threading.Lock()
        weakref.finalize(self, self._file.close)

    def reserve(self, source: str, size: int) -> None:
        """Refuse data of `size` bytes that would not fit, before any of it is decoded."""
        folder = tempfile.gettempdir()
        if size > _SPOOL_BYTES_IN_MEMORY and size > (free := shutil.disk_usage(folder).free):
            raise InputError(
                f"{source} needs a working copy of {size / 1e9:,.1f} GB, and {folder} has "
                f"{free / 1e9:,.1f} GB free. Set TMPDIR to a folder with more room."
            )

    def write(self, content: bytes) -> None:
        """Append bytes."""
        try:
            self._file.write(content)
            self._file.flush()
        except OSError as error:
            raise InputError(
                f"Cannot keep a working copy of the data in {tempfile.gettempdir()} "
                f"({error.strerror}). Set TMPDIR to a folder with more room."
            ) from error

    def copy(self, stream: Any) -> int:
        """Append the rest of a stream, and say where it begins."""
        start = self._file.seek(0, io.SEEK_END)
        while content := stream.read(_COPY_BYTES):
            self.write(content)
        return start

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """The content, for one reader at a time."""
        with self._lock:
            yield self._file

    def store(
        self, blocks: Iterable[NDArray[Any]], row_shape: tuple[int, ...], dtype: DTypeLike
    ) -> RawArray:
        """Append blocks of rows, and give them back as one array."""
        offset, rows = self._file.seek(0, io.SEEK_END), 0
        for block in blocks:
            self.write(block.astype(dtype, copy=False).tobytes())
            rows += len(block)
        return RawArray(self.open, offset, (rows, *row_shape), np.dtype(dtype))
