"""Arrays that stay on disk, or in a working copy, and are read a block at a time.

Nothing here maps a file into memory: mapped pages count towards a process's resident size, and
so towards a cluster job's limit.
"""

import io
import math
import shutil
import tempfile
import threading
import weakref
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from fmra.data.blocks import Block, ranges_of
from fmra.errors import InputError

# Tens of megabytes each: few system calls, and little beside a job's memory.
_COPY_BYTES = 2**24
_SPOOL_BYTES_IN_MEMORY = 2**25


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


def open_binary(path: Path) -> IO[bytes]:
    """Open a file for a `RawArray`, whose scattered reads a buffer would only slow."""
    return path.open("rb", buffering=0)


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
