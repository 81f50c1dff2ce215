"""HDF5 files, which include MATLAB's v7.3."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from fmra.errors import InputError
from fmra.io.arrays import Block, reverse_axes
from fmra.io.hdf5 import open_hdf5, read_kind, read_settings
from fmra.io.readers.stored import StoredArray, check_real, choose_array


@dataclass(frozen=True)
class _Dataset:
    """A dataset whose file is open only during a read, so there is nothing to close."""

    path: Path
    name: str
    shape: tuple[int, ...]
    dtype: np.dtype[Any]

    def __getitem__(self, block: Block) -> NDArray[Any]:
        with open_hdf5(self.path) as file:
            return file[self.name][block]


def read_hdf5(path: Path, dataset: str | None, vectors: bool, matlab: bool) -> StoredArray:
    """Open one dataset without reading its values. MATLAB stores its axes in reverse."""
    with open_hdf5(path) as file:
        if read_kind(file) == "result" and dataset is None:
            raise InputError(
                f"{path} is a result of fmra, not a set of observations. "
                "Give the file it was made from, or open it in Python with fmra.load_result."
            )
        shapes: dict[str, tuple[int, ...]] = {}

        def collect(name: str, item: h5py.HLObject | None) -> None:
            if isinstance(item, h5py.Dataset) and _is_numeric(name, item):
                shapes[name] = item.shape[::-1] if matlab else item.shape

        file.visititems(collect)
        if dataset:  # a link is not visited, but can be named
            collect(dataset.strip("/"), file.get(dataset))
        name, notes = choose_array(path, shapes, dataset, vectors)
        item, source = file[name], f"{path}:{name}"
        check_real(source, item.dtype)
        if item.size and not item.is_virtual and item.id.get_storage_size() == 0:
            raise InputError(f"{source} was created but never filled. Save the data again.")
        array = _Dataset(path.absolute(), name, item.shape, item.dtype)
        return StoredArray(
            reverse_axes(array) if matlab else array,
            source,
            spacing=_spacing(file, item),
            notes=notes,
            laid_out=read_kind(file) is not None and name == "observations",
            compressed=item.compression is not None,
        )


def _is_numeric(name: str, item: h5py.Dataset) -> bool:
    if item.shape is None or name.startswith("#"):  # MATLAB's own records are under #refs#
        return False
    if {"MATLAB_empty", "MATLAB_object_decode"} & set(item.attrs):
        return False
    if item.attrs.get("MATLAB_class") in (b"char", "char") or "MATLAB_sparse" in item.parent.attrs:
        return False
    return item.dtype.kind in "biufcV"


def _spacing(file: h5py.File, item: h5py.Dataset) -> tuple[float, ...] | None:
    recorded = item.attrs.get("spacing")
    if recorded is None and read_kind(file) is not None:
        recorded = read_settings(file).get("spacing")
    values = np.ravel(recorded)
    if values.dtype.kind not in "iuf" or not np.all(np.isfinite(values) & (values > 0)):
        return None
    return tuple(values.astype(float).tolist()) or None
