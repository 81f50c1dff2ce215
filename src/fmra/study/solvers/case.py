"""What a solver is given, and what it gives back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from fmra.model.arrays import Array
from fmra.study.config.setting import Setting, Source


@dataclass(frozen=True, eq=False)
class Case:
    """One simulated run, and the method to apply to it.

    Attributes
    ----------
    statistic
        The arrays of the stored statistic that the method reads, if it reads one.
    estimator
        The method's module.
    candidates
        For the options set to ``best``, the values to try.
    """

    setting: Setting
    seed: int
    statistic: Mapping[str, Array]
    source: Source
    method: str
    estimator: str
    candidates: Mapping[str, Sequence[float]]

    @cached_property
    def observations(self) -> Array:
        """Drawn again from the seed, which is quicker than reading them would be."""
        observations = np.empty((self.setting.n, *self.setting.grid.shape), dtype=np.float32)
        done = 0
        for chunk in self.source.observations(self.setting, self.seed, self.setting.n):
            observations[done : done + len(chunk)] = chunk
            done += len(chunk)
        return observations


@dataclass(frozen=True, eq=False)
class Solution:
    """Candidate estimates along a first axis, and the columns that each adds to the table.

    Attributes
    ----------
    band
        The lower and upper limits, where the method gives them.
    transform
        Frequencies, and the estimate of the signal's transform before the kernel is applied.
    """

    estimates: Array
    columns: Sequence[Mapping[str, Any]] = field(default_factory=lambda: [{}])
    band: tuple[Array, Array] | None = None
    transform: tuple[Array, Array] | None = None
