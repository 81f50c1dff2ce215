"""`save_result`: any kind of result, in the format that the file's suffix names."""

import os
from collections.abc import Callable
from pathlib import Path

from fmra.errors import InputError
from fmra.io.writers import hdf5_files, matlab, mrc, npy, text, tiff, workbook
from fmra.io.writers.destinations import check_destination
from fmra.io.writers.detections import DETECTION_SUFFIXES, write_detection
from fmra.io.writers.fields import Provenance
from fmra.io.writers.stack import Stack, signals
from fmra.results.detection import Detection
from fmra.results.types import Outcome

VALUES_ALONE: dict[str, Callable[[Stack, Path], None]] = {
    ".npy": npy.write_stack,
    ".mrc": mrc.write_stack,
    ".mrcs": mrc.write_stack,
    ".tif": tiff.write_stack,
    ".tiff": tiff.write_stack,
}
"""The formats that hold one array."""

_WHOLE: dict[str, Callable[[Outcome, Path, Provenance], None]] = {
    ".h5": hdf5_files.write_outcome,
    ".hdf5": hdf5_files.write_outcome,
    ".mat": matlab.write_outcome,
    ".xlsx": workbook.write_outcome,
}
RESULT_SUFFIXES = (*_WHOLE, ".csv", *VALUES_ALONE)


def save_result(
    result: Outcome | Detection, path: str | os.PathLike[str], provenance: Provenance | None = None
) -> None:
    """Write a result, as ``fmra recover --out`` does. An earlier file is replaced only on success.

    Parameters
    ----------
    result
        What `fmra.recover`, `fmra.separate`, `fmra.decompose` or `fmra.detect` returned.
    path
        Ends in ``.h5`` (everything; `load_result` reads it), ``.mat`` or ``.xlsx`` (the estimate,
        shifts and settings), ``.csv`` (the estimate and its band), or ``.npy``, ``.mrc`` or
        ``.tif`` (the signal alone).
    provenance
        Anything that JSON can hold on where the data came from; kept in ``.h5``, ``.mat`` and
        ``.xlsx``.
    """
    if isinstance(result, Detection):
        check_destination(Path(path), DETECTION_SUFFIXES)
        write_detection(result, Path(path), provenance or {})
        return
    if not isinstance(result, Outcome):
        raise InputError(
            f"result is of type {type(result).__name__}; give what fmra.recover returns, or "
            "fmra.separate, fmra.decompose or fmra.detect, or use save_densities."
        )
    path = Path(path)
    check_destination(path, RESULT_SUFFIXES)
    suffix = path.suffix.lower()
    if suffix in _WHOLE:
        _WHOLE[suffix](result, path, provenance or {})
    elif suffix in VALUES_ALONE:
        VALUES_ALONE[suffix](signals(result), path)
    else:
        text.write_estimate(result, path)
