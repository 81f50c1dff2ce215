"""Arrays that stay on disk and are read a block at a time.

Nothing here maps a file into memory: mapped pages count towards a process's resident size, and
so towards a cluster job's limit.
"""

import io
import math
import tempfile
import threading
import weakref
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, Protocol

import numpy as np
from numpy.typing import DTypeLike, NDArray

from fmra.errors import InputError

Block = tuple[slice, ...]

_BLOCK_VALUES = 2**22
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
        ranges = [range(size)[part] for size, part in zip(self.shape, block, strict=True)]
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
