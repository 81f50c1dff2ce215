"""One combination of an experiment's settings."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cache
from typing import Any, Self

from fmra.model.grid import Grid
from fmra.model.recordings import Terms

# A plan asks for the same few grids thousands of times.
_window = cache(Grid.window)

TERMS = tuple(field.name for field in fields(Terms))
TOLD = ("channels", "periodic")
"""The terms that a user knows of, and passes to a method."""
GIVEN = ("spacing", "noise", "seed", "workers", *TOLD)
"""All that a user's own method may ask for by name, beside its options."""
_OPTIONAL = (*TERMS, "classes", "sampler")


@dataclass(frozen=True)
class Setting:
    """All that fixes the law of a data set.

    A parameter that its noise lacks is None, as is a term of `fmra.simulate` that is absent.
    ``classes`` is set for a mixture, and ``sampler`` if the moments are drawn directly.
    """

    model: str
    signal: str
    shifts: str
    noise: str
    sigma: float
    lengthscale: float | None
    nu: float | None
    window: float
    spacing: float
    dimensions: int
    n: int
    channels: int | None = None
    amplitudes: float | None = None
    gaps: float | None = None
    fixed: float | None = None
    periodic: bool | None = None
    drift: float | None = None
    latency: float | None = None
    dose: float | None = None
    components: bool | None = None
    classes: int | None = None
    sampler: str | None = None

    @classmethod
    def of(cls, row: Mapping[str, Any]) -> Self:
        """The setting in a row, which may hold more."""
        return cls(**{name: row[name] for name in cls.__dataclass_fields__ if name in row})

    @property
    def columns(self) -> dict[str, Any]:
        """Its fields, without the optional ones that are absent."""
        return {k: v for k, v in vars(self).items() if v is not None or k not in _OPTIONAL}

    def row(self, seed: int) -> dict[str, Any]:
        return {**self.columns, "seed": seed}

    @property
    def terms(self) -> Terms:
        return Terms(**{name: value for name in TERMS if (value := getattr(self, name))})

    @property
    def plain(self) -> bool:
        """Whether it is the paper's model: one signal, shifts and noise, and nothing else."""
        return not (self.classes or any(getattr(self, name) for name in TERMS))

    @property
    def grid(self) -> Grid:
        return _window(self.spacing, self.dimensions, self.window / 2)
