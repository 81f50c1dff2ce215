"""One combination of an experiment's settings, and the model that it stands for."""

import sys
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, fields
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any, Self

import numpy as np

from fmra.model.arrays import Array
from fmra.model.grid import Grid
from fmra.model.noise import PARAMETRIC_NOISE, Noise
from fmra.model.sampling import Shifter, sample
from fmra.model.shifts import SHIFT_LAWS
from fmra.model.signals import SIGNALS, Signal

# A plan asks for the same few grids thousands of times.
_window = cache(Grid.window)


@dataclass(frozen=True)
class Setting:
    """All that fixes the law of a data set. A parameter that its noise lacks is None."""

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

    @classmethod
    def of(cls, row: Mapping[str, Any]) -> Self:
        """The setting in a row, which may hold more."""
        return cls(**{field.name: row[field.name] for field in fields(cls)})

    def row(self, seed: int) -> dict[str, Any]:
        return {**vars(self), "seed": seed}

    @property
    def grid(self) -> Grid:
        return _window(self.spacing, self.dimensions, self.window / 2)

    @property
    def noise_model(self) -> Noise:
        parameters = {name: getattr(self, name) for name in noise_parameters(self.noise)}
        return PARAMETRIC_NOISE[self.noise](**parameters)


def noise_parameters(noise: str) -> list[str]:
    """The settings that a kind of noise takes."""
    return [field.name for field in fields(PARAMETRIC_NOISE[noise])]


def sampler_module(model: str) -> str:
    """Samplers are imported by name, so that an edit to one reruns only its own simulations."""
    return f"fmra.model.{model}"


class Source:
    """Signals and observations for the settings of one job, with their tables built once.

    ``definitions`` has the config's own signals, as `fmra.study.config.own_signals` resolves them.
    """

    def __init__(self, definitions: Mapping[str, Mapping[str, Any]]) -> None:
        self._own = {name: own_signal(definition) for name, definition in definitions.items()}
        self._shifter = cache(self._build_shifter)
        self._truth = cache(lambda name, grid: self.signal(name).on(grid))

    def signal(self, name: str) -> Signal:
        return self._own.get(name) or SIGNALS[name]

    def truth(self, setting: Setting) -> Array:
        return self._truth(setting.signal, setting.grid)

    def shifter(self, setting: Setting) -> Shifter:
        return self._shifter(setting.model, setting.signal, setting.shifts, setting.grid)

    def observations(self, setting: Setting, seed: int, count: int) -> Iterator[Array]:
        """The first observations of a run, in chunks."""
        chunks = sample(self.shifter(setting), setting.noise_model, setting.grid, count, seed)
        return (observations for _, observations in chunks)

    def _build_shifter(self, model: str, signal: str, shifts: str, grid: Grid) -> Shifter:
        sampler = import_module(sampler_module(model))
        return sampler.shifter(self.signal(signal), SHIFT_LAWS[shifts], grid)


def own_signal(definition: Mapping[str, Any]) -> Signal:
    """A user's signal: samples joined by straight lines and zero outside, or a function."""
    extent = definition["dimensions"], definition.get("radius", 0.0)
    if "function" in definition:
        return Signal(import_function(definition["function"], definition["folder"]), *extent)
    times, values = np.array(definition["times"]), np.array(definition["values"])
    return Signal(lambda t: np.interp(t, times, values, left=0.0, right=0.0), *extent)


def import_function(name: str, folder: str | None) -> Callable[..., Array]:
    """Import ``module:function``, looking in `folder` first."""
    if folder is not None and (path := str(Path(folder).resolve())) not in sys.path:
        sys.path.insert(0, path)
    module, _, function = name.partition(":")
    return getattr(import_module(module), function)
