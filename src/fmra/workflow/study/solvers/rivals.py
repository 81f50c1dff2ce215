"""Other tools, as functions that an experiment can name."""

import numpy as np
from scipy import ndimage
from skimage.registration import phase_cross_correlation

from fmra.model.arrays import Array

ROUNDS, UPSAMPLING = 5, 4


def scikit_image(observations: Array, *, smoothing: float, blur: float) -> Array:
    """Register each image to the average by cross-correlation, and repeat.

    The template has a Gaussian ``smoothing``, and the final average a ``blur``; both in pixels.
    """
    average = observations.mean(axis=0)
    for _ in range(ROUNDS):
        template = ndimage.gaussian_filter(average, smoothing)
        shifts = np.array(
            [
                phase_cross_correlation(  # type: ignore[no-untyped-call]
                    template, each, upsample_factor=UPSAMPLING, normalization=None
                )[0]
                for each in observations
            ]
        )
        pairs = zip(observations, shifts - shifts.mean(axis=0), strict=True)
        average = np.mean(
            [ndimage.shift(each, by, order=1, mode="grid-wrap") for each, by in pairs], axis=0
        )
    return ndimage.gaussian_filter(average, blur)
