"""EM on some of a record's stretches."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from fmra.events.colour import colour_left
from fmra.events.inference import Draw, Sampler
from fmra.events.model import EventModel
from fmra.events.prior import QUICK_TUNING
from fmra.events.statistics import TrainStatistics
from fmra.events.stretches import Stretches
from fmra.model.arrays import Array
from fmra.moments.observations import Progress

MOST_ITERATIONS = 100

TUNING_PERIOD = 4
"""Iterations from one tuning of the shapes' priors to the next."""

PATIENCE = 3
"""The objective rests on draws, so single steps may fall. It is averaged over so many."""

SETTLED, SETTLED_SHARE = 0.1, 1e-4
"""The loop has converged when that average rises, in an iteration, by less than so many nats plus
that share of all that the events explain."""


@dataclass(frozen=True, eq=False)
class Fit:
    """A model, with the events last drawn in each of the ``spans`` that it is fitted to.

    ``history`` has the objective at each iteration on these spans: the log likelihood, plus the
    model's log prior.
    """

    data: Stretches
    spans: list[range]
    model: EventModel
    generator: np.random.Generator
    progress: Progress | None = None
    tuning_steps: int = QUICK_TUNING
    draws: dict[range, list[Draw]] = field(default_factory=dict)
    statistics: tuple[TrainStatistics, ...] = ()
    history: tuple[float, ...] = ()
    log_likelihood: float = -np.inf
    predictor_price: float = 0.0

    @property
    def objective(self) -> float:
        return self.history[-1]

    @cached_property
    def evidence(self) -> float:
        """The objective, as if the noise had any spectrum at no price. It takes a pass."""
        return self.objective + self.predictor_price + colour_left(self.samplers())

    def lead_over(self, rival: Self) -> float:
        """In nats: the lesser of the leads in the objective and in the `evidence`."""
        return min(self.objective - rival.objective, self.evidence - rival.evidence)

    @property
    def converged(self) -> bool:
        recent, earlier = self.history[-PATIENCE:], self.history[-2 * PATIENCE : -PATIENCE]
        least = SETTLED + SETTLED_SHARE * sum(abs(sums.log_ratio) for sums in self.statistics)
        return len(earlier) == PATIENCE and sum(recent) - sum(earlier) < least * PATIENCE**2

    @property
    def settled(self) -> bool:
        """Whether it converged, or was not meant to: a long record gets only a few iterations."""
        return self.converged or len(self.history) < MOST_ITERATIONS

    def samplers(self) -> Iterator[Sampler]:
        for span in self.spans:
            yield Sampler(self.model, *self.data.read(span), self.draws.get(span), self.generator)

    def noise(self) -> tuple[Array, Array]:
        """All the samples less the events drawn, and which can be used. They are held in memory."""
        values, usable = zip(
            *((each.noise(), each.usable) for each in self.samplers()), strict=True
        )
        return np.hstack(values), np.concatenate(usable)

    def stepped(self) -> Self:
        """After one iteration: the E-step, a step in the classes, and then one in the noise."""
        model, draws = self.model, {}
        statistics = tuple(TrainStatistics(model, index) for index in range(len(model.trains)))
        samples, log_likelihood = 0, 0.0
        for span, sampler in zip(self.spans, self.samplers(), strict=True):
            for sums, found in zip(statistics, sampler.sweep(), strict=True):
                sums.add(*found)
            samples += sampler.usable.sum()
            log_likelihood += sampler.log_likelihood()
            draws[span] = sampler.draws
            if self.progress:
                self.progress("fitting", len(draws), len(self.spans))
        for each in draws.values():
            each[:] = [
                draw._replace(amplitudes=draw.amplitudes / sums.mean_amplitude)
                for draw, sums in zip(each, statistics, strict=True)
            ]
        tuning = self.tuning_steps * (len(self.history) % TUNING_PERIOD == 1)
        fit = replace(
            self,
            model=replace(model, trains=tuple(sums.refitted(tuning) for sums in statistics)),
            draws=draws,
            statistics=statistics,
            log_likelihood=log_likelihood,
            predictor_price=model.noise.taps.size * np.log(samples) / 2,
            history=(*self.history, log_likelihood + model.log_prior(samples)),
        )
        # A second pass: if both stepped from the same sums, each would take up the same baseline.
        products = sum(model.noise.products(s.noise(), s.weights()) for s in fit.samplers())
        noise = model.noise.refitted(np.asarray(products), samples)
        return replace(fit, model=replace(fit.model, noise=noise))

    def iterated(self, most: int) -> Self:
        """After so many iterations, or fewer if it converges. The history starts afresh."""
        fit = replace(self, history=())
        while len(fit.history) < most and not fit.converged:
            fit = fit.stepped()
        return fit
