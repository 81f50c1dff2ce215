"""MATLAB files up to v7, which SciPy reads whole."""

import math
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fmra.errors import InputError
from fmra.io.readers.stored import StoredArray, check_real, choose_array

# MATLAB itself cannot save a variable of doubles larger than this in these formats.
MAX_VALUES = 2**28
_NOT_NUMERIC = ("char", "cell", "sparse", "function", "object", "opaque")


def read_matlab(path: Path, dataset: str | None, vectors: bool) -> StoredArray:
    """Read one variable, or one field of a struct."""
    from scipy.io import loadmat, whosmat  # slow to import

    listed = [entry for entry in _call(whosmat, path) if entry[2] not in _NOT_NUMERIC]
    shapes = {name: shape for name, shape, kind in listed if kind != "struct"}
    # The fields of a struct are known only once it is read.
    fields = {
        field: values
        for name, _, kind in listed
        if kind == "struct" and dataset not in shapes
        for field, values in _numeric_fields(
            name, _call(loadmat, path, variable_names=[name])[name]
        )
    }
    shapes |= {name: values.shape for name, values in fields.items()}
    name, notes = choose_array(path, shapes, dataset, vectors)
    source = f"{path}:{name}"
    if math.prod(shapes[name]) > MAX_VALUES:
        raise InputError(
            f"{source} has {math.prod(shapes[name]):,} values, and the limit for this format is "
            f"{MAX_VALUES:,} since it is read whole. Save it with -v7.3, which is read in blocks."
        )
    values = fields[name] if name in fields else _call(loadmat, path, variable_names=[name])[name]
    if not isinstance(values, np.ndarray):
        raise InputError(f"{source} is not a dense array. Save full({name}).")
    check_real(source, values.dtype)
    return StoredArray(values, source, notes=notes, held=True)


def _call(function: Any, path: Path, **keywords: Any) -> Any:
    with path.open("rb") as stream, warnings.catch_warnings(action="error", category=UserWarning):
        try:
            return function(stream, **keywords)
        except Exception as error:  # on a damaged file, SciPy raises errors of almost any type
            raise InputError(
                f"{path} is damaged, truncated or not a MATLAB file ({error}). "
                "Copy or save the file again."
            ) from error


def _numeric_fields(name: str, value: object) -> Iterator[tuple[str, NDArray[Any]]]:
    if not isinstance(value, np.ndarray):
        return
    if value.dtype.kind in "biufc":
        yield name, value
    elif value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            yield from _numeric_fields(f"{name}/{field}", value[field].item())
