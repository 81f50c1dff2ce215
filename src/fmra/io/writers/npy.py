"""NumPy's ``.npy``: the values alone."""

from pathlib import Path

import numpy as np

from fmra.io.atomic import atomic_path
from fmra.io.writers.stack import Stack


def write_stack(stack: Stack, path: Path) -> None:
    """Write the header, then each chunk as it comes."""
    header = {"descr": stack.dtype.str, "fortran_order": False, "shape": stack.shape}
    with atomic_path(path) as temporary, temporary.open("wb") as stream:
        np.lib.format.write_array_header_1_0(stream, header)
        for chunk in stack.chunks:
            stream.write(np.ascontiguousarray(chunk, stack.dtype).data)
