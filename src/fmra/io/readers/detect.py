"""Choose the reader for a file, by its content first and its name second."""

import errno
import os
import zipfile
import zlib
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

import h5py

from fmra.data.layout.choice import unused_dataset
from fmra.data.names import natural_order
from fmra.data.options import ReadOptions, Request
from fmra.data.recording import ContinuousRecord
from fmra.data.stored import StoredArray
from fmra.errors import InputError
from fmra.io.opening import format_suffix, is_packed, unpacking
from fmra.io.readers.abf import ABF_SIGNATURES, read_abf
from fmra.io.readers.continuous import recording_reader
from fmra.io.readers.epochs import read_eeglab, read_fif
from fmra.io.readers.fits import read_fits
from fmra.io.readers.hdf5_files import read_hdf5
from fmra.io.readers.matlab import is_matlab, read_matlab
from fmra.io.readers.mrc import read_mrc
from fmra.io.readers.netcdf import read_netcdf
from fmra.io.readers.numpy_files import read_npy, read_npz
from fmra.io.readers.text import read_text
from fmra.io.readers.tiff import read_tiff
from fmra.io.readers.workbook import read_workbook

Reader = Callable[[Path, Request], list[StoredArray]]

# As long as MRC's header, the longest that is looked at.
_HEAD_BYTES = 1024
_MRC_MARK_AT = 208
_PICKLE = "a pickle, which fmra never loads since it can run code. Save the array with numpy.save"
_REFUSED = {
    (b"\x80\x02", b"\x80\x03", b"\x80\x04\x95", b"\x80\x05\x95"): _PICKLE,
    (b"\xd0\xcf\x11\xe0",): "an old .xls workbook, or one with a password. Save it as plain .xlsx",
}
_SIGNATURES: dict[tuple[bytes, ...], Reader] = {
    (b"\x93NUMPY",): read_npy,
    (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"): read_tiff,
    (b"CDF\x01", b"CDF\x02"): read_netcdf,
    ABF_SIGNATURES: read_abf,
    (b"SIMPLE  =",): read_fits,
    (b"\0\0\0\x64\0\0\0\x1f",): read_fif,
}
# These readers say what is wrong with a file whose content does not match its name.
_SUFFIXES: dict[str, Reader] = {
    **dict.fromkeys([".h5", ".hdf5", ".hdf", ".nwb"], read_hdf5),
    **dict.fromkeys([".mrc", ".mrcs", ".map"], read_mrc),
    **dict.fromkeys([".npy", ".npz"], read_npy),
    **dict.fromkeys([".tif", ".tiff"], read_tiff),
}
_ONE_ARRAY = (read_text, read_npy, read_mrc, read_abf)
_READ_PACKED = (read_text, read_mrc, read_fits, read_fif)


def read_stored(path: Path, request: Request) -> list[StoredArray]:
    """Open the array in a file of any supported format, or one for each of its sweeps."""
    reader = _reader(path, request)
    if is_packed(path) and reader not in _READ_PACKED:
        raise InputError(f"{path} is gzipped, and this format is read in place. Unpack it first.")
    arrays = reader(path, request)
    if reader in _ONE_ARRAY:
        return [unused_dataset(stored, request.options.dataset) for stored in arrays]
    return arrays


def is_text(path: Path) -> bool:
    """Whether a file would be read as a text table."""
    return _reader(path, Request(ReadOptions())) is read_text


def is_workbook(path: Path) -> bool:
    """Whether a file would be read as a workbook."""
    return _reader(path, Request(ReadOptions())) is read_workbook


def head_of(path: Path) -> bytes:
    """The first bytes of a file's content, gzipped or not."""
    if not path.exists():
        raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), str(path))
    if not path.is_file():
        raise InputError(f"{path} is a folder or a pipe. Give a file.")
    if not path.stat().st_size:
        raise InputError(f"{path} is empty. Check the step that wrote it.")
    # The reader reports a gzip file that breaks off.
    with unpacking(path) as stream, suppress(EOFError, zlib.error, OSError):
        return stream.read(_HEAD_BYTES)
    return b""


def _reader(path: Path, request: Request) -> Reader:
    head, suffix = head_of(path), format_suffix(path)
    binary = b"\0" in head
    refusals = [why for signatures, why in _REFUSED.items() if head.startswith(signatures)]
    if refusals or suffix in (".pkl", ".pickle"):
        raise InputError(f"{path} is {[*refusals, _PICKLE][0]}.")
    if suffix == ".fdt" and path.with_suffix(".set").exists():
        raise InputError(f"{path} holds EEGLAB's bare values. Give {path.with_suffix('.set')}.")
    for signatures, reader in _SIGNATURES.items():
        if head.startswith(signatures):
            return reader
    if reader_of_record := recording_reader(path, head):
        raise ContinuousRecord(str(path), reader_of_record(path).describe_markers())
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return read_workbook if suffix == ".xlsx" or _holds_workbook(path) else read_npz
    if suffix == ".set" and binary:
        return read_eeglab
    if h5py.is_hdf5(path):
        return read_hdf5
    # MATLAB's `save -ascii` writes text, often under this suffix.
    if is_matlab(head) or (suffix == ".mat" and (binary or head.startswith(b"MATLAB "))):
        return read_matlab
    if binary and head.startswith(b"MAP ", _MRC_MARK_AT):
        return read_mrc
    return _SUFFIXES.get(suffix, read_text)


def _holds_workbook(path: Path) -> bool:
    with suppress(zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
        return "xl/workbook.xml" in archive.namelist()
    return False


def files_in(paths: Sequence[Path]) -> list[Path]:
    """The files of a data set, none of which may come twice."""
    files = without_folders(paths)
    if not files:
        raise InputError("No file was given. Name one or more, and check any pattern used.")
    seen = set()
    for path in files:
        if path.resolve() in seen:
            raise InputError(f"{path} is given twice, which would narrow the band. Give it once.")
        seen.add(path.resolve())
    return files


def without_folders(paths: Sequence[Path]) -> list[Path]:
    """The paths, with each folder replaced by its files in their natural order."""
    return [file for path in paths for file in (_folder(path) if path.is_dir() else [path])]


def _folder(path: Path) -> list[Path]:
    """A folder's files if they are of one kind, or else its TIFF frames."""
    files = [
        file
        for file in sorted(path.iterdir(), key=lambda file: natural_order(file.name))
        if file.is_file() and not file.name.startswith((".", "~$", "Thumbs.db", "desktop.ini"))
    ]
    kinds = sorted({format_suffix(file) for file in files})
    frames = [file for file in files if _SUFFIXES.get(format_suffix(file)) is read_tiff]
    if len(kinds) == 1 or 2 * len(frames) > len(files):
        return frames or files
    holds = f"several kinds of file ({', '.join(kinds)})" if files else "no files"
    raise InputError(
        f"{path} is a folder with {holds}. Give the files, with a pattern such as *.csv for many."
    )
