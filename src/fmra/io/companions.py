"""Formats that spread one record over several files of one name."""

from pathlib import Path

ANNOTATORS = (".atr", ".qrs", ".ecg", ".ann")
"""WFDB's files of annotations, in the order in which they are looked for."""

_GROUPS = {".vhdr": (".eeg", ".dat", ".vmrk"), ".hea": (".dat", *ANNOTATORS), ".set": (".fdt",)}


def companions(path: Path) -> list[Path]:
    """The files that may be read with this one. Some will not exist."""
    return [path.with_suffix(suffix) for suffix in _GROUPS.get(path.suffix.lower(), ())]


def header_of(path: Path) -> Path | None:
    """The file to open in place of this one, if this is a companion."""
    headers = (path.with_suffix(main) for main, ends in _GROUPS.items() if path.suffix in ends)
    return next((header for header in headers if header.is_file()), None)
