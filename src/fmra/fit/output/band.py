"""The uncertainty of a fitted signal and of its jitter, by Laplace's approximation."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import linalg, ndimage

from fmra.estimators.problem import Z_95
from fmra.fit.model.prior import LOOSENESS
from fmra.fit.model.shift_law import Law
from fmra.fit.numerics.algebra import cholesky, mixed, whiten
from fmra.fit.numerics.modes import multiplicity
from fmra.fit.optimise.loop import Fit
from fmra.fit.optimise.newton import Curvature
from fmra.model.arrays import TINY, Array

ANCHOR = 0.03
"""Of the hold on a signal's place that the steps have. What is reported does not depend on it."""

MOST_VALUES = 2**24
FEWEST_DRAWS = 32
"""The posterior's factor is transformed whole while it has no more values; then, draws from it."""

CONCENTRATED = 10.0
"""Rayleigh's statistic above which shifts on a circle have a mean; uniform ones pass it by chance
once in 20,000 times."""


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """Of the class ``index`` of a fit, which may have missed a jitter as wide as ``unseen``."""

    fit: Fit
    index: int
    unseen: tuple[float, ...] = ()

    @cached_property
    def centred(self) -> list[bool]:
        """Along each axis, whether there is a mean shift at which to place the signal."""
        laws = self.fit.model.shapes[self.index].laws
        return [not law.period or self._is_concentrated(axis) for axis, law in enumerate(laws)]

    def _law(self, axis: int) -> tuple[Law, slice]:
        """The class's law along an axis, and where its parameters lie among the chances."""
        model = self.fit.model
        which = self.index * model.lattice.ndim + axis
        return model.laws[which], model.law_places[which]

    def _is_concentrated(self, axis: int) -> bool:
        """Rayleigh's test, with the resultant's error under uncertain shifts."""
        curvature, (law, at) = self.fit.curvature, self._law(axis)
        assert law.period
        covariance = curvature.covariance(self.fit.model)[curvature.chances, curvature.chances]
        arrows = law.probabilities * np.exp(2j * np.pi * law.shifts / law.period)
        slopes = arrows @ law.features
        variance = (slopes @ covariance[at, at] @ slopes.conj()).real
        return bool(abs(arrows.sum()) ** 2 > CONCENTRATED * variance)

    @cached_property
    def _loosened(self) -> Curvature:
        curvature, lattice = self.fit.curvature, self.fit.model.lattice
        priors = (
            replace(prior, belief=prior.belief.loosened(lattice, errors))
            for prior, errors in zip(curvature.priors, curvature.errors, strict=True)
        )
        return replace(curvature, priors=tuple(priors))

    @cached_property
    def _factor(self) -> Array:
        """Columns whose outer products sum to the posterior covariance."""
        curvature, model = self._loosened, self.fit.model
        anchor = curvature.anchor * (ANCHOR if all(self.centred) else 1)
        prior = cholesky(anchor + curvature.prior_precision(model, LOOSENESS**2))
        # The information is measured on draws, and can come out below zero where there is none.
        gains, directions = linalg.eigh(whiten(prior, whiten(prior, curvature.observed).T))
        return whiten(prior, directions / np.sqrt(1 + np.maximum(gains, 0)), transposed=True)

    def _through_law(self, axis: int, values: Array) -> Array:
        """What each column does to the law's mean of these values."""
        law, at = self._law(axis)
        rows = self._factor[self.fit.curvature.chances][at]
        return (law.probabilities * values) @ law.features @ rows

    def variance(self, centre: Array) -> Array:
        """(C, J...): of the signal at the mean shift, less its mean over the window."""
        curvature, model, lattice = self.fit.curvature, self.fit.model, self.fit.model.lattice
        shape, modes, rows = (
            model.shapes[self.index],
            curvature.modes,
            [self._factor[curvature.cores[self.index]]],
        )
        for axis, law in enumerate(shape.laws):
            distances, turn = law.deviations()[1], 2 * np.pi / (law.period or 1)
            if law.period:
                distances = (
                    np.sin(turn * distances)
                    / turn
                    / (law.probabilities @ np.cos(turn * distances) + TINY)
                )
            rows.append(self.centred[axis] * self._through_law(axis, distances)[None])
        columns = np.vstack(rows).T
        count = max(MOST_VALUES // shape.signal.size, FEWEST_DRAWS)
        if count < len(columns):
            columns = (
                np.random.default_rng(self.fit.data.seed).choice((-1, 1), (count, len(columns)))
                @ columns
                / np.sqrt(count)
            )
        slopes, total = lattice.slopes(shape.signal), np.zeros(())
        for batch in np.array_split(
            columns,
            min(len(columns), FEWEST_DRAWS * shape.signal.size * len(columns) // MOST_VALUES + 1),
        ):
            changes = modes.values(batch[:, : modes.size]) - np.tensordot(
                batch[:, modes.size :], slopes, 1
            )
            changes = lattice.delayed(changes, centre)[lattice.shown]
            total = total + np.square(changes - changes.mean(lattice.axes, keepdims=True)).sum(
                axis=0
            )
        rest = (modes.rest * self._loosened.variances[self.index]).sum(lattice.axes)
        beyond = np.square(modes.basis) @ rest / lattice.volume
        total = total + beyond.reshape(-1, *(1,) * lattice.ndim)
        return total + self._of_patterns(centre) + self._of_unseen_jitter()

    def _of_unseen_jitter(self) -> Array | float:
        """A model with no shifts may be blurred by as much jitter as would go undetected."""
        lattice, signal = self.fit.model.lattice, self.fit.model.signals[self.index]
        if any(lattice.reach):
            return 0.0
        shown = signal[lattice.shown]
        mode = "wrap" if lattice.periodic else "nearest"
        blurred = ndimage.gaussian_filter(shown, (0, *self.jitter()[2]), mode=mode)
        return np.square(shown - blurred) / 2

    def _of_patterns(self, centre: Array) -> Array:
        """The variance from the patterns across channels, which the prior takes as known.

        Each that stands out may be off along any other, by the error of a regression on its course.
        """
        curvature, lattice = self.fit.curvature, self.fit.model.lattice
        modes, count = curvature.modes, len(curvature.modes.basis)
        spectra = modes.spectra(self.fit.model.signals[self.index])
        power = (multiplicity(lattice) * np.square(np.abs(spectra))).reshape(count, -1)
        power[:, 0] = 0
        information = power @ (1 / curvature.errors[self.index]).reshape(count, -1).T + TINY
        own = np.diag(information)
        errors = (1 - np.eye(count)) / information * (own / (own + count))[:, None]
        courses = lattice.delayed(lattice.inverse(spectra), centre)[lattice.shown]
        courses -= courses.mean(lattice.axes, keepdims=True)
        return mixed(lattice.volume * np.square(modes.basis) @ errors.T, courses**2, lattice.ndim)

    def jitter(self) -> Array:
        """(3, d): the shifts' standard deviation in samples, and the ends of its 95% interval."""
        model, information, found = self.fit.model, self.fit.curvature.information, []
        shape, modes = model.shapes[self.index], information.modes
        for axis, (law, slope) in enumerate(
            zip(
                shape.laws,
                modes.core(modes.spectra(model.lattice.slopes(shape.signal))),
                strict=True,
            )
        ):
            if len(law.shifts) == 1:
                # Jitter would add its variance along the slope, where noise has one over this.
                precision = slope @ information.precision @ slope
                most = np.sqrt(
                    Z_95 * np.sqrt(2 / information.counts[self.index]) / (precision + TINY)
                )
                most = max([most, *self.unseen[axis : axis + 1]])
                found.append([0, 0, min(most, model.lattice.window[axis] / 2)])
                continue
            error = np.linalg.norm(self._through_law(axis, law.deviations()[1] ** 2))
            ratio = min(Z_95 * error / (2 * law.spread**2 + TINY), np.log(len(law.shifts)))
            found.append([law.spread, law.spread * np.exp(-ratio), law.spread * np.exp(ratio)])
        return np.array(found).T
