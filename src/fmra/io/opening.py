"""What the readers share: opening a file, and refusing one that they cannot read."""

import gzip
import math
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import IO, Any

import numpy as np

from fmra.errors import InputError

GZIP_SIGNATURE = b"\x1f\x8b"
# For formats that are read whole. MATLAB itself cannot save more doubles in one before v7.3.
MOST_VALUES_HELD = 2**28


def is_packed(path: Path) -> bool:
    """Whether a file is gzipped."""
    with path.open("rb") as stream:
        return stream.read(len(GZIP_SIGNATURE)) == GZIP_SIGNATURE


def unpacking(path: Path) -> gzip.GzipFile | IO[bytes]:
    """Open a file's content, gzipped or not."""
    return gzip.open(path) if is_packed(path) else path.open("rb")


def format_suffix(path: Path) -> str:
    """A file's suffix in lower case, before any ``.gz``."""
    return Path(path.name.lower().removesuffix(".gz")).suffix


def require(module: str, path: Path | str, reason: str) -> Any:
    """Import an optional library, or say how to install it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise needs(path, reason, module.partition(".")[0]) from error


def needs(path: Path | str, reason: str, packages: str) -> InputError:
    """The error for a sound file that takes another library to read."""
    return InputError(f"{path} {reason}. To read it, run: pip install {packages}")


def unreadable(path: Path | str, kind: str, error: object) -> InputError:
    """The error for a file that its format's library rejects."""
    return InputError(
        f"{path} is damaged, truncated or not {kind} ({error}). Copy or save the file again."
    )


@contextmanager
def reading(path: Path, kind: str) -> Iterator[None]:
    """Report as `unreadable` what a format's library raises, which may be of almost any type."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except FileNotFoundError as error:
        raise InputError(
            f"{path} needs a file that is not there ({error}). Put the files that were saved with "
            "it beside it, under their first names."
        ) from error
    except Exception as error:
        raise unreadable(path, kind, str(error).strip()) from error


def volume_or_stack(path: Path, shape: tuple[int, ...]) -> InputError:
    """The error for a 3-D array whose file does not say which it is."""
    return InputError(
        f"{path}, of shape {shape}, may be one volume or a stack of {shape[0]} images. "
        "Add --stack for images or --no-stack for volumes."
    )


def check_held(source: str, values: int, remedy: str, limit: int = MOST_VALUES_HELD) -> None:
    """Refuse too many values in a format that is read whole."""
    if values > limit:
        raise InputError(
            f"{source} has {values:,} values, and the limit for this format is {limit:,} since it "
            f"is read whole. {remedy}, which is read in blocks."
        )


def check_real(source: str, dtype: np.dtype[Any]) -> None:
    """Refuse anything but real numbers."""
    # MATLAB v7.3 and h5py store complex values as pairs.
    if dtype.kind == "c" or dtype.names in (("real", "imag"), ("r", "i")):
        raise InputError(
            f"{source} holds complex values, and fmra works on real ones. "
            "Save the real part or the magnitude, whichever is your signal."
        )
    if dtype.hasobject:
        raise InputError(
            f"{source} holds Python objects or rows of unequal length, and fmra never loads "
            "pickled data. Save a rectangular array of numbers."
        )
    if dtype.kind not in "biuf":
        raise InputError(
            f"{source} holds values of type {dtype}, not plain numbers. Save a numeric array."
        )


def check_complete(source: str, found: int, shape: tuple[int, ...], dtype: np.dtype[Any]) -> None:
    """Refuse a file with fewer bytes of data than its header promises."""
    needed = math.prod(shape) * dtype.itemsize
    if found < needed:
        raise InputError(
            f"{source} is truncated: its header promises {needed:,} bytes of data, shape {shape}, "
            f"and {max(found, 0):,} follow. Copy or save the file again."
        )
