"""The E-step: one pass over the data, which gathers all that an iteration needs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np

from fmra.fit.data import Data
from fmra.fit.inference.blocks import MaskedPrecision
from fmra.fit.inference.counting import CountLikelihood
from fmra.fit.inference.gaussian import GaussianLikelihood, GaussianPosterior
from fmra.fit.inference.posterior import Likelihood, Posterior
from fmra.fit.inference.residuals import Rows, Scatter
from fmra.fit.model.model import Model
from fmra.fit.numerics.algebra import column_sums, power
from fmra.fit.numerics.lattice import Lattice
from fmra.fit.numerics.sums import total
from fmra.model.arrays import TINY, Array

COHERENCE_OBSERVATIONS, COHERENCE_VALUES = 2048, 2**18
"""The coherence is measured on the first so many observations or values."""


class Collector(Protocol):
    """What the E-step needs of a `Term`."""

    reads_rows: ClassVar[bool]

    def statistics(self, posterior: Any) -> Any: ...

    def of_rows(self, rows: Rows, n: int) -> Any: ...


@dataclass(frozen=True, eq=False)
class Expectations:
    """Sums over the observations, under their posteriors.

    Attributes
    ----------
    log_likelihoods
        (N,): each observation's own.
    counts, first, second
        (classes, shifts...): of the `Posterior`'s probabilities, and of its fields of those names.
    mixing_score
        The log-likelihood's gradient in the mixing parameters.
    score, explained
        (classes, C, frequencies...): the transform of the log-likelihood's gradient in the signals,
        and the part of it, with the sign turned, that comes from the energies.
    fixed_score
        (C, J...): the gradient in a part that stays put; None for counts.
    weight
        The sum of the observations' precision weights.
    coherence
        (classes, frequencies...): the share of the information at each frequency that the
        uncertainty of the shifts leaves.
    masked
        The precision of typical observations.
    statistics
        Those of each term.
    phases
        (N, d): each observation's expected exp(i w s), for a w that turns once round a circle or
        half round the lattice.
    information
        If given, measures the information on the core in place of the likelihood's own.
    """

    log_likelihoods: Array
    counts: Array
    first: Array
    second: Array
    mixing_score: Array
    score: Array
    explained: Array
    fixed_score: Array | None
    weight: float
    coherence: Array
    masked: MaskedPrecision
    statistics: dict[Any, Any]
    phases: Array | None = None
    information: Callable[[Any], Array] | None = None

    @property
    def log_likelihood(self) -> float:
        return float(self.log_likelihoods.sum())


EStep = Callable[[Model, Data, Sequence[Collector]], Expectations]
"""The loop takes any such function."""


def likelihood_of(model: Model, data: Data) -> Likelihood[Posterior]:
    return CountLikelihood(model, data) if model.counts else GaussianLikelihood(model, data)


class _Sums(NamedTuple):
    """Blocks with no gaps share their precision, so their ``complete`` weights are applied once."""

    log_likelihoods: list[Array]
    moments: Array
    complete: Array
    projection: Array
    explained: Array | None
    fixed_score: Array | None
    weight: float
    coherence: tuple[Array, Array] | None
    masked: list[MaskedPrecision]
    statistics: dict[Any, Any]
    scatter: Scatter | None
    phases: list[Array]


def expectations(model: Model, data: Data, terms: Sequence[Collector] = ()) -> Expectations:
    """The exact E-step, for independent observations: every class and shift is weighed."""
    likelihood = likelihood_of(model, data)
    sums = total(likelihood.map(lambda each: _of_block(likelihood, each, terms), "fitting"))
    explained, fixed_score = sums.explained, sums.fixed_score
    if sums.complete.any():
        _, first, second = sums.complete[:, None]
        explained = total([explained, likelihood.explained(likelihood.complete, second)])
        if isinstance(likelihood, GaussianLikelihood):
            fixed_score = fixed_score - likelihood.fitted(likelihood.complete, first)
    assert explained is not None and sums.coherence is not None
    weight = 1 / model.noise.temperature
    if fixed_score is not None:
        fixed_score = np.tensordot(weight * model.noise.unmixing.T, fixed_score, 1)
    statistics = sums.statistics
    if sums.scatter:
        rows = sums.scatter.rows(model.noise)
        statistics = total([statistics, {term: term.of_rows(rows, data.n) for term in terms}])
    score = likelihood.bank.gradient(sums.projection) - explained
    counts, first, second = sums.moments
    return Expectations(
        np.concatenate(sums.log_likelihoods),
        counts,
        weight * first,
        weight * second,
        model.mixing_scores(counts) * (model.own_prior is None),
        likelihood.in_signals(weight * score),
        likelihood.in_signals(weight * explained),
        fixed_score,
        weight * sums.weight,
        sums.coherence[0] / (sums.coherence[1] + TINY),
        sums.masked[0],
        statistics,
        np.concatenate(sums.phases),
    )


def _of_block(
    likelihood: Likelihood[Posterior], posterior: Posterior, terms: Sequence[Collector]
) -> _Sums:
    block, lattice = posterior.block, likelihood.model.lattice
    start, gaps = block.chunk.rows.start, block.masked is not likelihood.complete
    counts = column_sums(posterior.probabilities)
    moments = np.array(
        [
            counts if np.may_share_memory(each, posterior.probabilities) else column_sums(each)
            for each in (posterior.probabilities, posterior.first, posterior.second)
        ],
        float,
    )
    coherence = None
    if start < COHERENCE_OBSERVATIONS and start * likelihood.data.size < COHERENCE_VALUES:
        combs = lattice.sparse_spectrum(posterior.first)
        coherence = column_sums(power(combs)), moments[2].sum(lattice.axes, keepdims=True)
    fixed_score, weight, scatter = None, float(len(block.weighted)), None
    statistics = {term: term.statistics(posterior) for term in terms}
    if isinstance(posterior, GaussianPosterior):
        weights = posterior.precisions.astype(np.float32)
        fixed_score, weight = np.tensordot(weights, block.weighted, 1), float(weights.sum())
        if gaps:
            fixed_score = fixed_score - posterior.likelihood.fitted(block.masked, posterior.first)
        if posterior.sampled and (readers := [term for term in terms if term.reads_rows]):
            residuals, n = posterior.residuals, likelihood.data.n
            if residuals.are_pooled:
                scatter = residuals.scatter
            else:
                statistics |= {term: term.of_rows(residuals.rows, n) for term in readers}
    return _Sums(
        [posterior.log_likelihood],
        moments,
        moments * (not gaps),
        likelihood.bank.projection(block, posterior.first),
        likelihood.explained(block.masked, posterior.second) if gaps else None,
        fixed_score,
        weight,
        coherence,
        [block.masked] * (not start),
        statistics,
        scatter,
        [_phases(lattice, posterior.probabilities)],
    )


def _phases(lattice: Lattice, probabilities: Array) -> Array:
    found = []
    for shares, shifts, period in zip(
        lattice.marginals(probabilities[:, 0]), lattice.shifts, lattice.periods, strict=True
    ):
        waves = np.exp(2j * np.pi * shifts / (period or 4 * shifts[-1] + 1)).astype(np.complex64)
        found.append((shares @ waves.view(np.float32).reshape(-1, 2)).astype(np.float32))
    return np.hstack(found).view(np.complex64)
