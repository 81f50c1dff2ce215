"""The terms that only some data need: amplitudes, and a part that stays put.

Each is updated from the residuals, and is there only while the data ask for it.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import ndimage, special
from scipy.sparse.linalg import LinearOperator, cg

from fmra.estimators.fit.algebra import TINY, mixed
from fmra.estimators.fit.model import WIDEST_NORMAL, Model
from fmra.estimators.fit.noise_fit import SIGNIFICANT
from fmra.estimators.fit.residuals import Residuals
from fmra.model.arrays import Array
from fmra.moments.averages import Summary

LEAST_VARIATION = 1e-6
"""The amplitudes' variance where the caller insists on them and the data show none."""

MOST_VARIATION = 10.0
LARGEST_GROWTH = 4.0
"""The factor by which that variance changes at most in a round; its score is only a local guide."""

FALSE_ALARMS = 1e-3
"""How often chance alone may put a sample into the fixed part."""

SHARPEST = {1: 7, 2: 3, 3: 3}
"""By dimension, the samples across a median filter. What it removes is too sharp to have moved."""

STANDS_OUT = 6.0
"""How many times the usual departure from that median a sample's must be."""

SOLVER_STEPS = 50


class Evidence:
    """Sums over residuals, taken as they go by."""

    def __init__(self, model: Model, amplitudes: bool) -> None:
        self._model, self._amplitudes = model, amplitudes
        self._by_class = np.zeros((5, len(model.shapes)))
        self._by_sample = np.zeros((3, len(model.noise.unmixing), *model.lattice.window))

    def watching(self, residuals: Iterator[Residuals]) -> Iterator[Residuals]:
        axes = (0, *self._model.lattice.axes)
        for each in residuals:
            posterior, values = each.posterior, each.values
            self._by_sample[0] += each.present.sum(axis=0) * len(values) / len(each.present)
            self._by_sample[1] += values.sum(axis=0)
            self._by_sample[2] += np.einsum("n...,n...->...", values, values)
            if self._amplitudes:
                scores, chances = posterior.variation_scores(), posterior.probabilities
                sums = (chances, posterior.amplitude_moments()[0], chances * posterior.energies)
                self._by_class += [
                    scores.sum(axis=0),
                    np.square(scores).sum(axis=0),
                    *(s.sum(axes) for s in sums),
                ]
            yield each

    def with_amplitudes(self, model: Model, insist: bool) -> Model:
        """After a step of Fisher's scoring, and with each signal at its mean amplitude."""
        shapes = []
        for shape, (score, squares, count, total, energy) in zip(
            model.shapes, self._by_class.T, strict=True
        ):
            count, old = count + TINY, shape.variation
            energy = energy / count
            blur = 1 + old * energy
            information = max(
                min(squares - score**2 / count, count * (energy / blur) ** 2 / 2), TINY
            )
            most = min(LARGEST_GROWTH * max(old, WIDEST_NORMAL), MOST_VARIATION)
            new = float(
                np.clip(
                    old + score / information, old / LARGEST_GROWTH * (old > WIDEST_NORMAL), most
                )
            )
            if insist:
                new = max(new, LEAST_VARIATION)
            elif new * blur * np.sqrt(information) < SIGNIFICANT:
                new = 0.0
            scale = np.clip(total / count, 1 / LARGEST_GROWTH, LARGEST_GROWTH)
            shapes.append(replace(shape, signal=shape.signal * scale, variation=new))
        return replace(model, shapes=tuple(shapes))

    def with_fixed(self, model: Model) -> Model:
        """With a fixed part at the samples where the mean residual is beyond doubt.

        Smooth parts of it can barely be told from the signal's, and so stay with the signal.
        """
        counts, totals, squares = self._by_sample
        counts = np.maximum(counts, 2)
        mean = totals / counts
        noise = (squares / counts - mean**2).mean(model.lattice.axes, keepdims=True)
        wanted = mean if model.fixed is None else mean + model.fixed
        support = np.abs(wanted) > _threshold(mean.size) * np.sqrt(np.maximum(noise, TINY) / counts)
        if not support.any():
            return replace(model, fixed=None)
        precision, ndim, fixed = model.noise.complete, model.lattice.ndim, np.zeros(mean.shape)

        def weighted(values: Array) -> Array:
            return mixed(model.noise.unmixing.T, precision(precision.unmixed(values[None])), ndim)[
                0
            ][support]

        def product(values: Array) -> Array:
            fixed[support] = values
            return weighted(fixed)

        system = LinearOperator((int(support.sum()),) * 2, product, dtype=float)
        fixed[support] = cg(system, weighted(wanted), wanted[support], maxiter=SOLVER_STEPS)[0]
        return replace(model, fixed=fixed)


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
