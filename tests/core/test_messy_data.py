"""Data that break the plain model: artefacts, heavy tails, counts and offsets."""

import numpy as np
import pytest

import fmra
from fmra.estimators.screening import artefacts
from fmra.model.grid import offsets
from fmra.moments.observations import Observations

pytestmark = pytest.mark.filterwarnings("error::fmra.RecoveryWarning")

T = offsets(64)


def pulse(t):
    return np.exp(-0.5 * ((t + 2) / 2.5) ** 2) + 0.5 * np.exp(-0.5 * ((t - 5) / 2) ** 2)


def copies(n):
    shifts = np.random.default_rng(0).uniform(-10, 10, (n, 1))
    shifts -= shifts.mean()
    return pulse(T - shifts)


def test_artefacts_are_left_out_as_if_they_had_never_been_there():
    generator = np.random.default_rng(1)
    data = copies(2000) + generator.normal(0, 0.3, (2000, 64))
    spoiled = (0, 700, 701, 1999)
    data[0, 5] = 1e6
    data[700] *= 10
    data[701] += 50
    data[1999, 20:30] -= 5
    with pytest.warns(fmra.RecoveryWarning, match="Left out 4 of 2,000"):
        result = fmra.recover(data)
    clean = fmra.recover(np.delete(data, spoiled, axis=0))
    assert (result.left_out, result.n, clean.left_out) == (spoiled, 1996, ())
    np.testing.assert_allclose(result.signal, clean.signal, atol=1e-9)
    assert np.isnan(result.shifts[list(spoiled)]).all()
    np.testing.assert_allclose(np.delete(result.shifts, spoiled), clean.shifts, atol=1e-6)
    assert fmra.plot_result(result, data).axes[1].get_ylim()[1] < 100
    with pytest.warns(fmra.RecoveryWarning, match="barely"):
        assert fmra.recover(data, method="mean").n == 2000


def test_a_hot_pixel_is_left_out_of_images():
    run = fmra.simulate("blobs", 300, fmra.WhiteNoise(0.1), spacing=1 / 8)
    run.observations[17, 3, 4] = 1e4
    with pytest.warns(fmra.RecoveryWarning, match="Left out 1 of 300"):
        result = fmra.recover(run.observations, spacing=run.spacing)
    assert result.left_out == (17,)
    assert np.nanmax(np.abs(result.shifts - run.shifts)) < 0.1


ORDINARY_NOISE = {
    "none": lambda generator, n: 0,
    "white": lambda generator, n: generator.normal(0, 1, (n, 64)),
    "offsets": lambda generator, n: generator.normal(0, 5, (n, 1)),
    "two days": lambda generator, n: 100.0 * (np.arange(n) < n // 5)[:, None],
    "slopes": lambda generator, n: generator.normal(0, 1, (n, 1)) * T,
    "random walk": lambda generator, n: generator.normal(0, 1, (n, 64)).cumsum(axis=1),
}


@pytest.mark.parametrize("n", [10, 200, 20_000])
@pytest.mark.parametrize("noise", ORDINARY_NOISE)
def test_ordinary_noise_has_no_artefacts(noise, n):
    data = copies(n) + ORDINARY_NOISE[noise](np.random.default_rng(2), n)
    assert not len(artefacts(Observations(data))[0])


@pytest.mark.parametrize("absent", [[0], [9], [0, 1, 2], [3, 5, 6, 9]])
def test_observations_without_some_keep_their_order(absent):
    data = np.arange(40.0).reshape(10, 4)
    rest = Observations(data).without(np.array(absent))
    parts = [chunk for rows in rest.batches(3) for chunk in rest.chunks("", rows)]
    np.testing.assert_array_equal(np.concatenate(parts), np.delete(data, absent, axis=0))


@pytest.mark.slow
def test_noise_with_no_fourth_moment():
    data = copies(10_000) + 0.5 * np.random.default_rng(3).standard_t(3, (10_000, 64))
    with pytest.warns(fmra.RecoveryWarning, match="Left out"):
        result = fmra.recover(data)
    assert np.abs(result.signal - pulse(T)).max() < 0.15


@pytest.mark.parametrize("noise", [fmra.WhiteNoise(0.05), fmra.SquaredExponentialNoise(0.05, 0.1)])
def test_a_signal_that_seldom_reaches_the_quiet_samples_is_no_heavy_tail(noise):
    run = fmra.simulate("f4", 4096, noise, seed=2)
    assert fmra.recover(run.observations).method == "likelihood"


@pytest.mark.parametrize(
    ("background", "height", "binary"),
    [(20, 10, False), (1, 2, False), (0, 0.3, False), (0.02, 0.15, True)],
)
@pytest.mark.slow
def test_counts(background, height, binary):
    rates, generator = background + height * copies(20_000), np.random.default_rng(4)
    result = fmra.recover(
        generator.random(rates.shape) < rates if binary else generator.poisson(rates)
    )
    assert "counts" in result.reason
    assert np.abs(result.signal - background - height * pulse(T)).max() < 0.15 * height


@pytest.mark.parametrize("sigma", [1, 5, 10, 12, 30])
def test_digitised_traces_with_even_noise_are_not_taken_for_counts(sigma):
    data = 120 + 150 * copies(2000) + np.random.default_rng(5).normal(0, sigma, (2000, 64))
    assert "counts" not in fmra.recover(np.maximum(data, 0).round()).reason


@pytest.mark.slow
def test_counts_with_a_hot_bin_and_by_each_method():
    data = np.random.default_rng(6).poisson(0.5 + 5 * copies(2000))
    truth = 0.5 + 5 * pulse(T)
    assert np.abs(fmra.recover(data, method="moment-fit").signal - truth).max() < 0.3
    assert np.abs(fmra.recover(data, method="likelihood").signal - truth).max() < 0.3
    data[3, 10] = 60
    with pytest.warns(fmra.RecoveryWarning, match=r"counting from 0: 3\)"):
        assert np.abs(fmra.recover(data).signal - truth).max() < 0.3


@pytest.mark.parametrize("method", ["auto", "moment-fit", "align"])
@pytest.mark.parametrize("size", [1, 5, 1000])
def test_offsets_of_any_size_change_only_the_baseline_and_its_band(method, size):
    generator = np.random.default_rng(7)
    data = copies(400) + generator.normal(0, 0.1, (400, 64))
    own = generator.normal(0, size, (400, 1))
    result = fmra.recover(data + own, method=method)
    assert np.abs(result.signal - own.mean() - pulse(T)).max() < 0.06
    np.testing.assert_allclose(result.mean, (data + own).mean(axis=0), atol=1e-9)
    assert (result.upper - result.signal).min() == pytest.approx(1.96 * own.std() / 20, rel=0.1)


@pytest.mark.parametrize("recorded", [False, True])
@pytest.mark.parametrize(("signal", "spacing"), [("f4", 1 / 16), ("blobs", 1 / 8)])
@pytest.mark.slow
def test_offsets_in_the_noise_recordings_too(signal, spacing, recorded):
    run, generator = (
        fmra.simulate(signal, 500, fmra.WhiteNoise(0.1), spacing=spacing),
        np.random.default_rng(8),
    )
    own = generator.normal(0, 20, (500, *[1] * run.signal.ndim))
    quiet = generator.normal(0, 0.1, run.observations.shape) + own[::-1]
    noise = fmra.estimate_noise(quiet) if recorded else None
    result = fmra.recover(run.observations + own, noise=noise)
    plain = fmra.recover(run.observations)
    assert np.abs(result.signal - own.mean() - plain.signal).max() < 0.03
