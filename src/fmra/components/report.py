"""A fitted component in the caller's units."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fmra.components import laws, noise
from fmra.components.band import Curves
from fmra.components.effects import effects_on
from fmra.components.loop import Fit
from fmra.components.mean_field import Beliefs
from fmra.estimators.checks.doubts import NO_SIGNAL
from fmra.estimators.noise_estimation import residual_noise
from fmra.estimators.problem import NOT_CONVERGED, Z_95, Estimate, Problem
from fmra.fit.data import Data
from fmra.fit.output.report import AT_LIMIT
from fmra.model.arrays import TINY, Array
from fmra.model.noise import Noise
from fmra.moments.averages import Summary

SMOOTHED = (
    "It has more detail than a fit of the whole trace can hold, so its finest is smoothed away. "
    "Give a narrower window for each component, or cut shorter observations."
)

CROWDED = 0.05
"""The share of the shifts in the last tenth of their range, from which the limit seems too low."""


@dataclass(frozen=True, eq=False)
class Report:
    """The ``fit`` learned from the observations at ``rows``. ``others`` has the positions of any
    more, a batch at a time, with their posteriors."""

    problem: Problem
    data: Data
    fit: Fit
    rows: Array
    others: Iterable[tuple[Array, Beliefs]]

    def component(self, index: int) -> Estimate:
        """At its mean shift and amplitude, or where the reference observation has it."""
        problem, fit, (step,) = self.problem, self.fit, self.problem.grid.spacing
        part, posterior, waves = (
            fit.model.parts[index],
            fit.beliefs.posteriors[index],
            fit.model.waves,
        )
        assert part.law
        shifts, variances, amplitudes = self._per_observation[:, index]
        if part.law.known is not None:
            known = ~np.isnan(part.law.known)
            shifts[self.rows[known]], variances[self.rows[known]] = part.law.known[known], 0
        mean, size, n = shifts.mean(), amplitudes.mean(), len(shifts)
        centre = mean if problem.reference is None else shifts[problem.reference]
        factors = size * np.exp(-1j * waves.frequencies * centre)
        signal, slope = (
            self._curves.signal(index, factors * by) for by in (1, 1j * waves.frequencies)
        )
        used, regressors = np.ones(fit.n, bool), fit.model.projections.traces.regressors
        jitter = laws.of_shifts(part, posterior, regressors, used)
        scatter = laws.of_amplitudes(part, posterior, used)
        # The mean of n shifts is not quite that of their law; nor is that of the amplitudes.
        of_place = jitter.variance / max(jitter.reliability, laws.LEAST_RELIABILITY) / n
        if problem.reference is not None:
            of_place = variances[problem.reference]
        of_rest = slope**2 * of_place + signal**2 * scatter.variance / n
        varies = problem.amplitudes or (part.amplitudes.variance and scatter.is_clear)
        limit, explained = waves.max_shift, np.var(regressors[:, 1:] @ part.law.coefficients[1:])
        doubts = {
            NO_SIGNAL: fit.gains.max() <= 0,
            SMOOTHED: max(len(each.waveform) for each in part.sources) == noise.MOST_WAVES,
            NOT_CONVERGED: not fit.converged,
            AT_LIMIT: part.law.known is None and np.mean(np.abs(shifts) > 0.9 * limit) > CROWDED,
        }
        axis, law = _whole_sample_law(
            posterior.nodes - centre, posterior.probabilities.mean(axis=0)
        )
        settings = {"max_shift": float(limit * step), "seed": problem.seed}
        if part.law.known is not None:  # those parts come first, in their columns' order
            settings["known_column"] = index - 1
        return Estimate(
            signal=self.data.in_units(signal),
            half_width=Z_95 * self.data.in_units(np.sqrt(self._curves.variance(index, factors))),
            baseline_half_width=Z_95 * self.data.in_units(np.sqrt(of_rest)),
            summary=self._summary,
            noise=problem.noise or self._noise,
            shift_axes=(axis * step,),
            shift_law=law,
            shifts=(shifts - centre)[:, None] * step,
            shift_errors=np.sqrt(variances)[:, None] * step,
            amplitudes=amplitudes / size if varies else None,
            jitter=np.minimum(_jitter(jitter, explained), limit)[:, None] * step,
            settings=settings,
            doubts=tuple(text for text, holds in doubts.items() if holds),
            converged=fit.converged,
            history=np.array(fit.history),
            effects=effects_on(fit, index, problem.design.only(self.rows))
            if problem.design
            else (),
        )

    @cached_property
    def remainder(self) -> Array:
        """(C, J): the mean of what the components leave of the observations.

        The fit's own fixed part is shrunk by its prior, which would lower a brief early response.
        """
        model, beliefs, traces = self.fit.model, self.fit.beliefs, self.fit.model.projections.traces
        moving = range(1, len(model.parts))
        left = traces.values - noise.expected(model, beliefs, moving)
        weights = (traces.present * beliefs.weights[:, None])[:, None]
        # With gaps, an observation's level is only found beside the fitted fixed part.
        fitted = noise.expected(model, beliefs, [0])
        levels = np.average(left - fitted, 2, weights + np.zeros(left.shape), keepdims=True)
        with np.errstate(invalid="ignore"):
            mean = np.sum((left - levels) * weights, axis=0) / weights.sum(axis=0)
        for index in moving:  # the components are shown on baselines of their own
            factors = beliefs.posteriors[index].factors(model.waves).mean(axis=0)
            blurred = noise.expected(model, beliefs, [index]).mean(axis=0)
            mean += blurred - self._curves.signal(index, factors)
        level = np.nanmean(traces.levels, axis=0)[:, None]
        return self.data.in_units(mean + levels.mean(axis=0)) + level

    @cached_property
    def _curves(self) -> Curves:
        return Curves(self.fit)

    @cached_property
    def _per_observation(self) -> Array:
        """(3, parts, N): the shifts, their variances, and the amplitudes."""
        found = np.empty((3, len(self.fit.model.parts), self.data.n))
        for rows, beliefs in ((self.rows, self.fit.beliefs), *self.others):
            for index, each in enumerate(beliefs.posteriors):
                rounding = np.square(np.diff(each.nodes[:2])).sum() / 12
                found[:, index, rows] = (
                    each.shifts,
                    each.shift_variances + rounding,
                    each.amplitudes,
                )
        return found

    @cached_property
    def _summary(self) -> Summary:
        return Summary.of(self.problem.data.chunks("mean"))

    @cached_property
    def _noise(self) -> Noise:
        """That of the residuals, pooled over the channels."""
        model, present = self.fit.model, self.fit.model.projections.traces.present
        mixing = np.linalg.inv(model.projections.noise.unmixing)
        values = self.data.in_units(mixing @ noise.residuals(model, self.fit.beliefs))
        levels = values.sum(axis=2, keepdims=True) / (present.sum(axis=1)[:, None, None] + TINY)
        masks = present[:1] if present.all() else present
        return residual_noise((values - levels) * present[:, None], masks)


def _jitter(scatter: laws.Scatter, explained: float) -> Array:
    """The shifts' standard deviation and the ends of its 95% interval. ``explained`` is the part of
    their variance that the covariates account for."""
    variance, margin = scatter.variance + explained, Z_95 * scatter.error
    if not scatter.is_clear:
        return np.sqrt([variance, explained, variance + margin])
    return np.sqrt(variance * np.exp(np.array([0, -1, 1]) * margin / variance))


def _whole_sample_law(shifts: Array, probabilities: Array) -> tuple[Array, Array]:
    """With each probability shared between the two nearest whole samples."""
    most = np.ceil(np.abs(shifts).max()) + 1
    axis = np.arange(-most, most + 1)
    return axis, np.maximum(1 - np.abs(axis[:, None] - shifts), 0) @ probabilities
