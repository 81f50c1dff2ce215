"""The information lost with the shifts, from the scores of observations drawn within the core."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fmra.fit.inference.posterior import normalised
from fmra.fit.numerics.sums import total
from fmra.fit.numerics.threads import mapped
from fmra.model.arrays import TINY, Array

DRAWS = (512, 8192)
"""The fewest and the most observations drawn."""

DRAWS_PER_UNKNOWN = (3, 16)
"""The fewest, and as many as are wanted. Too few understate the information in some directions,
where the priors would then take weight for detail."""

DRAWS_PER_OBSERVATION = (1 / 8, 2)
"""The fewest and the most, which keeps their cost near that of a pass over the data."""

BATCH = 512
"""Observations drawn at once, so that their arrays stay in the cache."""


@dataclass(frozen=True, eq=False)
class Nodes:
    """A class's shifts, coarsened: their prior, their real share, and their effect on the core.

    Its amplitudes have the root mean square ``size``, and their logarithms the s.d. ``spread``.
    """

    prior: Array
    share: Array
    features: Array
    delays: Array
    templates: Array
    size: float
    spread: float


@dataclass(frozen=True, eq=False)
class _Class:
    """Nodes, with their templates times the precision."""

    nodes: Nodes
    matched: Array

    @cached_property
    def table(self) -> Array:
        """For each node, all that a gradient averages over."""
        undo = self.nodes.delays.conj()
        expected = (self.matched.view(complex) * undo).view(float)
        columns = undo.view(float), expected, np.ones((len(undo), 1)), self.nodes.features
        return np.hstack(columns, dtype=np.float32)

    def scores(self, averages: Array, data: Array, amplitudes: Array) -> tuple[Array, ...]:
        """By the signal, the log weight and the laws, from averages of `table`'s rows."""
        size = data.shape[1]
        back, mean, weight, features = np.split(averages, [size, 2 * size, 2 * size + 1], axis=1)
        undone = (data.view(np.complex64) * back.view(np.complex64)).view(np.float32)
        return amplitudes * (undone - amplitudes * mean), weight, features


def score_products(
    nodes: list[Nodes], precision: Array, root: Array, seed: int
) -> tuple[Array, Array, Array]:
    """The summed outer products of the centred gradients: with the classes and shifts summed out,
    with them known, and of the difference. ``root`` is a factor of the ``precision``."""
    generator = np.random.default_rng(seed)
    classes = [_Class(each, each.templates @ precision) for each in nodes]
    starts = np.cumsum([0, *(len(each.share) for each in nodes)])
    templates = np.vstack([each.templates for each in nodes])
    matched = np.vstack([each.matched for each in classes])
    halves = np.einsum("sk,sk->s", templates, matched) / 2
    logs = np.log(np.concatenate([each.prior for each in nodes]) + TINY)
    templates, matched, halves, logs, root = (
        each.astype(np.float32) for each in (templates, matched, halves, logs, root)
    )
    unknowns = sum(len(precision) + 1 + each.features.shape[1] for each in nodes)
    drawn, weights = _drawn_nodes(np.concatenate([each.share for each in nodes]), unknowns)
    labels = np.searchsorted(starts[1:], drawn, side="right")
    sizes, spreads = np.array([(each.size, each.spread) for each in nodes])[labels].T
    amplitudes = sizes * np.exp(spreads * generator.standard_normal(len(drawn)) - spreads**2)

    noises = generator.standard_normal((len(drawn), root.shape[1]), np.float32)

    def of_batch(rows: Array) -> tuple[Array, Array]:
        at, gains = drawn[rows], amplitudes[rows, None].astype(np.float32)
        data = gains * matched[at] + noises[rows] @ root.T
        logits = gains * (data @ templates.T - gains * halves) + logs
        posteriors = normalised(logits)[0]
        seen, known = [], []
        for index, each in enumerate(classes):
            averages = posteriors[:, starts[index] : starts[index + 1]] @ each.table
            given = each.table.take(at - starts[index], axis=0, mode="clip")
            given[labels[rows] != index] = 0
            seen.append(each.scores(averages, data, gains))
            known.append(each.scores(given, data, gains))
        scale = np.sqrt(weights[rows])
        first, second = (_joined(parts) * scale[:, None] for parts in (seen, known))
        scores = first, second, second - first
        return np.array([each.T @ each for each in scores]), np.array(
            [scale @ each for each in scores]
        )

    batches = np.array_split(np.arange(len(drawn)), max(len(drawn) // BATCH, 1))
    products, sums = total(mapped(of_batch, batches))
    summed_out, with_known, lost = products - sums[:, :, None] * sums[:, None] / weights.sum()
    return summed_out, with_known, lost


def _drawn_nodes(share: Array, unknowns: int) -> tuple[Array, Array]:
    """Each draw's node, and the observations that it stands for.

    Rare shifts alone show the signal's ends, so they are drawn more often and weighted down.
    """
    n, (fewest, wanted) = share.sum(), np.multiply(DRAWS_PER_UNKNOWN, unknowns)
    # The shares add up to a whole number only to rounding, which must not change the draws.
    wanted = np.clip(wanted, *np.multiply(DRAWS_PER_OBSERVATION, round(n)))
    count = int(max(np.clip(wanted, *DRAWS), fewest))
    proposal = np.sqrt(share) / np.sqrt(share).sum()
    drawn = np.searchsorted(np.cumsum(proposal)[:-1], (np.arange(count) + 0.5) / count)
    weights = share[drawn] / proposal[drawn]
    return drawn, weights * (n / weights.sum())


def _joined(by_class: list[tuple[Array, ...]]) -> Array:
    """In the order of the unknowns: all the signals, then the log weights, then the laws."""
    return np.hstack([block for part in zip(*by_class, strict=True) for block in part])
