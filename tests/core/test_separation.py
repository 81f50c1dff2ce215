"""Mixtures of shapes."""

from itertools import permutations

import numpy as np
import pytest

import fmra
from fmra.model.grid import offsets

pytestmark = pytest.mark.filterwarnings("error::fmra.RecoveryWarning")

T = offsets(48)


def bump(t, width=2.0):
    return np.exp(-0.5 * (t / width) ** 2)


SHAPES = {
    "bump": bump,
    "inverse": lambda t: -bump(t),
    "twins": lambda t: bump(t - 5, 1.5) + bump(t + 5, 1.5),
    "nothing": np.zeros_like,
}


def mixture(shares, n=1000, sigma=0.25):
    generator = np.random.default_rng(0)
    labels = generator.choice(len(shares), n, p=list(shares.values()))
    shifts = generator.normal(0, 3, n)
    for label in range(len(shares)):
        shifts[labels == label] -= shifts[labels == label].mean()
    moved = np.choose(labels[:, None], [SHAPES[name](T - shifts[:, None]) for name in shares])
    return moved + generator.normal(0, sigma, moved.shape), labels


def test_the_number_of_classes_their_shapes_and_labels():
    shares = {"bump": 0.6, "twins": 0.3, "inverse": 0.1}
    data, labels = mixture(shares)
    found = fmra.separate(data)
    np.testing.assert_allclose(found.weights, np.bincount(labels) / 1000, atol=0.01)
    assert np.mean(found.labels == labels) > 0.99
    np.testing.assert_allclose(found.probabilities.sum(axis=1), 1)
    for name, result in zip(shares, found.results, strict=True):
        assert np.abs(result.signal - SHAPES[name](T)).max() < 0.1


@pytest.mark.slow
def test_a_class_may_be_empty_of_signal_and_have_gaps():
    data, labels = mixture({"bump": 0.75, "nothing": 0.25})
    data[::3, :6] = np.nan
    with pytest.warns(fmra.RecoveryWarning, match="Class 1: No signal"):
        found = fmra.separate(data, 2)
    assert np.mean(found.labels == labels) > 0.98
    assert np.abs(found.results[1].signal).max() < 0.1
    assert np.mean((found.results[1].lower < 0) & (found.results[1].upper > 0)) > 0.9


@pytest.mark.slow
def test_one_shape_of_varying_size_is_one_class():
    data, _ = mixture({"bump": 1.0}, sigma=0)
    generator = np.random.default_rng(1)
    data = data * generator.lognormal(0, 0.5, (1000, 1)) + generator.normal(0, 0.25, data.shape)
    (result,) = fmra.separate(data).results
    assert result.amplitudes.std() > 0.3


def test_recover_names_separate_when_one_shape_does_not_fit():
    with pytest.warns(fmra.RecoveryWarning, match="fmra.separate"):
        fmra.recover(mixture({"bump": 0.8, "inverse": 0.2})[0])


@pytest.mark.parametrize("sigma", [0.1, 1.0])
def test_two_random_signals_on_a_circle(sigma):
    generator = np.random.default_rng(0)
    truths = generator.normal(size=(2, 24))
    places = (np.arange(24) - generator.integers(24, size=(3000, 1))) % 24
    data = truths[generator.integers(2, size=(3000, 1)), places]
    data += generator.normal(0, sigma, data.shape)
    found = fmra.separate(data, 2, periodic=True, noise=fmra.WhiteNoise(sigma))

    def distance(result, truth):
        return min(np.std(np.roll(result.signal, by) - truth) for by in range(24))

    worst = min(max(map(distance, order, truths)) for order in permutations(found.results))
    assert worst < 2.5 * sigma / np.sqrt(1500)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.slow
def test_faint_classes_on_a_circle_get_their_shares_a_narrow_band_and_no_amplitudes(seed):
    generator = np.random.default_rng(seed)
    truths = generator.normal(size=(2, 24))
    places = (np.arange(24) - generator.integers(24, size=(30_000, 1))) % 24
    data = truths[generator.integers(2, size=(30_000, 1)), places]
    data += generator.normal(0, 2, data.shape)
    found = fmra.separate(data, 2, periodic=True, noise=fmra.WhiteNoise(2))
    np.testing.assert_allclose(found.weights, 0.5, atol=0.05)
    for result in found.results:
        assert result.amplitudes is None
        assert np.mean(result.upper - result.lower) < 0.5


@pytest.mark.parametrize("classes", [0, 2.5, 1000])
def test_a_bad_number_of_classes(classes):
    with pytest.raises(fmra.InputError, match="classes"):
        fmra.separate(mixture({"bump": 1.0}, n=50)[0], classes)
