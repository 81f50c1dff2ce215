"""A detection, in the format that the file's suffix names."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from fmra.io.atomic import atomic_path
from fmra.io.hdf5 import to_json
from fmra.io.writers import fields, hdf5_files, matlab, text, workbook
from fmra.results.columns import with_unit
from fmra.results.detection import Detection, event_columns, shape_columns
from fmra.version import __version__

DETECTION_SUFFIXES = (".h5", ".hdf5", ".mat", ".xlsx", ".csv", ".npy")


def write_detection(detection: Detection, path: Path, provenance: fields.Provenance) -> None:
    """All of it; or for ``.csv`` and ``.npy``, as for a separation, the shapes alone."""
    suffix = path.suffix.lower()
    if suffix in (".h5", ".hdf5"):
        hdf5_files.write_detection(detection, path, provenance)
    elif suffix == ".mat":
        matlab.write_detection(detection, path, provenance)
    elif suffix == ".xlsx":
        sheets = {"events": _event_rows(detection, path), "estimate": _shape_rows(detection)}
        workbook.write_sheets(sheets | {"about": _about(detection, provenance)}, path)
    elif suffix == ".csv":
        text.write_rows(_shape_rows(detection), path)
    else:
        with atomic_path(path) as temporary, temporary.open("wb") as stream:
            np.save(stream, [result.signal for result in detection.results])


def write_events(detection: Detection, path: Path) -> None:
    """The table of events, as ``.csv`` or ``.xlsx``."""
    if path.suffix.lower() == ".csv":
        text.write_rows(text.rows_of(event_columns(detection)), path)
    else:
        workbook.write_sheets({"events": _event_rows(detection, path)}, path)


def _event_rows(detection: Detection, path: Path) -> text.Rows:
    workbook.check_fits(path, len(detection.times))
    table = event_columns(detection).items()
    timed = {"time": detection.time_unit, "time_error": detection.time_unit}
    return text.rows_of({with_unit(name, timed.get(name)): values for name, values in table})


def _shape_rows(detection: Detection) -> text.Rows:
    return text.rows_of(shape_columns(detection))


def _about(detection: Detection, provenance: fields.Provenance) -> Iterator[Sequence[Any]]:
    yield ["fmra_version", __version__]
    yield ["provenance", to_json(provenance)]
    facts = fields.detection_facts(detection) | {"warnings": detection.warnings}
    for name, value in (facts | {"counts": detection.counts}).items():
        yield [name, *np.ravel(value).tolist()]
