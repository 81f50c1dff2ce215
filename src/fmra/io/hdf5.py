"""HDF5 files that describe themselves, and open where file locking does not work (NFS)."""

import io
import json
import os
import shlex
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from fmra.errors import InputError
from fmra.io.atomic import atomic_path
from fmra.version import __version__

# Each kind of file has the version of its own last change, so that older releases open all they
# can. They would take the channels of a format-2 result for an image, and a format-3 model of
# counts for one in Gaussian noise.
_VERSIONS = {"result": 3, "separation": 3}
SIGNATURE = b"\x89HDF\r\n\x1a\n"


def format_version(kind: str) -> int:
    """The format in which files of this kind are written, and the latest in which they are read."""
    return _VERSIONS.get(kind, 1)


@contextmanager
def create_stamped(
    path: str | os.PathLike[str], kind: str, settings: Mapping[str, Any]
) -> Iterator[h5py.File]:
    """Create a file that records its kind, format version, package version and settings.

    The file appears at `path` only when the block succeeds.
    """
    with atomic_path(path) as temporary, _DeferredErrors(temporary, "w+") as stream:
        try:
            with h5py.File(stream, "w") as file:
                file.attrs["fmra_kind"] = kind
                file.attrs["format_version"] = format_version(kind)
                file.attrs["fmra_version"] = __version__
                file.attrs["settings"] = to_json(settings)
                yield file
        finally:
            if stream.error:
                raise OSError(stream.error.errno, stream.error.strerror, os.fspath(path))


class _DeferredErrors(io.FileIO):
    """A file that keeps its first failed write to itself, and ignores later writes.

    When the HDF5 library sees a write fail, as on a full disk, it cannot close the file, and
    may crash the process.
    """

    error: OSError | None = None

    def write(self, content: Any, /) -> int:
        rest = whole = memoryview(content).cast("B")
        try:
            while rest and not self.error:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.error = error
        return len(whole)

    def truncate(self, size: int | None = None, /) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.error = self.error or error
            return 0


@contextmanager
def open_stamped(path: str | os.PathLike[str], *kinds: str) -> Iterator[h5py.File]:
    """Open a file of one of these kinds from `create_stamped`; see `open_hdf5` for errors."""
    if Path(path).suffix.lower() not in (".h5", ".hdf5") and not _has_signature(Path(path)):
        raise InputError(
            f"{path} is not an HDF5 file, and only those hold all that fmra needs to load one "
            "back. Read it with its format's own library, or save to a name that ends in .h5."
        )
    with open_hdf5(path) as file:
        found = read_kind(file)
        if found not in kinds:
            holds = "was not written by fmra" if found is None else f"is an fmra {found} file"
            raise InputError(f"{path} {holds}. Give an fmra {' or '.join(kinds)} file.")
        yield file


def _has_signature(path: Path) -> bool:
    with path.open("rb") as stream:
        return stream.read(len(SIGNATURE)) == SIGNATURE


@contextmanager
def open_hdf5(path: str | os.PathLike[str]) -> Iterator[h5py.File]:
    """Open any HDF5 file for reading.

    Keep the block to reading: what h5py raises in it is reported as damage to this file.

    Raises
    ------
    InputError
        If the file is damaged, or is in a newer fmra format than this version reads.
    """
    Path(path).open("rb").close()  # a missing or forbidden file is not a damaged one
    try:
        with _opened(path) as file:
            _check_version(path, file)
            yield file
    except (OSError, KeyError, RuntimeError, json.JSONDecodeError) as error:
        raise InputError(
            f"{path} is damaged, truncated or not an HDF5 file ({error}). "
            "If a program is still writing it, let that close it. Otherwise copy or save it again."
        ) from error


def _check_version(path: str | os.PathLike[str], file: h5py.File) -> None:
    kind = read_kind(file)
    if kind is not None and file.attrs["format_version"] > format_version(kind):
        raise InputError(
            f"{path} is in format {file.attrs['format_version']}, from fmra "
            f"{file.attrs['fmra_version']}; fmra {__version__} reads {kind} files up to format "
            f"{format_version(kind)}. Upgrade fmra, or make the file again with this version."
        )


def _opened(path: str | os.PathLike[str]) -> h5py.File:
    """Open without a lock, or as a file that is open already must be."""
    ways: list[dict[str, bool]] = [{"locking": False}, {"locking": False, "swmr": True}]
    # Within a process, HDF5 opens a file, or one that it links to, with only one kind of locking.
    if h5py.h5f.get_obj_count(types=h5py.h5f.OBJ_FILE):
        ways = [{}, {"swmr": True}, *ways]
    errors = []
    for way in ways:
        try:
            return h5py.File(path, "r", **way)
        except OSError as error:
            errors.append(error)
    if "already open for write" in str(errors[-2]):
        raise InputError(
            f"{path} is open for writing in another program, or one that wrote it was stopped. "
            f"Close it there or, after a crash, run: h5clear -s {shlex.quote(os.fspath(path))}"
        )
    raise errors[-2]


def read_kind(file: h5py.File) -> str | None:
    """The kind of an fmra file, or None for a file from another program."""
    kind = file.attrs.get("fmra_kind")
    return None if kind is None else str(kind)


def read_settings(file: h5py.Group) -> dict[str, Any]:
    """The settings that `create_stamped` recorded."""
    return json.loads(file.attrs["settings"])


def to_json(settings: Mapping[str, Any]) -> str:
    """Settings as one line of ASCII JSON, with NumPy values and paths made plain."""
    return json.dumps(dict(settings), sort_keys=True, default=_plain)


def _plain(value: object) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    raise TypeError(f"a setting of type {type(value).__name__} cannot be stored")
