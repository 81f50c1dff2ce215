"""What every likelihood provides: each observation's posterior over its class and shift."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Generic, TypeVar

import numpy as np

from fmra.fit.data import Chunk, Data
from fmra.fit.inference.bank import Bank
from fmra.fit.inference.blocks import Block, MaskedPrecision
from fmra.fit.inference.chain import Chain, Emission, Neighbours
from fmra.fit.model.model import Model
from fmra.fit.model.own_priors import RandomWalk, Regression
from fmra.fit.numerics.threads import Answer, mapped
from fmra.model.arrays import Array

LEAST_LOGIT = -40.0
"""Smaller probabilities would become denormal numbers, which are slow."""

SINGLE_PRECISION = 1e6
"""Up to this signal-to-noise energy times the root of N, single precision gives the summed
log-likelihood to a tenth of a nat."""


class Posterior:
    """For the n observations of a block.

    Attributes
    ----------
    correlations, energies
        (n or 1, classes, shifts...): the two parts of `shift_log_likelihoods`.
    log_likelihood
        (n,), with all that is latent summed out.
    probabilities
        (n, classes, shifts...).
    first, second
        The probabilities times the expected amplitude and squared amplitude, each weighted by the
        observation's own precision.
    emission
        Under a random walk, what each observation says on its own.
    """

    likelihood: "Likelihood[Posterior]"
    emission: Emission
    block: Block
    correlations: Array
    energies: Array
    log_likelihood: Array
    probabilities: Array
    first: Array
    second: Array

    def amplitude_moments(self) -> tuple[Array, Array]:
        """`first` and `second` without the weights."""
        return self.probabilities, self.probabilities

    def shift_log_likelihoods(self, at: tuple[Array, ...], amplitudes: Array) -> Array:
        """At these entries of the `correlations`, for these amplitudes, up to a constant."""
        energies = np.broadcast_to(self.energies, self.correlations.shape)
        return amplitudes * (self.correlations[at] - amplitudes * energies[at] / 2)


Kind = TypeVar("Kind", bound=Posterior, covariant=True)


class Likelihood(ABC, Generic[Kind]):
    """That of one model, for these data. ``kind`` is the precision in which it is summed."""

    bank: Bank

    def __init__(self, model: Model, data: Data, energy: float) -> None:
        self.model, self.data = model, data
        self.kind: type[np.floating] = (
            np.float32 if energy * data.n**0.5 < SINGLE_PRECISION else np.float64
        )
        self.complete = MaskedPrecision(model.noise.complete, model.lattice, self.kind)

    @abstractmethod
    def posterior(self, chunk: Chunk) -> Kind: ...

    @abstractmethod
    def explained(self, masked: MaskedPrecision, weights: Array) -> Array:
        """The transform of the gradient, in the bank's signals, of weights . energies / 2."""

    @abstractmethod
    def in_signals(self, gradient: Array) -> Array:
        """From such a transform to that of the gradient in the model's signals."""

    def map(self, function: Callable[[Kind], Answer], stage: str) -> Iterator[Answer]:
        """The function of each block's posterior in turn."""
        data, lattice, walk = self.data, self.model.lattice, self.model.own_prior
        if not isinstance(walk, RandomWalk):
            return data.map(lambda chunk: function(self.posterior(chunk)), stage)

        def among_neighbours(pair: tuple[Chunk, Neighbours]) -> Answer:
            chunk, neighbours = pair
            posterior = self.posterior(chunk._replace(log_prior=neighbours.log_prior))
            posterior.log_likelihood = neighbours.log_likelihood
            posterior.emission = neighbours.emission
            return function(posterior)

        neighbours = Chain(walk, lattice).neighbours(data.map(self.emission, stage))
        return mapped(among_neighbours, zip(data.chunks(""), neighbours, strict=True))

    def emission(self, chunk: Chunk) -> Emission:
        """The likelihood of each shift, with all else summed out."""
        flat = self.posterior(chunk._replace(log_prior=np.zeros((1, *self.model.lattice.shape))))
        return Emission(
            flat.probabilities[:, 0].astype(np.float32, copy=False), flat.log_likelihood
        )

    def masked(self, chunk: Chunk) -> MaskedPrecision:
        if chunk.present is None:
            return self.complete
        precision = self.model.noise.precision(chunk.present)
        return MaskedPrecision(precision, self.model.lattice, self.kind)

    def log_prior(self, chunk: Chunk) -> Array:
        """(n or 1, classes, shifts...)."""
        if chunk.log_prior is not None:
            return chunk.log_prior[:, None]
        if isinstance(regression := self.model.own_prior, Regression):
            return regression.log_prior(self.design(chunk), self.model.lattice)[:, None]
        return self.model.log_prior[None]

    def design(self, chunk: Chunk) -> Array:
        """The chunk's rows of it."""
        assert self.data.design
        return self.data.design.matrix[chunk.rows.start : chunk.rows.stop]


def normalised(logits: Array) -> tuple[Array, Array]:
    """Turn logits (n, ...) into probabilities, in place; also the log of their sums."""
    flat = logits.reshape(len(logits), -1)
    top = flat.max(axis=1, keepdims=True)
    flat -= top
    np.exp(np.maximum(flat, LEAST_LOGIT, out=flat), out=flat)
    totals = flat @ np.ones(flat.shape[1], flat.dtype)
    flat *= (1 / totals)[:, None]
    return flat.reshape(logits.shape), top.ravel().astype(float) + np.log(totals)


def drawn(probabilities: Array, uniforms: Array) -> Array:
    """In each row, the entry at which the cumulative sum passes the uniform number.

    The search goes by groups and then within one, since running sums are slow.
    """
    rows, size = probabilities.shape
    width = math.isqrt(size - 1) + 1
    groups = np.add.reduceat(probabilities, np.arange(0, size, width), axis=1).cumsum(axis=1)
    targets = uniforms[:, None] * groups[:, -1:]
    group = (groups[:, :-1] < targets).sum(axis=1, keepdims=True)
    places = group * width + np.arange(width)
    within = np.take_along_axis(probabilities, np.minimum(places, size - 1), 1) * (places < size)
    within = within.cumsum(axis=1)
    within += np.take_along_axis(groups, group, 1) - within[:, -1:]
    return np.minimum(places[np.arange(rows), (within[:, :-1] < targets).sum(axis=1)], size - 1)
