"""The step in the signals, the background and the mixing parameters: (H + K^-1)^-1 gradient."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from fmra.fit.inference.curvature import WEIGHT_PRECISION, Curvature
from fmra.fit.inference.expectations import Expectations
from fmra.fit.model.model import Model
from fmra.fit.numerics.algebra import cholesky, solve
from fmra.fit.numerics.modes import inner
from fmra.fit.optimise.mixing import mixing_step
from fmra.fit.optimise.stationary import StationarySystem
from fmra.model.arrays import TINY, Array, Index


@dataclass(frozen=True, eq=False)
class Vector:
    """A gradient or a step, in the coordinates of a curvature's modes."""

    signals: Array
    mixing: Array
    background: Array | None = None

    def __mul__(self, factor: float) -> Self:
        background = None if self.background is None else self.background * factor
        return type(self)(self.signals * factor, self.mixing * factor, background)

    def __sub__(self, other: Self) -> Self:
        background = None if other.background is None else self.background - other.background
        return type(self)(self.signals - other.signals, self.mixing - other.mixing, background)


def score(model: Model, curvature: Curvature, expectations: Expectations) -> Vector:
    """The gradient of the log-likelihood."""
    background = None
    if curvature.background and expectations.fixed_score is not None:
        spectra = model.lattice.transform(expectations.fixed_score)
        background = curvature.background.prior.modes.scores(spectra)
    signals = curvature.modes.scores(expectations.score)
    return Vector(signals, expectations.mixing_score, background)


def gradient(model: Model, curvature: Curvature) -> Vector:
    """Of the log posterior, from the expectations that gave the curvature."""
    pairs = zip(curvature.priors, curvature.modes.coordinates(model.spectra), strict=True)
    signals = np.array([prior.cost_gradient(each) for prior, each in pairs])
    background = None
    if fixed := curvature.background:
        background = fixed.prior.cost_gradient(fixed.coordinates(model))
    costs = Vector(signals, _mixing_cost_gradient(model), background)
    return score(model, curvature, curvature.information.expectations) - costs


def mixing_gradient(model: Model, expectations: Expectations) -> Array:
    """The part of `gradient` for the mixing parameters."""
    return expectations.mixing_score - _mixing_cost_gradient(model)


def _mixing_cost_gradient(model: Model) -> Array:
    weights = WEIGHT_PRECISION * model.mixing[: len(model.components)]
    return np.concatenate([weights, *(law.precision @ law.values for law in model.laws)])


def step(
    model: Model, curvature: Curvature, damping: float, tolerance: float
) -> tuple[Vector, float]:
    """The step, and the gain in nats that it promises."""
    return solved(model, curvature, gradient(model, curvature), damping, tolerance)


def solved(
    model: Model, curvature: Curvature, ascent: Vector, damping: float, tolerance: float
) -> tuple[Vector, float]:
    """As `step`, for any gradient."""
    lattice, modes = model.lattice, curvature.modes
    # With amplitudes, their mean carries a signal's size. Left free, the prior would shrink the
    # signal, and all the amplitudes grow to make up for it.
    sizes = [index for index, each in enumerate(model.components) if each.amplitudes.variance]
    if sizes:
        signals = modes.coordinates(model.spectra)
        # The direction in which the size is cheapest to change.
        signals = signals * curvature.gains
        holds = modes.scores(curvature.information.expectations.explained)
        ascent = replace(ascent, signals=ascent.signals.copy())
    for index in sizes:
        holds[index] /= inner(lattice, holds[index], signals[index]) + TINY
        ascent.signals[index] -= holds[index] * inner(
            lattice, signals[index], ascent.signals[index]
        )
    if modes.size and not curvature.background:
        step = _dense_step(model, curvature, ascent, min(damping, 1))
    else:
        step = _stationary_step(model, curvature, ascent, tolerance)
    promise = inner(lattice, ascent.signals, step.signals) + ascent.mixing @ step.mixing
    if ascent.background is not None and step.background is not None:
        promise += inner(lattice, ascent.background, step.background)
    for index in sizes:
        step.signals[index] -= signals[index] * inner(lattice, holds[index], step.signals[index])
    length = 1 / max(damping, 1)
    return step * length, promise * length * (1 - length / 2)


def stepped(model: Model, curvature: Curvature, step: Vector) -> Model:
    lattice, background = model.lattice, None
    if curvature.background and step.background is not None:
        background = lattice.inverse(curvature.background.prior.modes.spectra(step.background))
    signals = lattice.inverse(curvature.modes.spectra(step.signals))
    return model.stepped(signals, step.mixing, background)


def _dense_step(model: Model, curvature: Curvature, ascent: Vector, damping: float) -> Vector:
    """Fisher's scoring on the core, and mode by mode beyond it."""
    lattice, modes, ends = model.lattice, curvature.modes, curvature.mixing.start
    # On a circle of whole shifts, the data do say where between two samples the signal lies.
    free = lattice.periodic and max(lattice.oversampling) == 1
    matrix = curvature.damped(damping) + curvature.constraint * (not free)
    matrix += curvature.prior_precision(model)
    complete = np.array([prior.information for prior in curvature.priors])
    # The coherence is a lower bound, so a step is kept halfway to EM's.
    information = np.minimum(2 / curvature.errors + damping * complete, complete)
    variances = 1 / (information + 1 / np.array([prior.local for prior in curvature.priors]))

    # The information leaves out each channel's level. Counts have no offsets to take it, so their
    # step is made for the shape at a fixed mean, and the level follows.
    constant: Index = (..., *(slice(1),) * lattice.ndim)
    signals = ascent.signals
    if model.counts:
        window = lattice.transform(
            curvature.information.expectations.masked.precision.present.mean(0)
        )
        coverage = window * lattice.comb(curvature.information.expectations.second).conj()[:, None]
        coverage /= coverage[constant].real + TINY
        signals = signals - coverage * signals[constant]
    # The cores are eliminated, and follow whatever step the mixing parameters can take.
    cross = matrix[:ends, ends:]
    solved = solve(
        cholesky(matrix[:ends, :ends]), np.column_stack([modes.core(signals).ravel(), cross])
    )
    alone, following = solved[:, 0], solved[:, 1:]
    mixing = mixing_step(
        model, matrix[ends:, ends:] - cross.T @ following, ascent.mixing - alone @ cross
    )
    changes = modes.joined(
        (alone - following @ mixing).reshape(len(signals), -1), signals * variances
    )
    if model.counts:
        means = (lattice.multiplicity * coverage.conj() * changes).real.sum(
            lattice.axes, keepdims=True
        )
        changes[constant] = ascent.signals[constant] / (complete[constant] * lattice.share) - means
    return Vector(changes, mixing)


def _stationary_step(
    model: Model, curvature: Curvature, ascent: Vector, tolerance: float
) -> Vector:
    """EM's step."""
    signals, background = StationarySystem(curvature).solved(
        ascent.signals, ascent.background, tolerance
    )
    matrix, at = curvature.damped(1) + curvature.prior_precision(model), curvature.mixing
    return Vector(signals, mixing_step(model, matrix[at, at], ascent.mixing), background)
