"""How an HDF5 dataset is stored: the filters that it needs, and the parts that were never written.

HDF5 gives a fill value for an unwritten chunk or an absent virtual source, without a word.
"""

import math
import os
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from fmra.data.blocks import with_missing
from fmra.data.stored import StoredArray
from fmra.errors import InputError
from fmra.io.hdf5 import open_hdf5
from fmra.io.opening import require
from fmra.model.grid import along

_FILTERS = {307: "BZip2", 32001: "Blosc", 32004: "LZ4", 32008: "Bitshuffle", 32013: "ZFP"}
_FILTERS |= {32015: "Zstandard", 32026: "Blosc2"}
# These plugins store their settings as they write, and crash the process if there are none.
_NEED_PARAMETERS = (32001, 32008, 32013, 32026)
# Virtual datasets may draw on one another, even in a ring.
_DEEPEST = 4
_RUNS_SHOWN = 3


@dataclass
class _Storage:
    """The regions that are wholly stored, the values that stand for the rest, and why."""

    # Each region is a regular hyperslab: its start, stride, count and block along each axis.
    regions: list[Any] = field(default_factory=list)
    fills: list[Any] = field(default_factory=lambda: [0])
    faults: list[str] = field(default_factory=list)


def plugins_of(item: h5py.Dataset, source: str) -> list[str]:
    """Load the filters that a dataset needs, and name those that are no part of HDF5."""
    settings = item.id.get_create_plist()
    plugins = []
    for code, _, parameters, label in map(settings.get_filter, range(settings.get_nfilters())):
        name = _FILTERS.get(code) or label.decode(errors="replace").partition(";")[0] or str(code)
        plugins += [name] if code >= h5py.h5z.FILTER_RESERVED else []
        if not h5py.h5z.filter_avail(code):
            require("hdf5plugin", source, f"is compressed with the plugin {name}")
        if not h5py.h5z.filter_avail(code):
            raise InputError(
                f"{source} is compressed with the filter {name}, which neither HDF5 nor hdf5plugin "
                "has. Set HDF5_PLUGIN_PATH to that plugin's folder, or save the data with gzip."
            )
        if code in _NEED_PARAMETERS and not parameters:
            raise InputError(
                f"{source} is marked as compressed with {name}, but was written without that "
                "plugin, so it lacks the settings to decode it. Save it again after importing "
                "hdf5plugin, or with gzip."
            )
    return plugins


def with_gaps(stored: StoredArray, item: h5py.Dataset) -> StoredArray:
    """Make what was never stored missing, and warn of it."""
    storage = _storage(item, _DEEPEST)
    if storage is None:
        return stored
    cause = (
        f" ({'; '.join(list(dict.fromkeys(storage.faults))[:_RUNS_SHOWN])})"
        if storage.faults
        else ""
    )
    if not storage.regions and len(storage.fills) <= 2:
        raise InputError(
            f"{stored.source} was created but never filled{cause}. Save the data again."
        )
    regions = np.array(storage.regions, np.int64).reshape(-1, 4, item.ndim)

    def is_missing(values: NDArray[Any], ranges: list[range]) -> NDArray[np.bool_]:
        filled = np.isin(values, storage.fills)
        return filled & ~_covered(regions, ranges) if filled.any() else filled

    warning = (
        f"{_lacking(regions, item.shape)} of {stored.source} were never stored, wholly or in "
        f"part{cause}. They were taken as missing."
    )
    return replace(stored, array=with_missing(stored.array, is_missing), warnings=(warning,))


def _storage(item: h5py.Dataset, depth: int) -> _Storage | None:
    """None if all of a dataset is there."""
    storage, ones = _Storage(fills=[0, item.fillvalue]), (1,) * item.ndim
    if not item.size:
        return None
    if item.is_virtual:
        return _virtual(item, storage, depth)
    if item.chunks is None:
        return None if item.external or item.id.get_storage_size() else storage
    count = math.prod(
        -(-size // chunk) for size, chunk in zip(item.shape, item.chunks, strict=True)
    )
    if item.id.get_num_chunks() >= count:
        return None
    chunks = item.chunks
    item.id.chunk_iter(lambda own: storage.regions.append((own.chunk_offset, chunks, ones, chunks)))
    return storage


def _virtual(item: h5py.Dataset, storage: _Storage, depth: int) -> _Storage | None:
    covered = 0
    for mapping in item.virtual_sources():
        regions = list(_regions(mapping.vspace, item.shape))
        name = f"{mapping.file_name}:{mapping.dset_name}"
        with ExitStack() as stack:
            origin = _origin(item, mapping, stack)
            if origin is None:
                # HDF5 itself fills in a name with a counter in it, up to the last file there is.
                if "%b" not in name:
                    storage.faults.append(f"{name} is not there")
                    continue
            elif _is_short(mapping.src_space, origin) or (depth and _storage(origin, depth - 1)):
                plugins_of(origin, name)
                storage.faults.append(f"{name} is incomplete")
                storage.fills.append(origin.fillvalue)
                continue
            else:
                plugins_of(origin, name)
        storage.regions += regions
        covered += sum(math.prod(count) * math.prod(block) for _, _, count, block in regions)
    return storage if storage.faults or covered < item.size else None


def _origin(item: h5py.Dataset, mapping: Any, stack: ExitStack) -> h5py.Dataset | None:
    """A virtual dataset's source, looked for where HDF5 looks."""
    if mapping.file_name == ".":
        return item.file.get(mapping.dset_name)
    home, name = Path(item.file.filename).parent, Path(mapping.file_name)
    prefixes = os.environ.get("HDF5_VDS_PREFIX", "").replace("${ORIGIN}", str(home))
    folders = [*map(Path, filter(None, prefixes.split(os.pathsep))), home, Path()]
    relative = Path(name.name) if name.is_absolute() else name
    for path in [name] * name.is_absolute() + [folder / relative for folder in folders]:
        with suppress(InputError, OSError):
            return stack.enter_context(open_hdf5(path)).get(mapping.dset_name)
    return None


def _is_short(selection: Any, origin: h5py.Dataset) -> bool:
    """Whether a source ends before the part of it that is asked for does."""
    if selection.get_select_type() != h5py.h5s.SEL_HYPERSLABS:
        return False
    ends = selection.get_select_bounds()[1]
    return any(
        size <= end < h5py.h5s.UNLIMITED for end, size in zip(ends, origin.shape, strict=False)
    )


def _regions(selection: Any, shape: tuple[int, ...]) -> Iterator[Any]:
    ones = (1,) * len(shape)
    if selection.get_select_type() != h5py.h5s.SEL_HYPERSLABS:
        yield (0,) * len(shape), shape, ones, shape
    elif selection.is_regular_hyperslab():
        start, stride, count, block = selection.get_regular_hyperslab()
        # An unlimited count or block runs to the dataset's end.
        block = tuple(min(b, size - s) for b, s, size in zip(block, start, shape, strict=True))
        stride = tuple(map(max, stride, block))
        most = (-((s - size) // step) for s, size, step in zip(start, shape, stride, strict=True))
        yield start, stride, tuple(map(min, count, most)), block
    else:
        for low, high in selection.get_select_hyper_blocklist().astype(np.int64):
            yield low, high - low + 1, ones, high - low + 1


def _within(
    positions: NDArray[np.int64], region: NDArray[np.int64], axis: int
) -> NDArray[np.bool_]:
    start, stride, count, block = region[:, axis]
    step, rest = np.divmod(positions - start, stride)
    return (step >= 0) & (step < count) & (rest < block)


def _covered(regions: NDArray[np.int64], ranges: list[range]) -> NDArray[np.bool_]:
    """Which values of a block lie in one of the regions."""
    low, high = np.array([(part.start, part.stop) for part in ranges]).T
    starts, ends = regions[:, 0], regions[:, 0] + regions[:, 1] * regions[:, 2]
    covered = np.zeros([len(part) for part in ranges], bool)
    for region in regions[((starts < high) & (ends > low)).all(axis=1)]:
        first = np.maximum(region[0], low)
        last = np.minimum(region[0] + region[1] * region[2], high)
        inside: Any = True
        for axis in range(len(ranges)):
            own = _within(np.arange(first[axis], last[axis]), region, axis)
            inside = inside & along(own, axis, len(ranges))
        covered[tuple(map(slice, first - low, last - low))] |= inside
    return covered


def _lacking(regions: NDArray[np.int64], shape: tuple[int, ...]) -> str:
    """Name the runs that lack values, along the axis on which they are fewest."""
    gaps = [_gaps_along(regions, shape, axis) for axis in range(len(shape))]
    axis = min(range(len(shape)), key=lambda axis: np.diff(gaps[axis]).sum() / shape[axis])
    runs = [f"{low} to {high - 1}" for low, high in gaps[axis][: _RUNS_SHOWN + 1]]
    listed = ", ".join(runs[:_RUNS_SHOWN]) + (" and more" if len(runs) > _RUNS_SHOWN else "")
    where = f"Rows {listed}" if axis == 0 else f"Positions {listed} along axis {axis}"
    return f"{where} (counting from 0)"


def _gaps_along(regions: NDArray[np.int64], shape: tuple[int, ...], axis: int) -> NDArray[np.int64]:
    """The start and stop of each run that lacks values.

    It works from the regions' edges, since a nearly empty dataset may be of any size.
    """
    widths = np.minimum(regions[:, 2] * regions[:, 3], shape - regions[:, 0])
    across = np.delete(widths, axis, axis=1).prod(axis=1)
    start, stride, count, block = regions[:, :, axis].T
    solid = stride == block
    count, block = np.where(solid, 1, count), np.where(solid, count * block, block)
    owner = np.repeat(np.arange(len(regions)), count)
    lows = start[owner] + stride[owner] * (np.arange(len(owner)) - (count.cumsum() - count)[owner])
    ends = np.minimum(np.concatenate([lows, lows + block[owner], [0, shape[axis]]]), shape[axis])
    edges, places = np.unique(ends, return_inverse=True)
    held = np.bincount(places, np.concatenate([across[owner], -across[owner], [0, 0]])).cumsum()
    lacking = held[:-1] < math.prod(shape) // shape[axis]
    return edges[np.flatnonzero(np.diff(lacking, prepend=0, append=0))].reshape(-1, 2)
