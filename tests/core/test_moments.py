"""Moments stream, merge, and agree with their definitions."""

import tracemalloc
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fmra
from fmra.model.grid import Grid, offsets
from fmra.moments.averages import Summary
from fmra.moments.lag_sums import LagSums
from fmra.moments.observations import Observations
from fmra.moments.second import Moments


@given(st.integers(1, 39), st.sampled_from([(9,), (4, 7)]), st.integers(0, 99))
def test_chunked_and_merged_lag_sums_equal_one_shot(cut, shape, seed):
    data = np.random.default_rng(seed).normal(1, 1, (40, *shape))
    whole = LagSums.of([data], shape)
    head, tail = (LagSums.of([part], shape) for part in np.split(data, [cut]))
    pairs = [(head + tail, whole), (LagSums.of(np.split(data, [cut]), shape), whole)]
    for got, expected in [*pairs, (whole - head, tail)]:
        assert got.n == expected.n
        for name in ("mean", "squares", "power", "weighted"):
            np.testing.assert_allclose(getattr(got, name), getattr(expected, name), atol=1e-9)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_moments_accumulate_in_double_precision(dtype):
    data = np.random.default_rng(0).normal(100, 1, (500, 7)).astype(dtype)
    merged = Moments.of([data[:123]]) + Moments.of(np.array_split(data[123:], 5))
    np.testing.assert_allclose(merged.covariance, np.cov(data.T, bias=True, dtype=float), atol=1e-9)


def test_a_summary_loses_nothing_to_a_huge_baseline():
    data = np.random.default_rng(0).normal(size=(100, 5))
    summary = Summary.of(np.array_split(data + 1e9, 3))
    np.testing.assert_allclose(summary.variance, data.var(axis=0), rtol=1e-5)


@pytest.mark.parametrize("shape", [(6,), (7,), (4, 5), (7, 4), (3, 4, 2), (4, 7, 5)])
def test_lag_sums_by_fft_match_their_definition(shape):
    data = np.random.default_rng(1).normal(size=(3, *shape))
    power = np.zeros([2 * size - 1 for size in shape])
    weighted = np.zeros((len(shape), *power.shape))
    for t, s in product(np.ndindex(shape), repeat=2):
        lag = tuple(np.subtract(t, s) + shape - 1)
        moment = np.mean(data[:, *t] * data[:, *s])
        power[lag] += moment
        weighted[:, *lag] += moment * (np.array(t) - np.array(shape) // 2)
    for sums in (LagSums.by_fft([data], shape), LagSums.of([data], shape)):
        np.testing.assert_allclose(sums.power, power, atol=1e-12)
        np.testing.assert_allclose(sums.weighted, weighted, atol=1e-12)


@pytest.mark.parametrize("size", [16, 17])
def test_debiasing_removes_exactly_the_noise(size):
    grid, noise = Grid.of([size], 0.1), fmra.MaternNoise(1.5, 0.3)
    sums = LagSums.from_moments(Moments(10, np.zeros(size), noise.covariance(grid)))
    for model in (noise, fmra.CovarianceNoise(noise.covariance(grid))):
        debiased = sums.debiased(model, grid)
        np.testing.assert_allclose(debiased.power, 0, atol=1e-11)
        np.testing.assert_allclose(debiased.weighted, 0, atol=1e-11)


class Repeated:
    """A large data set that takes no memory: one block of observations, over and over."""

    def __init__(self, block, n):
        self.block, self.shape, self.dtype = block, (n, *block.shape[1:]), block.dtype

    def __getitem__(self, rows):
        return self.block[np.arange(rows.start, rows.stop) % len(self.block)]


def test_memory_does_not_grow_with_the_number_of_observations():
    block = np.exp(-((offsets(64) - np.linspace(-9, 9, 100)[:, None]) ** 2) / 9)
    peaks = []
    for n in (40_000, 40_000, 400_000):
        tracemalloc.start()
        fmra.recover(Repeated(block, n), method="kotlarski", noise=fmra.WhiteNoise(0))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.1 * peaks[1]  # the first run pays for imports


def test_a_large_subset_is_the_same_rows_but_stays_in_its_source(monkeypatch):
    data = np.arange(4000.0).reshape(1000, 4)
    held = np.concatenate(list(Observations(data).subset(300).chunks("")))
    monkeypatch.setattr("fmra.moments.observations.HELD_VALUES", 100)
    subset = Observations(data).subset(300)
    data += 1
    np.testing.assert_array_equal(np.concatenate(list(subset.chunks(""))), held + 1)
