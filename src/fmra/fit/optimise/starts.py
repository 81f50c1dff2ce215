"""Rough guesses from the first two moments, from which the fit descends."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from fmra.fit.data import Data
from fmra.fit.inference.gaussian import tally
from fmra.fit.model.model import Model, Shape, normal_laws
from fmra.fit.model.prior import Belief
from fmra.fit.model.shift_law import Law
from fmra.fit.noise import colour as noise_fit
from fmra.fit.noise.precision import VERY_UNEVEN, NoiseTerm, outer
from fmra.fit.numerics.lattice import Lattice
from fmra.fit.optimise import alignment as consensus
from fmra.fit.optimise.loop import Choices, Fit
from fmra.model.arrays import TINY, Array

FIRST_REACH = 0.3
FIRST_SPREAD = 0.1
"""In windows: the reach and the law's standard deviation that a start has. Both adapt."""

NARROW_SPREAD = 0.04
"""The same for a consensus. From a wide law, real noise's own events would draw the trials away."""

FIRST_VARIATION = 0.5
"""The most variance that a start's amplitudes keep. More may stand for shifts or another class."""

CLEAR_DRIFT = 50.0
"""Nats by which drift must beat colour alone. Rough fits of the same noise differ by about ten."""

SMOOTHING = 1 / 8
"""In windows: the span over which the variance is averaged, to find where the signal lives."""

SOFT_EDGE = 0.25
"""Of that span: the blur of the quiet part's edges, which would leak power across frequencies."""

QUIET = 0.25
"""The share of the window, or of the frequencies, that is taken to hold only noise."""


def unshifted(data: Data, choices: Choices) -> Fit:
    """The start of the model with no shifts: the mean, and the noise about it."""
    ndim, mean = len(data.window), _mean(data)
    lattice = Lattice(data.window, (0,) * ndim, (1,) * ndim, choices.periodic)
    shape = Shape(lattice.carried(mean), normal_laws(lattice, np.ones(ndim)))
    variances = np.nanmean(data.summary.variance, lattice.axes) + noise_fit.EXTRAS[1]
    noise = replace(NoiseTerm.white(data.window, variances), hum=choices.noise.hum)
    power = _Moments(data, lattice, mean, 0).mean_power.max(axis=0) / lattice.volume
    plain = replace(choices, amplitudes=False, fixed=False)
    fit = Fit(data, plain, Model(lattice, noise, (shape,)), (Belief.around(lattice, power),))
    return replace(_with_noise(fit), choices=choices)


def _with_noise(fit: Fit) -> Fit:
    """Drift and colour can imitate each other, and whichever is fitted first stays. So both are."""
    plain, coloured = fit.choices, fit.with_terms(rough=True).with_terms(rough=True)
    if plain.noise.autocovariance is not None or not coloured.model.noise.orders[-1]:
        return coloured
    white = replace(plain, noise=replace(plain.noise, white=True))
    drifting = replace(fit, choices=white).with_terms(rough=True)
    if not drifting.model.noise.drift.any():
        return coloured
    drifting = replace(drifting, choices=plain).with_terms(rough=True).with_terms(rough=True)
    return drifting if _cost(drifting) < _cost(coloured) - CLEAR_DRIFT else coloured


def _cost(fit: Fit) -> float:
    """Minus the log-likelihood, with the price of the noise's unknowns."""
    return tally(fit.model, fit.whitened).value + noise_fit.PRICE * fit.model.noise.parameters


def frozen(fit: Fit) -> Fit:
    """The start of the model with no shifts that shares all else with this fit."""
    old = fit.model.lattice
    lattice, shapes = replace(old, reach=(0,) * old.ndim, fineness=(1,) * old.ndim), []
    for shape in fit.model.shapes:
        centre = np.array([law.deviations()[0] for law in shape.laws])
        signal = lattice.carried(old.delayed(shape.signal, centre), old)
        shapes.append(replace(shape, signal=signal, laws=normal_laws(lattice, np.ones(old.ndim))))
    model = replace(fit.model, lattice=lattice, shapes=tuple(shapes))
    return Fit(fit.data, fit.choices, model, fit.beliefs)


def bright(fit: Fit) -> Fit:
    """A strong observation in white noise, as if all that is smooth were signal."""
    data, lattice = fit.data, _first_lattice(fit.data, fit.choices)
    moments, values = _Moments(data, lattice, _mean(data), 0), next(data.chunks("")).values
    # Second differences hold six times the variance of white noise.
    variances = np.mean(np.diff(values, 2) ** 2, (0, *lattice.axes), float) / 6
    noise = NoiseTerm.white(data.window, variances + noise_fit.EXTRAS[1])
    shape = Shape(moments.strongest(), _first_laws(lattice))
    return Fit(data, fit.choices, Model(lattice, noise, (shape,)), (moments.belief,))


def _first_lattice(data: Data, choices: Choices) -> Lattice:
    window = np.array(data.window)
    reach = np.minimum(
        choices.limits, window if choices.periodic else np.ceil(FIRST_REACH * window)
    )
    return Lattice(data.window, tuple(map(int, reach)), (1,) * len(window), choices.periodic)


def _first_laws(lattice: Lattice) -> tuple[Law, ...]:
    return normal_laws(
        lattice, np.array(lattice.window) * (1 if lattice.periodic else FIRST_SPREAD)
    )


def first_variation(still: Fit) -> float:
    """The amplitudes' variance in a start with shifts.

    They come later, or a few large events could pass for the signal. But where the noise levels are
    very uneven, dim and quiet observations would without them outweigh all the rest.
    """
    (shape,), uneven = still.model.shapes, still.model.noise.steadiness <= VERY_UNEVEN
    return min(shape.variation, FIRST_VARIATION) * uneven


def shifted(still: Fit, fixed: Array | None = None) -> list[Fit]:
    """The mean, a symmetric pulse of the observations' power, and the strongest observation.

    The last two know no patterns across channels, which start from their consensus and the mean.
    """
    data, choices, part = still.data, still.choices, 0 if fixed is None else fixed
    lattice, mean = _first_lattice(data, choices), _mean(data) - part

    def start(signal: Array, laws: tuple[Law, ...], beliefs: tuple[Belief, ...]) -> Fit:
        shape = Shape(signal, laws, variation=first_variation(still))
        return Fit(data, choices, Model(lattice, still.model.noise, (shape,), fixed), beliefs)

    moments = _Moments(data, lattice, mean, part)
    if len(mean) > 1 and not choices.periodic:
        signal = lattice.carried(still.model.signals[0], still.model.lattice)
        laws = normal_laws(lattice, np.array(lattice.window) * NARROW_SPREAD)
        agreed = consensus.agreed(start(signal, laws, still.beliefs))
        return [agreed, start(lattice.carried(mean), _first_laws(lattice), (moments.belief,))]
    signals = lattice.carried(mean), moments.pulse(), moments.strongest()
    return [start(signal, _first_laws(lattice), (moments.belief,)) for signal in signals]


def _mean(data: Data) -> Array:
    """Faded where few observations have a sample, whose noise would pass for fine detail."""
    mean, counts = np.nan_to_num(data.summary.mean), data.summary.counts
    if counts is None:
        return mean
    return mean * np.minimum(np.nan_to_num(counts) / np.nanmedian(counts), 1)


class _Moments:
    """The power of the signal: that of the observations, less that where they vary least."""

    def __init__(self, data: Data, lattice: Lattice, mean: Array, fixed: Array | float) -> None:
        self._lattice, self._mean, self._fixed, self._data = lattice, mean, fixed, data
        spans = [int(SMOOTHING * size) + 1 for size in lattice.window]
        variance = np.nan_to_num(
            data.summary.variance, nan=float(np.nanmean(data.summary.variance))
        ).sum(axis=0)
        smooth = ndimage.uniform_filter(variance, spans)
        self._busy = np.maximum(smooth - np.quantile(smooth, QUIET), 0)
        rim = outer(
            [
                np.sin(
                    np.pi
                    / 2
                    * np.minimum((np.minimum(t := np.arange(size), t[::-1]) + 0.5) / span, 1)
                )
                ** 2
                for size, span in zip(lattice.window, spans, strict=True)
            ]
        )
        whole = np.ones(lattice.window) if lattice.periodic else rim
        quiet = rim * ndimage.gaussian_filter(
            1.0 * (smooth <= np.quantile(smooth, QUIET)), SOFT_EDGE * np.array(spans)
        )
        self._whole = whole
        varying, noise = (self._power(taper) for taper in (whole, quiet))
        if lattice.periodic:  # no place is quiet, but some frequencies are
            noise = np.quantile(varying, QUIET, lattice.axes, keepdims=True)
        else:
            counts = 1 if data.summary.counts is None else np.nan_to_num(data.summary.counts)
            noise *= np.sum(counts * whole**2) / (np.sum(counts * quiet**2) + TINY)
        of_mean = np.square(np.abs(lattice.transform(self._levelled(mean))))
        doubt = noise_fit.SIGNIFICANT * np.sqrt(2 / data.n)
        excess = (varying - noise) * (varying > noise * (1 + doubt))
        self.mean_power = (
            of_mean * (of_mean > (noise_fit.SIGNIFICANT**2 / 2) * varying / data.n) + TINY
        )
        self.mean_power[:, *(slice(2),) * lattice.ndim] += (
            varying[:, *(slice(2),) * lattice.ndim] / data.n
        )
        self.signal_power = excess + self.mean_power
        self._gain = self.signal_power / (varying + of_mean + TINY)

    @property
    def belief(self) -> Belief:
        return Belief.around(self._lattice, self.signal_power.max(axis=0) / self._lattice.volume)

    def _levelled(self, values: Array) -> Array:
        return self._whole * (values - np.median(values, self._lattice.axes, keepdims=True))

    def _power(self, taper: Array) -> Array:
        total = np.zeros(())
        for values, present, _ in self._data.chunks("power"):
            varying = (values - self._mean - self._fixed) * (
                taper if present is None else taper * present[:, None]
            )
            varying -= taper * (varying.sum(self._lattice.axes, keepdims=True) / taper.sum())
            total = total + np.square(
                np.abs(self._lattice.transform(varying.astype(np.float32)))
            ).sum(axis=0)
        return total / self._data.n

    def pulse(self) -> Array:
        """With no phase, about the middle of the variance, and of the sign of the mean there."""
        lattice, busy = self._lattice, self._busy + TINY
        middle = np.round(ndimage.center_of_mass(busy))
        signs = np.sign(np.tensordot(self._mean, busy, lattice.ndim)).reshape(
            -1, *(1,) * lattice.ndim
        )
        return signs * lattice.inverse(np.sqrt(self.signal_power) * lattice.delays(middle[None])[0])

    def strongest(self) -> Array:
        """Wiener's estimate of the signal from the observation with an upper-quartile energy."""
        lattice = self._lattice
        values = next(self._data.chunks("")).values - self._fixed
        spectra = lattice.transform(self._levelled(values)) * np.sqrt(self._gain)
        energies = np.square(np.abs(spectra)).reshape(len(spectra), -1).sum(axis=1)
        signal = lattice.inverse(spectra[np.argsort(energies)[int((1 - QUIET) * len(energies))]])
        if not lattice.periodic:
            return signal
        peak = ndimage.maximum_position(np.square(signal).sum(axis=0))  # the prior looks mid-window
        return np.roll(signal, np.array(lattice.window) // 2 - peak, lattice.axes)
