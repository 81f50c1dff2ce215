"""What the aligned residuals clearly hold, which the signal therefore lacks."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import ndimage

from fmra.fit.model.model import Model
from fmra.fit.numerics.algebra import column_sums, mixed, power
from fmra.fit.output.misfit.residuals import FEWEST, AlignedResiduals
from fmra.model.arrays import TINY, Array
from fmra.model.grid import along

SMOOTHING = 5
"""The frequencies along each axis over which power is averaged."""

BEYOND_CHANCE = (6.0, 2.0)
"""Times its expected power, from which a mean residual is no chance: at the many frequencies that
the fit drops, and at those that it keeps."""

SHAPES_VARY = (6.0, 0.1)
"""The same where the shapes plainly vary. The model is then wrong, and its weights gain nothing."""


HIGHEST = 0.85
"""Of the highest frequency. Those above stand for it."""


@dataclass(frozen=True, eq=False)
class Bias:
    """The residuals' mean, at the frequencies where it is beyond their scatter. The fit has these
    Wiener ``gains``."""

    residuals: AlignedResiduals
    gains: Array
    shapes_vary: bool

    def given(self, surplus: float) -> Array:
        """(C, domain...), if the residuals' mean amplitude is so much above the one reported."""
        residuals, lattice = self.residuals, self.residuals.lattice
        mean = column_sums(residuals.spectra) / len(residuals)
        mean = mean + surplus * lattice.transform(residuals.shape * residuals.coverage)
        thresholds = np.interp(
            self.gains, (0, 1), SHAPES_VARY if self.shapes_vary else BEYOND_CHANCE
        )
        kept = _beyond_chance(mean, residuals, thresholds / (len(residuals) - 1))
        level = surplus * (residuals.signal - residuals.shape)
        return level + lattice.inverse(mean * kept) / np.maximum(residuals.coverage, 1 / 2)


@dataclass(frozen=True, eq=False)
class Alias:
    """Detail finer than the samples along one axis, such as a corner.

    What lies at the frequency w - 2 pi sign(w) shows at w. Undoing a shift s leaves it in the
    residual as a ``spectrum`` times exp(2 pi i sign(w) s), less the ``mean`` of that wave, which
    the signal has taken.
    """

    axis: int
    signs: Array
    spectrum: Array
    mean: Array

    @classmethod
    def all_of(cls, residuals: AlignedResiduals) -> list[Self]:
        """By regression on the waves, along each axis on which shifts fall between samples."""
        # Aliases also sway the amplitudes, and what that leaves is no detail of the signal.
        shape, found = residuals.shape * residuals.coverage, []
        unit = residuals.lattice.transform(shape / (np.linalg.norm(shape) + TINY)).astype(
            np.complex64
        )
        spectra = residuals.spectra - np.multiply.outer(residuals.scores(shape), unit)
        for axis, signs in enumerate(map(np.sign, residuals.lattice.angular_frequencies)):
            waves = _waves(signs, residuals.shifts[:, axis])
            centred = waves - waves.mean(axis=0)
            if (count := power(centred).sum(axis=0).max()) >= FEWEST:
                spectrum = column_sums(spectra * centred.conj()) / count
                spectrum *= _beyond_chance(spectrum, residuals, BEYOND_CHANCE[0] / count)
                found.append(cls(axis, signs, spectrum, waves.mean(axis=0)))
        return found

    def at(self, shift: Array) -> Array:
        """The transform of what it adds to the signal in an observation with this shift (d,)."""
        return self.spectrum * (_waves(self.signs, shift[[self.axis]])[0] - self.mean)


def aliased_shift_variances(model: Model, index: int) -> Array:
    """(d,): of the error that aliases give a shift, as a corner passes between two samples.

    A corner's transform falls as the inverse square, so its alias at w is A = |F(pi)| (pi / (2 pi -
    |w|))^2. With the precision H, the shift swings by up to sum(H |F| A |w|) / sum(H |F|^2 w^2).
    """
    lattice, noise, found = model.lattice, model.noise, []
    moduli = np.abs(mixed(noise.unmixing, model.spectra[index], lattice.ndim))
    weighted = power(noise.responses(lattice.sizes)[-1]) * lattice.multiplicity * moduli
    for axis, omega, steps in zip(
        lattice.axes, map(np.abs, lattice.angular_frequencies), lattice.oversampling, strict=True
    ):
        highest = omega >= HIGHEST * omega.max()
        aliases = (moduli * highest).sum(axis, keepdims=True) / highest.sum()
        aliases = aliases * (np.pi / (2 * np.pi - omega)) ** 2
        swing = np.sum(weighted * aliases * omega) / (np.sum(weighted * moduli * omega**2) + TINY)
        found.append(swing**2 / 2 * (steps > 1))
    return np.array(found)


def _waves(signs: Array, shifts: Array) -> Array:
    return np.exp(2j * np.pi * signs * along(shifts, 0, 2 + signs.ndim)).astype(np.complex64)


def _beyond_chance(found: Array, residuals: AlignedResiduals, shares: Array | float) -> Array:
    """How much to keep of a spectrum whose power must pass those shares of the residuals' own."""
    span = (1, *(SMOOTHING,) * residuals.lattice.ndim)
    seen = ndimage.uniform_filter(power(found), span, mode="mirror")
    whole = ndimage.uniform_filter(residuals.power, span, mode="mirror")
    chance = shares * np.maximum(whole - seen, 0)
    return np.maximum(1 - (chance / np.maximum(seen, TINY)) ** 2, 0)
