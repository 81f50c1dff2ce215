"""What the residuals show that the model does not, measured without trusting its noise.

Whitening and weighting make an estimate efficient if the model is right, and can bias it if not.
So the residuals are aligned and averaged plainly, in the data's own units.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import ndimage

from fmra.estimators.noise_estimation import residual_noise, valid_noise
from fmra.fit.data import Data
from fmra.fit.inference.sample import Sample, residual_sample
from fmra.fit.model.model import Model
from fmra.fit.numerics.algebra import column_sums, power
from fmra.fit.optimise.loop import Fit
from fmra.model.arrays import TINY, Array
from fmra.model.grid import along
from fmra.model.noise import Noise

VALUES, FEWEST = 2**19, 3
"""The residuals of so many values are used, from at least so many observations."""

SMOOTHING = 5
"""The frequencies along each axis over which their power is averaged."""

BEYOND_CHANCE = (2.0, 6.0)
"""Times its expected power, from which the mean residual is taken for bias: at frequencies that
the fit keeps, and at the far more numerous ones that it drops."""

SHAPES_VARY = (0.1, 6.0)
"""The same where the shapes plainly vary. The model is then wrong, and its weights gain nothing."""

BRIGHT = 100.0
"""The signal-to-noise energy, without whitening, from which whitening adds little to the shifts."""

DOMINANT = 0.5
"""The share of the noise's variance from which that outweighs it. What is taken for noise then
holds the disagreement too, spread over the window."""

ALONG_SIGNAL = 0.8
"""The share of the residuals that no noise has along one shape. A random walk has at most 0.61."""

PART, FEWEST_PARTS = 24.0, 6
"""A part of a trace spans so many times the jitter, or the signal's width if that is more. A window
with fewer than the second is judged as a whole."""

STANDS_OUT = 100.0
"""Times the median over the parts: the residual power along the slope that is not noise."""

SIGNIFICANT = 3.0
"""Standard errors by which the two sides of a signal must disagree on its shift."""


@dataclass(frozen=True, eq=False)
class Misfit:
    """The ``noise`` of the residuals, pooled over the channels, and for each class:

    Attributes
    ----------
    biases
        (C, domain...): what the plain average of the aligned observations clearly has besides.
    shift_variances
        (d,): how far the signal's two sides disagree on its shift, beyond the noise. Where shapes
        vary, a shift is defined no better than that.
    blur
        What that disagreement comes to in radians, at the signal's typical frequency.

    It is ``dominant`` if it outweighs the noise. ``variances`` (C, J...) are the residuals' own.
    """

    noise: Noise
    biases: Array
    shift_variances: Array
    blur: Array
    dominant: bool
    variances: Array

    @classmethod
    def of(cls, fit: Fit) -> Self:
        model, data = fit.model, fit.task.data
        sample = residual_sample(model, data.subset(max(VALUES // data.size, FEWEST)))
        lattice, biases, variances, blur = model.lattice, [], [], []
        dominant = False
        for index, signal in enumerate(model.means):
            own = sample.labels == index
            aligned = lattice.transform(sample.values[own])
            aligned *= lattice.delays(-sample.shifts[own], np.float32)[:, None]
            counts = fit.expectations.counts[index]
            shown = lattice.transform(sample.present.mean(axis=0)) * lattice.comb(counts).conj()
            coverage = np.maximum(lattice.inverse(shown) / (counts.sum() + TINY), 0)
            usable = len(aligned) >= FEWEST
            found = np.zeros((3, lattice.ndim))
            if usable:
                found = _disagreement(model, aligned, sample.amplitudes[own], signal, coverage)
            thresholds = SHAPES_VARY if found[0].any() else BEYOND_CHANCE
            thresholds = np.interp(fit.curvature.gains[index, 0], (0, 1), thresholds[::-1])
            plain = usable and not (model.counts or fit.expectations.information)
            biases.append(_bias(model, aligned, coverage, thresholds) if plain else 0 * signal)
            variances.append(found[0])
            parts = _blur_of_parts(model, index, aligned, signal) if usable else 0.0
            blur.append(max(found[1].max(), parts))
            dominant |= bool(found[2].any()) or (
                usable and _scales(model, aligned, signal, coverage)
            )
        squares = np.square(sample.values).sum(0, float) / np.maximum(sample.present.sum(0), 1)
        return cls(
            _noise(sample, data),
            np.array(biases),
            np.array(variances),
            np.array(blur),
            dominant,
            squares,
        )


def _noise(sample: Sample, data: Data) -> Noise:
    """Without what was added to the data."""
    present = sample.present[:1] if sample.present.all() else sample.present
    values = residual_noise(data.in_units(sample.values), present).values
    if data.dither:
        values.flat[values.size // 2] -= min(data.dither * np.mean(data.scale**2), values.max())
    return valid_noise(values)


def _bias(model: Model, aligned: Array, coverage: Array, thresholds: Array) -> Array:
    """The mean of the aligned residuals, at the frequencies where it is beyond their scatter."""
    n, span = len(aligned), (1, *(SMOOTHING,) * model.lattice.ndim)
    mean = column_sums(aligned) / n
    seen = ndimage.uniform_filter(power(mean), span, mode="mirror")
    whole = ndimage.uniform_filter(column_sums(power(aligned)) / n, span, mode="mirror")
    chance = thresholds * np.maximum(whole - seen, 0) / (n - 1)
    kept = np.maximum(1 - (chance / np.maximum(seen, TINY)) ** 2, 0)
    return model.lattice.inverse(mean * kept) / np.maximum(coverage, 1 / 2)


def _scales(model: Model, aligned: Array, signal: Array, coverage: Array) -> bool:
    """Whether the residuals are mostly multiples of the signal: amplitudes, which were read from a
    detail that varies, or which the noise has taken up."""
    lattice = model.lattice
    level = (signal * coverage).sum(lattice.axes, keepdims=True) / coverage.sum()
    shape = (signal - level) * coverage
    direction = lattice.transform(shape / (np.linalg.norm(shape) + TINY)) * lattice.multiplicity
    scores = np.vecdot(direction.astype(aligned.dtype).ravel(), aligned.reshape(len(aligned), -1))
    whole = np.sum(lattice.multiplicity * column_sums(power(aligned))) * lattice.volume
    return bool(np.square(scores.real).sum() > ALONG_SIGNAL * whole)


def _blur_of_parts(model: Model, index: int, aligned: Array, signal: Array) -> float:
    """In radians, the largest shift that a part of a long trace wants besides the whole's.

    A part moved by d has the residual -d f', whose energy over that of f is the square of that.
    """
    lattice = model.lattice
    if lattice.ndim > 1:
        return 0.0
    slope = lattice.inverse(lattice.slopes(lattice.transform(signal))[0])[lattice.shown]
    signal = signal[lattice.shown] - np.median(signal[lattice.shown], axis=1, keepdims=True)
    width = np.linalg.norm(signal) / (np.linalg.norm(slope) + TINY)
    count = int(lattice.window[0] / (PART * max(width, model.components[index].laws[0].spread, 1)))
    if count < FEWEST_PARTS:
        return 0.0

    def by_part(values: Array) -> Array:
        starts = np.arange(count) * lattice.window[0] // count
        return np.add.reduceat(values.sum(axis=-2), starts, axis=-1)

    scores = by_part(lattice.inverse(aligned)[lattice.shown] * slope)
    along_slope = scores.var(axis=0) / (by_part(slope**2) + TINY)
    clear = along_slope > STANDS_OUT * np.median(along_slope)
    return float(np.sqrt(4 * np.max(clear * along_slope / (by_part(signal**2) + TINY))))


def _disagreement(
    model: Model, aligned: Array, amplitudes: Array, signal: Array, coverage: Array
) -> Array:
    """(3, d): along each axis, the variance of the disagreement, its size in radians, and whether
    it outweighs the noise.

    It shows as residuals along the stretch (t - middle) f'(t), which moves the two sides apart.
    """
    lattice, n, found = model.lattice, len(aligned), []

    def chance(direction: Array) -> float:
        """The variance of a residual's product with it, were the residuals stationary."""
        products = np.einsum("c...,nc...->n...", direction.conj().astype(aligned.dtype), aligned)
        return float(np.vdot(lattice.multiplicity, column_sums(power(products)))) / (
            n * coverage.sum() * lattice.volume
        )

    # Noise may be stronger where the signal is. The finest detail shows that, and little misfit.
    detail = aligned * np.square(np.sin(lattice.angular_frequencies[-1] / 2)).astype(np.float32)
    local = column_sums(np.square(lattice.inverse(detail)))
    local /= local.sum(lattice.axes, keepdims=True) / coverage.sum() + TINY
    level = (signal * coverage).sum(lattice.axes, keepdims=True) / coverage.sum()
    size = np.sum(np.square(signal - level) * coverage) + TINY
    shape = lattice.transform((signal - level) * coverage)
    bright = size**2 * np.mean(amplitudes**2) > BRIGHT * chance(shape)
    for axis, slope in enumerate(lattice.inverse(lattice.slopes(lattice.transform(signal)))):
        length, window = lattice.sizes[axis], lattice.window[axis]
        places = along((np.arange(length) + (length - window) // 2) % length, axis, lattice.ndim)
        weights = np.square(slope) * coverage
        steepness = weights.sum() + TINY
        stretch = (places - np.sum(weights * places) / steepness) * slope * coverage
        direction = lattice.transform(stretch / (np.linalg.norm(stretch) + TINY))
        weighted = (direction * lattice.multiplicity / lattice.volume).astype(aligned.dtype)
        scores = np.vecdot(weighted.ravel(), aligned.reshape(n, -1)).real
        expected = chance(direction)
        expected *= max(np.vdot(stretch**2, local) / (np.sum(stretch**2) + TINY), 1)
        excess = scores.var() - expected
        excess *= excess > SIGNIFICANT * expected * np.sqrt(2 / n)
        # Each side is off the whole by half their distance.
        variance = 4 * excess / np.mean(amplitudes**2) / steepness
        found.append(
            (
                variance,
                np.sqrt(variance * steepness / size),
                bright and excess > DOMINANT * expected,
            )
        )
    return np.array(found).T
