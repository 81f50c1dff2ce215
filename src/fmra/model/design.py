"""What is known of each observation, as the columns of a regression, and what it is found to do."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from fmra.model.arrays import Array


class Effect(NamedTuple):
    """What a covariate does to the observations, with a 95% interval and a two-sided p-value.

    Attributes
    ----------
    covariate
        A number's name, or a condition such as ``task=hard``, which is set against the first level.
    on
        ``"shift"``, for a difference or a slope in the spacing's unit; ``"amplitude"`` or
        ``"jitter"``, for a ratio. Images have ``shift1``, ``shift2``, ``jitter1`` and so on. A
        number's effect is that of one more unit of it.
    """

    covariate: str
    on: str
    estimate: float
    low: float
    high: float
    p_value: float


@dataclass(frozen=True, eq=False)
class Design:
    """The ``matrix`` (N, p) has a column for each number, and for each level of a condition but its
    first. Each is less its mean and over its spread, which is in ``scales``; a missing value is 0.
    """

    matrix: Array
    scales: Array
    names: tuple[str, ...]
    is_condition: tuple[bool, ...]

    def only(self, positions: Array) -> Self:
        return replace(self, matrix=self.matrix[positions])
