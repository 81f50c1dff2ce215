"""Whether the classes of a mixture differ in shape, and not only in place and size."""

from itertools import combinations

import numpy as np

from fmra.fit.numerics.algebra import mixed
from fmra.fit.numerics.lattice import Lattice
from fmra.fit.optimise.loop import Fit
from fmra.model.arrays import TINY, Array

OVERSAMPLING = {1: 8, 2: 4, 3: 2}
"""By dimension, the shifts in a sample at which two shapes are compared."""


def are_distinct(fit: Fit, alike: float) -> bool:
    """Whether the best moved multiple of any class leaves over ``alike`` of another's energy.

    They must differ beyond their errors, and also to the eye: whitening can make much of a detail.
    With under ``alike`` of another's energy a class is empty, as one may be.
    """
    model, curvature = fit.model, fit.curvature
    lattice, counts = model.lattice, curvature.information.counts
    sizes = np.reshape(
        [each.amplitudes.mean for each in model.components], (-1, *(1,) * (1 + lattice.ndim))
    )
    plain = model.spectra * sizes
    whitened = (
        mixed(model.noise.unmixing, plain, lattice.ndim) * model.noise.responses(lattice.sizes)[-1]
    )
    errors = curvature.degrees_of_freedom / len(counts) / counts * model.noise.temperature
    places = lattice.mesh[[each.law.argmax() for each in model.components]]
    delays = lattice.delays(places)[:, None]
    return _differ(lattice, whitened * delays, errors, alike) and _differ(
        lattice, plain * delays, 0 * errors, alike
    )


def _differ(lattice: Lattice, spectra: Array, errors: Array, alike: float) -> bool:
    """For the signals' transforms, as the window shows them, each less its mean there."""
    shown = lattice.inverse(spectra)[lattice.shown]
    shown = shown - shown.mean(lattice.axes, keepdims=True)
    energies = np.square(shown).reshape(len(shown), -1).sum(axis=1)
    empty = energies < alike * energies.max()
    reach = tuple(size // 2 for size in lattice.sizes)
    ring = Lattice(
        lattice.sizes, reach, (OVERSAMPLING[lattice.ndim],) * lattice.ndim, periodic=True
    )
    window = ring.transform(np.ones(lattice.window))
    for pair in combinations(np.flatnonzero(~empty), 2):
        weak, strong = sorted(pair, key=lambda index: energies[index])
        other = spectra[strong].conj()
        products = ring.to_shifts.values((ring.transform(shown[weak]) * other).sum(axis=0))
        doubled = ring.upsampling.values(spectra[strong])
        squares = np.fft.rfftn(np.square(doubled).sum(axis=0)).conj()
        spread = np.zeros(ring.doubled_sizes)
        spread[tuple(slice(0, 2 * size, 2) for size in lattice.window)] = 1
        own = ring.doubled_to_shifts.values(np.fft.rfftn(spread) * squares)
        own -= np.square(ring.to_shifts.values(window * other)).sum(axis=0) / spread.sum()
        shared = np.maximum(products, 0) ** 2 / np.maximum(own, energies[strong] / 2 + TINY)
        if energies[weak] - shared.max() < alike * energies[weak] + errors[weak] + errors[strong]:
            return False
    return bool(empty.sum() <= 1)
