"""What a solver is given, and what it gives back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from fmra.model.arrays import Array
from fmra.model.noise import Noise
from fmra.workflow.study.config.setting import TOLD, Setting
from fmra.workflow.study.config.source import Definition, Source


@dataclass(frozen=True, eq=False)
class Case:
    """One simulated run, and the method to apply to it.

    Attributes
    ----------
    statistic
        The arrays of the stored statistic that the method reads, if it reads one.
    estimator, function
        The method's module, or the definition of the user's own.
    candidates
        For the options set to ``best``, the values to try.
    threads
        Those that Snakemake gave the job.
    """

    setting: Setting
    seed: int
    statistic: Mapping[str, Array]
    source: Source
    method: str
    estimator: str
    function: Definition
    candidates: Mapping[str, Sequence[Any]]
    threads: int = 1

    @property
    def noise(self) -> Noise:
        return self.source.noise(self.setting)

    @cached_property
    def observations(self) -> Array:
        """Drawn again from the seed, which is quicker than reading them would be."""
        channels = [self.setting.channels] if self.setting.channels else []
        observations = np.empty((self.setting.n, *channels, *self.setting.grid.shape), np.float32)
        done = 0
        for chunk in self.source.observations(self.setting, self.seed, self.setting.n):
            observations[done : done + len(chunk)] = chunk
            done += len(chunk)
        return observations

    def mean(self) -> Array:
        """The plain mean of the samples that are there."""
        present = ~np.isnan(self.observations) if self.setting.gaps else np.True_
        total = self.observations.sum(axis=0, dtype=float, where=present)
        return total / np.maximum(np.broadcast_to(present, self.observations.shape).sum(axis=0), 1)

    def arguments(self, options: Mapping[str, Any]) -> dict[str, Any]:
        """What a user would pass: the options, and what they know of their data's layout."""
        setting = self.setting
        return {
            "spacing": setting.spacing,
            "noise": self.noise if options["known_noise"] else None,
            "seed": self.seed,
            "workers": self.threads,
            **{name: True for name in TOLD if getattr(setting, name)},
            **{name: value for name, value in options.items() if name != "known_noise"},
        }


def statistic_in(arrays: Mapping[str, Array], statistic: str | None) -> dict[str, Array]:
    """The fields of one statistic, among the arrays that a simulation stored for a run."""
    prefix = f"{statistic}."
    return {key.removeprefix(prefix): arrays[key] for key in arrays if key.startswith(prefix)}


@dataclass(frozen=True, eq=False)
class Solution:
    """Candidate estimates along a first axis, and the columns that each adds to the table.

    Attributes
    ----------
    band
        The lower and upper limits, where the method gives them.
    transform
        Frequencies, and the estimate of the signal's transform before the kernel is applied.
    shifts
        Each observation's, where the method gives them.
    truth_used, bound
        For a limit, which is no estimator: what it was told, and its error if it has no estimate.
    """

    estimates: Array
    columns: Sequence[Mapping[str, Any]] = field(default_factory=lambda: [{}])
    band: tuple[Array, Array] | None = None
    transform: tuple[Array, Array] | None = None
    truth_used: str = ""
    bound: float | None = None
    shifts: Array | None = None
