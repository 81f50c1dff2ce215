"""The files of a recording: finding them, and telling whether they have changed."""

import fnmatch
import glob
import hashlib
import os
import re
from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from itertools import takewhile
from pathlib import Path
from typing import Self

from fmra.data.names import natural_order
from fmra.errors import InputError
from fmra.workflow.fingerprint import digest

_WILDCARD = re.compile(r"[*?[]")
# EEGLAB keeps a set's values in a second file.
_COMPANIONS = {".set": (".fdt", ".FDT")}
# As in the workflow's profile: reading more than this to spare a rerun would slow every plan.
_MOST_CHECKED_BYTES = 256 * 10**6


def matching(cell: str, home: Path, results: Path) -> list[Path]:
    """The paths that a cell names, as it spells them, with frame2 before frame10.

    A name that exists is never taken for a pattern, and a pattern skips what is in `results`.
    """
    for spelling in dict.fromkeys([cell, cell.replace("\\", "/")]):  # as Windows writes paths
        pattern = os.path.expanduser(spelling)  # noqa: PTH111, which raises on an unknown user
        if os.path.exists(home / pattern):  # noqa: PTH110, which raises on a name too long
            return [Path(pattern)]
        found = _glob(pattern, home)
        if kept := [name for name in found if not is_within(home / name, results)]:
            return [Path(name) for name in sorted(kept, key=natural_order)]
    raise InputError(f"no file matches {cell}. Paths start from the sheet's folder, {home}.")


def _glob(pattern: str, home: Path) -> list[str]:
    """As `glob.glob`, but quick for thousands of patterns such as ``s17_*.csv`` in one folder."""
    folder, name = os.path.split(pattern)
    start = _WILDCARD.split(name)[0]
    if not start or _WILDCARD.search(folder) or not os.path.isdir(home / folder):  # noqa: PTH112
        return glob.glob(pattern, root_dir=home, recursive=True)  # noqa: PTH207
    names = _listing(home / folder, (home / folder).stat().st_mtime_ns)
    alike = takewhile(lambda each: each.startswith(start), names[bisect_left(names, start) :])
    return [str(Path(folder, each)) for each in fnmatch.filter(alike, name)]


@cache
def _listing(folder: Path, changed: int) -> list[str]:
    return sorted(entry.name for entry in os.scandir(folder))


def is_within(path: Path, folder: Path) -> bool:
    """Whether a path leads into a folder, which is given with its links resolved."""
    return f"{os.path.realpath(path)}{os.sep}".startswith(f"{folder}{os.sep}")


@dataclass(frozen=True)
class Inputs:
    """Every file that a job reads, from the sheet's folder `home`.

    ``size`` is their bytes, and ``stamp`` a digest of their names, sizes and dates.
    """

    home: Path
    files: list[Path]
    size: int
    stamp: str

    @classmethod
    def of(cls, paths: Iterable[Path], home: Path) -> Self:
        """The files at these paths, in these folders, and their companions."""
        files: list[Path] = []
        for path in paths:
            if (home / path).is_dir():
                inside = sorted(entry.name for entry in os.scandir(home / path) if entry.is_file())
                files += [path / name for name in inside if not name.startswith(".")]
            else:
                beside = map(path.with_suffix, _COMPANIONS.get(path.suffix.lower(), ()))
                files += [path, *(other for other in beside if (home / other).exists())]
        states = [(str(file), (home / file).stat()) for file in files]
        stamp = digest([(name, state.st_size, state.st_mtime_ns) for name, state in states])
        return cls(home, files, sum(state.st_size for _, state in states), stamp)

    def checksum(self) -> str | None:
        """A digest of the files' names and contents, unless they are large."""
        if self.size > _MOST_CHECKED_BYTES:
            return None
        sums = []
        for file in self.files:
            with (self.home / file).open("rb") as stream:
                sums.append((str(file), hashlib.file_digest(stream, "sha256").hexdigest()))
        return digest(sums)
