"""Levenberg-Marquardt descent on an objective plus the priors."""

from dataclasses import dataclass, replace
from typing import Protocol, Self

import numpy as np
from scipy import linalg

from fmra.estimators.traces.algebra import cholesky, whiten
from fmra.estimators.traces.model import Model, State
from fmra.estimators.traces.priors import Priors
from fmra.model.arrays import Array

LARGEST_LOG_STEP = 3.0
TRUSTED_GAP = 50.0
RESOLUTION = 1.5e-3
"""Changes below this share of the signal's range are within the model's own error."""


class Objective(Protocol):
    """Minus a log-likelihood, in nats."""

    @property
    def model(self) -> Model: ...

    @property
    def rounding(self) -> float:
        """How much the value can be off through rounding."""

    @property
    def information_lasts(self) -> int:
        """For how many steps the information should serve, given what it costs."""

    def evaluate(self, state: State) -> tuple[float, Array]:
        """The value and its gradient."""

    def information(self, state: State) -> Array:
        """The Fisher information."""


@dataclass(frozen=True, eq=False)
class Fit:
    """A point on the way down. ``gap`` is the further fall that the next step predicts, in nats."""

    objective: Objective
    priors: Priors
    state: State
    value: float
    gradient: Array
    information: Array
    gap: float = np.inf

    @classmethod
    def at(cls, objective: Objective, priors: Priors, state: State) -> Self:
        return cls(
            objective, priors, state, *objective.evaluate(state), objective.information(state)
        )

    @property
    def cost(self) -> float:
        return self.value + self.priors.cost(self.state)

    def retuned(self, steps: int = 20) -> Self:
        # Far from the minimum the quadratic model misleads, so only part of its step is believed.
        trust = min(1, np.sqrt(TRUSTED_GAP / max(self.gap, 1)))
        gradient = trust * self.gradient - (1 - trust) * self.priors.gradient(self.state)
        priors = self.priors.tuned(self.state, gradient, self.information, steps)
        return replace(self, priors=priors, gap=np.inf)

    def descended(self, steps: int, tolerance: float, settled: float = 0.0) -> Self:
        """Evaluate the objective up to ``steps`` times, or until the gap is below ``tolerance``.

        It also stops when a step would move the signal by under ``settled`` standard deviations.
        """
        fit, damping, stale = self, 0.0, 0
        for _ in range(steps):
            step, gap = fit._step(damping)
            fit = replace(fit, gap=gap * (1 + min(damping, 10)))
            if fit.gap < tolerance:
                break
            # A fit to the noise can go on gaining long after the signal has stopped moving.
            if fit.state is not self.state and damping < 1 and fit._movement(step) < settled:
                break
            state = fit._moved(step)
            value, gradient = fit.objective.evaluate(state)
            fall = fit.cost - value - fit.priors.cost(state) + fit.objective.rounding
            if fall > 0:
                fit, stale = replace(fit, state=state, value=value, gradient=gradient), stale + 1
            if stale >= (fit.objective.information_lasts if fall > 0.5 * gap else 1):
                fit, stale = replace(fit, information=fit.objective.information(fit.state)), 0
            if fall > 0.5 * gap:
                damping /= 5
            elif not fall > 0.1 * gap:
                damping = max(damping * (2 if fall > 0 else 5), 0.01 if fall > 0 else 0.1)
        return fit

    def finished(self, settled: float) -> Self | None:
        """The fit after a last step, if that is too small to be worth an evaluation."""
        step, _ = self._step(0.0)
        if self._movement(step) > settled:
            return None
        return replace(self, state=self._moved(step), gap=0.0)

    def _step(self, damping: float) -> tuple[Array, float]:
        state = self.state
        gradient = self.gradient + self.priors.gradient(state)
        # A straight step cannot slide the signal without bending it, so the law does the moving.
        matrix = self.priors.posterior_precision(state, self.information, anchor=100.0)
        for block in state.blocks:
            matrix[block, block] += damping * self.information[block, block]
        # The information misses how the exponential bends a log weight's direction, which is by
        # about the gradient along it. That matters where a weight is far from its best.
        _, law, noise = state.blocks
        diagonal = np.einsum("ii->i", matrix)
        diagonal[law] += np.abs(gradient[law]) / 2 + damping
        lone = len(state.log_noise) == 1
        diagonal[noise] += np.maximum(gradient[noise] * (1 if lone else -0.5), 0) + damping
        step = -linalg.cho_solve((cholesky(matrix), True), gradient, check_finite=False)
        return step, float(-gradient @ step / 2)

    def _moved(self, step: Array) -> State:
        state = self.state
        signal, law, noise = (step[block] for block in state.blocks)
        if len(noise) == 1:  # for a lone variance, scoring is exact on the linear scale
            noise = np.log1p(np.maximum(noise, -0.95))
        # A weight too small to matter may move freely; one that matters moves by a few folds.
        top = np.maximum(state.log_law + LARGEST_LOG_STEP, state.log_law.max() - 8)
        ceiling = np.maximum(state.log_noise + LARGEST_LOG_STEP, state.log_noise.max() - 14)
        return State(
            state.signal + signal,
            np.minimum(state.log_law + law - state.law @ law, top),
            np.maximum(np.minimum(state.log_noise + noise, ceiling), -200),
        )

    def variances(self) -> Array:
        """Of each reported value of the signal, by Laplace's approximation."""
        total = self.priors.posterior_precision(self.state, self.information)
        sensitivities = self.objective.model.sensitivities(self.state)
        return np.square(whiten(cholesky(total), sensitivities.T)).sum(axis=0)

    def _movement(self, step: Array) -> float:
        """The most that a step changes a reported value, in standard deviations of that value."""
        change = self.objective.model.sensitivities(self.state) @ step
        variances = self.variances()
        variances += variances.mean() + (RESOLUTION * np.ptp(self.state.signal)) ** 2
        return float(np.sqrt(np.max(change**2 / variances)))

    @property
    def converged(self) -> bool:
        """Whether a further step would leave the signal well within its band."""
        return self.gap < 2 or self._movement(self._step(0.03)[0]) < 1.5
