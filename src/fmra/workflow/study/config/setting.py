"""One combination of an experiment's settings, and the model that it stands for."""

import sys
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, fields, replace
from functools import cache, lru_cache
from importlib import import_module
from pathlib import Path
from typing import Any, Self

import numpy as np

from fmra.model.arrays import Array
from fmra.model.grid import Grid
from fmra.model.noise import PARAMETRIC_NOISE, Noise
from fmra.model.recordings import Mixture, Recorder, Terms
from fmra.model.sampling import Shifter, noise_field
from fmra.model.shifts import SHIFT_LAWS
from fmra.model.signals import SIGNALS, Signal

# A plan asks for the same few grids thousands of times.
_window = cache(Grid.window)

TERMS = tuple(field.name for field in fields(Terms))
TOLD = ("channels", "periodic")
"""The terms that a user knows of, and passes to a method."""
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

    ``definitions`` has the config's own signals, as `own_signals` resolves them.
    """

    def __init__(self, definitions: Mapping[str, Mapping[str, Any]]) -> None:
        self._definitions = definitions
        self._mixture = cache(lambda name: mixture_of(name, self._definitions))
        self._shifter = cache(self._build_shifter)
        self._truth = cache(lambda name, grid: self.signal(name).on(grid))
        # A long trace's tables take tens of megabytes, and runs come setting by setting.
        self._recorder = lru_cache(maxsize=1)(self._build_recorder)
        self._noise = cache(noise_field)

    def signal(self, name: str) -> Signal:
        (signal,) = self._mixture(name).signals
        return signal

    def truth(self, setting: Setting) -> Array:
        """The signal on the grid, after any axes for classes and for channels."""
        if setting.plain:
            return self._truth(setting.signal, setting.grid)
        return self._recorder_of(setting).signal

    def shifter(self, setting: Setting) -> Shifter:
        return self._shifter(setting.model, setting.signal, setting.shifts, setting.grid)

    def observations(self, setting: Setting, seed: int, count: int) -> Iterator[Array]:
        """The first observations of a run, in chunks."""
        noise = self._noise(setting.noise_model, setting.grid)
        return (each.observations for each in self._recorder_of(setting).draw(noise, count, seed))

    def _recorder_of(self, setting: Setting) -> Recorder:
        return self._recorder(replace(setting, n=0, sigma=0))

    def _build_recorder(self, setting: Setting) -> Recorder:
        shifter = import_module(sampler_module(setting.model)).shifter
        mixture, law = self._mixture(setting.signal), SHIFT_LAWS[setting.shifts]
        return Recorder(mixture, law, setting.grid, setting.terms, shifter)

    def _build_shifter(self, model: str, signal: str, shifts: str, grid: Grid) -> Shifter:
        sampler = import_module(sampler_module(model))
        return sampler.shifter(self.signal(signal), SHIFT_LAWS[shifts], grid)


def mixture_of(name: str, definitions: Mapping[str, Mapping[str, Any]]) -> Mixture:
    """The classes behind a signal's name; most names have one."""
    if name not in definitions:
        return Mixture((SIGNALS[name],))
    definition = definitions[name]
    members = definition.get("classes", [definition])
    signals = [SIGNALS[each] if isinstance(each, str) else own_signal(each) for each in members]
    return Mixture.of(signals, definition.get("weights"))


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
