"""Align and average: shift each observation to its best correlation with the average, and repeat.

At high noise the noise itself gets aligned, which biases the result however large N is.
"""

from dataclasses import dataclass, replace

import numpy as np

from fmra.estimators.levelling import ignoring_offsets
from fmra.estimators.noise_estimation import quiet_noise
from fmra.estimators.periodic.spectra import Spectra
from fmra.estimators.problem import NOT_CONVERGED, Estimate, Problem
from fmra.model.arrays import Array

SUBSET = 2048
ROUNDS = 30
SETTLED = 3e-3
"""The change of the average, relative to its size, at which to stop."""


@dataclass(frozen=True, eq=False)
class Alignment:
    """At each sample, the average and variance of the ``counts`` observations that show it."""

    average: Array
    variance: Array
    counts: Array
    shifts: Array


def template(spectra: Spectra) -> tuple[Array, bool]:
    """The aligned average's transform, from the plain mean on, and whether it has settled."""
    window, current = spectra.window, spectra.mean
    for _ in range(ROUNDS):
        average, shifts = spectra.aligned_to(current)
        previous, current = current, average * window.unshifting(-shifts.mean(axis=0)[None])[0]
        # The modulus is compared, since the average may go on sliding without changing shape.
        if np.linalg.norm(np.abs(current) - np.abs(previous)) <= SETTLED * np.linalg.norm(current):
            return current, True
    return current, False


def aligned(spectra: Spectra, target: Array) -> Alignment:
    """Align to the transform ``target``, and average, leaving out what has wrapped around."""
    window = spectra.window
    reference = window.inverse(target).astype(np.float32)
    total, squares, counts = (np.zeros(window.shape) for _ in range(3))
    shifts = []
    for chunk in spectra.chunks("averaging"):
        shifts.append(window.best_shifts(chunk, target))
        shown = window.shown(shifts[-1])
        residuals = (window.inverse(chunk * window.unshifting(shifts[-1])) - reference) * shown
        total += residuals.sum(axis=0)
        squares += np.square(residuals).sum(axis=0)
        counts += shown.sum(axis=0)
    counts = np.maximum(counts, 2)
    variance = np.maximum(squares - total**2 / counts, 0) / (counts - 1)
    return Alignment(reference + total / counts, variance, counts, np.concatenate(shifts))


@ignoring_offsets
def estimate(problem: Problem) -> Estimate:
    """Find the template on a subset, then align and average all the observations."""
    spectra = Spectra.of(problem)
    target, settled = template(spectra.subset(SUBSET))
    alignment = aligned(spectra, target)
    result = spectra.estimate(
        alignment.average,
        alignment.variance / alignment.counts,
        spectra.window.histogram(alignment.shifts).astype(float),
        alignment.shifts,
        problem.noise or quiet_noise(problem.data, spectra.summary),
    )
    return replace(result, doubts=() if settled else (NOT_CONVERGED,))
