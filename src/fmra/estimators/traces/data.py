"""A problem about traces, in the units of the fits, and a fit's way back to the caller's."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from fmra.estimators import levelling
from fmra.estimators.noise_estimation import valid_noise
from fmra.estimators.problem import NOT_CONVERGED, Z_95, Estimate, Problem
from fmra.estimators.traces import tails
from fmra.estimators.traces.newton import Fit
from fmra.model.arrays import Array
from fmra.model.interpolation import delayed
from fmra.moments.averages import Summary
from fmra.moments.second import Moments

AT_LIMIT = (
    "Many shifts lie at the largest that was allowed, so some may be larger; raise max_shift, or "
    "cut longer observations."
)


@dataclass(frozen=True, eq=False)
class Traces:
    """The moments of ``(observations - level) / scale``, from one pass over them."""

    problem: Problem
    moments: Moments
    level: float
    scale: float
    dither: float = 0.0

    @classmethod
    def of(cls, problem: Problem) -> Self:
        # Moments about a rough level lose no digits to a large baseline.
        rough = np.mean(next(problem.data.chunks("moments", range(1))), dtype=float)
        raw = Moments.of(chunk - rough for chunk in problem.data.chunks("moments"))
        mean = raw.mean - raw.mean.mean()
        second = raw.covariance + np.outer(mean, mean)
        # Offsets of whole traces, which the fits ignore, must not set the scale.
        scale = float(np.sqrt(np.diag(second).mean() - second.mean()))
        moments = Moments(raw.n, mean / scale, second / scale**2)
        return cls(problem, moments, float(rough + raw.mean.mean()), scale)

    def subset(self, count: int) -> Self:
        """At most ``count`` of the traces, in the same units."""
        data = self.problem.data.subset(count)
        if data is self.problem.data:
            return self
        return replace(self, problem=replace(self.problem, data=data))._recounted()

    def dithered(self, variance: float) -> Self:
        """The traces with white noise of this variance added, the same on every pass."""
        return replace(self, dither=variance)._recounted()

    def _recounted(self) -> Self:
        return replace(self, moments=Moments.of(self.chunks("moments", np.float64)))

    def chunks(self, stage: str, dtype: type) -> Iterator[Array]:
        """The observations in the fits' units."""
        generator = np.random.Generator(np.random.SFC64(self.problem.seed))
        for chunk in self.problem.data.chunks(stage):
            scaled = chunk - self.level
            scaled *= 1 / self.scale
            if self.dither:  # uniform variates are the quickest to draw
                uniform = generator.random(chunk.shape, dtype=np.float32) - 0.5
                scaled += uniform * float(np.sqrt(12 * self.dither))
            yield scaled.astype(dtype, copy=False)

    @cached_property
    def steady_moments(self) -> Moments:
        """The moments to fit. They differ from ``moments`` only if the noise has heavy tails."""
        sample = (self.problem.data.sample() - self.level) / self.scale
        return tails.steadied(self.moments, sample, self.known_noise)

    @cached_property
    def known_noise(self) -> Array | None:
        noise = self.problem.noise
        if noise is None:
            return None
        covariance = noise.covariance(self.problem.grid) / self.scale**2
        within = np.diag(covariance).mean() - covariance.mean()
        if covariance.mean() > levelling.LARGE * within:  # the traces have had theirs taken out
            covariance = _without_offset(covariance) + within / len(covariance)
        # An estimated covariance can have slightly negative eigenvalues.
        values, vectors = np.linalg.eigh(covariance)
        return (vectors * np.maximum(values, 0)) @ vectors.T

    @cached_property
    def largest_variance(self) -> float:
        """The largest second moment along any direction but the constant one."""
        return float(np.linalg.eigvalsh(_without_offset(self.moments.second))[-1])

    @property
    def reach(self) -> int:
        """The largest shift, in whole samples."""
        grid, limit = self.problem.grid, self.problem.max_shift
        if limit is None:
            return max(int(0.45 * grid.size), 2)
        return int(np.clip(np.ceil(limit[0] / grid.cell), 1, grid.size))

    @property
    def support(self) -> tuple[float, float]:
        ((low, high),) = self.problem.support or ((-np.inf, np.inf),)
        return low / self.problem.grid.cell, high / self.problem.grid.cell

    @property
    def summary(self) -> Summary:
        scaled = self.steady_moments.summary
        mean = self.level + self.scale * scaled.mean
        return Summary(scaled.n, mean, self.scale**2 * scaled.variance)

    def estimate(self, fit: Fit, shifts: Array | None = None, *, sharp: bool = False) -> Estimate:
        """The fit in the caller's units, on the baseline that gives the observed overall mean.

        If the shifts are ``sharp``, their own mean places the signal, and no prior has a say.
        """
        model, state, spacing = fit.objective.model, fit.state, self.problem.grid.cell
        centre = shifts.mean() if sharp and shifts is not None else model.mean_shift(state)
        signal = delayed(state.signal, [centre])[model.window]
        signal -= model.averaging(state) @ state.signal
        law = np.interp(model.knots + centre, model.knots, state.law, left=0, right=0)
        variance = replace(fit, priors=fit.priors.loosened()).variances()
        variance += self.moments.covariance.mean() / self.moments.n
        crowded = state.law[[0, -1]].max() > 0.2 * state.law.max()
        return Estimate(
            signal=self.level + self.scale * signal,
            half_width=Z_95 * self.scale * np.sqrt(np.maximum(variance, 0)),
            summary=self.summary,
            noise=self.problem.noise or valid_noise(self.scale**2 * model.autocovariance(state)),
            shift_axes=(model.knots * spacing,),
            shift_law=law / law.sum(),
            shifts=None if shifts is None else (shifts[:, None] - centre) * spacing,
            settings={"max_shift": model.reach * spacing, "seed": self.problem.seed},
            doubts=(() if fit.converged else (NOT_CONVERGED,)) + ((AT_LIMIT,) if crowded else ()),
        )


def _without_offset(second: Array) -> Array:
    """A second moment of traces, as it would be with each trace's own mean taken out."""
    second = second - second.mean(axis=0)
    return second - second.mean(axis=1, keepdims=True)
