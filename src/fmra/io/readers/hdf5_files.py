"""HDF5 files, which include MATLAB's v7.3, NWB and netCDF-4."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from fmra.data.blocks import Block, reverse_axes
from fmra.data.layout.choice import Contents, choose
from fmra.data.options import Request
from fmra.data.stored import Entry, StoredArray
from fmra.errors import InputError
from fmra.io.hdf5 import open_hdf5, read_kind, read_settings
from fmra.io.opening import check_real
from fmra.io.readers import nwb, nwb_units
from fmra.io.readers.conventions import default_fill, named_axes, numbers_of, text_of, unpacked
from fmra.io.readers.hdf5_storage import plugins_of, with_gaps
from fmra.io.readers.matlab import HEADER_BYTES, OBJECT, is_matlab

_RESULTS = ("result", "separation", "decomposition", "detection")
_BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable"


@dataclass(frozen=True)
class _Dataset:
    """A dataset whose file is open only during a read, so there is nothing to close."""

    path: Path
    name: str
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    plugins: list[str]

    def __getitem__(self, block: Block) -> NDArray[Any]:
        with open_hdf5(self.path) as file:
            try:
                return file[self.name][block]
            except OSError as error:
                if not self.plugins:
                    raise
                raise InputError(
                    f"{self.path}:{self.name} is marked as compressed with {self.plugins[0]}, but "
                    f"that plugin cannot decode it ({error}). Copy or save the file again."
                ) from error


def read_hdf5(path: Path, request: Request) -> list[StoredArray]:
    """Open the chosen datasets without reading their values."""
    with path.open("rb") as stream:
        matlab = is_matlab(stream.read(HEADER_BYTES))
    dataset = request.options.dataset
    with open_hdf5(path) as file:
        if read_kind(file) in _RESULTS and dataset is None:
            raise InputError(
                f"{path} is a result of fmra, not a set of observations. "
                "Give the file it was made from, or open it in Python with fmra.load_result."
            )
        if unit := nwb_units.unit_named(file, dataset):
            return [_open(path, unit[0], unit[0], file[unit[0]], False, dataset)]
        contents, seen = Contents(), set()
        # A dataset with several names is listed under the first, so these two come before all.
        wanted = [name for name in ((dataset or "").strip("/"), "observations") if name in file]
        first = [
            (name, item) for name in wanted if isinstance(item := file.get(name), h5py.Dataset)
        ]
        for name, item in [*first, *_walk(file, "", contents, {file.id})]:
            if item.id not in seen:
                seen.add(item.id)
                _list(path, name, item, matlab, dataset, contents)
        return choose(path, contents, request)


def _walk(
    group: h5py.Group, prefix: str, contents: Contents, above: set[Any]
) -> Iterator[tuple[str, h5py.Dataset]]:
    """Every dataset, through links too. Real names come before links to them."""
    links = {key: group.get(key, getlink=True) for key in group if not key.startswith("#")}
    for key in sorted(links, key=lambda key: not isinstance(links[key], h5py.HardLink)):
        item, link = group.get(key), links[key]
        if item is None:
            target = f"{link.filename}:{link.path}" if hasattr(link, "filename") else link.path
            contents.unread[prefix + key] = f"a link to {target}, which is not there"
        elif "MATLAB_object_decode" in item.attrs:
            contents.unread[prefix + key] = OBJECT
        elif isinstance(item, h5py.Dataset):
            yield prefix + key, item
        elif isinstance(item, h5py.Group) and not (
            item.id in above or "MATLAB_sparse" in item.attrs
        ):
            yield from _walk(item, f"{prefix}{key}/", contents, above | {item.id})


def _list(
    path: Path, name: str, item: h5py.Dataset, matlab: bool, dataset: str | None, contents: Contents
) -> None:
    """Enter a dataset as an array, as text, or as MATLAB's cells of either."""

    def entry(own_name: str, own: h5py.Dataset) -> Entry:
        shape = own.shape[::-1] if matlab else own.shape
        return Entry(shape, partial(_open, path, name, own_name, own, matlab, dataset))

    if _is_numeric(item):
        contents.arrays[name] = entry(name, item)
    elif matlab and _is_text(item):
        contents.texts[name] = (_text(item),)
    elif matlab and h5py.check_ref_dtype(item.dtype):
        members = [item.file[reference] for reference in item[()].ravel() if reference]
        members = [own for own in members if "MATLAB_empty" not in own.attrs]
        if members and all(isinstance(own, h5py.Dataset) for own in members):
            if all(map(_is_numeric, members)):
                contents.cells[name] = [entry(own.name, own) for own in members]
            elif all(map(_is_text, members)):
                contents.texts[name] = tuple(map(_text, members))


def _is_numeric(item: h5py.Dataset) -> bool:
    if item.shape is None or {"MATLAB_empty", "MATLAB_object_decode"} & set(item.attrs):
        return False
    if _is_text(item) or text_of(item.attrs.get("NAME")).startswith(_BARE_DIMENSION):
        return False
    return item.dtype.kind in "biufcV"


def _is_text(item: h5py.Dataset) -> bool:
    return text_of(item.attrs.get("MATLAB_class")) == "char"


def _text(item: h5py.Dataset) -> str:
    return item[()].astype("<u2").tobytes().decode("utf-16-le", errors="replace")


def _open(
    path: Path, name: str, location: str, item: h5py.Dataset, matlab: bool, dataset: str | None
) -> StoredArray:
    """MATLAB stores its axes in reverse, and the members of a cell away from its name."""
    source = f"{path}:{name}"
    stored = _values(path, source, location, item)
    if matlab:
        return replace(stored, array=reverse_axes(stored.array))
    if nwb_units.holds_waveforms(item):
        return nwb_units.as_waveforms(stored, item, dataset)
    if nwb.is_series(name, item):
        return nwb.as_series(stored, item)
    scales = [dimension[0] if len(dimension) else None for dimension in item.dims]
    names = [
        dimension.label or (scale.name.rpartition("/")[2] if scale else "")
        for dimension, scale in zip(item.dims, scales, strict=True)
    ]
    coordinates = [_coordinate(scale, size) for scale, size in zip(scales, item.shape, strict=True)]
    own = read_kind(item.file) is not None
    recorded = item.attrs.get("spacing")
    if recorded is None and own:
        recorded = read_settings(item.file).get("spacing")
    spacing = numbers_of(recorded).astype(float)
    return replace(
        stored,
        axes=named_axes(names, coordinates),
        spacing=tuple(spacing.tolist()) if np.all(np.isfinite(spacing) & (spacing > 0)) else None,
        laid_out=own and name == "observations",
    )


def _values(path: Path, source: str, location: str, item: h5py.Dataset) -> StoredArray:
    check_real(source, item.dtype)
    plugins = plugins_of(item, source)
    array = _Dataset(path.absolute(), location, item.shape, item.dtype, plugins)
    compressed = bool(plugins) or item.compression is not None
    stored = with_gaps(StoredArray(array, source, compressed=compressed), item)
    # Old netCDF files are known only by their fill.
    netcdf = "_NCProperties" in item.file.attrs or item.fillvalue in default_fill(item.dtype)
    return unpacked(stored, item.attrs, netcdf)


def _coordinate(scale: h5py.Dataset | None, size: int) -> StoredArray | tuple[str, ...] | None:
    if scale is None or scale.shape != (size,):
        return None
    if h5py.check_string_dtype(scale.dtype):
        return tuple(map(text_of, scale[()]))
    if not _is_numeric(scale):
        return None
    return unpacked(StoredArray(scale[()], scale.name), scale.attrs, netcdf=False)
