"""FITS images, through astropy."""

import math
import re
import warnings
from collections import defaultdict
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from fmra.data.blocks import row_blocks, scaled, with_missing
from fmra.data.description import Axis
from fmra.data.layout.choice import Contents, are_alike, choose
from fmra.data.options import Request
from fmra.data.stored import Entry, StoredArray, check_before_copy, check_size
from fmra.data.units import symbol
from fmra.errors import InputError
from fmra.io.arrays import Spool
from fmra.io.opening import require, unreadable
from fmra.moments.observations import FEWEST_OBSERVATIONS

# An axis is even if so many places along it lie within this share of a step from a line.
_PROBES, _EVEN = 17, 0.4
_POSITION_CARD = re.compile(r"(CTYPE|CRVAL|CRPIX|CDELT)\d|(CD|PC)\d_\d|REST(FRQ|FREQ|WAV)")
_SKY = re.compile(r"(RA--|DEC-|.LON|.LAT|..LN|..LT)-")


def read_fits(path: Path, request: Request) -> list[StoredArray]:
    """Copy the chosen images a block at a time, and apply their scales."""
    fits = require("astropy.io.fits", path, "is a FITS file")
    contents, spool = Contents(), Spool()
    groups: dict[str, list[str]] = defaultdict(list)
    try:
        with (
            warnings.catch_warnings(action="ignore"),  # of harmless departures from the standard
            fits.open(path, memmap=False, do_not_scale_image_data=True) as file,
        ):
            names, dataset = [hdu.name or "HDU" for hdu in file], request.options.dataset
            for index, (name, hdu) in enumerate(zip(names, file, strict=True)):
                shared = not hdu.name or names.count(name) > 1
                numbered = f"{name}{index}" if shared else name
                if not hdu.is_image:
                    contents.unread[numbered] = "a table, and fmra reads only FITS images"
                elif hdu.shape:
                    opener = partial(_open, f"{path}:{numbered}", hdu, spool, request)
                    contents.arrays[numbered] = Entry(hdu.shape, opener)
                    groups[name].append(numbered)
            # Extensions that share a name, or have none, are the frames of one exposure series.
            for name, members in groups.items():
                if len(members) >= FEWEST_OBSERVATIONS and dataset in (None, name):
                    entries = [contents.arrays[member] for member in members]
                    if are_alike(entries):
                        contents.cells[name] = list(map(contents.arrays.pop, members))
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
        _axes(header, shape),
        units=(symbol(str(header.get("BUNIT", ""))),),
        notes=tuple(notes),
        single=frame,
        held=True,
        traits={"filter": str(header.get("FILTER", ""))},
    )


def _axes(header: Any, shape: tuple[int, ...]) -> tuple[Axis, ...]:
    """The positions that astropy.wcs gives, in the header's own units. The sky has none."""
    from astropy.wcs import WCS

    # Given the units, astropy would turn Angstrom into metres. A fault in the cards of the sky, or
    # a step of zero on another axis, would make it refuse them all.
    cards = {
        key: value
        for key, value in header.items()
        if _POSITION_CARD.fullmatch(key) and value and not _SKY.match(str(value))
    }
    try:
        system = WCS({"WCSAXES": len(shape), **cards})
        found = [_axis(system, header, index, size) for index, size in enumerate(shape[::-1])]
    except (ValueError, KeyError, MemoryError):  # wcslib raises the last for a faulty header too
        return (Axis(),) * len(shape)
    return tuple(found[::-1])


def _axis(system: Any, header: Any, index: int, size: int) -> Axis:
    """One axis, counting from 0 in FITS's order."""
    number = index + 1
    kind = str(header.get(f"CTYPE{number}", ""))
    keys = (f"CDELT{number}", f"CD{number}_{number}", f"PC{number}_{number}")
    turned = system.axis_correlation_matrix[index].sum() > 1
    if not any(map(header.get, keys)) or _SKY.match(kind) or size < 2 or turned:
        return Axis()
    pixels = np.zeros((_PROBES, system.naxis))
    pixels[:, index] = np.linspace(0, size - 1, _PROBES)
    world = system.wcs_pix2world(pixels, 0)[:, index]
    step = (world[-1] - world[0]) / (size - 1)
    name = kind.partition("-")[0].lower()
    axis = Axis(name=name, unit=symbol(str(header.get(f"CUNIT{number}", ""))))
    if header.get("DC-FLAG") == 1 and not index:  # IRAF's mark of logarithms, which WCS lacks
        axis = Axis(name="log10 wavelength")
    if not np.abs(world - world[0] - step * pixels[:, index]).max() < _EVEN * abs(step):
        return replace(axis, uneven=True)
    return replace(axis, step=float(f"{step:.10g}"), start=float(f"{world[0]:.15g}"))
