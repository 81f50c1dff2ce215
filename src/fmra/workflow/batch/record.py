"""What a recording's job leaves for the table and the report, and whether that still stands."""

import json
import os
from dataclasses import asdict, dataclass, field, replace
from functools import cache
from importlib.metadata import distributions
from pathlib import Path
from typing import Any, Self

from fmra.io.atomic import atomic_path
from fmra.workflow.batch.files import Inputs
from fmra.workflow.batch.recording import Places, Recording
from fmra.workflow.fingerprint import digest


@dataclass(frozen=True, kw_only=True)
class Record:
    """The outcome of a job.

    Attributes
    ----------
    task, stamp, checksum, packages
        What it ran on: the row, the files' dates and contents, and after a failure the installed
        packages, since the remedy may be to install one.
    failure
        Why there is no result, or empty.
    facts, summary, warnings
        The row of the table, the lines of the command's summary, and the doubts.
    """

    task: str = ""
    stamp: str = ""
    checksum: str | None = None
    packages: str = ""
    failure: str = ""
    facts: dict[str, Any] = field(default_factory=dict)
    summary: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def read(cls, path: Path) -> Self | None:
        """None if there is no whole record."""
        try:
            return cls(**json.loads(path.read_bytes()))
        except (FileNotFoundError, ValueError, TypeError):
            return None

    def write(self, path: Path) -> None:
        with atomic_path(path) as temporary:
            temporary.write_text(json.dumps(asdict(self)), encoding="ascii")


def standing(recording: Recording, inputs: Inputs, places: Places) -> Record | None:
    """The recording's record, if its row, its files and its outputs are as they were.

    Snakemake's rule, that an input is newer, would miss a file replaced by an older one.
    """
    path = places.record(recording.key)
    record = Record.read(path)
    if record is None or record.task != recording.task:
        return None
    if record.failure:
        return record if (record.stamp, record.packages) == (inputs.stamp, installed()) else None
    if not all((places.folder / output).exists() for output in recording.outputs().values()):
        return None
    if record.stamp == inputs.stamp:
        return record
    try:
        if record.checksum is None or record.checksum != inputs.checksum():
            return None
        # The files were touched or copied. Note their dates, so as to read them only this once.
        written = path.stat()
        replace(record, stamp=inputs.stamp).write(path)
        os.utime(path, ns=(written.st_atime_ns, written.st_mtime_ns))
    except OSError:
        return None  # the job will meet the same fault, and report it
    return record


@cache
def installed() -> str:
    """A digest of the installed packages and their versions."""
    return digest(sorted({f"{each.name} {each.version}" for each in distributions()}))
