"""Forward-backward for a renewal process on a row of cells.

Each cell t has a score, the log of the likelihood ratio l(t) for an event there. With p the law of
the gaps, the forward sums are

    alpha(t) = l(t) sum over d of p(d) alpha(t - d),

and the backward sums are the same from the other end. Past a horizon p is geometric, so a step
costs as much as the horizon is long, whatever the gaps.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from fmra.model.arrays import Array

# Sums are held in a unit that moves when they leave this range, in nats, so that none overflows.
_RANGE = 200.0
# A cell whose log probability is below this adds nothing to the counts of gaps.
_NEGLIGIBLE = -20.0


class CellLaw(NamedTuple):
    """A gap of ``least + i`` cells has the probability ``head[i]``. From there on, the first has
    the probability ``tail``, and each further one ``decay`` times the last."""

    least: int
    head: Array
    tail: float
    decay: float

    @property
    def horizon(self) -> int:
        """The first gap of the tail."""
        return self.least + len(self.head)

    @property
    def mean(self) -> float:
        beyond = self.horizon + self.decay / (1 - self.decay)
        within = self.head @ np.arange(self.least, self.horizon)
        return float(within + beyond * self.tail / (1 - self.decay))

    def density(self, gaps: Array) -> Array:
        """The probabilities, joined by straight lines."""
        within = np.arange(self.least, self.horizon + 1), np.append(self.head, self.tail)
        return np.interp(gaps, *within, left=0) * self.decay ** np.maximum(gaps - self.horizon, 0)

    def log_first(self, cells: int) -> Array:
        """The log probability that the first event is in each cell, and last that it is in none.

        In the steady state the first is P(gap > t) / mean.
        """
        in_tail = self.tail / (1 - self.decay)
        longer = np.append(np.ones(self.least - 1), in_tail + np.cumsum(self.head[::-1])[::-1])
        beyond = np.arange(max(cells + 1 - len(longer), 1))
        logs = np.append(np.log(longer), np.log(in_tail) + beyond * np.log(self.decay))
        logs[-1] -= np.log1p(-self.decay)
        return np.append(logs[:cells], np.logaddexp.reduce(logs[cells:])) - np.log(self.mean)


class Chain:
    """The posterior of the events' cells, given their scores.

    ``log_ratio`` is the log likelihood of the row, over that with no events.
    """

    def __init__(self, scores: Array, law: CellLaw) -> None:
        self._scores, self._law = scores, law
        reverse = np.ascontiguousarray(scores[::-1])
        self._after = _sums(reverse, *law, np.empty(0))[0][::-1].copy()
        first = law.log_first(len(scores)) + np.append(scores + self._after, 0)
        weights = np.exp(first - first.max())
        self._first = weights / weights.sum()
        self.log_ratio = float(first.max() + np.log(weights.sum()))

    def marginals(self) -> tuple[Array, Array]:
        """Each cell's probability, and the expected count of each gap of the head, then of all
        those of the tail."""
        rest = self._scores + self._after - self.log_ratio - np.log(self._law.mean)
        before, counts = _sums(self._scores, *self._law, rest)
        return np.exp(before + rest), counts

    def draw(self, generator: np.random.Generator) -> Array:
        """The cells of one set of events from the posterior."""
        uniforms = generator.random(len(self._scores) // self._law.least + 2)
        first = int(np.searchsorted(np.cumsum(self._first), uniforms[-1]))
        return _walk(self._scores, self._after, *self._law, first, uniforms)


@njit(cache=True, fastmath={"reassoc", "contract"})
def _sums(
    scores: Array, least: int, head: Array, tail: float, decay: float, rest: Array
) -> tuple[Array, Array]:
    """log(alpha / l), with alpha = 1 before the row. Given the ``rest`` of each cell's log
    probability, also the expected counts of the gaps."""
    cells, width = len(scores), len(head)
    weights, counts = head[::-1].copy(), np.zeros(width)
    # Entry t + width is alpha(t - least) in the unit, and `older` is the tail's geometric sum.
    alpha, older, unit = np.ones(cells + width + 1), 1 / (1 - decay), 0.0
    logs, in_tail = np.empty(cells), 0.0
    for t in range(cells):
        newest = logs[t - least] + scores[t - least] if t >= least else 0.0
        if newest > unit + _RANGE or (t and logs[t - 1] < unit - _RANGE):
            moved = max(newest, logs[t - 1])
            alpha[t : t + width] *= np.exp(unit - moved)
            older, unit = older * np.exp(unit - moved), moved
        alpha[t + width] = np.exp(newest - unit)
        older = older * decay + alpha[t]
        recent, total = alpha[t + 1 : t + 1 + width], tail * older
        for i in range(width):
            total += weights[i] * recent[i]
        logs[t] = np.log(total) + unit
        if len(rest) and logs[t] + rest[t] > _NEGLIGIBLE:
            share = np.exp(logs[t] + rest[t]) / total
            in_tail += share * tail * older
            for i in range(width):
                counts[i] += share * recent[i]
    return logs, np.append((counts * weights)[::-1], in_tail)


@njit(cache=True)
def _walk(
    scores: Array,
    after: Array,
    least: int,
    head: Array,
    tail: float,
    decay: float,
    first: int,
    uniforms: Array,
) -> Array:
    """From each event to the next, by inverting the distribution function of the gap."""
    found, count, cell = np.empty(len(uniforms), np.int64), 0, first
    log_head, log_tail, log_decay = np.log(head), np.log(tail), np.log(decay)
    while cell < len(scores):
        found[count], left, last = cell, uniforms[count], cell
        count, cell = count + 1, cell + least
        while cell < len(scores):
            i = cell - last - least
            prior = log_head[i] if i < len(head) else log_tail + (i - len(head)) * log_decay
            left -= np.exp(prior + scores[cell] + after[cell] - after[last])
            if left <= 0:
                break
            cell += 1
    return found[:count]
