"""The uncertainty of a fitted signal and of its jitter, by Laplace's approximation."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import linalg, ndimage

from fmra.estimators.problem import Z_95
from fmra.fit.inference.curvature import Curvature
from fmra.fit.model.prior import LOOSENESS, loosened
from fmra.fit.model.shift_law import ShiftLaw
from fmra.fit.numerics.algebra import cholesky, mixed, power, whiten
from fmra.fit.optimise.loop import Fit
from fmra.fit.optimise.resolution import shift_precision
from fmra.fit.select.search import Contest
from fmra.model.arrays import TINY, Array
from fmra.model.grid import along

CONSTRAINT = 0.03
"""Of the hold on a signal's place that the steps have. What is reported does not depend on it."""

BATCH_VALUES = 2**19
"""The posterior's factor is transformed in batches of about so many values."""

CONCENTRATED = 10.0
"""Rayleigh's statistic above which shifts on a circle have a mean; uniform ones pass it by chance
once in 20,000 times."""


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """Of the class ``index`` of a fit, which came out of a contest with its null model."""

    fit: Fit
    index: int
    contest: Contest

    @cached_property
    def centred(self) -> list[bool]:
        """Along each axis, whether there is a mean shift at which to place the signal."""
        laws = self.fit.model.components[self.index].laws
        return [not law.period or self._is_concentrated(axis) for axis, law in enumerate(laws)]

    def _law(self, axis: int) -> tuple[ShiftLaw, slice]:
        """The class's law along an axis, and where its values lie among the mixing parameters."""
        model = self.fit.model
        which = self.index * model.lattice.ndim + axis
        return model.laws[which], model.law_places[which]

    def _is_concentrated(self, axis: int) -> bool:
        """Rayleigh's test, with the resultant's error under uncertain shifts."""
        curvature, (law, at) = self.fit.curvature, self._law(axis)
        assert law.period
        precision = (
            curvature.observed + curvature.constraint + curvature.prior_precision(self.fit.model)
        )
        covariance = np.linalg.inv(precision)[curvature.mixing, curvature.mixing]
        arrows = law.probabilities * np.exp(2j * np.pi * law.shifts / law.period)
        slopes = arrows @ law.features
        variance = (slopes @ covariance[at, at] @ slopes.conj()).real
        return bool(abs(arrows.sum()) ** 2 > CONCENTRATED * variance)

    @cached_property
    def _loosened(self) -> Curvature:
        curvature = self.fit.curvature
        return replace(curvature, priors=tuple(map(loosened, curvature.priors, curvature.errors)))

    @cached_property
    def _factor(self) -> Array:
        """Columns whose outer products sum to the posterior covariance."""
        curvature, model = self._loosened, self.fit.model
        constraint = curvature.constraint * (CONSTRAINT if all(self.centred) else 1)
        prior = cholesky(constraint + curvature.prior_precision(model, LOOSENESS**2))
        # The information is measured on draws, and can come out below zero where there is none.
        gains, directions = linalg.eigh(whiten(prior, whiten(prior, curvature.observed).T))
        return whiten(prior, directions / np.sqrt(1 + np.maximum(gains, 0)), transposed=True)

    def _through_law(self, axis: int, values: Array) -> Array:
        """What each column does to the law's mean of these values."""
        law, at = self._law(axis)
        rows = self._factor[self.fit.curvature.mixing][at]
        return (law.probabilities * values) @ law.features @ rows

    def variances(self, centre: Array, errors: Array | None) -> tuple[Array, Array]:
        """(C, J...) each: of the signal at the mean shift, less its mean over the window; and the
        part of that which comes from the error of the mean shift. At a reference observation's
        shift, its ``errors`` (d,) take the place of that."""
        curvature, model, lattice = self.fit.curvature, self.fit.model, self.fit.model.lattice
        modes, delay = curvature.modes, lattice.delays(centre[None])[0]

        def shown(spectra: Array) -> Array:
            values = lattice.inverse(spectra * delay)[lattice.shown]
            return values - values.mean(lattice.axes, keepdims=True)

        slopes, places = shown(lattice.slopes(model.spectra[self.index])), self._places()
        of_place = np.einsum("a...,ab,b...->...", slopes, places @ places.T, slopes)
        total = of_place
        if modes.size:
            columns, total = (
                np.vstack([self._factor[curvature.cores[self.index]], places]).T,
                np.zeros(()),
            )
            for batch in np.array_split(
                columns, min(len(columns) * slopes[0].size // BATCH_VALUES + 1, len(columns))
            ):
                changes = shown(modes.spectra(modes.joined(batch[:, : modes.size])))
                changes -= np.tensordot(batch[:, modes.size :], slopes, 1)
                total = total + np.square(changes).sum(axis=0)
        alone, with_background = self._variances()
        rest = (lattice.multiplicity * (with_background - alone) + modes.rest * alone).sum(
            lattice.axes
        )
        total = total + along(np.square(modes.basis) @ rest / lattice.volume, 0, 1 + lattice.ndim)
        if errors is not None:
            of_reference = np.tensordot(errors**2, slopes**2, 1)
            total, of_place = np.maximum(total - of_place, 0) + of_reference, of_reference
        return total + self._of_patterns(centre) + self._of_undetected_jitter(), of_place

    def _places(self) -> Array:
        """(d, columns): what each column does to the mean shift."""
        rows = []
        for axis, law in enumerate(self.fit.model.components[self.index].laws):
            distances = law.deviations()[1]
            if law.period:
                turn = 2 * np.pi / law.period
                resultant = law.probabilities @ np.cos(turn * distances)
                distances = np.sin(turn * distances) / turn / (resultant + TINY)
            rows.append(self.centred[axis] * self._through_law(axis, distances))
        return np.array(rows)

    def _variances(self) -> tuple[Array, Array]:
        """Of each mode on its own; and with any background, which can stand in for as much as the
        shifts leave."""
        curvature, errors = self._loosened, self._loosened.errors[self.index]
        local = curvature.priors[self.index].local
        alone = 1 / (1 / errors + 1 / local)
        if background := curvature.background:
            first = curvature.information.expectations.first[self.index]
            kept = power(self.fit.model.lattice.comb(first / (first.sum() + TINY)))
            ratios = (background.prior.local[0] / errors[0]).clip(max=1e6)
            ratios.flat[0] = 0
            errors = errors / (1 - np.minimum(kept, 1) * ratios / (1 + ratios))
        return alone, 1 / (1 / errors + 1 / local)

    def _of_undetected_jitter(self) -> Array | float:
        """A model with no shifts may be blurred by as much jitter as would go undetected."""
        lattice, signal = self.fit.model.lattice, self.fit.model.signals[self.index]
        if any(lattice.max_shift):
            return 0.0
        shown, mode = signal[lattice.shown], "wrap" if lattice.periodic else "nearest"
        blurred = ndimage.gaussian_filter(shown, (0, *self.jitter()[2]), mode=mode)
        return np.square(shown - blurred) / 2

    def _of_patterns(self, centre: Array) -> Array | float:
        """The variance from the patterns across channels, which the prior takes as known.

        Each that stands out may be off along any other, by the error of a regression on its course.
        """
        curvature, lattice = self.fit.curvature, self.fit.model.lattice
        modes, count = curvature.modes, len(curvature.modes.basis)
        if count == 1:
            return 0.0
        coordinates = modes.coordinates(self.fit.model.spectra[self.index])
        powers = (lattice.multiplicity * power(coordinates)).reshape(count, -1)
        powers[:, 0] = 0
        information = powers @ (1 / curvature.errors[self.index]).reshape(count, -1).T + TINY
        own = np.diag(information)
        errors = (1 - np.eye(count)) / information * (own / (own + count))[:, None]
        courses = lattice.inverse(coordinates * lattice.delays(centre[None])[0])[lattice.shown]
        courses -= courses.mean(lattice.axes, keepdims=True)
        return mixed(lattice.volume * np.square(modes.basis) @ errors.T, courses**2, lattice.ndim)

    def jitter(self) -> Array:
        """(3, d): the shifts' standard deviation in samples, and the ends of its 95% interval."""
        model = self.fit.model
        if not any(model.lattice.max_shift):
            return np.outer((0, 0, 1), self._undetected_jitter())
        found, precisions = [], shift_precision(model, with_prior=False)
        for axis, law in enumerate(model.components[self.index].laws):
            variance = law.spread**2 + TINY
            error = np.linalg.norm(self._through_law(axis, law.deviations()[1] ** 2))
            if (
                model.own_prior or not self.fit.curvature.modes.size
            ):  # its information is that of known shifts
                error *= 1 + 1 / (variance * precisions[axis] + TINY)
            ratio = min(Z_95 * error / (2 * variance), np.log(len(law.shifts)))
            found.append(law.spread * np.exp([0, -ratio, ratio]))
        return np.array(found).T

    def _undetected_jitter(self) -> Array:
        """(d,): the upper end of the interval for a model with no shifts.

        Jitter would add its variance along the signal's slope, where the noise has its own. And
        the best fit with shifts, unless it lost clearly, may have been right.
        """
        model, contest, n = self.fit.model, self.contest, self.fit.task.data.n
        most = np.sqrt(Z_95 * np.sqrt(2 / n) / (shift_precision(model, with_prior=False) + TINY))
        gain = (
            contest.shifted.expectations.log_likelihood - contest.null.expectations.log_likelihood
        )
        # Beside a background, what moves is not this signal.
        if gain > -(Z_95**2) / 2 and contest.shifted.model.background is None:
            most = np.hypot(most, [law.spread for law in contest.shifted.model.components[0].laws])
        return np.minimum(most, np.array(model.lattice.window) / 2)
