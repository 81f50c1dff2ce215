"""The shifts drift from one observation to the next, so neighbours lend each other evidence."""

from dataclasses import dataclass, replace

import numpy as np

from fmra.fit.inference.chain import Chain, held_count
from fmra.fit.inference.curvature import Curvature
from fmra.fit.inference.posterior import Posterior
from fmra.fit.model.model import Model
from fmra.fit.model.own_priors import RandomWalk
from fmra.fit.numerics.lattice import Lattice
from fmra.fit.terms.term import Term, Update, schwarz
from fmra.model.arrays import Array

MOST_USED = 4096
"""Observations. They give the step to about a tenth."""

LEAST_STEP, JUMP_ODDS = 0.005, (1e-4, 1.0)
"""The smallest step, in samples, and the range of the odds of a jump."""

FIRST_STEPS, FIRST_ODDS = (0.02, 0.07, 0.25), 3e-3
"""A first walk has the best of these steps, in the spread of all the shifts, and these odds."""

PROBES = (0.4, 1.5)
"""The distances in the log step and in the log odds at which the likelihood is tried."""


@dataclass(frozen=True)
class Walk(Term):
    """See `RandomWalk`, and `fmra.fit.inference.chain` for its E-step."""

    def statistics(self, posterior: Posterior) -> list[Array] | None:
        used = _used(posterior.likelihood.model.lattice)
        return [posterior.emission.shares] if posterior.block.chunk.rows.start < used else None

    def update(self, model: Model, statistics: list[Array], curvature: Curvature) -> Update:
        """Each value moves to the top of a parabola through three of its likelihoods."""
        assert isinstance(model.own_prior, RandomWalk)
        lattice, values, shares = model.lattice, model.own_prior.values, np.concatenate(statistics)
        present, moves, gain = _log_likelihood(values, lattice, shares), [], 0.0
        for probe in np.diag(np.repeat(PROBES, (lattice.ndim, 1))):
            below, above = (
                _log_likelihood(values + side * probe, lattice, shares) - present
                for side in (-1, 1)
            )
            slope = (above - below) / 2
            distance = slope / max(-above - below, abs(slope) / 2, 1)
            moves.append(distance * probe)
            gain += slope * distance / 2
        walk = RandomWalk(_within_range(values + sum(moves), lattice))
        model = model.described_by(curvature.information.expectations.counts)
        return Update(replace(model, own_prior=walk), gain * model.noise.temperature, np.inf)

    def log_prior(self, model: Model, n: int) -> float:
        return schwarz(model.lattice.ndim + 1, n)

    def removed(self, model: Model) -> Model:
        return replace(model, own_prior=None)


def first_walk(model: Model, shares: Array) -> RandomWalk:
    """For observations with these likelihoods (n, shifts...)."""
    lattice = model.lattice
    spreads = np.array([max(law.spread, 1) for law in model.laws])
    trials = (np.log(np.append(step * spreads, FIRST_ODDS)) for step in FIRST_STEPS)
    return RandomWalk(max(trials, key=lambda values: _log_likelihood(values, lattice, shares)))


def _used(lattice: Lattice) -> int:
    return min(MOST_USED, held_count(lattice))


def _log_likelihood(values: Array, lattice: Lattice, shares: Array) -> float:
    chain = Chain(RandomWalk(_within_range(values, lattice)), lattice)
    return float(chain.forecasts(shares, chain.flat)[1].sum())


def _within_range(values: Array, lattice: Lattice) -> Array:
    lowest = np.append([LEAST_STEP] * lattice.ndim, JUMP_ODDS[0])
    return np.clip(values, np.log(lowest), np.log(np.append(lattice.window, JUMP_ODDS[1])))
