"""The data on which `benchmarks.speed` times the fit, in single precision."""

import numpy as np
from numpy.random import Generator
from scipy import ndimage

import fmra
from fmra.model.arrays import Array

Size = tuple[int, ...]

# The furthest that a frame moves, in pixels.
_MARGIN = 14


def paper_traces(size: Size) -> Array:
    """The paper's f3, in its noise."""
    return _traces("f3", size, fmra.SquaredExponentialNoise(1, 0.1))


def long_traces(size: Size) -> Array:
    return _traces("spike", size, fmra.WhiteNoise(0.5), shifts="peaked")


def four_classes(size: Size) -> Array:
    return _traces(["f1", "f2", "f3", "f4"], size, fmra.WhiteNoise(0.3))


def noisy_frames(size: Size) -> Array:
    """A scene that fills the frame, in noise of three times its contrast."""
    random = np.random.default_rng(0)
    shifts = random.normal(0, 4, (size[0], 2)).clip(-_MARGIN, _MARGIN)
    return _frames(random, size, grains=(1, 3, 9), shifts=shifts, sigma=3)


def faint_frames(size: Size) -> Array:
    """A fine texture that moves by whole pixels, in noise of six times its contrast."""
    random = np.random.default_rng(0)
    return _frames(
        random, size, grains=(2,), shifts=random.integers(-12, 12, (size[0], 2)), sigma=6
    )


def bright_frames(size: Size) -> Array:
    """A scene far above its noise, so that each shift is known to a small part of a pixel."""
    random = np.random.default_rng(0)
    shifts = random.normal(0, 2, (size[0], 2))
    return _frames(random, size, grains=(1, 3, 9), shifts=shifts, sigma=0.1)


def _traces(
    signal: str | list[str], size: Size, noise: fmra.Noise, shifts: str = "uniform"
) -> Array:
    n, samples = size
    simulation = fmra.simulate(signal, n, noise, shifts=shifts, spacing=4 / samples)
    return simulation.observations.astype(np.float32, copy=False)


def _frames(random: Generator, size: Size, grains: Size, shifts: Array, sigma: float) -> Array:
    """Views of a scene of unit contrast, which has equal detail at each width in ``grains``."""
    extent = np.array(size[1:]) + 2 * _MARGIN
    layers = [ndimage.gaussian_filter(random.normal(size=extent), grain) for grain in grains]
    scene = sum(layer / layer.std() for layer in layers) / np.sqrt(len(layers))
    frames = np.empty(size, np.float32)
    for frame, shift in zip(frames, shifts, strict=True):
        view = ndimage.shift(scene, shift, mode="nearest")[_MARGIN:-_MARGIN, _MARGIN:-_MARGIN]
        frame[:] = random.normal(view, sigma)
    return frames
