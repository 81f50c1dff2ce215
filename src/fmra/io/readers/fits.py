"""FITS images, through astropy."""

import math
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from fmra.data.blocks import row_blocks, scaled, with_missing
from fmra.data.description import Axis
from fmra.data.layout.choice import Contents, choose
from fmra.data.options import Request
from fmra.data.stored import Entry, StoredArray, check_before_copy, check_size
from fmra.data.units import symbol
from fmra.errors import InputError
from fmra.io.arrays import Spool
from fmra.io.opening import require, unreadable


def read_fits(path: Path, request: Request) -> list[StoredArray]:
    """Copy the chosen images a block at a time, and apply their scales."""
    fits = require("astropy.io.fits", path, "is a FITS file")
    contents, spool = Contents(), Spool()
    try:
        with (
            warnings.catch_warnings(action="ignore"),  # of harmless departures from the standard
            fits.open(path, memmap=False, do_not_scale_image_data=True) as file,
        ):
            names = [hdu.name for hdu in file]
            for index, hdu in enumerate(file):
                name = (
                    hdu.name
                    if hdu.name and names.count(hdu.name) == 1
                    else f"{hdu.name or 'HDU'}{index}"
                )
                if not hdu.is_image:
                    contents.unread[name] = "a table, and fmra reads only FITS images"
                elif hdu.shape:
                    opener = partial(_open, f"{path}:{name}", hdu, spool, request)
                    contents.arrays[name] = Entry(hdu.shape, opener)
            return choose(path, contents, request)
    except InputError:
        raise
    except (OSError, ValueError, TypeError, EOFError, KeyError) as error:
        raise unreadable(path, "a FITS file", error) from error


def _open(source: str, hdu: Any, spool: Spool, request: Request) -> StoredArray:
    header, shape = hdu.header, hdu.shape
    # Among other files, a matrix is a frame. Alone, it has a spectrum or a trace in each row.
    frame = len(shape) == 2 and not request.alone and request.options.transpose is None
    if frame:
        check_size(source, (1, *shape))
    check_before_copy(source, shape, request)
    spool.reserve(source, math.prod(shape) * abs(header["BITPIX"]) // 8)
    dtype = hdu.section[:1].dtype
    array: Any = spool.store((block for _, block in row_blocks(hdu.section)), shape[1:], dtype)
    if dtype.kind != "f" and "BLANK" in header:
        blank = header["BLANK"]
        array = with_missing(array, lambda values, _: np.equal(values, blank))
    factor, offset = header.get("BSCALE", 1), header.get("BZERO", 0)
    notes = (
        [f"applied BSCALE {factor:g} and BZERO {offset:g}"] if (factor, offset) != (1, 0) else []
    )
    return StoredArray(
        scaled(array, factor, offset),
        source,
        tuple(_axis(header, number) for number in range(len(shape), 0, -1)),
        units=(symbol(str(header.get("BUNIT", ""))),),
        notes=tuple(notes),
        single=frame,
        held=True,
    )


def _axis(header: Any, number: int) -> Axis:
    """A linear axis. A projection or a logarithm has a code after a dash in its type."""
    kind = str(header.get(f"CTYPE{number}", ""))
    plain = header.get(f"CDELT{number}", 0) * header.get(f"PC{number}_{number}", 1)
    step = header.get(f"CD{number}_{number}", plain)
    if not step or "-" in kind or header.get("DC-FLAG") == 1:
        return Axis()
    start = header.get(f"CRVAL{number}", 0) + (1 - header.get(f"CRPIX{number}", 0)) * step
    unit = symbol(str(header.get(f"CUNIT{number}", "")))
    return Axis(None, float(step), float(start), kind.lower(), unit)
