"""Bispectrum inversion for periodic traces, after Bendory, Boumal, Ma, Zhao and Singer (2018).

The mean, the power spectrum and the bispectrum do not depend on a circular shift. The first two
give the transform's modulus, and the third its phases.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import reduce
from operator import add
from typing import Self

import numpy as np
from scipy import fft, optimize

from fmra.errors import InputError
from fmra.estimators import jackknife
from fmra.estimators.baselines.spectral import centring
from fmra.estimators.problem import Estimate, Problem
from fmra.model.arrays import Array
from fmra.model.noise import WhiteNoise
from fmra.moments.averages import Averages, Summary

STARTS = 8
"""Random phases from which the fit climbs; it has local maxima."""


@dataclass(frozen=True, eq=False)
class Invariants(Averages):
    """Averages of the transform Y: its first entry (``mean``), |Y|^2, and Y(a) Y(b) conj Y(a + b).

    The bispectrum is taken with Y(0) set to zero, which rids it of the bias of stationary noise.
    """

    power: Array
    bispectrum: Array

    @classmethod
    def of(cls, chunks: Iterable[Array], level: float) -> Self:
        parts = []
        for chunk in chunks:
            spectra = fft.fft(chunk - np.float64(level))
            mean, power = spectra[:, 0].real.mean(), np.square(np.abs(spectra)).mean(axis=0)
            spectra[:, 0] = 0
            rows = [
                spectra[:, a] @ (spectra * np.roll(spectra, -a, 1).conj())
                for a in range(len(power))
            ]
            parts.append(cls(len(chunk), mean, power, np.array(rows) / len(chunk)))
        return reduce(add, parts)


def _completed(free: Array, size: int) -> Array:
    """A real signal's unit phases, from the angles at the frequencies 1 to size // 2."""
    phases = np.ones(size, complex)
    phases[1 : 1 + len(free)] = np.exp(1j * free)
    phases[-1 : -1 - (size - 1) // 2 : -1] = phases[1 : 1 + (size - 1) // 2].conj()
    return phases


def best_phases(bispectrum: Array, start: Array) -> optimize.OptimizeResult:
    """Climb the agreement of the phases' own bispectrum with this one."""
    size = len(bispectrum)
    sums, target = np.add.outer(np.arange(size), np.arange(size)) % size, bispectrum.conj()
    target = target / (np.abs(target).mean() or 1.0)

    def cost(free: Array) -> tuple[float, Array]:
        phases = _completed(free, size)
        terms = target * np.outer(phases, phases) * phases[sums].conj()
        slopes = 2 * terms.imag.sum(axis=1) - np.bincount(sums.ravel(), terms.imag.ravel())
        mirrored = np.where(2 * np.arange(size) == size, 0, slopes[-np.arange(size)])
        return -float(terms.real.sum()), (slopes - mirrored)[1 : 1 + len(free)]

    return optimize.minimize(cost, start, jac=True, method="L-BFGS-B")


def signal_from(invariants: Invariants, noise_power: Array, angles: Array) -> Array:
    """With these angles, moved by part of a sample where that makes the last phase real."""
    size = len(invariants.power)
    angles = np.append(0, angles)
    if not size % 2:
        angles = angles - np.arange(len(angles)) * np.arctan(np.tan(angles[-1])) / (size // 2)
    spectrum = np.sqrt(np.maximum(invariants.power[: len(angles)] - noise_power, 0)) * np.exp(
        1j * angles
    )
    return fft.irfft(np.append(invariants.mean, spectrum[1:]), size)


def estimate(problem: Problem) -> Estimate:
    """With no noise given, it is taken as white, with the variance that the traces' sums show."""
    if not problem.periodic:
        raise InputError(
            'Method "bispectrum" needs shifts that wrap round the window; give periodic=True '
            '(--periodic) if they do, or use "auto".'
        )
    data, size = problem.data, problem.grid.size
    summary = Summary.of(data.chunks("mean"))
    level = float(summary.mean.mean())
    batches = [
        Invariants.of(data.chunks("moments", rows), level)
        for rows in data.batches(jackknife.BATCHES)
    ]
    whole = reduce(add, batches)
    noise = problem.noise or WhiteNoise(float(np.sqrt(whole.power[0] / size)))
    power = size * noise.spectrum(problem.grid)
    starts = np.random.default_rng(problem.seed).uniform(-np.pi, np.pi, (STARTS, size // 2))
    angles = min(
        (best_phases(whole.bispectrum, start) for start in starts), key=lambda found: found.fun
    ).x
    replicates = [
        signal_from(part, power, best_phases(part.bispectrum, angles).x)
        for part in jackknife.leave_each_out(batches)
    ]
    signal = signal_from(whole, power, angles)
    signal, half_width = np.roll(
        [signal, jackknife.half_width(replicates)], centring(signal, summary.mean), 1
    )
    return Estimate(level + signal, half_width, summary, noise, settings={"seed": problem.seed})
