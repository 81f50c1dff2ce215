"""A fitted class in the caller's units."""

from dataclasses import replace
from itertools import islice

import numpy as np

from fmra.estimators.noise_estimation import residual_noise, valid_noise
from fmra.estimators.problem import NOT_CONVERGED, Z_95, Estimate, Problem
from fmra.fit.inference.residuals import residuals
from fmra.fit.noise.precision import outer
from fmra.fit.optimise.loop import Fit
from fmra.fit.output import stored
from fmra.fit.output.band import Uncertainty
from fmra.fit.output.summaries import Places, recentred
from fmra.fit.select.search import Outcome
from fmra.fit.select.terms import MOST_VARIATION
from fmra.fit.select.validation import noise_contradicts
from fmra.model.arrays import TINY, Array
from fmra.model.grid import along, offsets
from fmra.model.noise import Noise
from fmra.moments.averages import Summary

AT_LIMIT = (
    "Many shifts lie at the largest that was allowed, so some may be larger; raise max_shift, or "
    "cut longer observations."
)

WRONG_NOISE = (
    "The given noise does not describe these observations, and what it misses can pass for signal. "
    "Leave the noise out, so that it is estimated."
)

RARE_EVENT = (
    "The amplitudes vary so widely that this is the shape of a few large observations. If those "
    "are artefacts, such as blinks, remove them or try amplitudes=False (--no-amplitudes)."
)

CROWDED = 0.2
"""The law's height at its ends, over its peak, from which the limit seems to cut it short."""

UNSETTLED = 4.0
"""The last round's movement, in squared standard errors, from which the band cannot cover it."""

NOISE_CHUNKS = 8
"""The chunks of residuals from which the noise is described."""


def report(problem: Problem, outcome: Outcome, found: Places, index: int = 0) -> Estimate:
    """The class at its mean shift and amplitude, on the baseline that gives its overall mean."""
    fit, grid = outcome.fit, problem.grid
    model, data, lattice, shape = fit.model, fit.data, fit.model.lattice, fit.model.shapes[index]
    doubt, own = Uncertainty(fit, index, outcome.unseen), found.labels == index
    centre, unit = _centre(doubt, found), found.units[index]
    typical = found.mean_amplitudes[index]
    signal = lattice.delayed(shape.signal, centre)[lattice.shown]
    variance = (
        unit**2 * doubt.variance(centre)
        + signal**2 * found.doubts[index] / (found.counts[index] + TINY) ** 2
    )
    count, level, scatter = (along(each, 0, 1 + grid.ndim) for each in found.offsets[:, index])
    signal = data.in_units(unit * signal) + level
    if problem.support:
        inside = outer(
            [
                (low <= axis) & (axis <= high)
                for axis, (low, high) in zip(grid.axes, problem.support, strict=True)
            ]
        )
        if not inside.all():
            signal = np.where(
                inside, signal, along(signal[:, ~inside].mean(axis=1), 0, 1 + grid.ndim)
            )
    # Noise gives the offsets a variance too, of at most its own.
    excess = np.maximum(scatter - along(data.scale**2, 0, 1 + grid.ndim), 0)
    axes, law = _whole_sample_law(fit, index, centre)
    crowded = any(
        not each.period
        and reach == limit
        and each.probabilities[[0, -1]].max() > CROWDED * each.probabilities.max()
        for each, reach, limit in zip(shape.laws, lattice.reach, fit.choices.limits, strict=True)
    )

    def shaped(values: Array) -> Array:
        return values.reshape(problem.data.shape)

    def rows(values: Array) -> Array:
        return np.where(along(own, 0, values.ndim), values, np.nan)

    return Estimate(
        signal=shaped(signal),
        half_width=shaped(Z_95 * data.in_units(np.sqrt(variance))),
        baseline_half_width=shaped(
            np.broadcast_to(Z_95 * np.sqrt(scatter / np.maximum(count - 1, 1)), signal.shape)
        ),
        summary=_summary(problem, fit, own, shaped(np.broadcast_to(excess, signal.shape))),
        noise=problem.noise or _noise(fit),
        shift_axes=tuple(axis * step for axis, step in zip(axes, grid.spacing, strict=True)),
        shift_law=law,
        shifts=rows(recentred(found.shifts, centre, lattice) * grid.spacing),
        shift_errors=rows(found.errors * grid.spacing),
        amplitudes=rows(found.amplitudes / typical) if shape.variation else None,
        fixed=shaped(data.in_units(model.fixed))
        if model.fixed is not None
        else np.zeros(problem.data.shape)
        if problem.fixed
        else None,
        jitter=doubt.jitter() * grid.spacing,
        gain=(outcome.gain, outcome.gain_error),
        model=stored.as_arrays(model, index, data, centre, typical),
        settings={
            "max_shift": float(np.max(np.multiply(fit.choices.limits, grid.spacing))),
            "seed": problem.seed,
        },
        doubts=(WRONG_NOISE,) * (problem.noise is not None and noise_contradicts(fit))
        + (NOT_CONVERGED,) * bool(fit.movement > UNSETTLED)
        + (RARE_EVENT,) * (shape.variation >= MOST_VARIATION and not problem.amplitudes)
        + (AT_LIMIT,) * crowded,
    )


def _centre(doubt: Uncertainty, found: Places) -> Array:
    """The class's mean shift in the lattice's frame. Whole shifts on a circle stay whole."""
    model, own = doubt.fit.model, found.labels == doubt.index
    centre = []
    for axis, law in enumerate(model.shapes[doubt.index].laws):
        mean = law.deviations()[0] * doubt.centred[axis]
        if law.period and model.lattice.fineness[axis] == 1:
            mean = round(mean)
        # The shifts' own mean is finer than the lattice; among classes it would be a biased one.
        centre.append(found.shifts[:, axis].mean() if own.all() and not law.period else mean)
    return np.array(centre)


def _whole_sample_law(fit: Fit, index: int, centre: Array) -> tuple[list[Array], Array]:
    """The shift law about its mean, shared out between the nearest whole samples."""
    axes, laws = [], []
    for law, limit, middle in zip(
        fit.model.shapes[index].laws, fit.choices.limits, centre, strict=True
    ):
        axis = offsets(law.period or 2 * limit + 1)
        places = law.shifts - (middle if law.period else law.deviations()[0]) - axis[0]
        places = places % law.period if law.period else np.clip(places, 0, len(axis) - 1)
        below, beyond = places.astype(int), places % 1
        shares = np.append(law.probabilities * (1 - beyond), law.probabilities * beyond)
        axes.append(axis)
        laws.append(np.bincount(np.append(below, below + 1) % len(axis), shares, len(axis)))
    return axes, outer(laws)


def _summary(problem: Problem, fit: Fit, own: Array, scatter: Array) -> Summary:
    """The plain mean; and the variance about it as stationary noise would have it, without the
    observations' offsets or the growth of counts, which the checks would take for signal."""
    rows = problem.data.only(np.flatnonzero(own)) if own.any() else problem.data
    plain, weights = Summary.of(rows.chunks("mean")), fit.model.noise.weights
    variance = np.maximum(plain.variance - scatter, 0)
    return replace(plain, variance=variance * (1 if weights is None else weights))


def _noise(fit: Fit) -> Noise:
    """What the residuals show, pooled over the channels."""
    data = fit.data
    chunks = list(islice(residuals(fit.model, fit.whitened), NOISE_CHUNKS))
    present = np.concatenate(
        [np.broadcast_to(each.present, (len(each.values), *data.window)) for each in chunks]
    )
    values = residual_noise(
        data.in_units(np.concatenate([each.values for each in chunks])), present
    ).values
    values.flat[values.size // 2] -= min(data.dither * np.mean(data.scale**2), values.max())
    return valid_noise(values)
