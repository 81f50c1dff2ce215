"""Replicated measurements, checked, rid of far outliers and put in standard units."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from fmra.errors import InputError
from fmra.model.arrays import Array

MIN_PAIRS = 50

_FENCE = {1: 100, 2: 25, 3: 12}
"""By dimension, how many median deviations from the median a grid can afford to cover."""


@dataclass(frozen=True, eq=False)
class Pairs:
    """The pairs' means and differences, each of shape (n, d), centred and divided by ``scale``.

    Attributes
    ----------
    centre, offset
        The averages taken out of the means and of the differences, in the data's units.
    scale
        For each axis, the unit: the median deviation of the means.
    rounding
        For each axis, the usual gap between distinct measurements, in that unit.
    outliers
        How many pairs were left out.
    """

    means: Array
    differences: Array
    centre: Array
    offset: Array
    scale: Array
    rounding: Array
    outliers: int

    @classmethod
    def of(cls, first: Any, second: Any) -> Self:
        """Check two arrays of shape (N,) or (N, d), and standardize them."""
        first, second = _table("first", first), _table("second", second)
        _check_shapes(first, second)
        means, differences = first / 2 + second / 2, first - second
        kept = _inside_fence(means) & _inside_fence(differences)
        if kept.sum() < MIN_PAIRS:
            raise InputError(
                f"Only {kept.sum()} of the {len(kept)} pairs are not far outliers; give at least "
                f"{MIN_PAIRS}, or take logarithms if the values span orders of magnitude."
            )
        first, second, means, differences = (
            values[kept] for values in (first, second, means, differences)
        )
        _check_variation(first, second, means, differences)
        centre, offset = means.mean(axis=0), differences.mean(axis=0)
        scale = np.array([_median_deviation(column) for column in means.T])
        rounding = np.array([np.median(np.diff(np.unique(column))) for column in first.T])
        return cls(
            means=(means - centre) / scale,
            differences=(differences - offset) / scale,
            centre=centre,
            offset=offset,
            scale=scale,
            rounding=rounding / scale,
            outliers=len(kept) - len(means),
        )

    @property
    def n(self) -> int:
        return len(self.means)

    @property
    def ndim(self) -> int:
        return self.means.shape[1]


def _table(name: str, values: Any) -> Array:
    """One set of measurements as finite floats of shape (N, d)."""
    try:
        array = np.asarray(values)
        if array.dtype.kind not in "biufO":
            raise TypeError(f"its type is {array.dtype}")
        array = array.astype(float, copy=False)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{name} is not an array of real numbers ({error}); give one of shape (N,) or (N, d)."
        ) from error
    if np.ma.is_masked(values):
        array = np.where(values.mask, np.nan, array)
    if array.ndim == 1:
        array = array[:, None]
    if array.ndim != 2 or array.shape[1] not in _FENCE:
        turned = array.ndim == 2 and len(array) in _FENCE
        raise InputError(
            f"{name} has shape {array.shape}; give (N,) or (N, d), with a row for each pair and "
            f"d at most 3.{' Transpose it if the pairs are in columns.' if turned else ''}"
        )
    missing = np.flatnonzero(~np.isfinite(array).all(axis=1))
    if missing.size:
        raise InputError(
            f"{name} has a missing or infinite value in {missing.size} of its rows, starting at "
            f"index {missing[0]}; remove those rows from both arrays."
        )
    return array


def _check_shapes(first: Array, second: Array) -> None:
    if len(first) != len(second):
        raise InputError(
            f"first has {len(first)} measurements and second has {len(second)}; "
            "give two measurements of each item, in the same order."
        )
    if first.shape != second.shape:
        raise InputError(
            f"first is {first.shape[1]}-D and second is {second.shape[1]}-D; "
            "give the same columns in both."
        )
    if len(first) < MIN_PAIRS:
        raise InputError(f"There are {len(first)} pairs; give at least {MIN_PAIRS}.")


def _check_variation(first: Array, second: Array, means: Array, differences: Array) -> None:
    # A copy plus a constant differs from a constant by the rounding of the sum.
    rounding = 8 * np.finfo(float).eps * np.maximum(np.abs(first), np.abs(second)).max(axis=0)
    faults = (
        (first, "first is constant{}; give measurements that vary"),
        (second, "second is constant{}; give measurements that vary"),
        (
            differences,
            "first and second are identical{}, or differ by a constant, so there is no error to "
            "remove; give two separate measurements of each item",
        ),
        (means, "first and second have a constant sum{}; give two separate measurements"),
    )
    for values, message in faults:
        for column in np.flatnonzero(np.ptp(values, axis=0) <= rounding):
            if first.shape[1] == 1:
                raise InputError(message.format("") + ".")
            raise InputError(message.format(f" in column {column + 1}") + ", or drop that column.")


def _inside_fence(points: Array) -> Array:
    fences = [_FENCE[points.shape[1]] * _median_deviation(column) for column in points.T]
    return (np.abs(points - np.median(points, axis=0)) <= fences).all(axis=1)


def _median_deviation(values: Array) -> float:
    """The median distance from the median. Ties with it are ignored, as rounding makes many."""
    distances = np.abs(values - np.median(values))
    apart = distances[distances > 1e-9 * np.quantile(distances, 0.95)]
    return float(np.median(apart)) if apart.size else 0.0
