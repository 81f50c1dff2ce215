"""A fit, and the round that improves it: the noise and the terms, the priors, then Newton steps."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple, Self

import numpy as np

from fmra.fit.data import Data
from fmra.fit.inference.gaussian import Tally, tally
from fmra.fit.inference.moments import MomentObjective
from fmra.fit.inference.residuals import residuals
from fmra.fit.inference.whitened import Whitened
from fmra.fit.model.model import Model
from fmra.fit.model.prior import Belief
from fmra.fit.noise import colour as noise_fit
from fmra.fit.noise.colour import Assumptions
from fmra.fit.optimise import resolution as layout
from fmra.fit.optimise.newton import Curvature, Objective, descended
from fmra.fit.select.terms import Evidence, fixed_price


class Effort(NamedTuple):
    """In a round: the most evaluations of the objective and of the evidence, and the gain in nats
    below which a step is not taken."""

    steps: int
    tunings: int
    tolerance: float


BY_LIKELIHOOD = Effort(6, 12, 0.3)
"""Each step is a pass over the data. A smaller gain moves nothing by a standard error."""

STREAMED = Effort(6, 12, 1.0)
"""For data too large to hold. Smaller gains there come from the ends of the law, and cost as many
passes again."""

BY_MOMENTS = Effort(20, 40, 0.03)
"""These steps need no pass."""

MODESTY = 0.5
"""Nats against each nat of the prior's power. The moments of counts scatter more than those of
Gaussian noise, which the evidence would take for fine detail."""

MANY_UNKNOWNS = 30
"""The tolerance grows by itself for each so many, as their joint error does."""

SETTLED = 0.1
"""A round that moves the signal less than this, in squared standard errors, is the last."""

SETTLED_IF_STREAMED = 0.5
"""The same for data too large to hold. Each round then moves a tenth as far as the last."""

ROUGHLY_SETTLED = 2.0
"""The same, where more data will follow, or the fit is only to be compared with another."""

CIRCLING = 0.9
"""A fit that is no likelier than two rounds ago, and moves this share as far, goes in circles."""

TRIAL_SIZE, TRIAL_VALUES = 4096, 2**21
WHOLE_SHIFTS = 2.0
"""Nats by which whole shifts must beat finer ones to be kept, on at most that many observations
and values."""

ALIASED = 0.08
"""The same for each observation, off a circle. Under any shifts a corner finer than a sample lets
whole ones gain half as much, and they would then blur it."""


@dataclass(frozen=True, eq=False)
class Choices:
    """What the caller settled. ``limits`` is the largest shift along each axis, in samples.

    ``levels`` lets noisy observations weigh less, and ``by_moments`` fits the first two moments
    in place of the likelihood.
    """

    limits: tuple[int, ...]
    periodic: bool
    noise: Assumptions
    amplitudes: bool | None = False
    fixed: bool | None = False
    levels: bool = True
    between_samples: bool = True
    by_moments: bool = False


@dataclass(frozen=True, eq=False)
class Round:
    """The model with which a round ended, its tally, and the curvature that led there."""

    model: Model
    whitened: Whitened
    tally: Tally
    curvature: Curvature

    @cached_property
    def freedom(self) -> float:
        return self.curvature.freedom(self.model)

    @cached_property
    def score(self) -> float:
        """The log-likelihood to be expected of as many new observations, after Akaike."""
        plain, seen = self.model.with_excess(1.0), self.tally
        if plain is not self.model:
            seen = tally(plain, Whitened.of(self.whitened.data, plain))
        unknowns = self.freedom + self.model.noise.parameters
        return -seen.value - unknowns - fixed_price(self.model.fixed)


@dataclass(frozen=True, eq=False)
class Fit:
    """A model of the data, with its last round, and how far that moved it."""

    data: Data
    choices: Choices
    model: Model
    beliefs: tuple[Belief, ...]
    last: Round | None = None
    movement: float = np.inf

    @property
    def _is_current(self) -> bool:
        """Whether the last round was on these data."""
        return self.last is not None and self.last.whitened.data is self.data

    @property
    def whitened(self) -> Whitened:
        return self._round.whitened if self._is_current else Whitened.of(self.data, self.model)

    @property
    def _round(self) -> Round:
        assert self.last
        return self.last

    @property
    def tally(self) -> Tally:
        return self._round.tally

    @property
    def curvature(self) -> Curvature:
        return self._round.curvature

    @property
    def freedom(self) -> float:
        return self._round.freedom

    @property
    def score(self) -> float:
        return self._round.score

    def improved(self) -> Self:
        """After one round. The first only descends, as a start says little of noise or priors."""
        fit = self.with_terms()._laid_out() if self.last else self
        before, whitened = fit.model, Whitened.of(fit.data, fit.model)
        objective: Objective = partial(tally, whitened=whitened)
        start, effort = objective(before), BY_LIKELIHOOD if self.data.is_held else STREAMED
        curvature = Curvature.at(before, whitened, start, fit.beliefs)
        if by_moments := self.choices.by_moments and any(before.lattice.reach):
            objective = moments = MomentObjective(curvature.information)
            curvature = replace(curvature, observed=moments.observed())
            start, effort = moments(before), BY_MOMENTS
        else:
            curvature = curvature.of_likelihood(before)
        if self.last:
            modesty = MODESTY * (by_moments and self.choices.noise.counts)
            curvature, before = curvature.retuned(before, start, effort.tunings, modesty)
        tolerance = effort.tolerance * (1 + (self.freedom if self.last else 0) / MANY_UNKNOWNS)
        model, end = descended(before, start, objective, curvature, effort.steps, tolerance)
        last = Round(model, whitened, tally(model, whitened) if by_moments else end, curvature)
        movement = curvature.distance(before, model) / (last.freedom + 1) if self.last else np.inf
        if _outline(model) != _outline(self.model):
            movement = max(movement, SETTLED)
        if self._is_current:  # the noise may still improve
            unknowns = last.freedom + model.noise.parameters + 1
            movement = max(movement, (last.score - self.score) / unknowns - 1)
        return replace(self, model=model, beliefs=curvature.beliefs, last=last, movement=movement)

    def settled(self, rounds: int, within: float = SETTLED) -> Self:
        """After rounds, until one moves it less than ``within``, or two have led nowhere."""
        fit, past = self, [(np.inf, -np.inf)] * 2
        for _ in range(rounds):
            fit = fit.improved()
            if fit.movement < within:
                break
            movement, score = past[-2]
            if fit.movement > CIRCLING * movement and fit.score < score + 1:
                break
            past.append((fit.movement, fit.score))
        return fit

    def with_terms(self, rough: bool = False) -> Self:
        """While the noise is only a ``rough`` guess, draws of the trends would overstate it."""
        choices, model = self.choices, self.model
        if not choices.levels:
            model = replace(model, noise=replace(model.noise, steadiness=np.inf))
        evidence = Evidence(model, choices.amplitudes is not False)
        drawn = slice(0) if rough else slice(1, None)  # the noise's fit sees to the offsets
        seen = evidence.watching(residuals(model, self.whitened, drawn))
        noise = noise_fit.fitted(seen, self.data, model.noise, choices.noise)
        excess = evidence.excess if any(model.lattice.reach) and not choices.by_moments else 1.0
        steadiness = evidence.steadiness if choices.levels else np.inf
        model = replace(model, noise=replace(noise, steadiness=steadiness).with_excess(excess))
        if choices.amplitudes is not False:
            model = evidence.with_amplitudes(model, bool(choices.amplitudes), self._is_current)
        if choices.fixed is not False:
            model = evidence.with_fixed(model, may_grow=self.movement < ROUGHLY_SETTLED)
        return replace(self, model=model)

    def _laid_out(self) -> Self:
        old = self.model.lattice
        if not any(old.reach):
            return self
        lattice, offsets = layout.suited(
            self.model, self.tally.counts, self.data.n, self.choices.limits
        )
        if not self.choices.between_samples:
            lattice = replace(lattice, fineness=old.fineness)
        if lattice == old and not offsets.any():
            return self
        model = self.model.on(lattice, offsets)
        if max(old.fineness) == 1 < max(lattice.fineness):  # windows are often cut at whole samples
            whole = self.model.on(replace(lattice, fineness=old.fineness), offsets)
            trial = self.data.subset(min(TRIAL_SIZE, TRIAL_VALUES // self.data.size + 2))
            fine, coarse = (tally(each, Whitened.of(trial, each)).value for each in (model, whole))
            margin = WHOLE_SHIFTS + (0 if old.periodic else ALIASED * trial.n)
            model = whole if coarse < fine - margin else model
        beliefs = (
            belief.moved(lattice, by) for belief, by in zip(self.beliefs, offsets, strict=True)
        )
        return replace(self, model=model, beliefs=tuple(beliefs))


def _outline(model: Model) -> tuple[object, ...]:
    """Which terms the model has, and roughly how large the amplitudes' variance is."""
    variations = [
        round(np.log2(shape.variation)) if shape.variation else None for shape in model.shapes
    ]
    return (
        model.fixed is None,
        model.noise.drift.any(),
        np.isinf(model.noise.steadiness),
        variations,
    )
