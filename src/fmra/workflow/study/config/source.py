"""The signals, shift laws, noise and observations that settings stand for."""

import sys
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cache, lru_cache, partial
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from fmra.model.arrays import Array
from fmra.model.grid import Grid
from fmra.model.noise import PARAMETRIC_NOISE, Noise, distances
from fmra.model.recordings import Batch, Mixture, Recorder
from fmra.model.sampling import Shifter, noise_field
from fmra.model.shifts import SHIFT_LAWS, ShiftLaw
from fmra.model.signals import SIGNALS, Signal
from fmra.workflow.study.config.setting import Setting

Definition = Mapping[str, Any]

OWN = {"signal": "signals", "shifts": "shift_laws", "noise": "noises"}
"""For each setting that a config can add values to, the key under which it defines them."""


@dataclass(frozen=True)
class OwnNoise(Noise):
    """Stationary Gaussian noise with covariance ``sigma^2 shape(distance) / shape(0)``."""

    sigma: float
    name: str
    parameters: tuple[tuple[str, float], ...]
    shape: Callable[..., Array] = field(compare=False, repr=False)

    def autocovariance(self, grid: Grid) -> Array:
        values = np.asarray(self.shape(distances(grid), **dict(self.parameters)), dtype=float)
        return self.sigma**2 * values / values.flat[values.size // 2]

    def describe(self) -> str:
        numbers = (("sigma", self.sigma), *self.parameters)
        return ", ".join([self.name, *(f"{name} {value:.3g}" for name, value in numbers)])


def sampler_module(model: str) -> str:
    """Samplers are imported by name, so that an edit to one reruns only its own simulations."""
    return f"fmra.model.{model}"


class Source:
    """The models and the observations for the settings of one job, with their tables built once.

    Under the keys of `OWN`, ``definitions`` has what the config brings, as `own` resolves it.
    """

    def __init__(self, definitions: Mapping[str, Any]) -> None:
        self._signals, self._laws, self._noises = (definitions.get(key, {}) for key in OWN.values())
        self.mixture = cache(self._build_mixture)
        self._shifter = cache(self._build_shifter)
        self._truth = cache(lambda name, grid: self.signal(name).on(grid))
        # A long trace's tables take tens of megabytes, and runs come setting by setting.
        self._recorder = lru_cache(maxsize=1)(self._build_recorder)
        self._field = cache(noise_field)

    def signal(self, name: str) -> Signal:
        (signal,) = self.mixture(name).signals
        return signal

    def law(self, name: str) -> ShiftLaw:
        return own_law(self._laws[name]) if name in self._laws else SHIFT_LAWS[name]

    def noise_parameters(self, name: str) -> list[str]:
        """The settings that a kind of noise takes."""
        if name in self._noises:
            return ["sigma", *self._noises[name]["parameters"]]
        return [field.name for field in fields(PARAMETRIC_NOISE[name])]

    def noise(self, setting: Setting) -> Noise:
        name = setting.noise
        numbers = {key: getattr(setting, key) for key in self.noise_parameters(name)}
        if name not in self._noises:
            return PARAMETRIC_NOISE[name](**numbers)
        sigma = numbers.pop("sigma")
        return OwnNoise(sigma, name, tuple(numbers.items()), function_of(self._noises[name]))

    def truth(self, setting: Setting) -> Array:
        """The signal on the grid, after any axes for classes and for channels. Components are
        summed."""
        if setting.plain:
            return self._truth(setting.signal, setting.grid)
        signal = self._recorder_of(setting).signal
        return signal.sum(axis=0) if setting.components else signal

    def shifter(self, setting: Setting) -> Shifter:
        return self._shifter(setting.model, setting.signal, setting.shifts, setting.grid)

    def batches(self, setting: Setting, seed: int, count: int) -> Iterator[Batch]:
        """The first observations of a run, in chunks, with the truth behind them."""
        noise = self._field(self.noise(setting), setting.grid)
        return self._recorder_of(setting).draw(noise, count, seed)

    def observations(self, setting: Setting, seed: int, count: int) -> Iterator[Array]:
        return (batch.observations for batch in self.batches(setting, seed, count))

    def _recorder_of(self, setting: Setting) -> Recorder:
        return self._recorder(replace(setting, n=0, sigma=0))

    def _build_mixture(self, name: str) -> Mixture:
        """The classes behind a signal's name; most names have one."""
        if name not in self._signals:
            return Mixture((SIGNALS[name],))
        definition = self._signals[name]
        members = definition.get("classes", [definition])
        signals = [SIGNALS[each] if isinstance(each, str) else own_signal(each) for each in members]
        return Mixture.of(signals, definition.get("weights"))

    def _build_recorder(self, setting: Setting) -> Recorder:
        shifter = import_module(sampler_module(setting.model)).shifter
        mixture, law = self.mixture(setting.signal), self.law(setting.shifts)
        return Recorder(mixture, law, setting.grid, setting.terms, shifter)

    def _build_shifter(self, model: str, signal: str, shifts: str, grid: Grid) -> Shifter:
        sampler = import_module(sampler_module(model))
        return sampler.shifter(self.signal(signal), self.law(shifts), grid)


def own_signal(definition: Definition) -> Signal:
    return Signal(function_of(definition), definition["dimensions"], definition["radius"])


def own_law(definition: Definition) -> ShiftLaw:
    """The user's law, moved so that its mean is zero."""
    density, mean = function_of(definition), definition["mean"]
    low, high = definition["limits"]
    return ShiftLaw(lambda t: np.asarray(density(t + mean), dtype=float), low - mean, high - mean)


def function_of(definition: Definition) -> Callable[..., Any]:
    """The user's ``module:function``, or their samples joined by lines and zero outside."""
    if "function" not in definition:
        times, values = np.array(definition["times"]), np.array(definition["values"])
        return partial(np.interp, xp=times, fp=values, left=0.0, right=0.0)
    folder = definition["folder"]
    if folder is not None and (path := str(Path(folder).resolve())) not in sys.path:
        sys.path.insert(0, path)
    module, _, function = definition["function"].partition(":")
    return getattr(import_module(module), function)
