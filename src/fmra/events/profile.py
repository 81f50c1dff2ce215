"""A class's shape as it is reported: on the samples' grid, with its baseline and its error.

The model takes an event to be over at the ends of its window. Where it is not, as with a heartbeat
whose T wave lies outside, whitening tilts the shape until its ends meet the baseline. The plain
mean of the residuals about the events has no such bias, so it is smoothed and added back.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fmra.events.loop import Fit
from fmra.events.prior import FULL_TUNING, ShapePrior
from fmra.events.shape import Basis
from fmra.fit.model.prior import LOOSENESS
from fmra.model.arrays import TINY, Array

FEWEST_EVENTS = 10
"""Fewer do not show how far the mean of their residuals could stray by chance."""


class Profile(NamedTuple):
    """(C, length): the shape on its ``baseline`` (C, 1), its variance, and the plain mean of the
    record about events drawn from the posterior."""

    signal: Array
    variance: Array
    mean: Array
    baseline: Array


def profile(fit: Fit, index: int, first: float) -> Profile:
    """At the positions ``first``, ``first + 1`` and so on."""
    basis, plain = fit.model.basis, Basis(fit.model.basis.length)
    sums = _Windows(len(fit.data.scale), plain)
    baseline = _baseline(fit)
    for sampler in fit.samplers():
        draw = sampler.draws[index]
        starts = np.rint(basis.origins(draw.onsets) + first).astype(int).clip(0)
        whole = sampler.values, sampler.noise() - baseline, sampler.usable
        sums.add(*(sliding_window_view(each, basis.length, -1)[..., starts, :] for each in whole))
    modes = basis.at(first + np.arange(basis.length))
    misfit, its_variance = sums.misfit()
    return Profile(
        signal=fit.model.trains[index].shape @ modes.T + baseline + misfit,
        variance=_variance(fit, index, modes) + its_variance,
        mean=sums.values / (sums.counts + TINY),
        baseline=baseline,
    )


class _Windows:
    """Sums over the events' windows, with the residuals in the modes of a ``basis``."""

    def __init__(self, channels: int, basis: Basis) -> None:
        self._modes = basis.sampled[0]
        self.values, self.counts = np.zeros((channels, basis.length)), np.zeros(basis.length)
        self._residuals, self._squares = np.zeros((2, channels, basis.modes))

    def add(self, values: Array, residuals: Array, usable: Array) -> None:
        """Windows (C, n, length), and which of their samples can be used."""
        self.values += (values * usable).sum(axis=1)
        self.counts += usable.sum(axis=0)
        rows = (residuals * usable) @ self._modes
        self._residuals += rows.sum(axis=1)
        self._squares += np.square(rows).sum(axis=1)

    def misfit(self) -> tuple[Array, Array]:
        """The posterior mean and variance of what the residuals share, with their own scatter for
        the noise and a prior tuned to them."""
        events, samples = self.counts.mean(), self.counts.sum()
        if events < FEWEST_EVENTS:
            return np.zeros(self.values.shape), np.zeros(self.values.shape)
        precisions = samples**2 / np.maximum(self._squares - self._residuals**2 / events, TINY)
        information = precisions[..., None] * np.eye(precisions.shape[1])
        vector = precisions * self._residuals / samples
        prior = ShapePrior.suiting(information, vector).tuned(information, vector, FULL_TUNING)
        found, _ = prior.posterior_mean(information, vector)
        return found @ self._modes.T, _pointwise(prior, information, self._modes)


def _baseline(fit: Fit) -> Array:
    sums = [(each.noise() @ each.usable, each.usable.sum()) for each in fit.samplers()]
    return np.sum([total for total, _ in sums], axis=0)[:, None] / sum(n for _, n in sums)


def _variance(fit: Fit, index: int, modes: Array) -> Array:
    """By Laplace's approximation. A given shape has none."""
    prior, mixing = fit.model.trains[index].prior, np.linalg.inv(fit.model.noise.unmixing)
    if prior is None:
        return np.zeros((len(mixing), len(modes)))
    return np.square(mixing) @ _pointwise(prior, fit.statistics[index].information()[1], modes)


def _pointwise(prior: ShapePrior, information: Array, modes: Array) -> Array:
    """Posterior variances, under the prior loosened as the fit's is for its band."""
    loose = replace(prior, hyperparameters=prior.hyperparameters.scaled(np.sqrt(LOOSENESS)))
    return np.maximum(np.vecdot(modes @ loose.posterior_covariance(information), modes), 0)
