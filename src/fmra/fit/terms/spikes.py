"""A few samples have a part that stays put, such as hot pixels or a stimulus artefact."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage, special
from scipy.sparse.linalg import LinearOperator, cg

from fmra.fit.inference.curvature import Curvature
from fmra.fit.model.model import Model
from fmra.fit.numerics.algebra import mixed
from fmra.fit.terms.term import Term, Update
from fmra.model.arrays import TINY, Array
from fmra.model.grid import along

FALSE_ALARMS = 1e-3
"""How often chance alone may give a data set a spike. This sets the prior odds of one."""

SHARPEST = {1: 7, 2: 3, 3: 3}
"""By dimension, the samples across a median filter that removes spikes."""

ROUNDS, SOLVER_STEPS = 3, 30
"""In one update, the times that spikes are added, and the steps of conjugate gradients after
each."""


@dataclass(frozen=True)
class Spikes(Term):
    def update(self, model: Model, statistics: None, curvature: Curvature) -> Update:
        """Greedy least squares: add the samples whose scores beat their price, and solve again."""
        expectations, noise, ndim = (
            curvature.information.expectations,
            model.noise,
            model.lattice.ndim,
        )
        assert expectations.fixed_score is not None
        old = np.zeros(expectations.fixed_score.shape) if model.spikes is None else model.spikes
        spectrum = expectations.masked.spectrum.reshape(len(old), -1).mean(axis=1)
        weight = expectations.weight * noise.temperature
        information = weight * along(spectrum @ np.square(noise.unmixing), 0, 1 + ndim)
        information = information * (1 if noise.weights is None else noise.weights) + TINY
        price = _price(old.size)

        def times_information(values: Array) -> Array:
            weighted = noise.complete(noise.complete.unmixed(values[None]))[0]
            return weight * mixed(noise.unmixing.T, weighted, ndim)

        # In terms of these, the log-likelihood of spikes s is target . s - s . H s / 2.
        score = expectations.fixed_score * noise.temperature
        target, spikes = score + (times_information(old) if old.any() else 0), old
        before = np.vdot(target + score, old) / 2 - price * np.count_nonzero(old)
        for _ in range(ROUNDS):
            worth = information * np.square(spikes + score / information) / 2
            # In coloured noise a spike also raises its neighbours' scores.
            fresh = np.where(spikes == 0, worth, 0)
            peaks = fresh.max() > price and fresh == ndimage.maximum_filter(
                fresh, (len(old), *(3,) * ndim)
            )
            support = (worth > price) & ((spikes != 0) | peaks)
            settled = np.array_equal(support, spikes != 0)
            spikes = _solved(times_information, target, spikes, support)
            score = target - times_information(spikes) if support.any() else target
            if settled:
                break
        evidence = np.vdot(target + score, spikes) / 2 - price * np.count_nonzero(spikes)
        if not spikes.any():
            return Update(self.removed(model), -float(before), -price)
        return Update(replace(model, spikes=spikes), float(evidence - before), float(evidence))

    def log_prior(self, model: Model, n: int) -> float:
        if model.spikes is None:
            return 0.0
        return -_price(model.spikes.size) * np.count_nonzero(model.spikes)

    def is_identified(self, model: Model) -> bool:
        return not model.fixed_copies_signal

    def removed(self, model: Model) -> Model:
        return replace(model, spikes=None)


def smooth_part(values: Array) -> Array:
    """Of values (C, J...), without what is too sharp to have moved."""
    ndim = values.ndim - 1
    smooth = ndimage.median_filter(values, (1, *(SHARPEST[ndim],) * ndim), mode="mirror")
    if ndim == 1:
        return smooth
    # At the rim, a line beside it and that line's mirror image would be the majority.
    return np.pad(smooth[:, *(slice(1, -1),) * ndim], [(0, 0), *[(1, 1)] * ndim], mode="edge")


def _price(samples: int) -> float:
    """Minus the log prior odds of a spike, in nats."""
    return float(special.ndtri(FALSE_ALARMS / samples / 2)) ** 2 / 2


def _solved(times: Callable[[Array], Array], target: Array, start: Array, support: Array) -> Array:
    spikes = np.zeros(support.shape)

    def product(values: Array) -> Array:
        spikes[support] = values
        return times(spikes)[support]

    if count := int(support.sum()):
        system = LinearOperator((count, count), product, dtype=float)
        spikes[support] = cg(
            system, target[support], start[support], rtol=1e-4, maxiter=SOLVER_STEPS
        )[0]
    return spikes
