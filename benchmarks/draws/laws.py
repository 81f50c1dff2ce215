"""The laws from which sizes and shifts are drawn."""

import math
from collections.abc import Callable

from numpy.random import Generator

from fmra.model.arrays import Array

Size = tuple[int, ...]


def log_uniform(random: Generator, low: float, high: float) -> float:
    """A number between the two, as likely in any octave as in another."""
    return low * (high / low) ** random.random()


def _two_peaked(random: Generator, size: Size) -> Array:
    return random.normal(random.choice([-0.9, 0.9], size), 0.4)


SHIFT_LAWS: dict[str, Callable[[Generator, Size], Array]] = {
    "normal": lambda random, size: random.normal(size=size),
    "uniform": lambda random, size: math.sqrt(3) * random.uniform(-1, 1, size),
    "skewed": lambda random, size: random.gamma(shape=2, scale=0.7, size=size).clip(max=5),
    "two-peaked": _two_peaked,
}
"""Each has a standard deviation of about 1."""
