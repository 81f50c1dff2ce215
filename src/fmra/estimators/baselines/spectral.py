"""The spectral method of Abbe, Bendory, Leeb, Pereira, Sharon and Singer (arXiv:1710.02793)."""

from functools import reduce
from operator import add

import numpy as np

from fmra.estimators import jackknife
from fmra.estimators.noise_estimation import noise_from_observations
from fmra.estimators.problem import Estimate, Problem
from fmra.model.arrays import Array
from fmra.model.grid import offsets
from fmra.moments.averages import Summary
from fmra.moments.reshuffled import ReshuffledMoments, Reshuffler

POWER_FLOOR = 1e-12
"""Relative to the largest power."""

TIED = 1e-5
"""Relative to the largest eigenvalue."""


def signal_up_to_shift(moments: ReshuffledMoments, noise_covariance: Array) -> Array:
    """The signal, circularly shifted by an unknown whole number of samples.

    The debiased second moment is C diag(p) C^T, with C the circulant matrix of the signal and p
    the shift law. Whitening by the power spectrum makes C orthogonal, so that an eigenvector of
    a simple eigenvalue is one of its columns.
    """
    size = len(moments.mean)
    index = np.arange(size)
    # Rolling both axes of the noise covariance multiplies its 2-D transform by a phase.
    rolled = np.fft.fft(moments.applied)[np.add.outer(index, index) % size]
    second = moments.second - np.fft.ifft2(np.fft.fft2(noise_covariance) * rolled).real
    power = np.fft.fft2(second)[index, -index].real
    amplitude = np.sqrt(np.maximum(power, POWER_FLOOR * np.abs(power).max() or 1.0))
    whitener = np.fft.ifft(1 / amplitude).real[np.subtract.outer(index, index)]
    values, vectors = np.linalg.eigh(whitener @ second @ whitener)
    leading = vectors[:, _largest_simple(values)]
    signal = np.fft.ifft(np.fft.fft(leading) * amplitude).real
    return signal * (moments.mean.sum() / signal.sum() if signal.sum() else 0.0)


def _largest_simple(values: Array) -> int:
    """The index of the largest eigenvalue that is not tied, as two equal counts of shifts are."""
    gaps = np.diff(values, prepend=-np.inf, append=np.inf)
    simple = np.flatnonzero(np.minimum(gaps[:-1], gaps[1:]) > TIED * np.abs(values).max())
    return int(simple[-1]) if len(simple) else -1


def centring(signal: Array, mean: Array) -> int:
    """The roll of the signal that centres the shift law, the mean deconvolved by it, on zero."""
    first_harmonic = np.fft.fft(mean)[1] * np.fft.fft(signal)[1].conjugate()
    return round(-np.angle(first_harmonic) * len(signal) / (2 * np.pi))


def shift_law(signal: Array, mean: Array) -> Array:
    """The probability of each whole shift from -J // 2 up: the mean deconvolved by the signal."""
    transform = np.fft.fft(signal)
    power = np.abs(transform) ** 2
    ratio = np.fft.fft(mean) * transform.conj() / np.maximum(power, POWER_FLOOR * power.max() or 1)
    law = np.maximum(np.fft.fftshift(np.fft.ifft(ratio).real), np.finfo(float).tiny)
    return law / law.sum()


def estimate(problem: Problem) -> Estimate:
    """Reshuffle, run the spectral method, and move its result to the mean shift."""
    data, grid = problem.data, problem.grid
    noise = problem.noise or noise_from_observations(problem)
    covariance = noise.covariance(grid)
    summary = Summary.of(data.chunks("mean"))
    reshuffler = Reshuffler(grid.size, problem.seed)
    batches = [
        ReshuffledMoments.drawn(data.chunks("moments", rows), reshuffler)
        for rows in data.batches(jackknife.BATCHES)
    ]
    parts = (reduce(add, batches), *jackknife.leave_each_out(batches))
    shapes = (signal_up_to_shift(moments, covariance) for moments in parts)
    signal, *replicates = (np.roll(shape, centring(shape, summary.mean)) for shape in shapes)
    return Estimate(
        signal,
        jackknife.half_width(replicates),
        summary,
        noise,
        shift_axes=(offsets(grid.size) * grid.cell,),
        shift_law=shift_law(signal, summary.mean),
        settings={"seed": problem.seed},
    )
