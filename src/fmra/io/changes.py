"""Notice that a file has changed since it was opened, so that two versions are never blended."""

import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fmra.data.blocks import Block, BlockArray, block_rows, ranges_of, read_rows
from fmra.errors import InputError
from fmra.io.companions import companions

State = tuple[tuple[int, int, int] | None, ...]


class Stamp:
    """The identity, size and time of a file and its companions, as they first were."""

    def __init__(self, path: Path) -> None:
        self._name = str(path)
        self._paths = [each.absolute() for each in (path, *companions(path))]
        self.first = self.now()

    def now(self) -> State:
        return tuple(map(_state, self._paths))

    def error(self) -> InputError:
        return InputError(
            f"{self._name} changed, or was removed, while fmra was using it. Let the program that "
            "writes it finish, or work on a copy, and read it again."
        )

    def check(self) -> None:
        if self.now() != self.first:
            raise self.error()

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """A read may fail in any way once the file has changed, and the change is the cause."""
        try:
            yield
        except Exception as error:
            if self.now() != self.first:
                raise self.error() from error
            raise


def _state(path: Path) -> tuple[int, int, int] | None:
    try:
        facts = path.stat()
    except OSError:
        return None
    return facts.st_ino, facts.st_size, facts.st_mtime_ns


@dataclass(frozen=True)
class Unchanged:
    """`base`, for as long as its file is untouched."""

    base: BlockArray
    stamp: Stamp

    @property
    def shape(self) -> tuple[int, ...]:
        return self.base.shape

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.base.dtype

    def __getitem__(self, block: Block) -> NDArray[Any]:
        self.stamp.check()
        with self.stamp.blamed():
            values = self.base[block]
        self.stamp.check()
        return values


class SameValues:
    """`base`, for as long as it holds the values that its first pass by `row_blocks` gave.

    Its file may change in other ways, as when a program appends to it or adds another array.
    """

    def __init__(self, base: BlockArray, stamp: Stamp) -> None:
        self._base, self._stamp, self._step = base, stamp, block_rows(base)
        self.shape, self.dtype = base.shape, base.dtype
        # For each block of rows, its checksum and the state of the file in which it last held.
        self._blocks: dict[int, tuple[int, State]] = {}

    def __getitem__(self, block: Block) -> NDArray[Any]:
        rows = ranges_of(block, self.shape)[0]
        with self._stamp.blamed():
            values = self._base[block]
        index, within = divmod(rows.start, self._step)
        whole = (min(self._step, self.shape[0] - rows.start), *self.shape[1:])
        if index not in self._blocks and not within and values.shape == whole:
            self._blocks[index] = _checksum(values), self._stamp.first
        self.check(rows)
        return values

    def check(self, rows: range | None = None) -> None:
        """Of all the rows, by default."""
        now, rows = self._stamp.now(), range(self.shape[0]) if rows is None else rows
        for index in range(rows.start // self._step, -(-rows.stop // self._step)):
            checksum, state = self._blocks.get(index, (None, self._stamp.first))
            if state == now:
                continue
            with self._stamp.blamed():
                values = read_rows(self._base, index * self._step, (index + 1) * self._step)
            if checksum is None or checksum != _checksum(values):
                raise self._stamp.error()
            self._blocks[index] = checksum, now


def _checksum(values: NDArray[Any]) -> int:
    return zlib.crc32(np.ascontiguousarray(values).view(np.uint8).data)
