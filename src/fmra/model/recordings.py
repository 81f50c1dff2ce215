"""Observations as instruments record them, from either sampler's shifted copies:

    y[n, c](t) = fixed[c](t) + amplitude[n] signal[class[n], c](t - shift[n]) + noise[n, c](t)

with some samples missing. Each term has its own random stream, so adding one changes no other.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from fmra.errors import InputError
from fmra.model.arrays import Array
from fmra.model.checks import instance, positive, whole
from fmra.model.grid import Grid
from fmra.model.sampling import CHUNK_VALUES, NoiseField, Shifter, check_window, stream, streams
from fmra.model.shifts import ShiftLaw
from fmra.model.signals import Signal

SHARED_NOISE = 0.5
"""The correlation of two channels' noise: enough that a method must allow for it."""

ARTEFACT = (1.0, -0.5, 0.25)
"""The fixed part's samples: a ringing spike, too sharp to be taken for part of the signal."""

CONDITIONS = ("early", "late")

# The streams that follow those of the shifts and the noise.
_CLASSES, _AMPLITUDES, _GAPS, _SHARED, _COUNTS = range(2, 7)
# The artefact starts this far into the window along each axis.
_ARTEFACT_PLACE = 0.25


@dataclass(frozen=True)
class Terms:
    """What a recording has beyond shifts and noise. `fmra.simulate` describes each."""

    channels: int | None = None
    amplitudes: float = 0.0
    gaps: float = 0.0
    fixed: float = 0.0
    periodic: bool = False
    drift: float = 0.0
    latency: float = 0.0
    dose: float = 0.0
    components: bool = False

    def __post_init__(self) -> None:
        if isinstance(self.channels, bool):
            raise InputError(f"channels is {self.channels}; give the number of channels.")
        if self.channels is not None:
            object.__setattr__(self, "channels", whole("channels", self.channels, 1))
        for name in ("amplitudes", "fixed", "drift", "latency", "dose"):
            positive(name, getattr(self, name), or_zero=True)
        for name in ("periodic", "components"):
            instance(name, getattr(self, name), bool, "give True or False")
        if positive("gaps", self.gaps, or_zero=True) >= 1:
            raise InputError(f"gaps is {self.gaps}; give the share that is missing, below 1.")


@dataclass(frozen=True)
class Mixture:
    """One signal or several, and the probability of each."""

    signals: tuple[Signal, ...]
    weights: tuple[float, ...] = (1.0,)

    @classmethod
    def of(cls, signals: Sequence[Signal], weights: Sequence[float] | None = None) -> Self:
        """In equal shares, unless there are `weights`, which need not sum to 1."""
        if len({signal.ndim for signal in signals}) != 1:
            raise InputError("Give at least one signal, and only signals of the same dimension.")
        given = [1] * len(signals) if weights is None else np.ravel(weights).tolist()
        if len(given) != len(signals):
            raise InputError(
                f"There are {len(given)} weights for {len(signals)} signals; give one for each."
            )
        total = sum(positive("A weight", weight) for weight in given)
        return cls(tuple(signals), tuple(weight / total for weight in given))

    @property
    def ndim(self) -> int:
        return self.signals[0].ndim


@dataclass(frozen=True, eq=False)
class Batch:
    """Observations in single precision, and the shift (n, d), amplitude and class of each. With
    components, the shifts and the amplitudes have a column for each."""

    observations: Array
    shifts: Array
    amplitudes: Array
    labels: Array


class Recorder:
    """Draws observations.

    Attributes
    ----------
    shape
        Of one observation: the grid's, after an axis for the channels if there are any.
    signal, fixed
        The truth in that shape, with a further first axis for classes or components; and the part
        that stays put, or None.
    shift_shape, amplitude_shape
        Of one observation's true shift and amplitude.
    """

    def __init__(
        self,
        mixture: Mixture,
        law: ShiftLaw,
        grid: Grid,
        terms: Terms,
        shifter: Callable[[Signal, ShiftLaw, Grid], Shifter],
    ) -> None:
        self.mixture, self.grid, self.terms = mixture, grid, terms
        self.shape = (terms.channels, *grid.shape) if terms.channels else grid.shape
        if terms.components and (grid.ndim > 1 or len(mixture.signals) < 2):
            raise InputError("components needs a list of two traces or more; give such a signal.")
        count = terms.channels or 1
        parts = [[_channel(each, c / count, c) for c in range(count)] for each in mixture.signals]
        if terms.periodic:
            law = law.stretched(grid.shape[0] * grid.spacing[0] / 2)
            parts = [[wrapped(part, grid) for part in row] for row in parts]
        else:
            for signal in mixture.signals:
                check_window(replace(signal, radius=signal.radius + terms.latency / 2), law, grid)
        self._delays = (-terms.latency / 2, terms.latency / 2) if terms.latency else (0.0,)
        self._shifters = [
            [[shifter(_delayed(part, delay), law, grid) for part in row] for delay in self._delays]
            for row in parts
        ]
        truth = np.reshape([[part.on(grid) for part in row] for row in parts], (-1, *self.shape))
        truth = terms.dose * np.maximum(truth, 0) if terms.dose else truth
        self.signal = truth if len(parts) > 1 else truth[0]
        self.has_classes = len(parts) > 1 and not terms.components
        self.shift_shape = (len(parts),) if terms.components else (grid.ndim,) * (grid.ndim > 1)
        self.amplitude_shape = self.shift_shape * terms.components
        self.fixed = terms.fixed * self._artefact() if terms.fixed else None

    def draw(self, noise: NoiseField, n: int, seed: int) -> Iterator[Batch]:
        """`n` observations, in chunks. A smaller `n` gives the first of them."""
        terms, channels = self.terms, self.terms.channels or 1
        shift_stream, noise_stream = streams(seed)
        own = {key: stream(seed, key) for key in (_CLASSES, _AMPLITUDES, _GAPS, _SHARED, _COUNTS)}
        columns = len(self.mixture.signals) if terms.components else self.grid.ndim
        uniforms = _Drifting(terms.drift, shift_stream, columns) if terms.drift else shift_stream
        rows = max(CHUNK_VALUES // (channels * self.grid.size), 1)
        bounds = np.cumsum(self.mixture.weights)[:-1]
        for start in range(0, n, rows):
            count = min(rows, n - start)
            labels = np.searchsorted(bounds, own[_CLASSES].random(count))
            uniform, spread = uniforms.random((count, columns)), terms.amplitudes
            sizes = (count, columns) if terms.components else count
            amplitudes = own[_AMPLITUDES].lognormal(-(spread**2) / 2, spread, sizes)
            if terms.components:
                shifts, values = self._sums(uniform, amplitudes, start)
            else:
                shifts, values = self._copies(uniform, labels, start)
                if spread:
                    values *= amplitudes.reshape(-1, *(1,) * (values.ndim - 1))
            if terms.dose:
                values[:] = own[_COUNTS].poisson(terms.dose * np.maximum(values, 0))
            errors = noise.draw(noise_stream, count * channels).reshape(values.shape)
            if channels > 1:
                shared = noise.draw(own[_SHARED], count)[:, None]
                errors = (1 - SHARED_NOISE) ** 0.5 * errors + SHARED_NOISE**0.5 * shared
            values += errors
            if self.fixed is not None:
                values += self.fixed
            if terms.gaps:
                np.copyto(values, np.nan, where=self._gaps(own[_GAPS].random(count)))
            yield Batch(values.reshape(count, *self.shape), shifts, amplitudes, labels)

    def _copies(self, uniform: Array, labels: Array, start: int) -> tuple[Array, Array]:
        """The shifts, and the shifted signals with an axis for the channels."""
        shifts, turns = (
            np.empty(uniform.shape),
            (start + np.arange(len(labels))) % len(self._delays),
        )
        values = np.empty((len(labels), self.terms.channels or 1, *self.grid.shape), np.float32)
        for label, turn in np.unique(np.column_stack([labels, turns]), axis=0):
            members = (labels == label) & (turns == turn)
            for channel, shifter in enumerate(self._shifters[label][turn]):
                shifts[members], values[members, channel] = shifter(uniform[members])
            shifts[members, -1] += self._delays[turn]
        return shifts, values

    def _sums(self, uniform: Array, amplitudes: Array, start: int) -> tuple[Array, Array]:
        """As `_copies`, of every signal at once, each at its own shift and amplitude."""
        shifts, total = [], 0
        for label, (own, sizes) in enumerate(zip(uniform.T, amplitudes.T, strict=True)):
            shift, values = self._copies(own[:, None], np.full(len(own), label), start)
            shifts.append(shift)
            total = total + values * sizes[:, None, None].astype(np.float32)
        return np.hstack(shifts), np.asarray(total)

    def _artefact(self) -> Array:
        *others, last = (int(_ARTEFACT_PLACE * size) for size in self.grid.shape)
        artefact = np.zeros(self.shape)
        place: tuple[Any, ...] = (..., *others, slice(last, last + len(ARTEFACT)))
        artefact[place] = ARTEFACT
        return artefact

    def _gaps(self, uniform: Array) -> Array:
        """One run of samples along the last axis, which wraps round if it meets the end."""
        size = self.grid.shape[-1]
        length = np.clip(round(self.terms.gaps * size), 1, size - 1)
        missing = (np.arange(size) - (uniform * size).astype(int)[:, None]) % size < length
        return missing.reshape(len(uniform), *(1,) * self.grid.ndim, size)


def conditions(n: int) -> Array:
    """Of observations with a latency between conditions: they take turns."""
    return np.resize(CONDITIONS, n)


class _Drifting:
    """Uniform numbers that stay alike for about ``span`` draws: white noise is low-passed twice, so
    that it moves smoothly, and goes through the normal law's distribution function."""

    def __init__(self, span: float, generator: np.random.Generator, ndim: int) -> None:
        keep = np.exp(-2 / span)
        self._filter = [np.sqrt((1 - keep**2) ** 3 / (1 + keep**2))], [1, -2 * keep, keep**2]
        self._generator, self._state = generator, np.zeros((2, ndim))
        self.random((int(5 * span) + 1, ndim))  # so that the first are spread as the rest

    def random(self, shape: tuple[int, int]) -> Array:
        from scipy import signal, special  # slow to import

        white = self._generator.standard_normal(shape)
        smooth, self._state = signal.lfilter(*self._filter, white, axis=0, zi=self._state)
        return np.minimum(special.ndtr(smooth), 1 - np.finfo(float).eps)


def _delayed(signal: Signal, delay: float) -> Signal:
    """Along the last axis."""
    if not delay:
        return signal
    return replace(signal, function=lambda *t: signal.function(*t[:-1], t[-1] - delay))


def _channel(signal: Signal, share: float, index: int) -> Signal:
    """Later channels are narrower and weaker, with alternate signs, so no two are proportional."""
    if not index:
        return signal
    squeeze, gain = 1 + share, (-1) ** index / (1 + share)
    return replace(signal, function=lambda *t: gain * signal.function(*(squeeze * x for x in t)))


def wrapped(signal: Signal, grid: Grid) -> Signal:
    """The part of the signal that is in the window, repeated along every axis."""
    starts = [axis[0] - step / 2 for axis, step in zip(grid.axes, grid.spacing, strict=True)]
    periods = [size * step for size, step in zip(grid.shape, grid.spacing, strict=True)]

    def function(*coordinates: Array) -> Array:
        axes = zip(coordinates, starts, periods, strict=True)
        return signal.function(*(t - period * ((t - start) // period) for t, start, period in axes))

    return replace(signal, function=function)
