"""`decompose`: whether it counts right and its bands cover, and how long it takes."""

import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

import fmra
from benchmarks.timing import print_table
from fmra.model.arrays import Array

SEEDS = range(10)
"""None of them was used while the method was developed."""

MOST_SECONDS = {"trials": 15, "spectra": 60}


class Drawn(NamedTuple):
    """Observations (N, C, J), and each component's signal (K, C, J) and shifts (K, N)."""

    observations: Array
    signals: Array
    shifts: Array


def trials(seed: int, count: int, n: int, channels: int, size: int) -> Drawn:
    """An early part that stays put, and ``count`` later ones that overlap and move apart.

    Each is a bump or a two-lobed wave of random width, with its own pattern over the channels. The
    noise is autoregressive, mixed over the channels, and half as large as the peaks.
    """
    generator, t = np.random.default_rng([seed, count]), np.linspace(0, 1, size)

    def part(centre: float, shifts: Array) -> Array:
        x = (t - centre - shifts[:, None, None]) / generator.uniform(0.025, 0.05)
        wave = np.exp(-(x**2)) * (2.3 * x if generator.random() < 0.5 else 1)
        pattern = generator.standard_normal((channels, 1))
        return wave * pattern / np.abs(pattern).max()

    white = generator.standard_normal((n, channels, size + 50))
    mixing = np.eye(channels) + generator.standard_normal((channels, channels)) / channels**0.5
    noise = mixing @ lfilter([1], [1, -generator.uniform(0.3, 0.8)], white)[..., 50:]
    observations = 0.5 * noise / noise.std() + part(0.15, np.zeros(1))
    shifts = generator.standard_normal((count, n)) * generator.uniform(0.025, 0.05, (count, 1))
    moved = [part(0.35 + 0.17 * k, np.append(0, own)) for k, own in enumerate(shifts)]
    observations += sum(each[1:] for each in moved)
    return Drawn(observations, np.array([each[0] for each in moved]), shifts * (size - 1))


def spectra(seed: int, peaks: int = 30, size: int = 10_000) -> tuple[Array, list[tuple[int, int]]]:
    """40 spectra of doublets whose shifts and heights differ, and a window round each."""
    generator, t = np.random.default_rng(seed), np.arange(size) - size // 2
    centres = (np.arange(peaks) + 0.5) * size / peaks - size // 2
    observations = 0.01 * generator.standard_normal((40, size))
    for centre in centres:
        x = (t - centre - generator.normal(0, 12, (40, 1))) / generator.uniform(2, 6)
        observations += generator.lognormal(0, 0.4, (40, 1)) * sum(
            1 / (1 + (x + side) ** 2) for side in (-2, 2)
        )
    return observations, [(round(centre) - 140, round(centre) + 140) for centre in centres]


def _accuracy() -> Iterator[list[str]]:
    for channels, count in np.ndindex(2, 3):
        channels, count, scores = (1, 4)[channels], count + 1, []
        for seed in SEEDS:
            drawn = trials(seed, count, 300, channels, 128)
            results = fmra.decompose(drawn.observations, channels=True).results
            if len(results) == count:
                scores.append(np.mean(list(map(_scores, results, *drawn[1:])), axis=0))
        error, band, shifts = np.mean(scores, axis=0)
        right = f"{len(scores)} of {len(SEEDS)}"
        yield [str(channels), str(count), right, f"{error:.2f}", f"{band:.0%}", f"{shifts:.0%}"]


def _scores(result: fmra.Result, signal: Array, shifts: Array) -> tuple[float, float, float]:
    """The relative L2 error as it stands, and the coverage of the band and of the shifts."""
    assert result.shifts is not None and result.shift_errors is not None
    present = np.abs(signal) > 0.05 * np.abs(signal).max()
    held = (result.lower <= signal) & (signal <= result.upper)
    placed = np.abs(result.shifts - shifts + shifts.mean()) < 1.96 * result.shift_errors
    error = np.linalg.norm(result.signal - signal) / np.linalg.norm(signal)
    return float(error), held[present].mean(), placed.mean()


def _speed() -> Iterator[list[str]]:
    evoked, (rows, windows) = trials(0, 3, 200, 32, 256).observations, spectra(0)
    work = {
        "200 trials of 32 channels by 256 samples, 3 components given": ("trials", evoked, 3),
        "The same, with their number left to the data": ("trials", evoked, None),
        "40 spectra of 10,000 samples, 30 windows": ("spectra", rows, windows),
    }
    for name, (kind, observations, components) in work.items():
        start = time.process_time()
        found = fmra.decompose(observations, components, channels=kind == "trials", workers=1)
        seconds, most = time.process_time() - start, MOST_SECONDS[kind]
        met = "Yes" if seconds < most else "**No**"
        yield [name, str(len(found.results)), f"{seconds:.0f}", f"{most} s", met]


def run() -> None:
    header = ["Channels", "Components", "Number right", "Error", "Band covers", "Shifts covered"]
    print_table("`decompose` on 300 trials in coloured noise", header, _accuracy())
    header = ["Work", "Components", "CPU seconds", "Target", "Met"]
    print_table("`decompose` on one core", header, _speed())
