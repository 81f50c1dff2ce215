"""Compare a Gaussian fit with one of counts, on the probability of the same whole numbers."""

import math

import numpy as np
from scipy import special

from fmra.fit.optimise.loop import Fit
from fmra.fit.terms.term import schwarz

ROUNDING = 1 / 12
"""The variance of a uniform error of up to a half."""


def in_data_units(fit: Fit) -> float:
    """The objective as a log probability of the observations themselves.

    A Gaussian fit gives a density of the scaled observations, less their offsets. Its mean log over
    each unit cell bounds the probability of whole numbers from below.
    """
    if fit.model.counts:
        return fit.objective + _at_spikes(fit)
    data, noise, expectations = fit.task.data, fit.model.noise, fit.expectations
    chunks = list(data.chunks("counting"))
    samples = sum(
        each.values[:, 0].size if each.present is None else each.present.sum() for each in chunks
    )
    scaling = samples * np.log(2 * math.pi * data.scale**2).sum() / 2
    levels = np.concatenate([each.levels for each in chunks]) / data.scale
    spreads = np.nanvar(levels, axis=0) + ROUNDING / (samples / data.n * data.scale) ** 2
    offsets = data.n * (1 + np.log(spreads)).sum() / 2
    spectrum = expectations.masked.spectrum.reshape(len(data.scale), -1).mean(axis=1)
    trace = spectrum @ np.square(noise.unmixing / data.scale).sum(axis=1)
    rounding = samples * expectations.weight / data.n * ROUNDING * trace / 2
    return float(fit.objective - scaling - offsets - rounding)


def _at_spikes(fit: Fit) -> float:
    """The share of the counts that a fit with spikes passes over, each at its own mean rate, less
    the price of those rates and of their places."""
    law, spikes, data = fit.model.counts, fit.model.spikes, fit.task.data
    if law is None or spikes is None:
        return 0.0
    places = spikes.any(axis=0)
    rates = np.nan_to_num(data.summary.mean[:, places])
    natural = law.natural(law.mean(law.signal(rates))[0])
    total = schwarz(rates.size, data.n) - places.sum() * np.log(places.size)
    for chunk in data.chunks("counting"):
        counts = chunk.values[:, :, places]
        logs = counts * natural - law.cumulant(natural)[0] - special.gammaln(counts + 1)
        total += np.sum(logs * (1 if chunk.present is None else chunk.present[:, None, places]))
    return float(total)
