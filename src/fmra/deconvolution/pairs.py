"""Replicated measurements, checked, rid of far outliers and put in standard units."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from fmra.errors import InputError
from fmra.model.arrays import Array

# Five for each of the jackknife's groups.
MIN_PAIRS = 50

# The relative error that a few operations leave.
_LAST_DIGITS = 8 * np.finfo(float).eps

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
    n_left_out
        How many pairs were left out.
    """

    means: Array
    differences: Array
    centre: Array
    offset: Array
    scale: Array
    n_left_out: int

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
        scale = median_deviations(means)
        return cls(
            means=(means - centre) / scale,
            differences=(differences - offset) / scale,
            centre=centre,
            offset=offset,
            scale=scale,
            n_left_out=len(kept) - len(means),
        )

    @property
    def n(self) -> int:
        return len(self.means)

    @property
    def ndim(self) -> int:
        return self.means.shape[1]

    @property
    def first(self) -> Array:
        return self.means + self.differences / 2

    @property
    def second(self) -> Array:
        return self.means - self.differences / 2

    def rounding_steps(self, values: Array) -> Array:
        """For each axis, the step to which ``values`` were rounded; tiny if they were not."""
        # Arithmetic on rounded values splits their ties, by far less than an error.
        ties = 1e-5 * self.differences.std(axis=0)
        gaps = np.diff(np.sort(values, axis=0), axis=0).T
        apart = (one[one > tie] for one, tie in zip(gaps, ties, strict=True))
        return np.maximum([np.median(one) if one.size else 0 for one in apart], ties)


def median_deviations(points: Array) -> Array:
    """For each axis, the median distance from the median, not counting ties with it."""
    deviations = []
    for column in points.T:
        middle = np.median(column)
        distances = np.abs(column - middle)
        apart = distances[distances > _LAST_DIGITS * abs(middle)]
        deviations.append(np.median(apart) if apart.size else 0.0)
    return np.array(deviations)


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
    rounding = _LAST_DIGITS * np.maximum(np.abs(first), np.abs(second)).max(axis=0)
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
    distances = np.abs(points - np.median(points, axis=0))
    fences = _FENCE[points.shape[1]] * median_deviations(points)
    # A fifth of the data is a cluster, however far away it lies.
    return (distances <= np.maximum(fences, 2 * np.quantile(distances, 0.8, axis=0))).all(axis=1)
