"""The posterior of the events in one stretch.

In the innovations e, with weights w, an event of whitened shape g and amplitude a at onset u
raises the log likelihood by

    a c(u) - a^2 E(u) / 2,    c(u) = sum of w e g(. - u),    E(u) = sum of w g(. - u)^2.

One class's amplitudes and times are summed out. The other classes, and the noise's level, are
held at a draw from their own posterior, as in Gibbs sampling.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numba import njit
from scipy import ndimage, signal

from fmra.events.model import EventModel, Train
from fmra.events.noise import Levels
from fmra.events.renewal import Chain
from fmra.events.shape import Basis
from fmra.model.arrays import Array

# Up to this length, correlating directly is quicker than by FFTs.
_DIRECT = 96
# Scores are kept above this, far below any that matters, so that their differences stay exact.
_LOWEST_SCORE = -1e6


class Draw(NamedTuple):
    """Events drawn from the posterior q, and log(q / prior) for them."""

    onsets: Array
    amplitudes: Array
    log_ratio: float


NO_EVENTS = Draw(np.empty(0, np.int64), np.empty(0), 0.0)


@dataclass(frozen=True, eq=False)
class Match:
    """The matched filter's ``correlations`` c and ``energies`` E, as (cells, onsets in a cell)."""

    correlations: Array
    energies: Array

    @classmethod
    def of(cls, innovations: Array, weights: Array, whitened: Array, basis: Basis) -> "Match":
        onsets = (innovations.shape[1] - whitened.shape[2] + 1) * basis.phases
        kept = onsets // basis.cell * basis.cell
        correlations, energies = (
            _correlated(values, kernels).ravel()[:kept].reshape(-1, basis.cell)
            for values, kernels in ((weights * innovations, whitened), (weights, whitened**2))
        )
        return cls(correlations, np.maximum(energies, 0))

    def scores(self, spread: float) -> Array:
        """The log likelihood ratio at each onset, with an amplitude Normal(1, spread^2)."""
        plain = self.correlations - self.energies / 2
        if not spread:
            return plain
        precision = 1 + spread**2 * self.energies
        gain = np.square(spread * (self.correlations - self.energies)) / precision
        return plain + (gain - np.log(precision)) / 2

    def amplitudes(self, spread: float, onsets: Array) -> tuple[Array, Array]:
        """The posterior mean and variance of the amplitude, for events at these onsets."""
        correlations, energies = self.correlations.ravel()[onsets], self.energies.ravel()[onsets]
        variances = spread**2 / (1 + spread**2 * energies)
        return 1 + variances * (correlations - energies), variances


def by_cell(scores: Array) -> tuple[Array, Array]:
    """Each cell's score, the log of its onsets' mean ratio, and each onset's share of its cell."""
    by_onset = np.ascontiguousarray(scores.T)  # NumPy is slow along a short last axis
    highest = by_onset.max(axis=0)
    shares = np.exp(by_onset - highest)
    totals = shares.sum(axis=0)
    cells = highest + np.log(totals / len(shares))
    return np.maximum(cells, _LOWEST_SCORE), (shares / totals).T


class Posterior:
    """Of one class's events, in ``innovations`` from which the other classes are taken out."""

    def __init__(self, model: EventModel, index: int, innovations: Array, weights: Array) -> None:
        self.train: Train = model.trains[index]
        self.innovations, self.weights, self.basis = innovations, weights, model.basis
        self.match = Match.of(innovations, weights, model.whitened[index], model.basis)
        self.cell_scores, self._shares = by_cell(self.match.scores(self.train.spread))
        self._corrections = np.zeros(len(self.cell_scores))

    def correct_for_levels(self, levels: Levels, whitened: Array, drawn: Draw) -> None:
        """Raise the scores' peaks where no event is ``drawn`` to the exact gain of one.

        The weights there take the event for a burst of noise, and would hold it to that for good.
        """
        basis, reach = self.basis, max(int(self.train.gaps.least / self.basis.cell_width / 4), 1)
        cells = signal.find_peaks(self.cell_scores, height=0, distance=2 * reach + 1)[0]
        onsets = cells * basis.cell + self._shares[cells].argmax(axis=1)
        overlap = whitened.shape[2] * basis.phases
        free = np.equal(*np.searchsorted(drawn.onsets, [onsets - overlap, onsets + overlap]))
        if not free.any():
            return
        cells, onsets = cells[free], onsets[free]
        starts, phases = np.divmod(onsets, basis.phases)
        samples = starts[:, None] + np.arange(whitened.shape[2])
        events = whitened[:, phases] * self.match.amplitudes(self.train.spread, onsets)[0][:, None]
        changes = self.weights[:, samples] * events * (events - 2 * self.innovations[:, samples])
        near = (cells[:, None] + np.arange(-reach, reach + 1)).clip(0, len(self.cell_scores) - 1)
        self._corrections[near] = levels.understatement(changes, starts)[:, None]
        self.cell_scores += self._corrections

    @cached_property
    def chain(self) -> Chain:
        return Chain(self.cell_scores, self.train.gaps.on_cells(self.basis.cell_width))

    @cached_property
    def marginals(self) -> tuple[Array, Array]:
        """The probability of an event at each onset, and the expected counts of the gaps."""
        cells, counts = self.chain.marginals()
        return (cells[:, None] * self._shares).ravel(), counts

    def draw(self, generator: np.random.Generator) -> Draw:
        cells = self.chain.draw(generator)
        below = np.cumsum(self._shares[cells, :-1], axis=1) < generator.random((len(cells), 1))
        onsets = cells * self.basis.cell + below.sum(axis=1)
        means, variances = self.match.amplitudes(self.train.spread, onsets)
        amplitudes = means + np.sqrt(variances) * generator.standard_normal(len(cells))
        gain = amplitudes @ self.match.correlations.ravel()[onsets]
        gain -= amplitudes**2 @ self.match.energies.ravel()[onsets] / 2
        gain += self._corrections[cells].sum()
        return Draw(onsets, amplitudes, float(gain - self.chain.log_ratio))


class Sampler:
    """The current draw of every class in one stretch, and the ``residual`` innovations.

    Without earlier ``draws``, it makes a first one.
    """

    def __init__(
        self,
        model: EventModel,
        values: Array,
        usable: Array,
        draws: Sequence[Draw] | None,
        generator: np.random.Generator,
    ) -> None:
        self.model, self.values, self.usable, self._generator = model, values, usable, generator
        self.residual = model.noise.innovations(values)
        self.draws = [NO_EVENTS] * len(model.trains)
        for index, draw in enumerate(draws or ()):
            self._put(index, draw)
        if draws is None:
            self._start()

    def sweep(self) -> Iterator[tuple[Posterior, Draw]]:
        """Each class's posterior in turn, with its new draw."""
        for index in range(len(self.draws)):
            posterior = self.posterior(index)
            self._put(index, posterior.draw(self._generator))
            yield posterior, self.draws[index]

    def posterior(self, index: int) -> Posterior:
        drawn, whitened = self.draws[index], self.model.whitened[index]
        own = rendered(drawn, whitened, len(self.usable))
        posterior = Posterior(self.model, index, self.residual + own, self.weights())
        if np.isfinite((levels := self.model.noise.levels).freedom):
            posterior.correct_for_levels(levels, whitened, drawn)
        return posterior

    def weights(self) -> Array:
        return self.model.noise.levels.weights(self.residual, self.usable)

    def noise(self) -> Array:
        """The samples less the events drawn."""
        basis, size = self.model.basis, len(self.usable)
        pairs = zip(self.draws, self.model.trains, strict=True)
        return self.values - sum(rendered(d, basis.samples(t.shape), size) for d, t in pairs)

    def log_likelihood(self) -> float:
        """log p(y | draws) - log(q / prior), which is at most log p(y) on average.

        It is exact for one class in normal noise, with events that do not overlap. Otherwise it
        pays for whatever the posterior left out.
        """
        ratios = sum(draw.log_ratio for draw in self.draws)
        return self.model.noise.log_density(self.residual, self.usable) - ratios

    def _start(self) -> None:
        """Give each place to the class that fits it best: the first to draw would take them all."""
        basis = self.model.basis
        posteriors = [self.posterior(index) for index in range(len(self.draws))]
        reach = int(basis.length / basis.cell_width) | 1
        nearby = [ndimage.maximum_filter1d(each.cell_scores, reach) for each in posteriors]
        for index, posterior in enumerate(posteriors):
            beaten = nearby[index] < np.max(nearby, axis=0)
            posterior.cell_scores[beaten] = np.minimum(posterior.cell_scores[beaten], 0)
            self._put(index, posterior.draw(self._generator))

    def _put(self, index: int, draw: Draw) -> None:
        whitened, size = self.model.whitened[index], len(self.usable)
        self.residual += rendered(self.draws[index], whitened, size) - rendered(
            draw, whitened, size
        )
        self.draws[index] = draw


def rendered(draw: Draw, shape: Array, size: int) -> Array:
    """(C, size): the sum of the events, from their shape (C, phases, J)."""
    return _rendered(draw.onsets, draw.amplitudes, shape, size)


@njit(cache=True)
def _rendered(onsets: Array, amplitudes: Array, shape: Array, size: int) -> Array:
    total = np.zeros((len(shape), size))
    for event in range(len(onsets)):
        start, phase = divmod(onsets[event], shape.shape[1])
        for channel in range(len(shape)):
            for j in range(max(-start, 0), min(shape.shape[2], size - start)):
                total[channel, start + j] += amplitudes[event] * shape[channel, phase, j]
    return total


def _correlated(values: Array, kernels: Array) -> Array:
    """(starts, phases): values (C, n) against kernels (C, phases, J), summed over the channels."""
    if kernels.shape[2] <= _DIRECT:
        phases = (sum(map(np.correlate, values, phase)) for phase in kernels.swapaxes(0, 1))
        return np.stack(list(phases), axis=1)
    return (
        signal.oaconvolve(values[:, None], kernels[..., ::-1], "full", axes=2)
        .sum(axis=0)
        .T[kernels.shape[2] - 1 : values.shape[1]]
    )
