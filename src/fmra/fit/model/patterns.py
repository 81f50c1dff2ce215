"""The signal's patterns across channels, through which the channels share their strength."""

import numpy as np

from fmra.fit.inference.gaussian import Tally
from fmra.fit.model.model import Model
from fmra.fit.numerics.algebra import mixed
from fmra.fit.numerics.modes import multiplicity
from fmra.model.arrays import TINY, Array

FAINTEST = 0.03
"""The variance left to a pattern that cannot be told from noise, relative to the noise's."""


def patterns(model: Model, tally: Tally, precision: Array, powers: Array) -> Array:
    """(C, C): the signal's principal patterns, each as long as the signal is strong in it.

    They come from the readings that the prior has not yet shrunk. Noise alone gives readings some
    strong patterns, so the strengths are those of a spiked random matrix, less that effect.

    Parameters
    ----------
    precision
        Of the noise's components, at each frequency.
    powers
        Each class's prior variance at each frequency, for the strongest pattern.
    """
    lattice, unmixing = model.lattice, model.noise.unmixing
    count, counts = len(unmixing), multiplicity(lattice)
    if count == 1:
        return np.ones((1, 1))
    mixing, shown = np.linalg.inv(unmixing), lattice.share
    information = np.multiply.outer(tally.weights.sum(lattice.axes) + 1, precision + TINY)
    signals = lattice.transform(mixed(unmixing, model.signals, lattice.ndim))
    pulls = lattice.transform(mixed(mixing.T, -model.split(tally.gradient)[0], lattice.ndim))
    readings = (signals + pulls / information) / np.sqrt(lattice.volume)
    # Each frequency counts as far as the signal stands out there.
    strength = np.square(signals.real).sum(axis=(0, *lattice.axes)) + np.square(signals.imag).sum(
        axis=(0, *lattice.axes)
    )
    ratios = powers * np.tensordot(
        strength / (np.square(model.signals).sum() * lattice.volume + TINY), information, (0, 1)
    )
    weights = (
        counts * (ratios / (1 + ratios)) ** 2 * np.exp(np.log(information).mean(axis=1)) + TINY
    )
    weights[:, *(0,) * lattice.ndim] = 0
    errors = shown * (weights[:, None] / information).sum(axis=(0, *lattice.axes))
    rows = (readings * np.sqrt(weights[:, None])).swapaxes(0, 1).reshape(count, -1) / np.sqrt(
        errors
    )[:, None]
    values, vectors = np.linalg.eigh((rows @ rows.T.conj()).real)
    parts = (weights / np.exp(np.log(information).mean(axis=1))).ravel()
    aspect = (
        count
        * np.sum(parts**2 / np.broadcast_to(counts, weights.shape).ravel())
        / (shown * parts.sum() ** 2)
    )
    excess = np.maximum(values - 1 - aspect, 2 * np.sqrt(aspect))
    spikes = (excess + np.sqrt(np.maximum(excess**2 - 4 * aspect, 0))) / 2
    strengths = (spikes**2 - aspect) / (spikes + aspect) + FAINTEST
    basis = (mixing * np.sqrt(errors)) @ vectors[:, ::-1] * np.sqrt(strengths[::-1])
    return basis / np.linalg.norm(basis[:, 0])
