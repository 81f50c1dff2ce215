"""Notice that observations which stay on disk, as a memory map's do, changed during a run."""

import math
import zlib
from typing import Any

import numpy as np

from fmra.errors import InputError

# The most observations, and values, that are read for the check.
_MOST_ROWS, _MOST_VALUES = 16, 2**20


class SpotCheck:
    """A checksum of a few observations from first to last. Arrays in memory need none."""

    def __init__(self, values: Any) -> None:
        self._values, self._rows = values, []
        in_memory = isinstance(values, np.ndarray) and not isinstance(values, np.memmap)
        if not in_memory and isinstance(getattr(values, "dtype", None), np.dtype):
            count = np.clip(_MOST_VALUES // math.prod(values.shape[1:]), 2, _MOST_ROWS)
            self._rows = np.unique(np.linspace(0, values.shape[0] - 1, count, dtype=int)).tolist()
        self._first = self._checksums()

    def check(self) -> None:
        if self._checksums() != self._first:
            raise InputError(
                "The observations changed while fmra was using them. Let the program that writes "
                "them finish, or give a copy, and run again."
            )

    def _checksums(self) -> list[int]:
        rows = (np.asarray(self._values[row : row + 1], float) for row in self._rows)
        return [zlib.crc32(row.tobytes()) for row in rows]
