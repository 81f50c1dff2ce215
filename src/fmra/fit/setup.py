"""From a problem to the data in the fit's units, the terms that may be tried, and the starts."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import fft

from fmra.estimators.problem import Problem
from fmra.fit.data import Data
from fmra.fit.inference.moments import moment_expectations
from fmra.fit.model.model import Model
from fmra.fit.noise import hum
from fmra.fit.noise.autoregression import NestedOrders
from fmra.fit.noise.counts import CountLaw, count_law
from fmra.fit.noise.model import NoiseModel
from fmra.fit.numerics.algebra import outer, power
from fmra.fit.optimise import resolution
from fmra.fit.optimise.loop import Fit, Task
from fmra.fit.optimise.starts import Starts
from fmra.fit.terms.amplitudes import Amplitudes
from fmra.fit.terms.background import Background
from fmra.fit.terms.colour import Colour
from fmra.fit.terms.count_amplitudes import CountAmplitudes
from fmra.fit.terms.drift import Drift
from fmra.fit.terms.levels import Levels
from fmra.fit.terms.profile import Profile
from fmra.fit.terms.spikes import Spikes
from fmra.fit.terms.term import Term
from fmra.fit.terms.whole_shifts import WholeShifts
from fmra.model.arrays import Array
from fmra.model.grid import along
from fmra.model.noise import CovarianceNoise, WhiteNoise, expected_periodogram
from fmra.moments.averages import Summary

FARTHEST = 0.45
"""In windows: the largest shift, unless the caller gives one. Past a half, no sample is shared."""

FLOOR_OF_STRONGEST, FLOOR_OF_MEAN = 1e-5, 1e-3
"""The noise's floor: of the power with which the observations vary at their strongest frequency,
but at most so much of its mean. Where the noise is below it, whitening would magnify every small
departure from the model. Only pretending that there is more would bias the fit, so it is added."""

COARSER = 30.0
"""The factor on both for images and volumes, whose short predictors span a narrower range."""

QUIETEST = 0.1
"""The share of the frequencies that must be below the floor for that."""

SAMPLED_VALUES = 2**19

ADDED = 0.25
"""For the moments, white noise is added to counts, of up to this variance and this share of their
largest. Rare counts vary far more than Gaussian noise does, and empty bins would weigh too much."""

OWN_OFFSET = 3.0
"""A given noise's power at zero frequency is kept within this factor of its neighbours'."""


def optional_terms(problem: Problem) -> list[Term]:
    """The terms that the data may ask for. A new term is listed here."""
    terms: list[Term] = [Levels(), Drift(), WholeShifts()]
    if problem.noise is None:
        terms.append(Profile())
    if problem.amplitudes is None:
        terms.append(Amplitudes())
    if problem.fixed is not False:
        terms += [Spikes(), Background()]
    return terms


@dataclass(frozen=True, eq=False)
class Setup:
    """A family of models for some data: the terms that each has, and the law if they are counts.

    A family of counts either has ``spikes``, which are the starts' own, or has none.
    """

    starts: Starts
    task: Task
    required: tuple[Term, ...]
    counts: CountLaw | None = None
    spikes: Array | None = None

    @property
    def gaussian(self) -> Self:
        """Itself or, for counts, the plainest family in Gaussian noise."""
        if self.counts is None:
            return self
        return type(self)(
            self.starts, Task(self.starts.data, self.task.limits), (self.starts.colour,)
        )

    @classmethod
    def of(cls, problem: Problem) -> Self:
        """In Gaussian noise."""
        data, grid = Data.of(problem.data, problem.seed), problem.grid
        sample = list(data.subset(SAMPLED_VALUES // data.size + 2).chunks("sampling"))
        masks = [each.present for each in sample if each.present is not None]
        highest = NestedOrders.within(
            np.concatenate(masks or [np.ones((1, *grid.shape), bool)])
        ).top
        noise = NoiseModel.white(data.window, np.ones(len(data.scale)))
        if grid.ndim == 1 and not problem.periodic:
            noise = replace(noise, hum=hum.lines(data))
        given, autocovariance = problem.noise, None
        if isinstance(given, CovarianceNoise):  # stationary, but for a variance at each sample
            variances = (
                np.diag(given.matrix) + FLOOR_OF_STRONGEST * (given.sigma or data.scale.max()) ** 2
            )
            noise = replace(noise, weights=(weights := variances.mean() / variances))
            given = CovarianceNoise(given.matrix * np.sqrt(np.outer(weights, weights)))
        if given is not None:
            autocovariance = _without_offset(given.autocovariance(grid)) / along(
                data.scale**2, 0, 1 + grid.ndim
            )
        data = replace(
            data, dither=_dither(np.concatenate([each.values for each in sample]), autocovariance)
        )
        if autocovariance is not None:
            autocovariance[:, *np.subtract(grid.shape, 1)] += data.dither
        colour, limits = Colour(highest, autocovariance), _limits(problem)
        return cls(
            Starts(data, limits, problem.periodic, noise, colour),
            Task(data, limits, tuple(optional_terms(problem))),
            (colour, Amplitudes()) if problem.amplitudes else (colour,),
        )

    @classmethod
    def families(cls, problem: Problem) -> list[Self]:
        """The families for counts, if the values may be counts and the caller allows it, and the
        Gaussian one, unless the counts are too sparse for it."""
        gaussian, allowed = (
            cls.of(problem),
            not (problem.noise or problem.amplitudes or problem.fixed),
        )
        if not allowed or not (law := count_law(problem.data)):
            return [gaussian]
        raw = replace(gaussian.task.data, scale=np.ones(problem.data.count), dither=0.0, raw=True)
        optional = (CountAmplitudes(),) * (problem.amplitudes is None and not law.binary)
        counting = cls(gaussian.starts, Task(raw, gaussian.task.limits, optional), (), law)
        found = [counting]
        if problem.fixed is None and gaussian.starts.spikes is not None:
            found.append(replace(counting, spikes=gaussian.starts.spikes))
        return found if law.is_sparse else [*found, gaussian]

    def for_moments(self, problem: Problem) -> Self:
        """The family that is fitted to the mean and the covariance, and has only the colour.

        In the moments of counts a spike looks like more noise, so theirs is taken as known.
        """
        starts = self.starts
        if problem.noise is None and (law := count_law(problem.data)):
            variances = law.variance(Summary.of(problem.data.chunks("counts")).mean)
            added = max(ADDED * min(variances.max(), 1) - variances.min(), 0)
            variances, scale = variances + added, starts.data.scale[0]
            white = WhiteNoise(np.sqrt(variances.mean()) / scale).autocovariance(problem.grid)
            starts = replace(
                starts,
                data=replace(starts.data, dither=float(added / scale**2)),
                noise=replace(starts.noise, weights=variances.mean() / variances),
                colour=Colour(0, white[None]),
            )
        return type(self)(
            starts, Task(starts.data, starts.limits, (), moment_expectations), (starts.colour,)
        )

    def on_subset(self, count: int) -> Self:
        if (data := self.starts.data.subset(count)) is self.starts.data:
            return self
        own = replace(self.task.data, observations=data.observations) if self.counts else data
        return replace(
            self, starts=replace(self.starts, data=data), task=replace(self.task, data=own)
        )

    def fit(self, model: Model, *terms: Term) -> Fit:
        """From one of the starts, with these terms besides the required ones."""
        if self.counts:
            spikes = None if self.spikes is None else self.starts.data.in_units(self.spikes)
            model, terms = replace(self.starts.as_counts(model, self.counts), spikes=spikes), ()
        elif model.noise.drift.any() and Drift() in self.task.optional:
            terms = (*terms, Drift())
        model = resolution.suited(model, None, self.task.limits, finer=True)
        fit = Fit(self.task, model, (*self.required, *terms))
        # Once the shifts have made up for the amplitudes, nothing would show the need for them.
        if (term := CountAmplitudes()) in self.task.optional and fit.update(term).evidence > 0:
            return Fit(self.task, fit.update(term).model, (*fit.terms, term))
        return fit


def _limits(problem: Problem) -> tuple[int, ...]:
    window = np.array(problem.grid.shape)
    limits = window if problem.periodic else np.maximum(np.floor(FARTHEST * window), 2)
    if problem.max_shift:
        limits = np.clip(np.ceil(np.divide(problem.max_shift, problem.grid.spacing)), 1, window)
    return tuple(limits.astype(int).tolist())


def _dither(values: Array, given: Array | None) -> float:
    """The floor, if some frequencies have less noise, or some sum of the channels does, as under an
    average reference, if only at the highest frequencies."""
    taper = outer([np.hanning(size + 2)[1:-1] for size in values.shape[2:]]).astype(np.float32)
    varying = (values - values.mean(axis=0)) * (
        taper / np.sqrt(np.sum(taper**2) * (len(values) - 1))
    )
    spectra = fft.rfftn(varying, axes=range(2, values.ndim))
    powers = power(spectra).sum(axis=0, dtype=float)
    levels = [np.quantile(powers, QUIETEST)]
    for band in (spectra, spectra[..., -math.ceil(QUIETEST * spectra.shape[-1]) :]):
        rows = band.swapaxes(0, 1).reshape(values.shape[1], -1).astype(complex)
        levels.append(np.linalg.eigvalsh((rows @ rows.T.conj()).real)[0] / band[0, 0].size)
    levels += [] if given is None else [expected_periodogram(each).min() for each in given]
    floor = min(FLOOR_OF_STRONGEST * powers.mean(axis=0).max(), FLOOR_OF_MEAN * powers.mean())
    floor *= COARSER if taper.ndim > 1 else 1
    return float(floor) if min(levels) < floor else 0.0


def _without_offset(autocovariance: Array) -> Array:
    """Each observation has an offset of its own, so a constant in the covariance means nothing."""
    powers = expected_periodogram(autocovariance)
    constant, beside = powers.flat[0], max(powers.flat[1], 0)
    kept = np.clip(constant, beside / OWN_OFFSET, beside * OWN_OFFSET)
    return autocovariance - (constant - kept) / np.prod((np.array(autocovariance.shape) + 1) // 2)
