"""Algorithms 1 and 2 on observations: h and r chosen from the data, and a jackknife band."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import add
from typing import Self

import numpy as np

from fmra.estimators import jackknife
from fmra.estimators.noise_estimation import noise_from_observations
from fmra.estimators.paper.psi import Psi, Transform, lag_transform
from fmra.estimators.problem import Estimate, Problem
from fmra.model.arrays import Array
from fmra.model.noise import Noise, pair_counts
from fmra.moments.lag_sums import LagSums

Formula = Callable[[Psi, float, float], Transform]
"""An algorithm's transform, from Psi, the regularization and the highest frequency needed."""

SIGNIFICANT = 3.0
"""Standard errors by which the power spectrum must differ from zero to count."""

# A volume's lag sums are large, so its jackknife has fewer batches.
_VOLUME_BATCHES = 4
# Relative rounding in the power spectrum, and in a frequency.
_ROUNDING = 1e-9
# One frequency's vote for signal outweighs three against, which is about the width of a zero.
_LARGEST_VOTE = 4 * SIGNIFICANT
# Without noise, interpolation still leaves about this share of the peak power at a zero.
_POWER_AT_A_ZERO = 1e-5
# Cut-offs are tried this far past the reach, as frequencies too faint to detect can still help.
_PAST_THE_REACH = 1.5
# Values of r to try. In 2-D and 3-D each costs a ray for every frequency.
_TRIALS_FOR_TRACES, _TRIALS_OTHERWISE = 8, 3
# An integral below 1% of the transform's peak is swamped by the errors of the rule.
_LEAST_POWER_AT_ORIGIN = 1e-4


@dataclass(frozen=True, eq=False)
class Evidence:
    """Psi from all the observations, and the batches that measure its sampling error."""

    psi: Psi
    batches: list[LagSums]
    noise: Noise

    @classmethod
    def of(cls, problem: Problem) -> Self:
        data, grid = problem.data, problem.grid
        noise = problem.noise or noise_from_observations(problem)
        count = jackknife.BATCHES if grid.ndim < 3 else _VOLUME_BATCHES
        raw = problem.batches or (
            LagSums.of(data.chunks("moments", rows), grid.shape) for rows in data.batches(count)
        )
        batches = [sums.debiased(noise, grid) for sums in raw]
        return cls(Psi.of(reduce(add, batches), grid), batches, noise)

    def replicates(self) -> Iterator[Psi]:
        return (Psi.of(sums, self.psi.grid) for sums in jackknife.leave_each_out(self.batches))

    @cached_property
    def noise_power(self) -> Array:
        """On the same frequencies as the diagonal."""
        grid = self.psi.grid
        sums = self.noise.autocovariance(grid) * pair_counts(grid.shape)
        padded = tuple(self.psi.padding * size for size in grid.shape)
        return np.abs(lag_transform(sums, grid, padded))

    @cached_property
    def standard_error(self) -> Array:
        """Of the diagonal: sqrt((2 P S + S^2) / N), for signal power P and noise power S."""
        psi, noise = self.psi, self.noise_power
        error = np.sqrt(noise * (2 * np.maximum(psi.diagonal, 0) + noise) / psi.sums.n)
        return np.maximum(error, _ROUNDING * np.abs(psi.diagonal).max())  # rounding, without noise

    @cached_property
    def reach(self) -> float:
        """The frequency beyond which the power spectrum is lost in its error."""
        # Capping each frequency's vote lets the sum cross a zero but not a long empty stretch.
        votes = np.clip(self.psi.diagonal / self.standard_error, 0, _LARGEST_VOTE) - SIGNIFICANT
        radii, shells = _shells(self.psi.frequencies)
        tally = np.cumsum(np.bincount(shells, votes.ravel()) / np.bincount(shells))
        return float(radii[max(int(np.argmax(tally)), self.psi.padding)])

    def errors_within_reach(self) -> Array:
        return self.standard_error[_radius(self.psi.frequencies) <= self.reach]

    def indistinguishable_power(self) -> float:
        """A threshold for Algorithm 2: power below it could be a zero seen through noise."""
        at_a_zero = self.noise_power.max() / np.sqrt(self.psi.sums.n)
        return float(SIGNIFICANT * at_a_zero + _POWER_AT_A_ZERO * self.psi.diagonal.max())


def tuned_estimate(evidence: Evidence, problem: Problem, formula: Formula) -> Estimate:
    """Apply ``formula`` with the problem's h and r, or with those of least estimated risk."""
    psi = evidence.psi
    cutoff = 1 / problem.bandwidth if problem.bandwidth else _PAST_THE_REACH * evidence.reach
    given = problem.regularization
    candidates = [given] if given else _regularizations(evidence)
    whole = [formula(psi, r, cutoff) for r in candidates]
    replicates = [[formula(part, r, cutoff) for r in candidates] for part in evidence.replicates()]
    best, bandwidth = 0, problem.bandwidth
    if bandwidth is None or given is None:
        radii, _ = _shells(whole[0].frequencies)
        last = max(int(np.searchsorted(radii, cutoff, side="right")) - 1, 1)
        shells = np.arange(last if bandwidth else 1, last + 1)
        risks = [
            _risk(psi, transform, [row[index] for row in replicates])[shells]
            for index, transform in enumerate(whole)
        ]
        best, place = divmod(int(np.argmin(risks)), len(shells))
        # Just past the shell, so that rounding cannot drop it.
        bandwidth = bandwidth or float((1 - _ROUNDING) / radii[shells[place]])
    return Estimate(
        signal=whole[best].deconvolve(bandwidth, problem.kernel),
        half_width=jackknife.half_width(
            [row[best].deconvolve(bandwidth, problem.kernel) for row in replicates]
        ),
        summary=psi.sums.summary,
        noise=evidence.noise,
        settings={"bandwidth": bandwidth, "regularization": float(candidates[best])},
        doubts=_doubts(evidence),
    )


def _regularizations(evidence: Evidence) -> list[float]:
    """Values of r whose floors span the sampling error of the diagonal."""
    errors = evidence.errors_within_reach()
    count = _TRIALS_FOR_TRACES if evidence.psi.grid.ndim == 1 else _TRIALS_OTHERWISE
    floors = np.geomspace(errors.min(), SIGNIFICANT * errors.max(), count)
    return list(evidence.psi.floor(1.0) / floors)


def _risk(psi: Psi, transform: Transform, replicates: list[Transform]) -> Array:
    """The estimated squared error, up to a constant, of cutting off after each shell.

    Keeping a frequency wins its power, and costs its variance and its bias. The bias shows in
    the modulus, which the power spectrum gives without any integral.
    """
    nearest = (
        np.round((coarse - fine[0]) / (fine[1] - fine[0])).astype(int)
        for fine, coarse in zip(psi.frequencies, transform.frequencies, strict=True)
    )
    power = psi.diagonal[np.ix_(*nearest)]
    bias = np.abs(transform.values) - np.sqrt(np.maximum(power, 0))
    cost = bias**2 + jackknife.variance([replicate.values for replicate in replicates]) - power
    _, shells = _shells(transform.frequencies)
    return np.cumsum(np.bincount(shells, cost.ravel()))


def _radius(frequencies: tuple[Array, ...]) -> Array:
    """The largest component of each frequency: a tensor-product kernel cuts off along cubes."""
    return reduce(np.maximum, np.ix_(*(np.abs(axis) for axis in frequencies)))


def _shells(frequencies: tuple[Array, ...]) -> tuple[Array, Array]:
    """The distinct radii, and the index among them of each frequency."""
    radii = np.unique(np.abs(np.concatenate(frequencies)))
    return radii, np.searchsorted(radii, _radius(frequencies).ravel())


def _doubts(evidence: Evidence) -> tuple[str, ...]:
    psi = evidence.psi
    origin = tuple(int(np.abs(axis).argmin()) for axis in psi.frequencies)
    if psi.integral**2 > max(
        evidence.standard_error[origin], _LEAST_POWER_AT_ORIGIN * psi.diagonal.max()
    ):
        return ()
    return (
        "The signal's integral cannot be told from zero, and Kotlarski's formula builds on it; "
        'use method "auto".',
    )
