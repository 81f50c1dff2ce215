"""Check where outputs will go before the work that makes them starts."""

import os
from collections.abc import Collection, Iterable
from pathlib import Path

from fmra.errors import InputError


def check_destination(path: Path, suffixes: Collection[str], inputs: Iterable[Path] = ()) -> None:
    """Refuse an output of unknown format, in a missing or read-only folder, or that is an input."""
    if path.suffix.lower() not in suffixes:
        raise InputError(f"Cannot tell a format from {path}. End it in {', '.join(suffixes)}.")
    folder = path.resolve().parent
    if not folder.is_dir():
        raise InputError(f"Cannot write {path}: the folder {folder} does not exist. Create it.")
    if not os.access(folder, os.W_OK | os.X_OK):
        raise InputError(f"Cannot write {path}: the folder {folder} is read-only. Choose another.")
    if not path.exists():
        return
    if not path.is_file() or not os.access(path, os.W_OK):
        raise InputError(f"Cannot write {path}: it is a folder or read-only. Choose another name.")
    # Links and case-blind file systems give one file several names.
    if any(source.exists() and path.samefile(source) for source in inputs):
        raise InputError(
            f"{path} is an input, and inputs are never overwritten. Choose another name."
        )
