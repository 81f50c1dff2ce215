"""Variational EM for a fixed set of parts and sources.

objective = the bound on the log-likelihood + log prior - Occam factor
"""

from dataclasses import dataclass, field, replace

import numpy as np

from fmra.components import laws, noise
from fmra.components.mean_field import Beliefs, swept
from fmra.components.model import Model
from fmra.components.sources import Statistics, Waveforms
from fmra.fit.terms.colour import PRICE, Colour
from fmra.fit.terms.term import schwarz
from fmra.model.arrays import Array

TOLERANCE = 0.5
"""Nats. The loop has converged when an iteration gains less."""

NOISE_EVERY = 4
"""Iterations. The noise's step is the only one that reads the data."""

FOLDS, FOLD_ITERATIONS = 4, 3
"""The iterations take a fold out of the signals and the laws, and out of the others' shifts."""


@dataclass(frozen=True, eq=False)
class Fit:
    """``cost`` is that of the sources, and ``gains`` say what each of them is worth."""

    model: Model
    beliefs: Beliefs
    colour: Colour
    cost: float = 0.0
    gains: Array = field(default_factory=lambda: np.empty(0))
    history: tuple[float, ...] = ()
    converged: bool = False

    @property
    def n(self) -> int:
        return len(self.model.projections.traces)

    @property
    def objective(self) -> float:
        parts, learned = self.model.parts, self.model.projections.noise.parameters
        variances = sum(bool(part.law) + bool(part.amplitudes.variance) for part in parts)
        priors = schwarz(variances, self.n) - PRICE * learned - self.cost
        return float(self.beliefs.log_likelihoods.sum() + priors)

    def __str__(self) -> str:
        counts = "+".join(str(len(part.sources)) for part in self.model.parts)
        return f"objective {self.objective:.1f} on {self.n} observations, with {counts} sources"


def iterated(fit: Fit, tune: bool = True, used: Array | None = None) -> Fit:
    """One step in the sources, one in the laws, and one sweep. Only the observations ``used`` teach
    the model anything."""
    model, beliefs, cost, gains = fit.model, fit.beliefs, 0.0, np.empty(0)
    used = np.ones(fit.n, bool) if used is None else used
    if model.sources:
        waveforms = Waveforms.of(Statistics.of(model, beliefs, beliefs.weights * used), fit.n)
        waveforms = waveforms.retuned() if tune else waveforms
        model = model.with_sources(waveforms.sources())
        cost, gains = waveforms.cost, waveforms.gains() if tune else fit.gains
    beliefs, regressors = swept(model, beliefs), model.projections.traces.regressors
    pairs = zip(model.parts, beliefs.posteriors, strict=True)
    model = model.with_laws(tuple(laws.updated(*pair, regressors, used) for pair in pairs))
    fit = replace(fit, model=model, beliefs=beliefs, cost=cost, gains=gains)
    return replace(fit, history=(*fit.history, fit.objective))


def optimised(fit: Fit, most: int, roughness: float = 1.0, with_noise: bool = True) -> Fit:
    """Iterate until a round gains less than ``roughness`` times the tolerance in each iteration."""
    for done in range(0, most, NOISE_EVERY):
        before, count = fit.objective, min(NOISE_EVERY, most - done)
        if with_noise:
            fit = replace(fit, model=noise.refitted(fit.model, fit.beliefs, fit.colour))
        for step in range(count):
            fit = iterated(fit, tune=step % 2 == 1)
        if done and fit.objective - before < count * roughness * TOLERANCE:
            return replace(fit, converged=True)
    return replace(fit, converged=False)


def placed(model: Model, sweeps: int = 6) -> Beliefs:
    """For observations that the model has not seen. Each sweep starts from the last."""
    beliefs = Beliefs.blank(model)
    for _ in range(sweeps):
        beliefs = swept(model, beliefs)
    return beliefs


def held_out(fit: Fit) -> Array:
    """(N,): each observation's bound on its log-likelihood, under the sources and the laws that the
    other folds give. The noise and the priors, which have far fewer unknowns, stay."""
    logs, folds = np.empty(fit.n), np.arange(fit.n) % FOLDS
    for fold in range(min(FOLDS, fit.n)):
        without = fit
        for _ in range(FOLD_ITERATIONS):
            without = iterated(without, tune=False, used=folds != fold)
        logs[folds == fold] = without.beliefs.log_likelihoods[folds == fold]
    return logs
