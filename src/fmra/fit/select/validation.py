"""How well a fit predicts observations that it has not seen. This is reported, and decides
nothing."""

import numpy as np

from fmra.fit.inference.expectations import likelihood_of
from fmra.fit.optimise import newton
from fmra.fit.optimise.loop import DAMPINGS, Fit
from fmra.model.arrays import Array

FOLDS = 5
"""With fewer, one Newton step would take a fold out less well."""

ENOUGH_VALUES, FEWEST = 2**17, 3
"""No further fold is held out once there are so many values, in at least so many observations."""


def held_out_gain(better: Fit, worse: Fit) -> tuple[float, float]:
    """In nats for each observation, and its standard error."""
    data = better.task.data
    count = min(max(ENOUGH_VALUES // data.size, FEWEST), data.n)
    size = min(-(-data.n // FOLDS), count)
    rows = np.linspace(0, data.n - 1, count).round().astype(int)
    folds = [rows[first :: -(-count // size)] for first in range(-(-count // size))]
    if data.in_order:  # each fold must be an unbroken run
        folds = np.array_split((data.n - count) // 2 + np.arange(count), len(folds))
    gains = np.concatenate([_held_out(better, fold) - _held_out(worse, fold) for fold in folds])
    return float(gains.mean()), float(gains.std(ddof=1) / np.sqrt(len(gains)))


def _held_out(fit: Fit, rows: Array) -> Array:
    """The log-likelihoods of those observations, after one Newton step has taken out their share of
    the signals and the laws. The noise and the priors, which have far fewer unknowns, stay."""
    model, curvature, fold = fit.model, fit.curvature, fit.task.data.only(rows)
    share, own = len(rows) / fit.task.data.n, fit.task.e_step(model, fold, ())
    ascent = newton.score(model, curvature, fit.expectations) * share - newton.score(
        model, curvature, own
    )
    step = newton.solved(model, curvature, ascent * (1 / (1 - share)), DAMPINGS[1], fit.tolerance)[
        0
    ]
    without = likelihood_of(newton.stepped(model, curvature, step), fold)
    return np.concatenate(list(without.map(lambda each: each.log_likelihood, "checking")))
