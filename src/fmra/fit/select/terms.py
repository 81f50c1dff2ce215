"""The terms that only some data need: amplitudes, a fixed part, and uneven noise levels.

Each is updated from the residuals, and is there only while the data ask for it.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import ndimage, special
from scipy.sparse.linalg import LinearOperator, cg

from fmra.estimators.problem import Z_95
from fmra.fit.inference.residuals import Residuals
from fmra.fit.model.model import WIDEST_NORMAL, Model
from fmra.fit.noise.colour import SIGNIFICANT
from fmra.fit.numerics.algebra import mixed
from fmra.fit.numerics.modes import multiplicity
from fmra.model.arrays import TINY, Array
from fmra.moments.averages import Summary

LEAST_VARIATION = 1e-6
"""The amplitudes' variance where the caller insists on them and the data show none."""

MOST_VARIATION = 10.0
"""Past this variance, a few observations hold nearly all the signal's energy."""

LARGEST_GROWTH = 4.0
"""The factor by which that variance changes at most in a round; its score is only a local guide."""

FALSE_ALARMS = 1e-3
"""How often chance alone may put a sample into the fixed part."""

SHARPEST = {1: 7, 2: 3, 3: 3}
"""By dimension, the samples across a median filter. What it removes is too sharp to have moved."""

STANDS_OUT = 6.0
"""How many times the usual departure from that median a sample's must be."""

SOLVER_STEPS = 50
"""Of conjugate gradients for the fixed part. The next round goes on from where they stop."""

LEAST_UNEVENNESS = 0.02
"""The variance of the log noise levels below which weighting by them would gain under 1%."""

COMPARED = 1000
"""The observations whose resemblance to the signal is measured; that gives it to a few percent."""

BRIGHT = 500.0
"""The signal-to-noise energy from which no noise could pass for the signal."""

EXCESSES = (1.15, 4.0)
"""The range of the noise's excess. A faint signal that the fit has yet to take out can account for
less; more comes from a shape that varies, and would only smooth the signal away."""

LEAST_FREEDOM = 3.0
"""Student's law has no variance at 2 degrees of freedom or fewer."""


class Evidence:
    """Sums over residuals, taken as they go by."""

    def __init__(self, model: Model, amplitudes: bool) -> None:
        self._model, self._amplitudes = model, amplitudes
        self._by_class = np.zeros((5, len(model.shapes)))
        self._by_sample = np.zeros((3, len(model.noise.unmixing), *model.lattice.window))
        self._by_level, self._resemblance = np.zeros(4), np.empty(0)

    def watching(self, residuals: Iterator[Residuals]) -> Iterator[Residuals]:
        axes = (0, *self._model.lattice.axes)
        for each in residuals:
            posterior, values = each.posterior, each.values
            shared = len(values) / len(each.present)
            self._by_sample[0] += shared * each.present.sum(axis=0)
            self._by_sample[1] += values.sum(axis=0)
            self._by_sample[2] += np.einsum("n...,n...->...", values, values)
            logs, counts = (
                np.log(np.maximum(each.misfit, TINY)),
                posterior.block.sight.precision.counts,
            )
            chance = shared * np.sum(2 / np.maximum(counts - 1, 1))
            self._by_level += np.array([len(logs), logs.sum(), logs @ logs, chance])
            if len(self._resemblance) < COMPARED and posterior.energies.max() < BRIGHT:
                self._resemblance = np.append(self._resemblance, each.resemblance)
            if self._amplitudes:
                scores, chances = posterior.variation_scores(), posterior.probabilities
                growth = (
                    posterior.first * posterior.correlations - posterior.second * posterior.energies
                )
                sums = (part.sum(axes) for part in (chances, growth, chances * posterior.energies))
                self._by_class += [scores.sum(axis=0), np.square(scores).sum(axis=0), *sums]
            yield each

    @property
    def steadiness(self) -> float:
        """The degrees of freedom that give the log misfits' spread beyond chi-squared's."""
        count = self._by_level[0]
        mean, square, chance = self._by_level[1:] / count
        unevenness = square - mean**2 - chance
        if unevenness < max(SIGNIFICANT * chance * np.sqrt(2 / count), LEAST_UNEVENNESS):
            return np.inf
        return max(2 / float(unevenness) + 1, LEAST_FREEDOM)

    @property
    def excess(self) -> float:
        """How much more the residuals resemble the signal than the noise would, if clearly."""
        ratios = self._resemblance * self._model.noise.excess
        if not len(ratios) or ratios.mean() < EXCESSES[0] + Z_95 * np.sqrt(
            ratios.var() / len(ratios)
        ):
            return 1.0
        return min(float(ratios.mean()), EXCESSES[1])

    def with_amplitudes(self, model: Model, insist: bool, may_appear: bool) -> Model:
        """After a step of Fisher's scoring in their variance, and with their mean back at 1.

        They may not appear while the signal is that of fewer observations, whose error they would
        take up.
        """
        shapes, floors = [], _aliased_variation(model)
        # Noise that resembles the signal comes in bursts, which would pass for amplitudes.
        doubt = SIGNIFICANT * model.noise.excess**2
        for shape, floor, (score, squares, count, growth, energy) in zip(
            model.shapes, floors, self._by_class.T, strict=True
        ):
            count, old, wide = count + TINY, shape.variation, shape.variation > WIDEST_NORMAL
            energy = energy / count + TINY
            # What all amplitudes share is no spread.
            score -= growth**2 / count / (1 + old) / 2
            # The information is at most what it would be with the shifts known. The scores' squares
            # understate it where the variance is too large.
            most = count / ((1 + old) * (np.log1p(old) + 1 / energy)) ** 2 / 2
            information = max(min(squares, most) if score > 0 else most, TINY)
            ceiling = min(LARGEST_GROWTH * max(old, WIDEST_NORMAL), MOST_VARIATION)
            new = float(np.clip(old + score / information, old / LARGEST_GROWTH, ceiling))
            clear = wide or (new - floor) * (1 + old * energy) * np.sqrt(information) >= doubt
            if insist:
                new = max(new, LEAST_VARIATION)
            elif not (clear and (old or may_appear)):
                new = 0.0
            scale = np.exp(np.clip(growth / count * np.log1p(old), -1, 1))
            shapes.append(replace(shape, signal=shape.signal * scale, variation=new))
        return replace(model, shapes=tuple(shapes))

    def with_fixed(self, model: Model, may_grow: bool) -> Model:
        """With a fixed part at the samples where the mean residual is beyond doubt.

        Smooth parts of it can barely be told from the signal's, and so stay with the signal.
        It may not grow while the signal still moves, or it would take what that has yet to fit.
        """
        counts, totals, squares = self._by_sample
        counts = np.maximum(counts, 2)
        mean = totals / counts
        noise = (squares / counts - mean**2).mean(model.lattice.axes, keepdims=True)
        wanted = mean if model.fixed is None else mean + model.fixed
        support = np.abs(wanted) > _threshold(mean.size) * np.sqrt(np.maximum(noise, TINY) / counts)
        if not may_grow:
            support &= model.fixed is not None and model.fixed != 0
        if not support.any():
            return replace(model, fixed=None)
        precision, fixed = model.noise.complete, np.zeros(mean.shape)

        def weighted(values: Array) -> Array:
            components = precision(precision.unmixed(values[None]))[0]
            return mixed(model.noise.unmixing.T, components, model.lattice.ndim)[support]

        def product(values: Array) -> Array:
            fixed[support] = values
            return weighted(fixed)

        system, pull = (
            LinearOperator((int(support.sum()),) * 2, product, dtype=float),
            weighted(wanted),
        )
        fixed[support] = cg(system, pull, wanted[support], maxiter=SOLVER_STEPS)[0]
        worthwhile = counts.mean() * (pull @ fixed[support]) / 2 > fixed_price(fixed)
        return replace(model, fixed=fixed if worthwhile else None)


def _aliased_variation(model: Model) -> Array:
    """(classes,): the most variance that the amplitudes can seem to have by aliasing alone.

    A corner's transform falls as the inverse square, so at a share x of the highest frequency its
    alias is (x / (2 - x))**2 as large. That adds to the signal or takes from it, as the corner
    passes between two samples. The swing's square is twice its variance, which leaves a margin.
    """
    lattice = model.lattice
    power = np.square(np.abs(model.whitened_spectra(model.signals))).sum(axis=1)
    power, ratios = power * multiplicity(lattice) + TINY, np.zeros(())
    for kept, size, reach in zip(
        np.ix_(*lattice.frequencies), lattice.sizes, lattice.reach, strict=True
    ):
        ratios = ratios + bool(reach) * np.square(kept / (size - np.abs(kept)))
    return np.square((power * ratios).sum(lattice.axes) / power.sum(lattice.axes))


def _threshold(samples: int) -> float:
    return float(-special.ndtri(FALSE_ALARMS / samples / 2))


def fixed_price(fixed: Array | None) -> float:
    """In nats: what the fixed part must gain to be worth having."""
    return 0.0 if fixed is None else np.count_nonzero(fixed) * _threshold(fixed.size) ** 2 / 2


def sharp_part(summary: Summary) -> Array | None:
    """Where the mean (C, J...) has spikes, if anywhere: a first guess of the fixed part."""
    mean = np.nan_to_num(summary.mean)
    ndim = mean.ndim - 1
    spikes = mean - ndimage.median_filter(mean, (1, *(SHARPEST[ndim],) * ndim), mode="nearest")
    usual = np.maximum(np.median(np.abs(spikes)), np.nan_to_num(summary.standard_error, nan=np.inf))
    support = np.abs(spikes) > STANDS_OUT * usual
    return spikes * support if support.any() else None
