"""Other tools, as functions that an experiment can name."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage
from skimage import registration

from fmra.model.arrays import Array

ROUNDS, UPSAMPLING = 4, 4


class Registration(NamedTuple):
    """Observation i is the ``signal`` at ``t - shifts[i]``."""

    signal: Array
    shifts: Array


def scikit_image(observations: Array, *, spacing: float, smoothing: float) -> Registration:
    """Register each image to the average by cross-correlation, and repeat. The template has a
    Gaussian ``smoothing``, in pixels."""
    average = observations.mean(axis=0)
    for _ in range(ROUNDS):
        template = ndimage.gaussian_filter(average, smoothing)
        moves = np.array([_move(template, each) for each in observations])
        moves -= np.median(moves, axis=0)
        pairs = zip(observations, moves, strict=True)
        average = np.mean([ndimage.shift(*pair, order=1, mode="grid-wrap") for pair in pairs], 0)
    return Registration(average, -spacing * moves)


def _move(template: Array, image: Array) -> Array:
    return registration.phase_cross_correlation(  # type: ignore[no-untyped-call]
        template, image, upsample_factor=UPSAMPLING, normalization=None
    )[0]
