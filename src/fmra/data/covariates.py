"""What the caller knows of each observation, checked and turned into a regression's design."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from fmra.data.epochs import without_rejected
from fmra.errors import InputError
from fmra.model.arrays import Array
from fmra.model.design import Design

FEWEST_MEMBERS = 3
"""Of a condition, and of the values of a number. Fewer have no spread to judge an effect by."""

COLLINEAR = 1e-3
"""The share of a column's variance that must be its own."""

EVENT = "event"
"""Stands for the event type of each of MNE's epochs."""


@dataclass(frozen=True, eq=False)
class Covariate:
    """Numbers, with NaN for a missing one; or if it has ``levels``, texts, with an empty one."""

    name: str
    values: NDArray[Any]
    levels: tuple[str, ...] = ()

    @classmethod
    def of(cls, name: object, column: Any, n: int) -> Self:
        """Texts, truth values and categoricals are conditions."""
        name, values = str(name), _listed(column)
        if values.ndim != 1 or len(values) != n:
            raise InputError(
                f"The covariate {name} has shape {values.shape}, and there are {n:,} observations; "
                "give it one value for each, with NaN or None for a missing one."
            )
        missing = np.array([_is_missing(value) for value in values], bool)
        order = getattr(getattr(column, "dtype", None), "categories", None)
        numbers = [isinstance(v, Real) and not isinstance(v, bool) for v in values[~missing]]
        if order is None and all(numbers):
            found = np.where(missing, np.nan, values).astype(float)
            if np.isinf(found).any():
                raise InputError(f"The covariate {name} has an infinite value; give NaN for it.")
            return cls(name, found)
        if order is None and not all(
            isinstance(v, str | bool | np.bool_) for v in values[~missing]
        ):
            raise InputError(
                f"The covariate {name} is neither all numbers nor all texts; give numbers for a "
                "slope or texts for conditions, with NaN or None for a missing value."
            )
        texts = np.array(["" if gone else str(v) for v, gone in zip(values, missing, strict=True)])
        present = set(texts[~missing].tolist())
        levels = sorted(present) if order is None else [str(v) for v in order if str(v) in present]
        return cls(name, texts, tuple(levels))

    def columns(self) -> dict[str, Array]:
        """The number itself, or an indicator of each level but the first."""
        known = (
            self.values[self.values != ""] if self.levels else self.values[~np.isnan(self.values)]
        )
        kinds, counts = np.unique(known, return_counts=True)
        if len(kinds) < 2 or len(known) < FEWEST_MEMBERS:
            raise InputError(
                f"The covariate {self.name} is constant or missing in the observations that are "
                "used, so it can have no effect; leave it out."
            )
        if not self.levels:
            return {self.name: self.values}
        if counts.min() < FEWEST_MEMBERS:
            raise InputError(
                f"The condition {self.name}={kinds[counts.argmin()]} has {counts.min()} of the "
                f"{FEWEST_MEMBERS} observations that it needs. Merge it with another or mark it as "
                f"missing; if {self.name} is a quantity, give it as numbers."
            )
        return {
            f"{self.name}={level}": np.where(self.values == "", np.nan, self.values == level)
            for level in [level for level in self.levels if level in kinds][1:]
        }


def covariates_of(given: Any, observations: Any, n: int) -> list[Covariate]:
    """From a mapping or a DataFrame, or from names that the observations' metadata have."""
    if isinstance(given, str) or (
        isinstance(given, list | tuple) and all(isinstance(each, str) for each in given)
    ):
        names = [given] if isinstance(given, str) else given
        given = {name: _from_epochs(name, observations) for name in names}
    elif getattr(given, "ndim", None) == 1 and getattr(given, "name", None) is not None:
        given = {given.name: given}  # one column of a DataFrame
    if not (isinstance(given, Mapping) or hasattr(given, "columns")) or not len(list(given.keys())):
        raise InputError(
            'covariates is not a table of named columns; give a mapping such as {"task": labels}, '
            "a DataFrame, or with mne.Epochs, names from its metadata."
        )
    return [Covariate.of(name, given[name], n) for name in given.keys()]  # noqa: SIM118


def design_of(covariates: list[Covariate], absent: Array) -> Design:
    """With a row for every observation, and checked on all but those that are ``absent``."""
    names, columns, is_condition = [], [], []
    for each in covariates:
        values = each.values.copy()
        values[absent] = "" if each.levels else np.nan
        for name, column in Covariate(each.name, values, each.levels).columns().items():
            names.append(name)
            columns.append(column - np.nanmean(column))
            is_condition.append(bool(each.levels))
    matrix = np.nan_to_num(np.column_stack(columns))
    scales = matrix.std(axis=0)
    matrix /= scales
    for index in range(1, len(names)):
        weights = np.linalg.lstsq(matrix[:, :index], matrix[:, index])[0]
        if np.var(matrix[:, index] - matrix[:, :index] @ weights) < COLLINEAR:
            others = [names[other] for other in np.flatnonzero(np.abs(weights) > COLLINEAR**0.5)]
            raise InputError(
                f"The covariate {names[index]} follows from {' and '.join(others)}, so their "
                "effects cannot be told apart; leave one of them out."
            )
    return Design(matrix, scales, tuple(names), tuple(is_condition))


def _from_epochs(name: str, epochs: Any) -> Any:
    if not hasattr(epochs, "event_id"):
        raise InputError(
            f"covariates names {name}, but only mne.Epochs have values to go with a name; give a "
            f'mapping such as {{"{name}": values}}.'
        )
    epochs = without_rejected(epochs)
    known = [] if epochs.metadata is None else list(epochs.metadata.columns)
    if name in known:
        return epochs.metadata[name]
    if name != EVENT:
        raise InputError(
            f"The epochs' metadata have no column {name}; choose among "
            f"{', '.join([*map(str, known), EVENT])}."
        )
    types = {code: label for label, code in epochs.event_id.items()}
    return [types[code] for code in epochs.events[:, 2]]


def _listed(column: Any) -> NDArray[Any]:
    if isinstance(column, np.ndarray) and column.dtype.kind not in "mM":
        return np.array(column.tolist(), dtype=object)  # a masked value becomes None
    return np.array(column.tolist() if hasattr(column, "to_numpy") else column, dtype=object)


def _is_missing(value: Any) -> bool:
    if isinstance(value, str):
        return not value.strip()
    # pandas's own marks are known by name, so that it need not be imported.
    return value is None or type(value).__name__ in ("NAType", "NaTType") or value != value
