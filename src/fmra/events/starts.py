"""First guesses at a new class of events, in what the classes so far leave unexplained."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage, signal

from fmra.events.gaps import GapLaw
from fmra.events.inference import NO_EVENTS, Match
from fmra.events.loop import Fit
from fmra.events.model import EventModel, Train
from fmra.events.noise import Levels
from fmra.events.review import with_train_reviewed
from fmra.events.shape import without_baseline
from fmra.model.arrays import TINY, Array

WIDTHS = (1 / 64, 1 / 24, 1 / 9)
"""The standard deviations of the pulses tried, in event lengths."""

NARROWEST = 0.7
"""In samples."""

USUAL_GAP = 8
"""In event lengths. A start is scaled to the peaks of its matched filter that come this often."""

EXAMPLE_RANKS = (1, 4)
"""Counting from 0. The very largest event is often an artefact."""

SHORT_ORDER = 2
"""Enough for most of the noise's colour, and too few to learn a rhythm."""

FEWEST_TO_SPLIT = 10
SPLITTING_STEPS = 10


def noises(fit: Fit) -> Iterator[Fit]:
    """The fit as it is, and with normal noise of a short predictor.

    Fitted alone, a long predictor learns the rhythm of frequent events and heavy tails learn their
    size, and either hides them.
    """
    yield fit
    noise = fit.model.noise
    if noise.taps.shape[1] - 1 > SHORT_ORDER or noise.levels != Levels():
        plain = replace(noise.up_to(SHORT_ORDER), levels=Levels())
        yield replace(fit, model=replace(fit.model, noise=plain)).iterated(2)


def given(fit: Fit, trains: tuple[Train, ...]) -> Iterator[Fit]:
    """The fit with these classes, each at its likeliest rhythm."""
    fit = replace(fit, model=replace(fit.model, trains=trains), draws={})
    for index in range(len(trains)):
        fit = with_train_reviewed(fit, index, amplitudes=False)
    yield fit


def pulses(fit: Fit) -> Iterator[Fit]:
    """The fit with a further class that is a pulse, of each width and either sign, at its
    likeliest rhythm."""
    model, length = fit.model, fit.model.basis.length
    residuals, usable = fit.noise()
    innovations = model.noise.innovations(residuals)
    weights = model.noise.levels.weights(innovations, usable)
    for width in sorted({max(share * length, NARROWEST) for share in WIDTHS}):
        pulse = np.exp(-0.5 * ((model.basis.positions - length / 2) / width) ** 2)
        shape = _strongest_pattern(model, model.basis.projected(pulse[None]), innovations, weights)
        for sign in (1, -1):
            yield _with_class(fit, _scaled(model, sign * shape, innovations, weights))


def examples(fit: Fit) -> Iterator[Fit]:
    """The fit with a further class that is a copy of one of the residuals' largest events.

    The noise's heavy tails explain rare, strong events better than any pulse does.
    """
    model, length = fit.model, fit.model.basis.length
    residuals, usable = fit.noise()
    power = np.square(model.noise.innovations(residuals)).sum(axis=0) * usable
    peaks = signal.find_peaks(ndimage.gaussian_filter1d(power, length / 8), distance=length)[0]
    windows = sliding_window_view(residuals, length, axis=1)
    energies = ndimage.uniform_filter1d(power, length)[peaks]
    for rank in (rank for rank in EXAMPLE_RANKS if rank < len(peaks)):
        example = windows[:, max(peaks[np.argsort(-energies)[rank]] - length // 2, 0)]
        yield _with_class(fit, model.basis.through(without_baseline(example)))


def splits(fit: Fit) -> Iterator[Fit]:
    """The fit with one class parted in two, by two-means on its events' whitened residuals."""
    model, basis = fit.model, fit.model.basis
    for index, train in enumerate(model.trains):
        whitened, plain = [], []
        for sampler in fit.samplers():
            starts = sampler.draws[index].onsets // basis.phases
            own = sampler.posterior(index).innovations * sampler.usable
            whitened.append(sliding_window_view(own, basis.length, axis=1)[:, starts])
            plain.append(sliding_window_view(sampler.values, basis.length, axis=1)[:, starts])
        rows, windows = (np.concatenate(each, axis=1).swapaxes(0, 1) for each in (whitened, plain))
        if len(rows) < FEWEST_TO_SPLIT:
            continue
        side = _two_means(rows.reshape(len(rows), -1))
        parted = model
        for place, members in ((index, side), (len(model.trains), ~side)):
            change = windows[members].mean(axis=0) - windows.mean(axis=0)
            shape = train.shape + basis.through(change - np.median(change, axis=1, keepdims=True))
            gaps = GapLaw(train.gaps.least, USUAL_GAP * basis.length)
            parted = parted.with_train(place, Train(shape, gaps))
        yield replace(fit, model=parted, draws={})


def _with_class(fit: Fit, shape: Array) -> Fit:
    index, length = len(fit.model.trains), fit.model.basis.length
    model = fit.model.with_train(index, Train(shape, GapLaw(length, USUAL_GAP * length)))
    draws = {span: [*each, NO_EVENTS] for span, each in fit.draws.items()}
    return with_train_reviewed(replace(fit, model=model, draws=draws), index, amplitudes=False)


def _two_means(rows: Array) -> Array:
    """Which rows are on one side, starting from the first principal component."""
    rows = rows - rows.mean(axis=0)
    along = rows @ np.linalg.svd(rows, full_matrices=False)[2][0]
    side = along > np.median(along)
    for _ in range(SPLITTING_STEPS):
        one, other = rows[side].mean(axis=0), rows[~side].mean(axis=0)
        side = (rows - (one + other) / 2) @ (one - other) > 0
    return side


def _strongest_pattern(
    model: EventModel, pulse: Array, innovations: Array, weights: Array
) -> Array:
    """The pulse (1, modes) on the mix of channels that shows it best, at its strongest places."""
    mixing = np.linalg.inv(model.noise.unmixing)
    whitened = model.whiten(mixing @ np.repeat(pulse, len(mixing), axis=0))
    matches = [
        Match.of(innovations[[c]], weights[[c]], whitened[[c]], model.basis)
        for c in range(len(mixing))
    ]
    scores = np.array(list(map(_standardised, matches)))
    strongest = scores[:, _peaks(model, np.square(scores).sum(axis=0))]
    pattern = np.linalg.eigh(strongest @ strongest.T)[1][:, -1]
    return mixing @ ((pattern / np.linalg.norm(whitened, axis=(1, 2)))[:, None] * pulse)


def _scaled(model: EventModel, shape: Array, innovations: Array, weights: Array) -> Array:
    match = Match.of(innovations, weights, model.whiten(shape), model.basis)
    peaks = _peaks(model, _standardised(match))
    sizes = np.abs(match.correlations.ravel()[peaks]) / (match.energies.ravel()[peaks] + TINY)
    return shape * np.median(sizes)


def _standardised(match: Match) -> Array:
    energies = match.energies.ravel()
    return match.correlations.ravel() / np.sqrt(energies + 1e-6 * energies.mean())


def _peaks(model: EventModel, values: Array) -> Array:
    """The onsets of the highest peaks, as many as `USUAL_GAP` allows."""
    apart = model.basis.length * model.basis.phases
    peaks = np.append(signal.find_peaks(values, distance=apart)[0], values.argmax())
    return peaks[np.argsort(-values[peaks])[: len(values) // (USUAL_GAP * apart) + 1]]
