"""A result's arrays in a file, where a 2-D or 3-D grid is a numbered entry for each axis."""

from collections.abc import Iterable

import h5py

from fmra.model.arrays import Array


def named_arrays(owner: object, names: Iterable[str], separator: str) -> dict[str, Array]:
    """The attributes of those names that are not None, with each tuple taken apart."""
    found = {name: getattr(owner, name) for name in names}
    return {
        f"{name}{separator}{axis}" if isinstance(value, tuple) else name: part
        for name, value in found.items()
        for axis, part in enumerate(value if isinstance(value, tuple) else [value])
        if part is not None
    }


def read_arrays(item: h5py.Dataset | h5py.Group) -> Array | tuple[Array, ...]:
    """One array, or the tuple that `named_arrays` took apart with the separator ``/``."""
    if isinstance(item, h5py.Dataset):
        return item[()]
    return tuple(item[str(axis)][()] for axis in range(len(item)))
