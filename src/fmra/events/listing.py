"""The events that are more likely than not, from one more pass over the record."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage, signal

from fmra.events.inference import Posterior, Sampler
from fmra.events.loop import Fit
from fmra.model.arrays import TINY, Array

MARGIN = 1 / 16
"""Of a stretch: how much of each neighbour is read with it, so that its ends are like the rest."""

SHARP = 0.6
"""In steps between onsets. A narrower posterior is read off a parabola through its logarithm."""


class Listing(NamedTuple):
    """One class's events, and the ``expected`` number, listed or not."""

    times: Array
    time_errors: Array
    probabilities: Array
    amplitudes: Array
    expected: float


def list_events(fit: Fit, anchors: list[float]) -> list[Listing]:
    """For each class, with times at these positions in the shapes."""
    data, basis = fit.data, fit.model.basis
    parts: list[list[Array]] = [[] for _ in anchors]
    counts = np.zeros(len(anchors))
    for done, span in enumerate(data.spans, 1):
        margin = int(MARGIN * len(span))
        wide = range(max(span.start - margin, 0), min(span.stop + margin, data.recording.samples))
        moved = (span.start - wide.start) * basis.phases
        draws = [draw._replace(onsets=draw.onsets + moved) for draw in fit.draws[span]]
        sampler = Sampler(fit.model, *data.read(wide), draws, fit.generator)
        list(sampler.sweep())  # for the events in the margins
        # A rhythm predicts events where samples are missing, and those were not seen.
        seen = np.repeat(sliding_window_view(sampler.usable, basis.length).any(1), basis.phases)
        for k, (posterior, _) in enumerate(sampler.sweep()):
            probabilities = posterior.marginals[0] * seen[: posterior.match.energies.size]
            zero = wide.start - data.length + anchors[k]
            times = basis.origins(np.arange(len(probabilities))) + zero
            counts[k] += probabilities[(span.start <= times) & (times < span.stop)].sum()
            events = _events(posterior, probabilities)
            events[:2] = basis.origins(events[0]) + zero, events[1] / basis.phases
            # An event at a seam is kept from both sides, and one of the two is dropped below.
            low, high = max(span.start - margin / 4, 0), span.stop + margin / 4
            inside = (low <= events[0]) & (events[0] < min(high, data.recording.samples))
            parts[k].append(events[:, inside])
        if fit.progress:
            fit.progress("listing", done, len(data.spans))
    return [
        _joined(each, train.gaps.least, float(count))
        for each, train, count in zip(parts, fit.model.trains, counts, strict=True)
    ]


def _joined(parts: list[Array], least_gap: float, count: float) -> Listing:
    events = np.hstack(parts)
    events = events[:, np.argsort(events[0])]
    apart = np.diff(events[0], prepend=-np.inf) > least_gap / 2
    times, errors, probabilities, amplitudes = events[:, apart]
    return Listing(times, errors, probabilities, amplitudes, count)


def _events(posterior: Posterior, probabilities: Array) -> Array:
    """Rows of onsets, their standard deviations, probabilities and amplitudes.

    An event's probability is that of one within half the least gap, where there cannot be two.
    """
    basis = posterior.basis
    reach = max(int((posterior.train.gaps.least * basis.phases - basis.cell) / 2), 1)
    smoothed = ndimage.gaussian_filter1d(probabilities, reach / 2, mode="constant")
    peaks = signal.find_peaks(smoothed, distance=2 * reach)[0]
    around = sliding_window_view(np.pad(probabilities, reach), 2 * reach + 1)[peaks]
    likely = around.sum(axis=1) > 0.5
    peaks, around, steps = peaks[likely], around[likely], np.arange(-reach, reach + 1)
    totals = around.sum(axis=1)
    moves = around @ steps / totals
    errors = np.sqrt(np.maximum(around @ steps**2 / totals - moves**2, 0))
    onsets = (peaks[:, None] + steps).clip(0, len(probabilities) - 1)
    means, _ = posterior.match.amplitudes(posterior.train.spread, onsets)

    best = (peaks + around.argmax(axis=1) - reach).clip(1, len(probabilities) - 2)
    scores = posterior.match.scores(posterior.train.spread).ravel()
    before, at, after = (scores[best + step] for step in (-1, 0, 1))
    bend = np.maximum(2 * at - before - after, TINY)
    sharp = (errors < SHARP) & (at >= np.maximum(before, after)) & (bend > 1)
    return np.array(
        [
            np.where(sharp, best + (after - before) / (2 * bend), peaks + moves),
            np.where(sharp, bend**-0.5, errors),
            np.minimum(totals, 1),
            np.vecdot(around, means) / totals,
        ]
    )
