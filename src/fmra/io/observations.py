"""`load`: one data set of observations from users' files."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from fmra.data.blocks import BlockArray, read_rows, row_blocks
from fmra.data.description import UNEVEN, Axis, Described, describe
from fmra.data.layout.arrange import Arranged, arrange
from fmra.data.layout.pooling import EQUAL_SPACINGS, fitted, pool
from fmra.data.mne_labels import MneOrigin, joined_origin
from fmra.data.names import SAMPLE, traits_in
from fmra.data.options import ReadOptions, Request
from fmra.data.recording import ContinuousRecord, Recording
from fmra.errors import InputError
from fmra.io.arrays import Spool
from fmra.io.changes import SameValues, Stamp
from fmra.io.readers.detect import files_in, read_stored
from fmra.io.recordings import read_recording
from fmra.io.screening import Rails, Screened, complete, refuse_gaps, screen
from fmra.moments.observations import Progress

# With more files or sweeps, one bar for them all says more than a bar for each.
_MOST_BARS = 4


@dataclass(frozen=True, eq=False)
class FileObservations:
    """Observations that stay on disk until they are indexed, as in ``data[:100]``.

    ``numpy.asarray(data)`` reads them all.

    Attributes
    ----------
    shape, dtype
        (N, J), (N, J1, J2) or (N, J1, J2, J3), with any channels after N; float32 where that
        loses nothing, else float64. Missing values are NaN.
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
    _array: BlockArray = field(repr=False)
    axes: tuple[NDArray[np.float64], ...] | None = field(default=None, repr=False)
    axis_names: tuple[str, ...] | None = None
    axis_units: tuple[str, ...] | None = None
    channels: bool = False
    channel_names: tuple[str, ...] | None = None
    units: str | None = None
    warnings: tuple[str, ...] = ()
    _axes_settled: bool = field(default=False, repr=False)
    _as_recording: Callable[[], Recording] | None = field(default=None, repr=False)
    _mne: MneOrigin | None = field(default=None, repr=False)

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
        return read_rows(self._array, start, stop)

    def as_recording(self) -> Recording:
        """The same file as one long record, as `fmra.cut` and `fmra.detect` take it."""
        if self._as_recording is None:
            raise InputError("These are observations from several files; give one long record.")
        return self._as_recording()

    def described(self) -> Described:
        """These observations with their labels, as `fmra.recover` takes them."""
        return Described(
            values=self,
            spacing=tuple(np.ravel(self.spacing).tolist()),
            axes=self.axes,
            channels=self.channels,
            channel_names=self.channel_names,
            units=self.units,
            axis_names=self.axis_names,
            axis_units=self.axis_units,
            warnings=self.warnings,
            axes_settled=self._axes_settled,
            mne=self._mne,
        )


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
    axes: str | Sequence[str] | None = None,
    progress: Progress | None = None,
) -> FileObservations | Recording:
    """Open one or more files as one set of observations, as ``fmra recover`` does.

    Text tables, workbooks, NumPy, HDF5, netCDF, MATLAB, MRC, TIFF, FITS and epochs of EEGLAB and
    MNE are read, and an ABF's sweeps. Each keyword is the command's flag of the same name, and is
    needed only when an error or a warning asks for it.

    Parameters
    ----------
    paths
        The files or folders, or a list of them. Their observations follow in this order.
    spacing
        The sample spacing, in place of any that the files record.
    dataset
        The array or sheet to read, in files that hold several. It may be a pattern of sweeps.
    transpose
        True if observations lie along the last axis (in columns), False if along the first.
    header_rows
        Rows before the data, not counting blank lines and comments.
    columns
        The columns that hold data, as ``"FIRST:LAST"``, counting from 1.
    decimal
        The decimal mark of text files, ``"."`` or ``","``.
    stack
        Whether 3-D MRC or TIFF files are stacks of images, rather than volumes.
    drop_missing
        Leave out observations with a missing or infinite value, rather than keep their gaps.
    axes
        What each axis of a file counts: ``"channel,sample,observation"``, or ``"sample,sample"``
        for one image a file.
    progress
        Called as ``progress(stage, done, total)`` while files are parsed and checked.

    Returns
    -------
    FileObservations
        Pass it on as ``fmra.recover(data)``, which takes its positions and labels.
    Recording
        For a format that says it holds one long record, as `load_recording` gives it.

    Raises
    ------
    InputError
        If a file is damaged, ambiguous or not a set of observations.
    """
    options = ReadOptions(
        dataset, transpose, header_rows, columns, decimal, stack, drop_missing, axes
    )
    files = [
        Path(file)
        for path in paths
        for file in ([path] if isinstance(path, str | os.PathLike) else path)
    ]
    try:
        return read_observations(files, options, spacing, progress)
    except ContinuousRecord:
        if len(files) > 1 or isinstance(spacing, tuple):
            raise
        return read_recording(files[0], options, spacing)


def read_observations(
    files: Sequence[Path],
    options: ReadOptions,
    spacing: float | tuple[float, ...] | None = None,
    progress: Progress | None = None,
    *,
    gaps: bool = True,
) -> FileObservations:
    """`load`, with its choices gathered in `options`. Without `gaps`, none may be missing."""
    files = files_in(files)
    request = Request(
        options, gaps=gaps, files=len(files), paths={path.resolve(): path for path in files}
    )
    rails, as_recording = Rails(), None
    if len(files) == 1 and not isinstance(spacing, tuple):
        as_recording = partial(read_recording, files[0].absolute(), options, spacing)
    screened = _read_all(files, request, rails, progress)
    parts = [one.part for one in screened]
    pooled = pool(parts, spacing is not None)
    array: BlockArray = pooled.array
    notes, dropped = list(pooled.notes), np.empty(0, np.intp)

    ragged = len({part.array.shape[-1] for part in parts}) > 1
    gapped = [one for one in screened if one.incomplete.size]
    if options.drop_missing and (gapped or ragged):
        array, dropped = _without_incomplete(array, parts[0].source)
        total = pooled.array.shape[0]
        notes.append(f"dropped {len(dropped):,} of {total:,} observations for missing values")
    elif gapped:
        notes.append(
            f"{sum(one.incomplete.size for one in gapped):,} of {array.shape[0]:,} observations "
            f"have missing values, the first at {gapped[0].first_gap} (--drop-missing leaves "
            "those observations out)"
        )

    axes = pooled.axes if spacing is None else _respaced(pooled.axes, spacing)
    notes += [UNEVEN] if any(axis.uneven for axis in axes) else []
    labels = describe(array, axes, pooled.units, (*pooled.warnings, *rails.warnings()))
    if spacing is None and (steps := labels.spacing):
        spacing = steps if len(set(steps)) > 1 or parts[0].each_spacing else steps[0]
        notes.append("took the spacing from the file (--spacing overrides)")
    return FileObservations(
        shape=array.shape,
        dtype=array.dtype,
        spacing=1.0 if spacing is None else spacing,
        sources=tuple(dict.fromkeys(part.source for part in parts)),
        notes=tuple(notes),
        dropped=dropped,
        _array=array,
        axes=labels.axes,
        axis_names=labels.axis_names,
        axis_units=labels.axis_units,
        channels=labels.channels,
        channel_names=labels.channel_names,
        units=labels.units,
        warnings=tuple(doubt for doubt in labels.warnings if doubt != UNEVEN),
        _axes_settled=any(part.axes_settled for part in parts),
        _as_recording=as_recording,
        _mne=_origin_of(parts, array.shape[-1], dropped),
    )


def _read_all(
    files: Sequence[Path], request: Request, rails: Rails, progress: Progress | None
) -> list[Screened]:
    spool, within = Spool(), progress if len(files) <= _MOST_BARS else None
    screened: list[Screened] = []
    read: set[Path] = set()
    copied: list[Stamp] = []
    for done, path in enumerate(files):
        stamp, arrays = Stamp(path), []
        if path.resolve() not in read:  # as one file of an earlier one's series
            with stamp.blamed():
                arrays = read_stored(path, replace(request, progress=within))
        several = len(files) > 1 or len(arrays) > 1
        for stored in arrays:
            read |= stored.files
            stored = replace(stored, traits={**traits_in(path.name), **stored.traits})
            part = arrange(stored, request, among_others=several)
            if screened:
                part = fitted(part, screened[0].part, request.gaps)
            # Values that stay in the file are checked whenever they are read, and a copy once.
            watched = None if stored.held else SameValues(part.array, stamp)
            with stamp.blamed():
                part = replace(part, array=watched or part.array)
                screened.append(screen(part, rails, spool, within if len(arrays) == 1 else None))
            if watched:
                watched.check()
            else:
                copied.append(stamp)
            if not (request.gaps or request.options.drop_missing):
                refuse_gaps(screened[-1])
        if progress and not within:
            progress("reading files", done + 1, len(files))
    for stamp in dict.fromkeys(copied):
        stamp.check()
    return screened


def _without_incomplete(array: BlockArray, source: str) -> tuple[BlockArray, NDArray[np.intp]]:
    whole = np.concatenate([complete(block) for _, block in row_blocks(array)])
    if not whole.any():
        raise InputError(
            f"{source}: every observation has a missing value. Leave out the empty columns with "
            "--columns FIRST:LAST, or keep the gaps by leaving out --drop-missing."
        )
    return _copy_of_rows(array, whole), np.flatnonzero(~whole)


def _copy_of_rows(array: BlockArray, wanted: NDArray[np.bool_]) -> BlockArray:
    kept = (block[wanted[start : start + len(block)]] for start, block in row_blocks(array))
    return Spool().store(kept, array.shape[1:], array.dtype)


def _origin_of(
    parts: Sequence[Arranged], samples: int, dropped: NDArray[np.intp]
) -> MneOrigin | None:
    """What MNE knows of the epochs that were kept."""
    origin = joined_origin([part.mne for part in parts])
    if origin is None or origin.selection is None:
        return origin
    kept, bad = ~np.isin(np.arange(len(origin.selection)), dropped), origin.bad_values
    if bad is None or bad.shape[-1] != samples:  # the files were cut to the times that they share
        return MneOrigin(origin.labels, origin.selection[kept])
    return MneOrigin(origin.labels, origin.selection[kept], _copy_of_rows(bad, kept))


def _respaced(axes: Sequence[Axis], spacing: float | Sequence[float]) -> tuple[Axis, ...]:
    """The files' positions hold only where they agree with the spacing that was given."""
    steps = [abs(axis.step or 0) for axis in axes if axis.role == SAMPLE]
    given = np.ravel(spacing)
    fits = given.dtype.kind in "iuf" and len(given) in (1, len(steps))
    if not (fits and np.allclose(steps, given, rtol=EQUAL_SPACINGS, atol=0)):
        return tuple(Axis(SAMPLE) if axis.role == SAMPLE else axis for axis in axes)
    exact = iter(np.broadcast_to(given, len(steps)).tolist())
    return tuple(
        replace(axis, step=float(np.copysign(next(exact), axis.step or 1)))
        if axis.role == SAMPLE
        else axis
        for axis in axes
    )
