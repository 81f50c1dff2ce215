"""Classic netCDF files. Those of netCDF-4 are HDF5."""

import math
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from fmra.data.blocks import row_blocks
from fmra.data.layout.choice import Contents, choose
from fmra.data.options import Request
from fmra.data.stored import Entry, StoredArray
from fmra.errors import InputError
from fmra.io.arrays import Spool
from fmra.io.opening import unreadable
from fmra.io.readers.conventions import named_axes, text_of, unpacked


def read_netcdf(path: Path, request: Request) -> list[StoredArray]:
    """Copy the chosen variable, which SciPy maps, and apply its attributes."""
    from scipy.io import netcdf_file  # slow to import

    spool = Spool()

    def values_of(name: str) -> StoredArray:
        variable, source = file.variables[name], f"{path}:{name}"
        data = variable.data
        spool.reserve(source, data.nbytes)
        blocks = (block for _, block in row_blocks(data))
        copy = spool.store(blocks, data.shape[1:], data.dtype)
        return unpacked(StoredArray(copy, source, held=True), variable._attributes, netcdf=True)

    def coordinate(name: str) -> StoredArray | tuple[str, ...] | None:
        if name in contents.arrays and len(contents.arrays[name].shape) == 1:
            return values_of(name)
        rows: Any = file.variables[name].data if name in file.variables else None
        return None if rows is None else tuple(text_of(row.tobytes().rstrip(b"\0")) for row in rows)

    def variable(name: str) -> StoredArray:
        dimensions = list(file.variables[name].dimensions)
        axes = named_axes(dimensions, list(map(coordinate, dimensions)))
        return replace(values_of(name), axes=axes)

    try:
        with netcdf_file(path) as file:
            shapes = {
                name: own.shape for name, own in file.variables.items() if own.typecode() != "c"
            }
            contents = Contents(
                {
                    name: Entry(shape, partial(variable, name))
                    for name, shape in shapes.items()
                    if shape and math.prod(shape)
                }
            )
            return choose(path, contents, request)
    except InputError:
        raise
    except (ValueError, TypeError, IndexError, KeyError) as error:
        raise unreadable(path, "a netCDF file", error) from error
