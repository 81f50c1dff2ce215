"""Errors against the true signal. With `bounds` and the limits, it alone uses the truth."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fmra.errors import InputError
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


def score(
    estimate: Any,
    truth: Any,
    *,
    norm: Literal["sup", "l2"] = "sup",
    rescale: bool = False,
    realign: bool = False,
) -> float:
    """An estimate's relative error, as the workflow's tables have it.

    Parameters
    ----------
    estimate, truth
        Arrays of one shape, such as ``Result.signal`` and ``Simulation.signal``.
    norm
        ``"sup"``, the paper's, is max |estimate - truth| / max |truth|. ``"l2"``, for traces, is
        the L2 distance over the truth's norm, after the best shift of up to 1/16 of the window.
    rescale
        Scale the estimate to the truth's peak first, as the paper does. For ``"sup"`` only.
    realign
        Take the best circular shift of a trace, however large: in whole samples for ``"sup"``.
        Give it for shifts that wrap, and for a method that cannot place its estimate.
    """
    estimate, truth = np.asarray(estimate), np.asarray(truth)
    if estimate.shape != truth.shape or not truth.ndim:
        raise InputError(
            f"The estimate has shape {estimate.shape} and the truth {truth.shape}; give two arrays "
            "on the same grid."
        )
    if any(
        each.dtype.kind not in "fiu" or not np.isfinite(each).all() for each in (estimate, truth)
    ):
        raise InputError("There are missing, complex or non-numeric values; give real numbers.")
    if not truth.any():
        raise InputError("The truth is all zeros, so no error is relative to it; give it second.")
    if norm not in ("sup", "l2") or (rescale and norm == "l2"):
        raise InputError(f'norm is {norm!r}; give "sup", or "l2" without rescale.')
    estimates, truth = estimate[None].astype(float), truth.astype(float)
    if norm == "l2":
        return by_l2(estimates, truth[None], periodic=realign).error
    if realign and truth.ndim > 1:
        raise InputError(
            f"realign is for traces, and these have shape {truth.shape}; leave it out."
        )
    return by_sup(estimates, truth, rescale=rescale, realign=realign).error


def by_sup(estimates: Array, truth: Array, *, rescale: bool | str, realign: bool) -> Score:
    """`best_of`, at any circular shift with `realign`. `rescale` may be ``"best"`` of both ways."""
    candidates = np.concatenate(list(map(circular_shifts, estimates))) if realign else estimates
    scales = (True, False) if rescale == "best" else (bool(rescale),)
    best = min((best_of(candidates, truth, rescale=s) for s in scales), key=lambda s: s.error)
    return replace(best, index=best.index // len(truth)) if realign else best


def by_l2(estimates: Array, truths: Array, *, periodic: bool, rescale: bool = False) -> Score:
    """The candidate, along the first axis, that `matched` finds closest to the classes `truths`.

    With `rescale`, each is also tried at the truths' norm.
    """
    shape, count = (-1, *truths.shape[1:]), len(estimates)
    if rescale:
        norms = (np.linalg.norm(each) / np.linalg.norm(truths) or 1 for each in estimates)
        estimates = np.array([*estimates, *map(np.divide, estimates, norms)])
    fits = [matched(each.reshape(shape), truths, periodic=periodic) for each in estimates]
    index = int(np.argmin([error for _, error in fits]))
    return Score(index % count, *fits[index])


def best_of(estimates: Array, truth: Array, *, rescale: bool) -> Score:
    """By the relative sup error.

    `estimates` has candidates along its first axis. With `rescale`, each is first scaled to the
    truth's peak, as in the paper.
    """
    flat, peak = estimates.reshape(len(estimates), -1), np.abs(truth).max()
    if rescale:
        peaks = np.abs(flat).max(axis=1, keepdims=True)
        flat = flat * (peak / np.where(peaks > 0, peaks, 1))
    misses = flat - truth.ravel()
    errors = np.abs(misses, out=misses).max(axis=1) / peak
    index = int(np.fmin(errors, np.inf).argmin())  # NaN counts as infinite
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


def shift_error(found: Array, true: Array) -> float:
    """The root mean square along an axis, less what all the shifts (N, d) are off by."""
    misses = np.reshape(found, true.shape) - true
    return float(np.sqrt(np.nanvar(misses, axis=0).mean()))


def coverage(band: tuple[Array, Array], truth: Array) -> float:
    """The share of the points where the signal lives at which the band holds the truth."""
    lower, upper = band
    present = np.abs(truth) > _PRESENT * np.abs(truth).max()
    return float(((lower <= truth) & (truth <= upper))[present].mean())
