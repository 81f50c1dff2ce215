"""Whether the classes of a mixture differ in shape, and not only in place and size."""

from dataclasses import replace
from itertools import combinations

import numpy as np

from fmra.fit.inference.whitened import Whitened
from fmra.fit.noise.precision import NoiseTerm
from fmra.fit.optimise.loop import Fit
from fmra.model.arrays import TINY, Array

PLACES = {1: 1024, 2: 48, 3: 14}
"""By dimension, the shifts along an axis at which two shapes are compared."""


def are_distinct(fit: Fit, alike: float) -> bool:
    """Whether the best moved multiple of any class leaves over ``alike`` of another's energy.

    They must differ beyond their errors, and also to the eye: whitening can make much of a detail.
    With under ``alike`` of another's energy a class is empty, as one may be.
    """
    information, data = fit.curvature.information, fit.data
    white = replace(fit.model, noise=NoiseTerm.white(data.window, np.ones(len(data.scale))))
    plain = replace(information, model=white, whitened=Whitened.of(data.subset(2), white))
    errors = fit.freedom / len(information.counts) / information.counts
    typical = [each.templates[np.argmax(each.share)] for each in information.nodes]
    delays = _delays(fit)
    return _differ(typical, delays, information.precision, errors, alike) and _differ(
        typical, delays, plain.precision, 0 * errors, alike
    )


def _differ(cores: list[Array], delays: Array, metric: Array, errors: Array, alike: float) -> bool:
    energies = np.array([core @ metric @ core for core in cores])
    empty = energies < alike * energies.max()
    for pair in combinations(np.flatnonzero(~empty), 2):
        weak, strong = sorted(pair, key=lambda index: energies[index])
        moved = (delays * cores[strong].view(complex)).view(float)
        matched = moved @ metric
        shared = np.maximum(matched @ cores[weak], 0) ** 2
        shared /= np.einsum("sk,sk->s", matched, moved) + TINY
        if energies[weak] - shared.max() < alike * energies[weak] + errors[weak] + errors[strong]:
            return False
    return bool(empty.sum() <= 1)


def _delays(fit: Fit) -> Array:
    """(shifts, core modes): what shifts across the whole window do to the core."""
    lattice, modes = fit.model.lattice, fit.curvature.modes
    axes = [np.linspace(-size / 2, size / 2, PLACES[lattice.ndim]) for size in lattice.window]
    shifts = np.stack(np.meshgrid(*axes), -1).reshape(-1, lattice.ndim)
    cycles = np.divide(modes.frequencies, np.array(lattice.sizes)[:, None])
    return np.exp(-2j * np.pi * shifts @ cycles)
