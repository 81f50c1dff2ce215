"""TIFF stacks and frames, with the axes and pixel size that ImageJ and OME record."""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from fmra.data.description import Axis
from fmra.data.layout.choice import Contents, choose
from fmra.data.names import CHANNEL, OBSERVATION, SAMPLE, observations_first
from fmra.data.options import Request
from fmra.data.stored import Entry, StoredArray, check_any_order, check_size
from fmra.data.units import symbol
from fmra.errors import InputError
from fmra.io.arrays import RawArray, Spool, open_binary
from fmra.io.opening import check_complete, check_real, needs, unreadable, volume_or_stack


def read_tiff(path: Path, request: Request) -> list[StoredArray]:
    """Open a series of frames in place or, if it is compressed or scattered, copy it."""
    import tifffile  # slow to import

    spool = Spool()
    try:
        with _complaints() as complaints, tifffile.TiffFile(path) as whole:
            # An OME series may span all the files, and each of them must count only once.
            spans = not request.alone and any(series.is_multifile for series in whole.series)
            with tifffile.TiffFile(path, is_ome=False) if spans else whole as file:
                entries = [
                    Entry(series.shape, partial(_open, path, file, series, spool, request))
                    for series in file.series
                ]
                if len(entries) == 1:
                    arrays = [entries[0].open()]
                else:
                    named = {f"image{index + 1}": entry for index, entry in enumerate(entries)}
                    arrays = choose(path, Contents(named), request)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # each codec raises errors of its own
        if "imagecodecs" in str(error):
            raise needs(path, f"is compressed ({error})", "imagecodecs") from error
        raise unreadable(path, "a TIFF file", error) from error
    if complaints:
        raise unreadable(path, "a TIFF file", complaints[0])
    return arrays


@contextmanager
def _complaints() -> Iterator[list[str]]:
    """Catch what tifffile only logs when it stops at a broken frame, and gives those before it."""
    found: list[str] = []

    def keep(record: logging.LogRecord) -> bool:
        message = record.getMessage()
        if any(word in message for word in ("page offset", "corrupted", "missing")):
            found.append(message)
        return False

    logger = logging.getLogger("tifffile")
    logger.addFilter(keep)
    try:
        yield found
    finally:
        logger.removeFilter(keep)


def _open(path: Path, file: Any, series: Any, spool: Spool, request: Request) -> StoredArray:
    source, shape, letters = str(path), tuple(series.shape), series.axes
    check_real(source, series.dtype)
    roles = _roles(path, letters, shape, request)
    single = OBSERVATION not in roles
    if request.options.roles is None:
        ordered = tuple(shape[axis] for axis in observations_first(roles))
        check_size(source, (1,) * single + ordered)
    check_any_order(source, shape)
    in_place = series.dataoffset is not None and not series.is_multifile
    if in_place:
        dtype = series.dtype.newbyteorder(file.byteorder)
        check_complete(source, path.stat().st_size - series.dataoffset, shape, dtype)
        array = RawArray(partial(open_binary, path.absolute()), series.dataoffset, shape, dtype)
    else:
        spool.reserve(source, math.prod(shape) * series.dtype.itemsize)
        frames = (series.asarray(key=page).ravel() for page in range(len(series)))
        flat = spool.store(frames, (), series.dtype)
        check_complete(source, flat.shape[0] * flat.dtype.itemsize, shape, flat.dtype)
        array = RawArray(flat.opener, flat.offset, shape, flat.dtype)
    steps = _pixel_sizes(file, series)
    axes = tuple(
        Axis(role, steps[letter][0], 0.0, letter.lower(), steps[letter][1])
        if letter in steps
        else Axis(role)
        for letter, role in zip(letters, roles, strict=True)
    )
    # A result that was saved beside the frames would pass for one more.
    stray = single and not request.alone and series.keyframe.software.startswith("fmra ")
    doubts = ("This image is a result of fmra. If it is no observation, move it away.",) * stray
    return StoredArray(
        array, source, axes, warnings=doubts, single=single, laid_out=True, held=not in_place
    )


def _roles(path: Path, letters: str, shape: tuple[int, ...], request: Request) -> list[str]:
    """From tifffile's letters. ImageJ calls the frames of a plain stack slices, or channels."""
    roles = [SAMPLE if letter in "ZYX" else CHANNEL if letter in "CS" else "" for letter in letters]
    stack = request.options.stack
    if "" in roles:
        frames = letters.index("T") if "T" in letters else roles.index("")
        roles[frames] = SAMPLE if stack is False and letters[frames] != "T" else OBSERVATION
    elif letters[0] != "Y" and (stack or (stack is None and request.alone)):
        roles[0] = OBSERVATION
    elif "Z" in letters and stack is None and request.options.roles is None:
        raise volume_or_stack(path, shape)
    return [role or SAMPLE for role in roles]


def _pixel_sizes(file: Any, series: Any) -> dict[str, tuple[float, str]]:
    """The step and unit along X, Y and Z. A plain resolution is a printer's, and is ignored."""
    if file.is_ome:
        pixels = ElementTree.fromstring(file.ome_metadata).findall(".//{*}Pixels")
        own = pixels[min(file.series.index(series), len(pixels) - 1)].attrib
        sizes = {letter: float(own.get(f"PhysicalSize{letter}", 0)) for letter in "XYZ"}
        return {
            letter: (size, own.get(f"PhysicalSize{letter}Unit", "\N{MICRO SIGN}m"))
            for letter, size in sizes.items()
            if size > 0
        }
    settings = file.imagej_metadata or {}
    unit = symbol(str(settings.get("unit", "")).replace("\\u00B5", "\N{MICRO SIGN}"))
    if unit in ("", "pixel", "pixels", "inch"):
        return {}
    across, down = series.keyframe.resolution
    sizes = {"X": across and 1 / across, "Y": down and 1 / down, "Z": settings.get("spacing", 0)}
    return {letter: (float(f"{size:.6g}"), unit) for letter, size in sizes.items() if size > 0}
