"""The regular grid on which observations are sampled."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from fmra.errors import InputError
from fmra.model.arrays import Array
from fmra.model.checks import positive

HALF_WIDTH = 2.0
"""The paper's window is [-2, 2) along every axis."""


@dataclass(frozen=True)
class Grid:
    """Points ``(arange(J) - J // 2) * spacing`` along each of one to three axes."""

    shape: tuple[int, ...]
    spacing: tuple[float, ...]

    @classmethod
    def of(cls, shape: Sequence[int], spacing: float | Sequence[float] = 1.0) -> Self:
        """A grid with one spacing for all axes, or one for each."""
        return cls(tuple(int(size) for size in shape), per_axis("spacing", spacing, len(shape)))

    @classmethod
    def window(cls, spacing: float, ndim: int = 1, half_width: float = HALF_WIDTH) -> Self:
        """The grid that covers [-half_width, half_width) along every axis."""
        size = round(2 * half_width / positive("spacing", spacing))
        if size < 4:
            raise InputError(
                f"A spacing of {spacing} leaves {size} samples in a window of width "
                f"{2 * half_width}; use a spacing of at most {half_width / 2}."
            )
        return cls.of((size,) * ndim, spacing)

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def cell(self) -> float:
        """The length, area or volume of one sample."""
        return math.prod(self.spacing)

    @property
    def axes(self) -> tuple[Array, ...]:
        return tuple(
            offsets(size) * step for size, step in zip(self.shape, self.spacing, strict=True)
        )

    @property
    def lags(self) -> tuple[Array, ...]:
        """The 2J - 1 differences between two points, along each axis, in ascending order."""
        return tuple(
            offsets(2 * size - 1) * step
            for size, step in zip(self.shape, self.spacing, strict=True)
        )


def offsets(size: int) -> Array:
    """Positions along an axis, in samples from its origin."""
    return np.arange(size) - size // 2


def per_axis(name: str, value: float | Sequence[float], ndim: int) -> tuple[float, ...]:
    """One positive number for each axis, from one for all or one for each."""
    values = np.ravel(np.asarray(value, dtype=object)).tolist()
    if len(values) not in (1, ndim):
        raise InputError(
            f"{name} has {len(values)} values but each observation is {ndim}-D; "
            "give one value, or one for each axis."
        )
    return tuple(positive(name, one) for one in values) * (ndim // len(values))


def unwrapped(axes: tuple[Array, ...]) -> Array | tuple[Array, ...]:
    """Axes as results give them: in 1-D the one array, and otherwise the tuple."""
    return axes[0] if len(axes) == 1 else axes


def axes_of(grid: Array | tuple[Array, ...]) -> tuple[Array, ...]:
    """Undo `unwrapped`."""
    return grid if isinstance(grid, tuple) else (grid,)


def along(vector: Array, axis: int, ndim: int) -> Array:
    """Reshape a vector so that it broadcasts along ``axis`` of the last ``ndim`` axes."""
    return vector.reshape(*vector.shape, *(1,) * (ndim - 1 - axis))
