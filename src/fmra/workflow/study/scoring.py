"""Errors against the true signal. With `bounds`, this is the only place that uses the truth."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fmra.model.arrays import Array

# The band is judged where the signal is above this share of its peak.
_PRESENT = 0.05
# An estimate is tried at this many places within each sample.
_PLACES_PER_SAMPLE = 32
# One that does not wrap may be moved by this share of the window: enough for the error in the mean
# of a few shifts, and too little to move a fault out of sight.
_FURTHEST_MOVE = 1 / 16


@dataclass(frozen=True, eq=False)
class Score:
    """The candidate that is closest to the truth: its index, its values as scored, its error."""

    index: int
    estimate: Array
    error: float


def best_of(estimates: Array, truth: Array, *, rescale: bool) -> Score:
    """By the relative sup error.

    `estimates` has candidates along its first axis. With `rescale`, each is first scaled to the
    truth's peak, as in the paper.
    """
    flat, peak = estimates.reshape(len(estimates), -1), np.abs(truth).max()
    if rescale:
        peaks = np.abs(flat).max(axis=1, keepdims=True)
        flat = flat * (peak / np.where(peaks > 0, peaks, 1))
    errors = np.abs(flat - truth.ravel()).max(axis=1) / peak
    index = int(np.argmin(np.where(np.isnan(errors), np.inf, errors)))
    return Score(index, flat[index].reshape(truth.shape), float(errors[index]))


def circular_shifts(estimate: Array) -> Array:
    """Every circular shift of a 1-D estimate, as candidates for `best_of`."""
    return sliding_window_view(np.tile(estimate, 2), len(estimate))[:-1]


def matched(estimates: Array, truths: Array, *, periodic: bool) -> tuple[Array, float]:
    """Traces in the order and at the shifts that fit the truths best, and their relative L2 error.

    Both have classes along their first axis. With too few estimates, one may serve several truths.
    """
    moved = np.array([[_moved(each, truth, periodic) for each in estimates] for truth in truths])
    misses = ((moved - truths[:, None]) ** 2).reshape(*moved.shape[:2], -1).sum(axis=2)
    order = misses.argmin(axis=1)
    if 1 < len(truths) <= len(estimates) and np.isfinite(misses).all():
        from scipy.optimize import linear_sum_assignment  # slow to import, and for mixtures only

        order = linear_sum_assignment(misses)[1]
    chosen = moved[np.arange(len(truths)), order]
    return chosen, float(np.linalg.norm(chosen - truths) / np.linalg.norm(truths))


def _moved(estimate: Array, truth: Array, periodic: bool) -> Array:
    """The estimate at the shift along the last axis that correlates best with the truth."""
    size = truth.shape[-1]
    # A mirror image joins the ends of a trace that does not wrap.
    pair = [x if periodic else np.concatenate([x, x[..., ::-1]], -1) for x in (estimate, truth)]
    length = pair[0].shape[-1]
    spectrum = np.fft.rfft(pair[0])
    # Mirrored halves move in opposite directions, so only the truth's own half may be compared.
    match = (np.fft.rfft(truth, length) * spectrum.conj()).reshape(-1, length // 2 + 1).sum(axis=0)
    fine = _PLACES_PER_SAMPLE * length
    gain = 2 * _upsampled(match, length, fine)
    shifts = np.fft.fftfreq(fine) * length
    if not periodic:
        # A square has twice the bandwidth, so it is taken after interpolating.
        squares = (_upsampled(spectrum, length, fine) ** 2).reshape(-1, fine).sum(axis=0)
        window = np.zeros(fine)
        window[: size * _PLACES_PER_SAMPLE : _PLACES_PER_SAMPLE] = 1
        gain -= np.fft.irfft(np.fft.rfft(window) * np.fft.rfft(squares).conj(), fine)
        gain[np.abs(shifts) > _FURTHEST_MOVE * size] = -np.inf
    turn = np.exp(-2j * np.pi * np.fft.rfftfreq(length) * shifts[gain.argmax()])
    return np.fft.irfft(spectrum * turn, length)[..., :size]


def _upsampled(spectrum: Array, length: int, fine: int) -> Array:
    """Sequences of `length`, interpolated on `fine` points. The Nyquist term counts once."""
    shares = np.where(2 * np.arange(spectrum.shape[-1]) == length, 0.5, 1.0)
    return np.fft.irfft(spectrum * shares, fine) * (fine / length)


def coverage(band: tuple[Array, Array], truth: Array) -> float:
    """The share of the points where the signal lives at which the band holds the truth."""
    lower, upper = band
    present = np.abs(truth) > _PRESENT * np.abs(truth).max()
    return float(((lower <= truth) & (truth <= upper))[present].mean())
