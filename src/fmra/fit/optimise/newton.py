"""The optimiser: quasi-Newton steps from the Fisher information, and the priors' retuning."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from fmra.fit.inference.gaussian import Tally
from fmra.fit.inference.information import MARGIN, Information, spectral_precision
from fmra.fit.inference.whitened import Whitened
from fmra.fit.model.model import Model
from fmra.fit.model.patterns import patterns
from fmra.fit.model.prior import Belief, Prior
from fmra.fit.numerics import algebra
from fmra.fit.numerics.algebra import cholesky, inverse, whiten
from fmra.fit.numerics.modes import Modes
from fmra.model.arrays import TINY, Array

DAMPINGS = (3e-4, 0.01, 0.1, 1.0)
"""The share of the complete information in a step, raised when a step fails. At 1 it is EM's."""

LARGEST_LOG_STEP = 3.0
"""In nats: how far the log probability of a shift that matters may rise in one step."""

UNIMPORTANT = 8.0
"""Nats below the likeliest shift. Down there, a probability may move freely."""

SHORTENING = 0.3
"""The factor on a step that failed. Each try is a pass over the data, so it is less than half."""

ROUNDING = 1e-6
"""How much an observation's log-likelihood can be off in single precision."""

WEIGHT_PRECISION = 0.01
"""Of a class's log weight: weak, but it keeps an emptied class finite."""

WARINESS, MOST_WARINESS = 30.0, 0.6
"""Over the rarest class's N, up to the second: the share of the complete information with which
the priors are tuned. The information is measured at a fit that has adapted to chance, and where it
is nearly zero it would take any chance feature for a large signal."""

MISJUDGED = 1.3
"""The factor on the noise beyond the core, as the priors are tuned. Over thousands of modes a noise
spectrum that is a little low would pass for detail, which holds each observation where it lies."""

LEAST_COHERENCE = 1e-4
"""Keeps the error finite at frequencies that the shifts' uncertainty wipes out."""

Objective = Callable[[Model], Tally]


@dataclass(frozen=True, eq=False)
class Curvature:
    """The priors, and the information near a model: dense on the core, and mode by mode beyond."""

    information: Information
    priors: tuple[Prior, ...]
    observed: Array
    wariness: float

    @classmethod
    def at(
        cls, model: Model, whitened: Whitened, tally: Tally, beliefs: tuple[Belief, ...]
    ) -> Self:
        """As if the shifts were known; see `of_likelihood`."""
        lattice, by_component = model.lattice, spectral_precision(whitened)
        powers = np.array([belief.power(lattice) for belief in beliefs])
        basis = patterns(model, tally, by_component, powers)
        each = np.tensordot(np.square(model.noise.unmixing @ basis).T, by_component, 1)
        measured = np.multiply.outer(tally.weights.sum(lattice.axes) + 1, each + TINY)
        modes = Modes.strongest(lattice, basis, (measured * powers[:, None]).max(axis=0))
        information = Information(model, whitened, modes, tally)
        priors = tuple(
            Prior(belief, modes, each) for belief, each in zip(beliefs, measured, strict=True)
        )
        wariness = min(WARINESS / information.counts.min(), MOST_WARINESS)
        return cls(information, priors, information.complete, wariness)

    def of_likelihood(self, model: Model) -> Self:
        """With the shifts summed out."""
        return replace(self, observed=self.information.observed(self.prior_precision(model)))

    @property
    def modes(self) -> Modes:
        return self.information.modes

    @property
    def beliefs(self) -> tuple[Belief, ...]:
        return tuple(prior.belief for prior in self.priors)

    @cached_property
    def cores(self) -> list[slice]:
        size = self.modes.size
        return [slice(index * size, (index + 1) * size) for index in range(len(self.priors))]

    @property
    def chances(self) -> slice:
        return slice(self.cores[-1].stop, None)

    @cached_property
    def errors(self) -> Array:
        """(classes, C, frequencies...): the variance of each mode's reading, within the window."""
        coherence = np.clip(self.information.tally.coherence, LEAST_COHERENCE, 1)[:, None]
        return 1 / (coherence * np.array([prior.information for prior in self.priors]))

    @cached_property
    def variances(self) -> Array:
        """The same, given the prior too."""
        return 1 / (1 / self.errors + 1 / np.array([prior.local for prior in self.priors]))

    def prior_precision(self, model: Model, looseness: float = 1.0) -> Array:
        """``looseness`` is a factor on the variances of the laws' priors."""
        return algebra.block_diagonal(
            *(prior.precision for prior in self.priors),
            WEIGHT_PRECISION * np.eye(len(model.shapes)),
            *(law.precision / looseness for law in model.laws),
        )

    def prior_cost(self, model: Model) -> tuple[float, Array]:
        costs, gradients = zip(
            *(
                prior.cost(shape.signal)
                for prior, shape in zip(self.priors, model.shapes, strict=True)
            ),
            strict=True,
        )
        logs = np.array([shape.log_weight for shape in model.shapes])
        cost = (
            sum(costs) + WEIGHT_PRECISION * (logs @ logs) / 2 + sum(law.cost for law in model.laws)
        )
        pulls = (law.precision @ law.values for law in model.laws)
        gradient = np.concatenate([np.ravel(gradients), WEIGHT_PRECISION * logs, *pulls])
        change = np.ravel(model.signals - self.information.model.signals)
        strain = self._holds[:, : change.size] @ change
        return cost + strain @ strain / 2, gradient + strain @ self._holds

    @cached_property
    def _holds(self) -> Array:
        """Rows over all the unknowns, whose squares hold each size as known amplitudes would.

        Otherwise the prior would shrink the signal, and all the amplitudes grow to make up for it.
        """
        information, modes, model = self.information, self.modes, self.information.model
        varying = np.flatnonzero([shape.variation for shape in model.shapes])
        holds = np.zeros((len(varying), len(information.tally.gradient)))
        for hold, index in zip(holds, varying, strict=True):
            shape, core = model.shapes[index], self.cores[index]
            spectra = modes.spectra(shape.signal)
            size = modes.values(
                information.complete[core, core] @ modes.core(spectra),
                spectra * self.priors[index].information,
                gradient=True,
            )
            total = np.vdot(size, shape.signal) + information.counts[index] / shape.variation
            model.split(hold)[0][index] = size / np.sqrt(total)
        return holds

    @cached_property
    def anchor(self) -> Array:
        """Sliding a signal one way and its law the other changes nothing, so it is held in place,
        as firmly as known shifts would hold it."""
        model, modes, matrix = self.information.model, self.modes, np.zeros_like(self.observed)
        for core, shape in zip(self.cores, model.shapes, strict=True):
            for slope, reach in zip(
                modes.core(modes.spectra(model.lattice.slopes(shape.signal))),
                model.lattice.reach,
                strict=True,
            ):
                hold = self.information.complete[core, core] @ slope * bool(reach)
                matrix[core, core] += np.outer(hold, hold / (abs(hold @ slope) + TINY))
        return matrix

    def damped(self, damping: float) -> Array:
        return (1 - damping) * self.observed + damping * self.information.complete

    def solver(self, model: Model, damping: float) -> Callable[[Array], Array]:
        """The inverse of the posterior's precision, as a map on vectors of all the unknowns."""
        # On a circle of whole shifts, the data do say where between two samples the signal lies.
        free = model.lattice.periodic and max(model.lattice.fineness) == 1
        factor = cholesky(
            self.damped(damping) + self.anchor * (not free) + self.prior_precision(model)
        )
        modes, ends = self.modes, self.chances.start
        # The coherence is a lower bound, so beyond the core a step is kept halfway to EM's.
        complete = np.array([prior.information for prior in self.priors])
        kept = np.minimum(2 / self.errors + damping * complete, complete)
        variances = 1 / (kept + 1 / np.array([prior.local for prior in self.priors]))

        def unheld(gradient: Array) -> Array:
            by_signal, by_chance = model.split(gradient)
            spectra = modes.spectra(by_signal, gradient=True)
            step = algebra.solve(factor, np.append(modes.core(spectra), by_chance))
            signals = modes.values(step[:ends].reshape(len(spectra), -1), spectra * variances)
            return np.append(signals, step[ends:])

        # The holds reach beyond the core, so they are added by Woodbury's formula.
        moves = np.reshape([unheld(hold) for hold in self._holds], self._holds.shape)
        undone = np.linalg.solve(np.eye(len(moves)) + self._holds @ moves.T, moves)
        return lambda gradient: unheld(gradient) - moves @ gradient @ undone

    def retuned(
        self, model: Model, tally: Tally, steps: int, modesty: float = 0.0
    ) -> tuple[Self, Model]:
        """Priors of greater evidence, for the likelihood's quadratic model; laws hold their own."""
        modes, chances = self.modes, self.chances
        information = self.damped(self.wariness) + self.anchor
        total = information + self.prior_precision(model)
        by_signal, by_chance = model.split(-tally.gradient)
        by_chance = by_chance - model.split(self.prior_cost(model)[1])[1]
        spectra, pulls = modes.spectra(model.signals), modes.spectra(by_signal, gradient=True)
        factor, priors = cholesky(total[chances, chances]), []
        for index, (prior, core) in enumerate(zip(self.priors, self.cores, strict=True)):
            # What is known of the signal once the chances are integrated out.
            solved = whiten(factor, np.column_stack([by_chance, information[chances, core]]))
            marginal = information[core, core] - solved[:, 1:].T @ solved[:, 1:]
            pull = (
                marginal @ modes.core(spectra[index])
                + modes.core(pulls[index])
                - solved[:, 0] @ solved[:, 1:]
            )
            errors = 1 / (
                (1 - self.wariness) / self.errors[index] + self.wariness * prior.information
            )
            readings = spectra[index] + pulls[index] * errors
            errors = MISJUDGED * model.lattice.share * errors
            priors.append(prior.tuned(marginal, pull, readings, errors, steps, modesty))
        covariance = inverse(cholesky(total))[chances, chances]
        laws = iter(
            law.tuned(covariance[at, at], self.information.counts.sum())
            for law, at in zip(model.laws, model.law_places, strict=True)
        )
        shapes = (
            replace(shape, laws=tuple(next(laws) for _ in shape.laws)) for shape in model.shapes
        )
        tuned, model = replace(self, priors=tuple(priors)), replace(model, shapes=tuple(shapes))
        # The measured information may be definite only with the old priors.
        sound = algebra.is_definite(tuned.observed + MARGIN * tuned.prior_precision(model))
        return tuned if sound else tuned.of_likelihood(model), model

    def covariance(self, model: Model) -> Array:
        """Of the posterior, on the core and the chances."""
        return inverse(cholesky(self.observed + self.anchor + self.prior_precision(model)))

    def freedom(self, model: Model) -> float:
        """How many of the unknowns the data determine, rather than the priors."""
        return float(
            np.vdot(self.covariance(model), self.observed)
            + np.sum(self.modes.rest * self.variances / self.errors) * model.lattice.share
        )

    def distance(self, before: Model, after: Model) -> float:
        """Between two models' signals, in squared standard errors."""
        change = self.modes.spectra(after.signals - before.signals)
        core, ends = self.modes.core(change).ravel(), self.chances.start
        squares = core @ self.observed[:ends, :ends] @ core + np.sum(
            self.modes.rest * np.square(np.abs(change)) / self.errors
        )
        return float(squares)


def descended(
    model: Model,
    tally: Tally,
    objective: Objective,
    curvature: Curvature,
    steps: int,
    tolerance: float,
) -> tuple[Model, Tally]:
    """Evaluate the objective up to ``steps`` times, or until the next step promises under
    ``tolerance`` nats."""
    cost, pull = curvature.prior_cost(model)
    value, gradient, slack = (
        tally.value + cost,
        tally.gradient + pull,
        ROUNDING * tally.counts.sum(),
    )
    history: list[tuple[Array, Array]] = []
    level, length, solver = 0, 1.0, curvature.solver(model, DAMPINGS[0])
    for _ in range(steps):
        step = -_quasi_newton(gradient, history, solver)
        if -gradient @ step / 2 < tolerance:
            break
        step *= length * bearable(model, length * step)
        trial = model.stepped(step)
        seen, (cost, pull) = objective(trial), curvature.prior_cost(trial)
        change = seen.gradient + pull - gradient
        if seen.value + cost < value + slack:
            if step @ change > 0:
                history.append((step, change))
            model, tally, value, gradient = trial, seen, seen.value + cost, seen.gradient + pull
            length = min(length / SHORTENING, 1)
        elif level + 1 < len(DAMPINGS) and tally.counts.size > 1:
            level, history = level + 1, []
            solver = curvature.solver(model, DAMPINGS[level])
            length *= np.sqrt(SHORTENING)
        else:
            length, history = length * SHORTENING, []
    return model, tally


def _quasi_newton(
    gradient: Array, history: list[tuple[Array, Array]], solver: Callable[[Array], Array]
) -> Array:
    """L-BFGS: the solver, corrected by the change of the gradient that each earlier step made."""
    if not history:
        return solver(gradient)
    step, change = history[-1]
    along = step @ gradient / (step @ change)
    inner = _quasi_newton(gradient - along * change, history[:-1], solver)
    return inner + (along - change @ inner / (step @ change)) * step


def bearable(model: Model, step: Array) -> float:
    """The share of a step that raises no probability further than a quadratic model can foresee."""
    chances = model.split(step)[1]
    excess = np.ptp(chances[: len(model.shapes)]) / LARGEST_LOG_STEP
    for law, at in zip(model.laws, model.law_places, strict=True):
        logs = law.basis @ law.values
        room = np.maximum(logs.max() - UNIMPORTANT - logs, 0) + LARGEST_LOG_STEP
        excess = max(excess, (law.features @ chances[at] / room).max())
    return float(1 / max(excess, 1))
