"""The objective, and the one loop that improves it for a fixed set of terms.

    objective = log likelihood + log prior - Occam factor

docs/method.md has the equations.
"""

import logging
import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

from fmra.fit.data import Data
from fmra.fit.inference.curvature import Curvature, energy
from fmra.fit.inference.expectations import EStep, Expectations, expectations
from fmra.fit.model.model import Model
from fmra.fit.optimise import newton, resolution
from fmra.fit.optimise.tuning import retuned
from fmra.fit.terms.term import Term, Update
from fmra.fit.terms.whole_shifts import WholeShifts

logger = logging.getLogger(__name__)

MOST_ITERATIONS = 40

TOLERANCE, TOLERANCE_EACH = 0.3, 0.01
"""Nats in all, and for each effective degree of freedom. A smaller gain moves nothing by more than
a fraction of its standard error."""

DAMPINGS = (3e-4, 0.03, 0.3, 1.0, 3.0, 10.0, 100.0)
"""A step that fails is tried again with the next. Up to 1 it nears EM's, and then it shortens."""

ROUNDING = 1e-6
"""How much an observation's log-likelihood can be off in single precision."""

STIRRING = 30.0
"""Times the tolerance: the gain of a step after which even settled terms are updated."""

HOPELESS = 5.0
"""A fit is given up if it trails its rival by this many times what its next step promises, plus
what its last one gained."""


@dataclass(frozen=True, eq=False)
class Task:
    """The data, the largest shift along each axis, the terms that may be tried, and the E-step."""

    data: Data
    limits: tuple[int, ...]
    optional: tuple[Term, ...] = ()
    e_step: EStep = expectations


@dataclass(frozen=True, eq=False)
class Fit:
    """A model with these ``terms``, and the objective at each iteration that led to it.

    A start is not yet ``tuned``: it says too little of its priors for them to be learned from it.
    The ``resting`` terms have settled, and their statistics are not gathered.
    ``had_core`` says whether the last curvature had one.
    """

    task: Task
    model: Model
    terms: tuple[Term, ...]
    tuned: bool = False
    resting: tuple[Term, ...] = ()
    had_core: bool = True
    history: tuple[float, ...] = ()
    converged: bool = False

    @property
    def active(self) -> tuple[Term, ...]:
        return tuple(term for term in self.terms if term not in self.resting)

    @cached_property
    def expectations(self) -> Expectations:
        """The E-step. It also gathers what the optional terms need to say if they are wanted."""
        watched = list(dict.fromkeys(self.active + self.task.optional))
        return self.task.e_step(self.model, self.task.data, watched)

    @cached_property
    def curvature(self) -> Curvature:
        return Curvature.at(self.model, self.expectations, self.task.data.seed, self.had_core)

    def objective_with(self, curvature: Curvature) -> float:
        """With the information and the signals' priors of that curvature."""
        priors = sum(term.log_prior(self.model, self.task.data.n) for term in self.terms)
        priors = priors / self.model.noise.temperature + curvature.log_prior(self.model)
        return self.expectations.log_likelihood + priors - curvature.occam_factor

    @cached_property
    def objective(self) -> float:
        """Laplace's approximation to the log evidence. Every choice of the fit is made by it."""
        return self.objective_with(self.curvature)

    @property
    def tolerance(self) -> float:
        return TOLERANCE + TOLERANCE_EACH * self.curvature.degrees_of_freedom

    @property
    def energy(self) -> float:
        """The signal-to-noise energy of a typical observation."""
        return energy(self.model, self.expectations)

    def update(self, term: Term, model: Model | None = None) -> Update:
        statistics, temperature = (
            self.expectations.statistics.get(term),
            self.model.noise.temperature,
        )
        model, gain, evidence = term.update(model or self.model, statistics, self.curvature)
        return Update(model, gain / temperature, evidence / temperature)

    def relabelled(self, **changes: object) -> Self:
        """As `replace`, for changes that leave what was computed as it is."""
        fit = object.__new__(type(self))
        fit.__dict__.update(self.__dict__, **changes)
        return fit

    def __str__(self) -> str:
        terms = ", ".join(map(str, self.terms)) or "no terms"
        return f"objective {self.objective:.1f} on {self.task.data.n} observations, with {terms}"


class Proposal(NamedTuple):
    """A model, the curvature that led to it, the gain that it promises, and each term's share."""

    model: Model
    curvature: Curvature
    promise: float
    gains: dict[Term, float]


def proposal(fit: Fit, damping: float, terms: Iterable[Term], tolerance: float) -> Proposal:
    """The M-step: the priors, then Newton's step in the signals and laws, then the terms."""
    model, curvature, gains = fit.model, fit.curvature, {}
    if fit.tuned and damping < 1:
        model, curvature = retuned(model, curvature)
    step, promise = newton.step(model, curvature, damping, tolerance)
    promise += fit.relabelled(model=model).objective_with(curvature) - fit.objective
    model = newton.stepped(model, curvature, step)
    for term in terms:
        model, gain, _ = fit.update(term, model)
        gains[term] = max(gain, 0)
    return Proposal(model, curvature, promise + sum(gains.values()), gains)


def optimised(
    fit: Fit, roughness: float = 1.0, most: int = MOST_ITERATIONS, rival: float = -math.inf
) -> Fit:
    """Iterate until a step gains less than ``roughness`` times the tolerance.

    Each iteration is one pass over the data, and is kept only if it raises the objective. If the
    terms seem to be why it did not, they are ``held`` for a while; otherwise the damping rises.
    """
    history, level, held, converged = list(fit.history or [fit.objective]), 0, False, False
    momentum = 0.0
    for _ in range(most):
        tolerance, damping = roughness * fit.tolerance, DAMPINGS[level]
        moving = () if held or damping >= 1 else fit.active
        model, curvature, promise, gains = proposal(fit, damping, moving, tolerance)
        ended = (
            abs(promise) < tolerance or fit.objective + HOPELESS * abs(promise) + momentum < rival
        )
        if ended and not fit.tuned:
            fit = fit.relabelled(tuned=True)
            continue
        if ended:
            converged = abs(promise) < tolerance
            break

        calm = promise < STIRRING * fit.tolerance and damping < 1
        resting = tuple(term for term in fit.terms if calm and gains.get(term, 0) < fit.tolerance)
        had_core = curvature.modes.size > 0 or not fit.tuned
        trial = Fit(fit.task, model, fit.terms, tuned=True, resting=resting, had_core=had_core)
        rise = trial.objective_with(curvature) - fit.objective if promise > 0 else promise
        logger.debug("At damping %g a step promised %.2f and gained %.2f", damping, promise, rise)

        flat = abs(rise) < tolerance and 0 < promise < HOPELESS * tolerance
        if rise > -ROUNDING * fit.task.data.n:
            momentum = rise if fit.tuned else 0.0
            fit, level = _on_suited_lattice(trial), max(level - 1, 0)
            held = held and rise < tolerance
            history.append(fit.objective)
            converged = flat and fit is trial
        elif flat:
            converged = True
        elif sum(gains.values()) > abs(promise) / 2:
            held = True
        else:  # less damping than EM's changes only a core's step
            level = max(level + 1, 0 if curvature.modes.size and promise > 0 else DAMPINGS.index(1))
        if converged or level == len(DAMPINGS):
            break
    return fit.relabelled(history=tuple(history), converged=bool(converged))


def _on_suited_lattice(fit: Fit) -> Fit:
    finer = WholeShifts() not in fit.terms
    model = resolution.suited(fit.model, fit.expectations.counts, fit.task.limits, finer)
    return fit if model is fit.model else Fit(fit.task, model, fit.terms, tuned=True)
