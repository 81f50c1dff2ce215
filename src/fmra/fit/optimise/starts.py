"""First models, from which the loop ascends."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np
from scipy import ndimage

from fmra.fit.data import Data
from fmra.fit.inference import evidence
from fmra.fit.inference.expectations import expectations
from fmra.fit.model.hyperparameters import Hyperparameters
from fmra.fit.model.model import Component, Curve, Model, normal_laws
from fmra.fit.model.prior import Prior
from fmra.fit.noise.autoregression import LEAST_VARIANCE
from fmra.fit.noise.counts import CountLaw
from fmra.fit.noise.model import NoiseModel
from fmra.fit.numerics.algebra import power
from fmra.fit.numerics.blur import gaussian_blur
from fmra.fit.numerics.lattice import Lattice
from fmra.fit.numerics.modes import Modes
from fmra.fit.optimise import resolution
from fmra.fit.optimise.alignment import Alignment, aligned
from fmra.fit.optimise.power import signal_power, varying_share
from fmra.fit.terms.colour import Colour
from fmra.fit.terms.spikes import SHARPEST, smooth_part
from fmra.model.arrays import TINY, Array
from fmra.model.grid import along

FIRST_SPREAD, NARROW_SPREAD = 0.1, 0.04
"""In windows: the law's standard deviation when nothing is known of it. A consensus of channels
starts narrow, or real noise's own events would draw the trials away."""

SPREADS = 3.0
"""The largest shift of such a start, in those."""

LEAST_SPREAD = 0.5
"""In samples: that of whole shifts that are all alike."""

STANDS_OUT = 6.0
"""How many times the usual departure from that median a spike's must be."""

ALIGNED_NOISE = 2.0
"""The factor on an aligned average's error. Some of its noise has been aligned too, and a prior
that took that for detail would hold each observation where it lies."""

DRIFTING = 10.0
"""The variance of the slopes over that of the next two polynomials, from which a start has drift. A
random walk gives under 3."""

EVALUATIONS = 15
"""Of the evidence, for a first prior."""


@dataclass(frozen=True, eq=False)
class Starts:
    """For these data. ``noise`` has what is known of the noise, and no colour."""

    data: Data
    limits: tuple[int, ...]
    periodic: bool
    noise: NoiseModel
    colour: Colour

    def lattice(self, max_shift: Array | tuple[int, ...]) -> Lattice:
        most = tuple(np.minimum(max_shift, self.limits).astype(int).tolist())
        return Lattice(
            self.data.window,
            self.limits if self.periodic and any(most) else most,
            (1,) * len(most),
            self.periodic,
        )

    @cached_property
    def mean(self) -> Array:
        """Faded where few observations have a sample, whose noise would pass for fine detail."""
        mean, counts = np.nan_to_num(self.data.summary.mean), self.data.summary.counts
        return (
            mean
            if counts is None
            else mean * np.minimum(np.nan_to_num(counts) / np.nanmedian(counts), 1)
        )

    @cached_property
    def variances(self) -> Array:
        """(C,): of the observations about their mean."""
        variance, n = self.data.summary.variance, self.data.n
        return np.nanmean(variance, tuple(range(1, variance.ndim))) * n / max(n - 1, 1)

    @cached_property
    def spikes(self) -> Array | None:
        """Where the mean has spikes, if anywhere: a first guess of a sharp fixed part."""
        mean, ndim = self.mean, len(self.data.window)
        smooth = smooth_part(mean)
        spikes = mean - smooth
        errors = np.nan_to_num(self.data.summary.standard_error, nan=np.inf)
        support = np.abs(spikes) > STANDS_OUT * np.maximum(np.median(np.abs(spikes)), errors)
        if support.any():  # the filter also takes the tip off a narrow peak, but leaves its flanks
            around = (1, *(2 * SHARPEST[ndim] - 1,) * ndim)
            support &= np.abs(spikes) > ndimage.morphological_gradient(smooth, around)
        return spikes * support if support.any() else None

    @cached_property
    def unshifted_in_white(self) -> Model:
        """The null model: no shifts, the mean, and white noise about it."""
        lattice = self.lattice(0 * np.array(self.limits))
        curve = self._curve(lattice, lattice.carried(self.mean), self.variances)
        component = Component(
            curve.signal, curve.hyperparameters, normal_laws(lattice, np.ones(lattice.ndim))
        )
        return Model(lattice, self._white(self.variances), (component,))

    @cached_property
    def unshifted(self) -> Model:
        """The same in the noise of its residuals."""
        return self._coloured(self.unshifted_in_white, None)

    def _coloured(self, model: Model, like: NoiseModel | None) -> Model:
        """With the noise of its residuals."""
        statistics = expectations(model, self.data, [self.colour]).statistics[self.colour]
        return replace(
            model, noise=self.colour.fitted(model.noise, statistics, self.data.n, like)[0]
        )

    def alignment(self, less: Array | None, seeded: bool = False) -> Alignment:
        noise = self.unshifted.noise if len(self.mean) > 1 else self.noise
        less = 0 * self.mean if less is None else less
        return aligned(self.data, less, noise, self.lattice(self.limits), seeded)

    def average(self, less_spikes: bool) -> tuple[Model, float]:
        """Align-and-average, in white noise as strong as its residuals; and its clarity."""
        if less_spikes not in self.averages:
            spikes = self.spikes if less_spikes else None
            shifts, clarity = self.alignment(spikes)
            self.averages[less_spikes] = (
                replace(self._averaged(shifts, spikes), spikes=spikes),
                clarity,
            )
        return self.averages[less_spikes]

    @cached_property
    def averages(self) -> dict[bool, tuple[Model, float]]:
        """Those that have been made."""
        return {}

    def seeded(self) -> Model:
        """Align-and-average from one observation, which can keep to one of several shapes."""
        return self.unmixed(self._averaged(self.alignment(None, True).shifts, None))

    def varying(self) -> Model:
        """What varies between the observations is aligned, and the rest of their mean stays put."""
        return self.unmixed(
            self._with_background(self._averaged(self.alignment(self.mean, True).shifts, self.mean))
        )

    def blurred(self) -> Model | None:
        """The slow part of the mean moves where the observations vary, and the rest stays put. None
        if they vary alike everywhere."""
        if not (share := varying_share(self.data)).any():
            return None
        model, axes = self.from_mean(None, NARROW_SPREAD)[0], range(1, self.mean.ndim)
        moving = share * (self.mean - np.median(self.mean, axes, keepdims=True))
        slow = gaussian_blur(moving, NARROW_SPREAD * np.array(self.data.window))
        return self._with_background(model.with_components(signal=[model.lattice.carried(slow)]))

    def from_mean(self, spikes: Array | None, spread: float | None = None) -> list[Model]:
        """The mean under a wide law, in the null model's noise, with room for the signal's power.

        If the shifts average most of that away, also a pulse that has the power and no phase.
        """
        window, mean = np.array(self.data.window), self.mean - (0 if spikes is None else spikes)
        spread = spread or (1 if self.periodic else FIRST_SPREAD)
        lattice = self.lattice(np.ceil(SPREADS * spread * window))
        of_mean, hidden, middle = signal_power(self.data, lattice, mean)
        powers, signals = of_mean + hidden, [lattice.carried(mean)]
        if hidden.sum() > of_mean.sum():
            signs = along(
                np.sign(
                    mean.reshape(len(mean), -1)[:, np.ravel_multi_index(middle, self.data.window)]
                ),
                0,
                mean.ndim,
            )
            signals.append(
                signs * lattice.inverse(np.sqrt(powers) * lattice.delays(np.array([middle]))[0])
            )
        hyperparameters = Hyperparameters.around(lattice, powers.max(axis=0) / lattice.volume)
        components = (
            Component(each, hyperparameters, normal_laws(lattice, spread * window))
            for each in signals
        )
        return [Model(lattice, self.unshifted.noise, (each,), spikes=spikes) for each in components]

    def in_white_noise(self, model: Model) -> Model:
        """As if all that is smooth were signal. Second differences hold six times white noise."""
        squares = sum(
            np.square(np.diff(chunk.values, 2)).sum(axis=0, dtype=float)
            for chunk in self.data.chunks("noise")
        )
        return replace(
            model, noise=self._white(np.mean(squares, model.lattice.axes) / 6 / self.data.n)
        )

    def as_counts(self, model: Model, law: CountLaw) -> Model:
        """The same start for the raw counts.

        Their noise is stronger where the signal is, which the start took for a signal with detail
        at every frequency. Under so rough a prior, a faint signal would keep chance ripples.
        """
        data, (component,) = self.data, model.components
        levels = np.nanmean(np.concatenate([chunk.levels for chunk in data.chunks("mean")]), axis=0)
        smooth = self._curve(model.lattice, component.signal, self.variances).signal
        means = data.in_units(smooth) + along(levels, 0, smooth.ndim)
        # No rate starts near zero, where the link has no slope.
        signal = law.signal(np.maximum(means, along(levels, 0, smooth.ndim) / 10))
        slope = float(
            np.std(signal - signal.mean(model.lattice.axes, keepdims=True)) / (smooth.std() + TINY)
        )
        hyperparameters = component.hyperparameters.less_white().scaled(slope + TINY)
        component = replace(component, signal=signal, hyperparameters=hyperparameters)
        return Model(
            model.lattice,
            NoiseModel.white(data.window, np.ones(len(levels))),
            (component,),
            counts=law,
        )

    def without_spikes(self, null: Model, spikes: Array) -> Model:
        """The null model, with these taken out of its signal."""
        curve = self._curve(null.lattice, null.lattice.carried(self.mean - spikes), self.variances)
        null = null.with_components(signal=[curve.signal], hyperparameters=[curve.hyperparameters])
        return replace(null, spikes=spikes)

    def unmixed(self, model: Model) -> Model:
        """All starts of several channels share their components, unless others are far better."""
        return model if len(self.mean) == 1 else self._coloured(model, self.unshifted.noise)

    @cached_property
    def drift(self) -> Array:
        """(C, d): the variance of the observations' slopes, where that is far above their bends'.

        Coloured noise could imitate such drift, and would not give it up again.
        """
        ndim, variances = len(self.data.window), []
        for axis, size in enumerate(self.data.window):
            others = tuple(2 + each for each in range(ndim) if each != axis)
            lines = np.concatenate(
                [chunk.values.mean(others) for chunk in self.data.chunks("drift")]
            )
            basis = np.polynomial.legendre.legvander(np.linspace(-1, 1, size), 3)
            variances.append((lines @ np.linalg.pinv(basis).T).var(axis=0).T)
        _, slopes, *bends = np.stack(variances, -1)
        return slopes * (slopes > DRIFTING * np.maximum(*bends)) * (self.data.n > DRIFTING)

    def _white(self, variances: Array) -> NoiseModel:
        variances = (
            np.maximum(variances - self.drift.sum(axis=1) / 3, variances / 10) + LEAST_VARIANCE
        )
        return replace(
            self.noise, unmixing=np.diag(variances**-0.5), drift=self.drift / variances[:, None]
        )

    def _averaged(self, shifts: Array, less: Array | None) -> Model:
        data, lattice = (
            self.data,
            self.lattice(resolution.room_for(np.abs(shifts).max(axis=0), self.limits)),
        )
        sums, counts = np.zeros((len(self.mean), *lattice.sizes)), np.zeros(lattice.sizes)
        squares = np.zeros(len(sums))
        for chunk in data.chunks("averaging"):
            present = np.ones((1, *data.window), bool) if chunk.present is None else chunk.present
            present = np.broadcast_to(present, (len(chunk.values), *data.window))
            values = chunk.values if less is None else (chunk.values - less) * present[:, None]
            squares += np.square(values).sum((0, *lattice.axes), float)
            distinct, which = np.unique(shifts[chunk.rows], axis=0, return_inverse=True)
            for index, shift in enumerate(distinct):
                for within, place in _pieces(lattice, shift):
                    sums[:, *place] += values[which == index].sum(axis=0)[:, *within]
                    counts[place] += present[which == index].sum(axis=0)[within]
        average = sums / np.maximum(counts, 1)
        variances = (squares - (sums * average).sum(lattice.axes)) / np.maximum(
            counts - 1, 0
        ).sum().clip(1)
        # What few observations show, or none, leans on the continuation of the window's edge.
        fill = lattice.carried(average[lattice.shown])
        signal, steady = (fill + (sums - counts * fill) / each for each in (counts + 1, data.n))
        curve = self._curve(lattice, signal, ALIGNED_NOISE * variances.clip(0), steady)
        spreads = (
            np.array(data.window) if self.periodic else np.hypot(shifts.std(axis=0), LEAST_SPREAD)
        )
        component = Component(curve.signal, curve.hyperparameters, normal_laws(lattice, spreads))
        return Model(lattice, self._white(variances.clip(0)), (component,))

    def _with_background(self, model: Model) -> Model:
        """With the part of the mean that the moved signal leaves unexplained."""
        lattice, (component,) = model.lattice, model.components
        moved = lattice.inverse(model.spectra[0] * lattice.comb(component.law))[lattice.shown]
        background = self._curve(lattice, lattice.carried(self.mean - moved), self.variances)
        return replace(model, background=background)

    def _curve(
        self, lattice: Lattice, values: Array, variances: Array, steady: Array | None = None
    ) -> Curve:
        """An average over the observations, smoothed by the stationary prior of greatest evidence
        for its strongest pattern across channels.

        The prior is tuned to a ``steady`` version, if parts of the average have far more noise.
        """
        sigmas, spectra = np.sqrt(variances + LEAST_VARIANCE), lattice.transform(values)
        flat = values.reshape(len(values), -1) / sigmas[:, None]
        flat = flat - flat.mean(axis=1, keepdims=True)
        direction = np.linalg.eigh(flat @ flat.T)[1][:, -1]
        length = np.linalg.norm(direction * sigmas)
        readings = lattice.transform(
            np.tensordot(direction / sigmas, values if steady is None else steady, 1)
        )[None] * (length / np.sqrt(lattice.volume))
        readings.flat[0] = 0
        errors = np.full(readings.shape, length**2 / self.data.n)
        guess = np.maximum(power(readings[0]) - errors[0], errors[0] / 100)
        modes = Modes.strongest(lattice, np.ones((1, 1)), errors, 0)
        prior = Prior(Hyperparameters.around(lattice, guess), modes, 1 / errors)
        prior = evidence.tuned(prior, readings, errors, EVALUATIONS)
        gains = prior.local / (prior.local + errors)
        gains.flat[0] = 1
        return Curve(lattice.inverse(spectra * gains), prior.hyperparameters)


def narrow(null: Model, limits: tuple[int, ...]) -> Model:
    """The null model with a narrow law, whose shifts stay within the limits."""
    window, old = np.array(null.lattice.window), null.lattice
    most = np.minimum(np.ceil(SPREADS * NARROW_SPREAD * window).astype(int) + 2, limits)
    lattice = replace(old, max_shift=limits if old.periodic else tuple(most.tolist()))
    return null.on(lattice).with_laws(list(normal_laws(lattice, NARROW_SPREAD * window)))


def _pieces(
    lattice: Lattice, shift: Array
) -> Iterator[tuple[tuple[slice, ...], tuple[slice, ...]]]:
    """The window in boxes, each with its place in the domain once a whole shift is undone."""
    axes = []
    for by, window, size in zip(shift, lattice.window, lattice.sizes, strict=True):
        start = -by % size
        first = min(size - start, window)
        axes.append(
            [
                (slice(first), slice(start, start + first)),
                (slice(first, window), slice(window - first)),
            ]
        )
    return (tuple(zip(*boxes, strict=True)) for boxes in product(*axes))
