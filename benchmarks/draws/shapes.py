"""Families of signals. Each draws a function of position, in windows from the window's middle."""

import math
from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy.special import expit

from benchmarks.draws.laws import log_uniform
from fmra.model.arrays import Array

Curve = Callable[[Array], Array]


def gaussian(position: Array, width: float | Array) -> Array:
    """1 at zero, and 1 / e at a distance of ``width``."""
    return np.exp(-np.square(position / width))


def _peaks(centres: Array, widths: Array, heights: Array) -> Curve:
    return lambda position: gaussian(position[..., None] - centres, widths) @ heights


def pulses(random: Generator) -> Curve:
    """One to three peaks or troughs, as in an evoked potential."""
    count = random.integers(1, 3, endpoint=True)
    widths = np.array([log_uniform(random, 0.025, 0.08) for _ in range(count)])
    heights = random.uniform(0.4, 1, count) * random.choice([-1, 1], count)
    return _peaks(random.uniform(-0.15, 0.15, count), widths, heights)


def step(random: Generator) -> Curve:
    """A rise to a level that sags, and has not returned by the window's end."""
    rise_time, sag_time = log_uniform(random, 0.01, 0.04), log_uniform(random, 0.5, 20)
    return lambda position: expit(position / rise_time) * np.exp(-position.clip(0) / sag_time)


def burst(random: Generator) -> Curve:
    """A few cycles of a tone, which match themselves a period later."""
    width = log_uniform(random, 0.05, 0.12)
    frequency, phase = random.uniform(4, 10), random.uniform(0, math.tau)
    return lambda position: (
        gaussian(position, width) * np.cos(math.tau * frequency * position + phase)
    )


def decay(random: Generator) -> Curve:
    """A sudden onset and a slow return, as of a synaptic current."""
    rise_time, decay_time = log_uniform(random, 0.015, 0.03), log_uniform(random, 0.05, 0.2)

    def curve(position: Array) -> Array:
        elapsed = (position + 0.1).clip(0)
        return np.exp(-elapsed / decay_time) - np.exp(-elapsed / rise_time)

    return curve


def box(random: Generator) -> Curve:
    """A plateau, whose edges may be sharper than the sampling."""
    half_width, edge = random.uniform(0.05, 0.2), log_uniform(random, 0.0015, 0.0075)
    return lambda position: (
        expit((half_width + position) / edge) - expit((position - half_width) / edge)
    )


def scene(random: Generator) -> Curve:
    """Detail that runs past both ends, so that shifts bring new parts into the window."""
    count = 25
    widths = np.array([log_uniform(random, 0.03, 0.1) for _ in range(count)])
    return _peaks(random.uniform(-0.9, 0.9, count), widths, random.normal(size=count))


def heartbeat(random: Generator) -> Curve:
    """An electrocardiogram's P, Q, R, S and T waves: one narrow spike among low, broad waves."""
    centres = np.array([-0.22, -0.08, -0.05, -0.02, 0.19])
    widths = np.array([0.035, 0.012, 0.016, 0.014, 0.06])
    heights = np.array([0.15, -0.12, 1, -0.25, 0.3]) * random.uniform(0.6, 1.4, 5)
    duration = random.uniform(0.8, 1.2)
    return _peaks(duration * centres, duration * widths, heights)


def multiplet(random: Generator) -> Curve:
    """A split line of an NMR spectrum: evenly spaced Lorentzians, whose tails never vanish."""
    lines = int(random.integers(2, 5, endpoint=True))
    splitting = random.uniform(0.04, 0.08)
    half_width = splitting * random.uniform(0.15, 0.35)
    centres = splitting * (np.arange(lines) - (lines - 1) / 2)
    heights = np.array([math.comb(lines - 1, line) for line in range(lines)])
    return lambda position: (
        1 / (1 + np.square((position[..., None] - centres) / half_width)) @ heights
    )


def chirp(random: Generator) -> Curve:
    """A tone that sweeps in pitch, as a bat's call or a radar's pulse does."""
    width, frequency = random.uniform(0.1, 0.16), random.uniform(6, 9)
    rate = random.choice([-1, 1]) * random.uniform(0.3, 0.5) * frequency / width
    phase = random.uniform(0, math.tau)

    def curve(position: Array) -> Array:
        cycles = frequency * position + rate * position**2 / 2
        return gaussian(position, width) * np.cos(math.tau * cycles + phase)

    return curve


SHAPES = {
    family.__name__: family
    for family in (pulses, step, burst, decay, box, scene, heartbeat, multiplet, chirp)
}
NEW_SHAPES = ("heartbeat", "multiplet", "chirp")
"""The survey reports these apart, as a check on a fit that was tuned on the others."""
