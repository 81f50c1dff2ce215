"""The signal's patterns across channels, through which the channels share their strength."""

import numpy as np

from fmra.fit.model.model import Model
from fmra.fit.numerics.algebra import mixed, power
from fmra.model.arrays import TINY, Array

FAINTEST = 0.03
"""The variance left to a pattern that cannot be told from noise, relative to the noise's."""


def patterns(
    model: Model, spectra: Array, score: Array, information: Array, powers: Array
) -> Array:
    """(C, C): the signals' principal patterns, each as long as the signals are strong in it.

    They come from the readings that the prior has not yet shrunk. Noise alone gives readings some
    strong patterns, so the strengths are those of a spiked random matrix, less that effect.

    Parameters
    ----------
    spectra, score
        (classes, C, frequencies...): the transforms of the signals and of the gradient in them.
    information
        Likewise, on each of the noise's components.
    powers
        Each class's prior variance at each frequency, for the strongest pattern.
    """
    lattice, unmixing = model.lattice, model.noise.unmixing
    count, counts = len(unmixing), lattice.multiplicity
    if count == 1:
        return np.ones((1, 1))
    mixing, shown = np.linalg.inv(unmixing), lattice.share
    signals = mixed(unmixing, spectra, lattice.ndim)
    readings = (signals + mixed(mixing.T, score, lattice.ndim) / information) / np.sqrt(
        lattice.volume
    )
    # Each frequency counts as far as the signal stands out there.
    shares = (power(signals).sum(axis=(0, *lattice.axes)) + TINY) / (power(spectra).sum() + TINY)
    ratios = powers * np.tensordot(shares, information, (0, 1))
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


def in_patterns(model: Model, basis: Array, by_component: Array) -> Array:
    """The information (classes, C, frequencies...) on each pattern, from that on each component."""
    shares = np.square(model.noise.unmixing @ basis).T
    return (shares @ by_component.reshape(*by_component.shape[:2], -1)).reshape(by_component.shape)
