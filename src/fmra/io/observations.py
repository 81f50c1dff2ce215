"""`load`: one data set of observations from users' files."""

import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from fmra.errors import InputError
from fmra.io.arrange import Arranged, arrange
from fmra.io.arrays import BlockArray, Spool, read_rows, row_blocks
from fmra.io.options import ReadOptions
from fmra.io.readers.detect import read_stored
from fmra.moments.observations import Progress

_EQUAL_SPACINGS = 0.01


@dataclass(frozen=True, eq=False)
class FileObservations:
    """Observations that stay on disk until they are indexed, as in ``data[:100]``.

    ``numpy.asarray(data)`` reads them all.

    Attributes
    ----------
    shape, dtype
        (N, J), (N, J1, J2) or (N, J1, J2, J3); float32 where that loses nothing, else float64.
    spacing
        The sample spacing that was given, or else that the files record, or else 1.
    sources
        The files, each with the array that was read from it.
    notes
        What was left out or assumed in reading, for you to check.
    dropped
        The positions, among all the files' observations, of those dropped for missing values.
    axes, axis_names, axis_units
        The samples' positions along each shifted axis as the files give them, and their labels.
    channels, channel_names
        Whether axis 1 holds channels, and their names.
    units
        The unit of the values.
    warnings
        Doubts about the values or the reading, which join the result's.
    """

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    spacing: float | tuple[float, ...]
    sources: tuple[str, ...]
    notes: tuple[str, ...]
    dropped: NDArray[np.intp] = field(repr=False)
    _parts: tuple[BlockArray, ...] = field(repr=False)
    axes: tuple[NDArray[np.float64], ...] | None = field(default=None, repr=False)
    axis_names: tuple[str, ...] | None = None
    axis_units: tuple[str, ...] | None = None
    channels: bool = False
    channel_names: tuple[str, ...] | None = None
    units: str | None = None
    warnings: tuple[str, ...] = ()

    def __len__(self) -> int:
        return self.shape[0]

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.asarray(self[:], dtype)

    def __getitem__(self, key: Any) -> NDArray[Any]:
        first, *rest = key if isinstance(key, tuple) else (key,)
        if isinstance(first, slice) and first.step in (None, 1):
            values = self._read(*first.indices(len(self))[:2])
            return values[(slice(None), *rest)]
        if first is Ellipsis:
            return self[:][key]
        rows = np.arange(len(self))[first]
        picked = np.array(
            [self._read(row, row + 1)[0] for row in rows.ravel().tolist()], self.dtype
        )
        return picked.reshape(rows.shape + self.shape[1:])[(*[slice(None)] * rows.ndim, *rest)]

    def _read(self, start: int, stop: int) -> NDArray[Any]:
        values = np.empty((max(stop - start, 0), *self.shape[1:]), self.dtype)
        offset = 0
        for part in self._parts:
            low, high = max(start, offset), min(stop, offset + part.shape[0])
            if low < high:
                values[low - start : high - start] = read_rows(part, low - offset, high - offset)
            offset += part.shape[0]
        return values


def load(
    *paths: str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
    spacing: float | tuple[float, ...] | None = None,
    dataset: str | None = None,
    transpose: bool | None = None,
    header_rows: int | None = None,
    columns: str | None = None,
    decimal: str | None = None,
    stack: bool | None = None,
    drop_missing: bool = False,
    progress: Progress | None = None,
) -> FileObservations:
    """Open one or more files as one set of observations, as ``fmra recover`` does.

    HDF5, ``.npy``, ``.npz``, MATLAB, MRC and text tables are read. Each keyword is the command's
    flag of the same name, and is needed only when an error asks for it.

    Parameters
    ----------
    paths
        The files, or a list of them. Their observations follow one another in this order.
    spacing
        The sample spacing, in place of any that the files record.
    dataset
        The array to read, in files that hold several.
    transpose
        True if observations lie along the last axis (in columns), False if along the first.
    header_rows
        Rows before the data, not counting blank lines and comments.
    columns
        The columns that hold data, as ``"FIRST:LAST"``, counting from 1.
    decimal
        The decimal mark of text files, ``"."`` or ``","``.
    stack
        Whether MRC files flagged as volumes are stacks of images.
    drop_missing
        Leave out observations with a missing or infinite value, rather than refuse the file.
    progress
        Called as ``progress(stage, done, total)`` while files are parsed and checked.

    Returns
    -------
    FileObservations
        Pass it on as ``fmra.recover(data)``, which takes its spacing.

    Raises
    ------
    InputError
        If a file is damaged, ambiguous or not a set of observations.
    """
    options = ReadOptions(dataset, transpose, header_rows, columns, decimal, stack, drop_missing)
    files = [
        Path(file)
        for path in paths
        for file in ([path] if isinstance(path, str | os.PathLike) else path)
    ]
    return read_observations(files, options, spacing, progress)


def read_observations(
    files: Sequence[Path],
    options: ReadOptions,
    spacing: float | tuple[float, ...] | None = None,
    progress: Progress | None = None,
) -> FileObservations:
    """`load`, with its choices gathered in `options`."""
    _check_distinct(files)
    alone, spool = len(files) == 1, Spool()
    parts: list[Arranged] = []
    dropped, offset = [], 0
    for done, path in enumerate(files):
        # With many files, one bar for them all says more than a bar for each.
        within = progress if len(files) <= 4 else None
        part = arrange(read_stored(path, options, alone=alone, progress=within), options, alone)
        if parts and part.array.shape[1:] != parts[0].array.shape[1:]:
            raise InputError(
                f"{part.source} has observations of shape {part.array.shape[1:]}, but "
                f"{parts[0].source} has {parts[0].array.shape[1:]}. Cut them all to one size, "
                "or add --transpose if observations are in columns."
            )
        count = part.array.shape[0]
        part, missing = _screen(part, options.drop_missing, alone, spool, within)
        parts.append(part)
        dropped.append(offset + missing)
        offset += count
        if progress and not within:
            progress("reading files", done + 1, len(files))

    notes = _merge_notes(parts)
    total = sum(part.array.shape[0] for part in parts)
    if total < offset:
        notes.append(f"dropped {offset - total:,} of {offset:,} observations for missing values")
    if total == 0:
        raise InputError(
            f"{parts[0].source}: every observation has a missing value. "
            "Leave out the empty columns with --columns FIRST:LAST."
        )
    if spacing is None and (spacing := _recorded_spacing(parts)) is not None:
        notes.append("took the spacing from the file (--spacing overrides)")
    return FileObservations(
        shape=(total, *parts[0].array.shape[1:]),
        dtype=_working_dtype([part.array.dtype for part in parts]),
        spacing=1.0 if spacing is None else spacing,
        sources=tuple(part.source for part in parts),
        notes=tuple(notes),
        dropped=np.concatenate(dropped),
        _parts=tuple(part.array for part in parts),
    )


def _check_distinct(files: Sequence[Path]) -> None:
    if not files:
        raise InputError("No file was given. Name one or more, and check any pattern used.")
    seen = set()
    for path in files:
        if path.resolve() in seen:
            raise InputError(f"{path} is given twice, which would narrow the band. Give it once.")
        seen.add(path.resolve())


def _screen(
    part: Arranged, drop: bool, alone: bool, spool: Spool, progress: Progress | None
) -> tuple[Arranged, NDArray[np.intp]]:
    """Find the observations with missing values, and copy the rest if that helps."""
    array = part.array

    def blocks(stage: str) -> Iterator[NDArray[Any]]:
        for start, block in row_blocks(array):
            yield block
            if progress:
                progress(stage, start + len(block), array.shape[0])

    if part.compressed or (part.held and not alone):
        array = spool.store(blocks("unpacking"), array.shape[1:], array.dtype)
    missing = np.empty(0, np.intp)
    if array.dtype.kind == "f":
        missing = np.flatnonzero(~np.concatenate([_complete(b) for b in blocks("checking")]))
    if missing.size and not drop:
        row = int(missing[0])
        index = np.argwhere(~np.isfinite(read_rows(array, row, row + 1)[0]))[0]
        raise InputError(
            f"{part.source}, {part.place((row, *index))}: the value is missing, infinite or not a "
            f"number ({missing.size:,} of {array.shape[0]:,} observations have such values). "
            "Correct them, or add --drop-missing to leave those observations out."
        )
    if missing.size:
        kept = (block[_complete(block)] for block in blocks("dropping"))
        array = Spool().store(kept, array.shape[1:], array.dtype)
    # The way back to the file's lines would keep the reader's own copy alive.
    return replace(part, array=array, place=str), missing


def _complete(block: NDArray[Any]) -> NDArray[np.bool_]:
    return np.isfinite(block).all(axis=tuple(range(1, block.ndim)))


def _working_dtype(dtypes: Sequence[np.dtype[Any]]) -> np.dtype[Any]:
    """Integers become float64, so that no sum of counts can overflow or lose digits."""
    single = all(dtype.kind == "f" and dtype.itemsize <= 4 for dtype in dtypes)
    return np.dtype(np.float32 if single else np.float64)


def _merge_notes(parts: Sequence[Arranged]) -> list[str]:
    sources = defaultdict(list)
    for part in parts:
        for note in part.notes:
            sources[note].append(part.source)
    return [
        note
        if len(names) == len(parts)
        else f"{names[0]}{f' and {len(names) - 1} more' if names[1:] else ''}: {note}"
        for note, names in sources.items()
    ]


def _recorded_spacing(parts: Sequence[Arranged]) -> float | tuple[float, ...] | None:
    recorded = [(part.source, part.spacing) for part in parts if part.spacing]
    if not recorded:
        return None
    first_source, first = recorded[0]
    for source, spacing in recorded:
        if not np.allclose(spacing, first, rtol=_EQUAL_SPACINGS, atol=0):
            raise InputError(
                f"{source} records the spacing {', '.join(map(str, spacing))}, but {first_source} "
                f"records {', '.join(map(str, first))}. Resample to one spacing or, if a header "
                "is wrong, give --spacing."
            )
    return first if len(first) > 1 else first[0]
