"""Classic netCDF files, through xarray. Those of netCDF-4 are HDF5."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from fmra.data.blocks import row_blocks
from fmra.data.layout.choice import Contents, choose
from fmra.data.options import Request
from fmra.data.stored import Entry, StoredArray
from fmra.errors import InputError
from fmra.io.arrays import Spool
from fmra.io.opening import unreadable
from fmra.io.readers.conventions import named_axes, text_of, unpacked

# Times stay numbers, and `unpacked` decodes the values as it does those of netCDF-4.
_UNDECODED: dict[str, Any] = dict.fromkeys(
    ["mask_and_scale", "decode_times", "decode_timedelta"], False
)


def read_netcdf(path: Path, request: Request) -> list[StoredArray]:
    """Copy the chosen variable, and apply its attributes."""
    import xarray  # slow to import

    spool = Spool()

    def values_of(name: str) -> StoredArray:
        variable, source = file.variables[name], f"{path}:{name}"
        spool.reserve(source, variable.nbytes)
        blocks = (np.asarray(block) for _, block in row_blocks(variable))
        copy = spool.store(blocks, variable.shape[1:], variable.dtype)
        return unpacked(StoredArray(copy, source, held=True), variable.attrs, netcdf=True)

    def coordinate(name: str) -> StoredArray | tuple[str, ...] | None:
        if name not in file.variables or file.variables[name].ndim != 1:
            return None
        return values_of(name) if name in arrays else tuple(map(text_of, file[name].to_numpy()))

    def variable(name: str) -> StoredArray:
        dimensions = list(file.variables[name].dims)
        axes = named_axes(dimensions, list(map(coordinate, dimensions)))
        return replace(values_of(name), axes=axes)

    try:
        file: Any = xarray.open_dataset(path.absolute(), engine="scipy", cache=False, **_UNDECODED)
        with file:
            arrays = {
                name: Entry(own.shape, partial(variable, name))
                for name, own in file.variables.items()
                if own.dtype.kind in "iuf" and own.shape and own.size
            }
            return choose(path, Contents(arrays), request)
    except InputError:
        raise
    except (ValueError, TypeError, IndexError, KeyError) as error:
        raise unreadable(path, "a netCDF file", error) from error
