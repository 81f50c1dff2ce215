"""A fitted class in the caller's units."""

from dataclasses import replace

import numpy as np

from fmra.estimators.problem import NOT_CONVERGED, Z_95, Estimate, Problem
from fmra.fit.inference.summaries import Summaries, recentred, summaries
from fmra.fit.model.own_priors import Regression
from fmra.fit.numerics.algebra import outer
from fmra.fit.optimise.loop import Fit
from fmra.fit.output import stored
from fmra.fit.output.band import Uncertainty
from fmra.fit.output.misfit.findings import Misfit
from fmra.fit.output.misfit.variation import background_is_distinct
from fmra.fit.output.plain import checked, defended
from fmra.fit.select.race import only_noise_moves
from fmra.fit.select.search import Contest
from fmra.fit.select.validation import held_out_gain
from fmra.fit.terms.amplitudes import VARIANCES
from fmra.fit.terms.colour import EXTRAS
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

APART = (
    "Parts of the window want different shifts, so one shift leaves some of them blurred. Use "
    "fmra.decompose (fmra decompose) on traces, or recover each part from a window of its own."
)

LOST = (
    "The fit described the observations worse than aligning and averaging them does, so this is "
    "their aligned average, in white noise. Its band and the shifts' errors may be too narrow."
)

NOISE_MOVES = (
    "Only something faint was found to move, such as a rhythm or spikes in the noise. The signal "
    "is given with no shifts, and the bound on its jitter may be too low. If the faint part is "
    "what you are after, use fmra.decompose (fmra decompose), or give max_shift."
)

SPIKE = (
    "The estimate has a spike of a few samples. With no jitter detected, an artefact cannot be "
    "told from the signal, so it was kept. If it is one, mark those samples as missing."
)

MOST_BLUR = 0.7
"""In radians: the disagreement between parts at which they lose a tenth of their height."""

WRONG = 0.1
"""Nats for each value by which a given noise may fall short of the residuals' own. A sigma that is
40% too large costs about as much."""

LEAST_SPECTRUM = 1e-2
"""Of its mean. Below that, leakage hides a spectrum."""

CROWDED = 0.2
"""The law's height at its ends, over its peak, from which the limit seems to cut it short."""


def report(problem: Problem, fit: Fit, contest: Contest) -> tuple[list[Estimate], Summaries]:
    """An estimate for each class, and the observations' posteriors."""
    fit, misfit = checked(fit)
    lost = False
    if problem.noise is None and (simpler := defended(fit, misfit, contest.aligned)) is not fit:
        fit, misfit, lost = simpler, Misfit.of(simpler), True
    found = summaries(fit.model, fit.task.data)
    gain = held_out_gain(contest.shifted, contest.null)
    shared = (LOST,) * lost + (NOISE_MOVES,) * only_noise_moves(contest.shifted)
    bands = (Uncertainty(fit, index, contest) for index in range(len(fit.model.components)))
    estimates = (_estimate(problem, each, found, misfit) for each in bands)
    return [replace(each, gain=gain, doubts=each.doubts + shared) for each in estimates], found


def _estimate(
    problem: Problem, uncertainty: Uncertainty, found: Summaries, misfit: Misfit
) -> Estimate:
    """The class at its mean shift and amplitude, on the baseline that gives its overall mean."""
    fit, index, grid = uncertainty.fit, uncertainty.index, problem.grid
    model, data, lattice = fit.model, fit.task.data, fit.model.lattice
    component, own, centre = (
        model.components[index],
        found.labels == index,
        _centre(uncertainty, found),
    )
    reference = (
        problem.reference if problem.reference is not None and own[problem.reference] else None
    )
    if reference is not None:
        centre = found.shifts[reference]
    size, typical = found.sizes[index], found.mean_amplitude(index)
    signal = lattice.delayed(
        size * component.signal + misfit.classes[index].correction(lattice, centre, typical - size),
        centre,
    )[lattice.shown]
    whole, of_place = (
        size**2 * each
        for each in uncertainty.variances(
            centre, None if reference is None else found.errors[reference]
        )
    )
    whole = whole + (signal / size) ** 2 * found.size_variances[index]
    unit = data.in_units(np.ones(signal.shape))
    count, level, scatter = (along(each, 0, 1 + grid.ndim) for each in found.offsets[:, index])
    fixed = None if model.fixed is None else data.in_units(model.fixed)
    if model.counts:
        rate, slope = model.counts.mean(signal)
        signal, unit = typical * rate, typical * slope
        if fixed is not None:  # the fit passed over those samples, and left the first guess
            fixed = (fixed != 0) * np.nan_to_num(data.summary.mean - typical * model.blurred_mean)
        # The link is curved, so a rate near zero is not known as well as its slope there says.
        whole = whole * (1 + whole * Z_95**2 / 4 / np.square(unit + TINY))
        scatter = model.counts.variance(signal).mean(lattice.axes, keepdims=True) / grid.size
    else:
        signal = signal * unit + level
    of_shape = np.maximum(whole - of_place, 0) * unit**2
    of_rest = whole * unit**2 - of_shape + scatter / np.maximum(count - 1, 1)
    jitter = uncertainty.jitter()
    # With no jitter detected, each shift is known only to be within the bound on it.
    further = misfit.classes[index].shift_variances + (
        0 if any(lattice.max_shift) else jitter[2] ** 2
    )
    axes, law = _whole_sample_law(fit, index, centre, reference is not None)
    if fixed is not None and model.background:  # its level is arbitrary, and most of it is flat
        floor = np.median(fixed, lattice.axes, keepdims=True)
        signal, fixed = signal + floor, fixed - floor
    if fixed is not None and not any(lattice.max_shift):  # nothing tells it from the signal
        signal, fixed = signal + fixed, None
    elif model.background and not problem.fixed and not background_is_distinct(model, data.n):
        assert fixed is not None
        spikes = None if model.spikes is None else data.in_units(model.spikes)
        signal, fixed = signal + fixed - (0 if spikes is None else spikes), spikes
    if fixed is None and problem.fixed:
        fixed = 0 * signal

    scaled = component.amplitudes.variance or isinstance(model.own_prior, Regression)
    scaled = model.counts.variation if model.counts else scaled

    def shaped(values: Array) -> Array:
        return values.reshape(problem.data.shape)

    def rows(values: Array) -> Array:
        return np.where(along(own, 0, values.ndim), values, np.nan)

    # Noise gives the offsets a variance too, of at most its own.
    spare = np.broadcast_to(
        np.maximum(scatter - along(data.scale**2, 0, signal.ndim), 0), signal.shape
    )
    return Estimate(
        signal=shaped(_within_support(signal, problem)),
        half_width=shaped(Z_95 * np.sqrt(of_shape)),
        baseline_half_width=shaped(Z_95 * np.sqrt(np.maximum(of_rest, 0))),
        summary=_summary(problem, fit, own, shaped(spare)),
        noise=problem.noise or misfit.noise,
        shift_axes=tuple(axis * step for axis, step in zip(axes, grid.spacing, strict=True)),
        shift_law=law,
        shifts=rows(recentred(found.shifts, centre, lattice) * grid.spacing),
        shift_errors=rows(np.sqrt(found.errors**2 + further) * grid.spacing),
        amplitudes=rows(found.amplitudes / typical) if scaled else None,
        fixed=None if fixed is None else shaped(fixed),
        jitter=jitter * grid.spacing,
        model=stored.as_arrays(model, index, data, centre, typical, further),
        settings={
            "max_shift": float(np.max(np.multiply(fit.task.limits, grid.spacing))),
            "seed": problem.seed,
        },
        doubts=_doubts(problem, fit, index, misfit),
        converged=fit.converged,
        history=np.array(fit.history),
    )


def _doubts(problem: Problem, fit: Fit, index: int, misfit: Misfit) -> tuple[str, ...]:
    component, lattice = fit.model.components[index], fit.model.lattice
    crowded = any(
        not law.period
        and most == limit
        and law.probabilities[[0, -1]].max() > CROWDED * law.probabilities.max()
        for law, most, limit in zip(component.laws, lattice.max_shift, fit.task.limits, strict=True)
    )
    doubts = {
        WRONG_NOISE: problem.noise is not None and _contradicts(problem, misfit.noise),
        APART: misfit.classes[index].blur > MOST_BLUR,
        NOT_CONVERGED: not fit.converged,
        RARE_EVENT: component.amplitudes.variance >= VARIANCES[1] and not problem.amplitudes,
        AT_LIMIT: crowded,
        SPIKE: fit.model.spikes is not None and not any(lattice.max_shift),
    }
    return tuple(text for text, holds in doubts.items() if holds)


def _contradicts(problem: Problem, seen: Noise) -> bool:
    """Whether the spectrum of the residuals is far from that of the noise that was given.

    More white noise than was given does no harm, since the fit adds it.
    """
    assert problem.noise
    given, found = (each.spectrum(problem.grid).ravel()[1:] for each in (problem.noise, seen))
    floor = LEAST_SPECTRUM * found.mean() + TINY
    ratios = (found + floor) / (given + floor + np.outer(EXTRAS, found.mean()))
    return bool(np.min(np.mean(ratios - 1 - np.log(ratios), axis=1)) / 2 > WRONG)


def _within_support(signal: Array, problem: Problem) -> Array:
    if not problem.support:
        return signal
    bounds = zip(problem.grid.axes, problem.support, strict=True)
    inside = outer([(low <= axis) & (axis <= high) for axis, (low, high) in bounds])
    if inside.all():
        return signal
    return np.where(inside, signal, along(signal[:, ~inside].mean(axis=1), 0, signal.ndim))


def _centre(uncertainty: Uncertainty, found: Summaries) -> Array:
    """The class's mean shift in the lattice's frame. Whole shifts on a circle stay whole."""
    model, own = uncertainty.fit.model, found.labels == uncertainty.index
    centre = []
    for axis, law in enumerate(model.components[uncertainty.index].laws):
        mean = law.deviations()[0] * uncertainty.centred[axis]
        if law.period and model.lattice.oversampling[axis] == 1:
            mean = round(mean)
        # The shifts' own mean is finer than the lattice; among classes it would be a biased one.
        centre.append(found.shifts[:, axis].mean() if own.all() and not law.period else mean)
    return np.array(centre)


def _whole_sample_law(
    fit: Fit, index: int, centre: Array, anchored: bool
) -> tuple[list[Array], Array]:
    """The shift law about its mean or, if ``anchored``, about the centre, shared out between the
    nearest whole samples."""
    axes, laws, model = [], [], fit.model
    seen = model.lattice.marginals(fit.expectations.counts[index])
    for law, counts, limit, middle in zip(
        model.components[index].laws, seen, fit.task.limits, centre, strict=True
    ):
        probabilities = counts / counts.sum() if model.own_prior else law.probabilities
        axis = offsets(law.period or 2 * limit + 1)
        places = law.shifts - (middle if law.period or anchored else law.deviations()[0]) - axis[0]
        places = places % law.period if law.period else np.clip(places, 0, len(axis) - 1)
        below, beyond = places.astype(int), places % 1
        shares = np.append(probabilities * (1 - beyond), probabilities * beyond)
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
