"""Choose the reader for a file, by its content first and its name second."""

import errno
import os
from pathlib import Path

from fmra.errors import InputError
from fmra.io import hdf5
from fmra.io.options import ReadOptions
from fmra.io.readers.hdf5_files import read_hdf5
from fmra.io.readers.matlab import read_matlab
from fmra.io.readers.mrc import read_mrc
from fmra.io.readers.numpy_files import read_npy, read_npz
from fmra.io.readers.stored import StoredArray
from fmra.io.readers.text import read_text
from fmra.moments.observations import Progress

_PICKLE_SIGNATURES = (b"\x80\x02", b"\x80\x03", b"\x80\x04\x95", b"\x80\x05\x95")


def read_stored(
    path: Path,
    options: ReadOptions,
    *,
    vectors: bool = False,
    alone: bool = True,
    progress: Progress | None = None,
) -> StoredArray:
    """Open the array in a file of any supported format.

    Parameters
    ----------
    vectors
        Whether a vector is as likely to be the data as a matrix is, in a file with both.
    alone
        Whether this is the data set's only file.
    """
    if not path.exists():
        raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), str(path))
    if not path.is_file():
        raise InputError(
            f"{path} is a folder or a pipe. Give files, with a pattern such as *.csv for many."
        )
    with path.open("rb") as stream:
        head = stream.read(1024)
    suffix = path.suffix.lower()
    matlab = head.startswith(b"MATLAB ") and head[126:128] in (b"IM", b"MI")
    binary = b"\0" in head

    if not head:
        raise InputError(f"{path} is empty. Check the step that wrote it.")
    if head.startswith(_PICKLE_SIGNATURES) or suffix in (".pkl", ".pickle"):
        raise InputError(
            f"{path} is a pickle, which fmra never loads since it can run code. "
            "Save the array with numpy.save."
        )
    if head.startswith(b"\x93NUMPY"):
        return read_npy(path)
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return read_npz(path, options.dataset, vectors)
    if hdf5.SIGNATURE in (head[:8], head[512:520]) or suffix in (".h5", ".hdf5", ".hdf"):
        return read_hdf5(path, options.dataset, vectors, matlab)
    # MATLAB's `save -ascii` writes text, often under this suffix.
    if matlab or (suffix == ".mat" and (binary or head.startswith(b"MATLAB "))):
        return read_matlab(path, options.dataset, vectors)
    if (binary and head[208:212] == b"MAP ") or suffix in (".mrc", ".mrcs", ".map"):
        return read_mrc(path, options.stack, alone)
    if suffix in (".npy", ".npz"):
        return read_npy(path)  # which says what is wrong with it
    return read_text(path, options, progress)
