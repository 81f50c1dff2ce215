"""The expectation step: each observation's posterior over its shift, summed as it goes by."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import fft

from fmra.estimators.periodic.spectra import Spectra
from fmra.estimators.periodic.window import Window
from fmra.model.arrays import Array

SHARP = 0.5
"""A posterior narrower than this, in samples, is too narrow for whole shifts to represent."""


@dataclass(frozen=True, eq=False)
class Expectations:
    """Averages over the observations, at each frequency or each whole shift.

    Attributes
    ----------
    aligned
        Of the observation with its shift undone, over the posterior.
    scatter
        Of the squared distance of that from the template; it measures the information.
    power
        Of the observation's power.
    law
        Of the posterior.
    shifts
        Not an average: each posterior's mean, shape (N, d).
    score
        Of the log-likelihood, up to terms that depend on the noise alone.
    """

    aligned: Array
    scatter: Array
    power: Array
    law: Array
    shifts: Array
    score: float


def expectations(spectra: Spectra, template: Array, noise: Array, law: Array) -> Expectations:
    """One pass over the observations, for a template and a noise spectrum in the window's units."""
    window, n = spectra.window, spectra.data.n
    matched = template / noise
    matched.flat[0] = 0  # an observation's own offset says nothing of its shift
    energy = (matched * template.conj()).real
    curvature = max(
        window.mean_over_frequencies(energy * axis**2) for axis in np.ix_(*window.frequencies)
    )
    refine = curvature * law.size > SHARP**-2
    log_law = np.log(np.maximum(law, 1e-300)).astype(np.float32)
    log_law[~window.allowed] = -1e30
    single = template.astype(np.complex64)
    sums: list[Array] = [np.zeros(())] * 4
    shifts, score = [], 0.0
    for chunk in spectra.chunks("likelihood"):
        logits = window.correlation(chunk, matched)
        logits += log_law
        peaks = window.peaks(logits) if refine else None
        weights, evidence = _softmax(logits, window)
        means, unshifting = _unshifting(weights, peaks, window)
        aligned = chunk * unshifting
        terms = (aligned, _power(aligned - single), _power(chunk), weights)
        sums = [
            total + term.sum(axis=0) * np.float64(1 / n)
            for total, term in zip(sums, terms, strict=True)
        ]
        shifts.append(means)
        score += evidence
    score = score / n - law.size * window.mean_over_frequencies(energy) / 2
    return Expectations(sums[0], sums[1], sums[2], sums[3], np.concatenate(shifts), score)


def _power(spectra: Array) -> Array:
    return np.square(spectra.real) + np.square(spectra.imag)


def _softmax(logits: Array, window: Window) -> tuple[Array, float]:
    """Probabilities in place of the logits, and the sum of the logs of their normalisers."""
    top = logits.max(axis=window.axes, keepdims=True)
    logits -= top
    weights = np.exp(np.maximum(logits, -40, out=logits), out=logits)  # denormals are slow
    totals = weights.sum(axis=window.axes, keepdims=True)
    weights /= totals
    return weights, float(np.sum(top + np.log(totals), dtype=float))


def _unshifting(weights: Array, peaks: Array | None, window: Window) -> tuple[Array, Array]:
    """Each posterior's mean, and its expectation of the factor that undoes the shift.

    A posterior that sits on one narrow peak is replaced by that peak's place between samples.
    """
    means = window.mean_shifts(weights)
    sharp = np.zeros(len(weights), dtype=bool)
    if peaks is not None:
        nearest, rows = peaks.round().astype(int), np.arange(len(weights))
        around = product((-1, 0, 1), repeat=len(window.shape))
        near = [weights[rows, *((nearest + step) % window.shape).T] for step in around]
        sharp = np.sum(near, axis=0) > 0.99
        means[sharp] = peaks[sharp]
        if sharp.all():
            return means, window.unshifting(means)
    factors = fft.rfftn(weights, axes=window.axes).conj()
    factors[sharp] = window.unshifting(means[sharp])
    return means, factors
