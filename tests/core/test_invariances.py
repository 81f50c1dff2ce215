"""Estimates follow their data through changes of scale, place, unit and order."""

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fmra

pytestmark = pytest.mark.filterwarnings("ignore::fmra.RecoveryWarning")

QUICK = ["kotlarski", "kotlarski-zeros", "align", "mean"]
SIGMA = 0.1
DATA = fmra.simulate("f2", 400, fmra.WhiteNoise(SIGMA), spacing=1 / 8).observations.astype(float)


def recovered(data, method, sigma=SIGMA, **options):
    return fmra.recover(data, method=method, noise=fmra.WhiteNoise(sigma), **options).signal


@given(st.sampled_from([*QUICK, "spectral"]), st.integers(-25, 25), st.sampled_from([-1, 1]))
def test_scale_and_sign(method, exponent, sign):
    factor = sign * 10.0**exponent
    scaled = recovered(factor * DATA, method, abs(factor) * SIGMA)
    np.testing.assert_allclose(scaled / factor, recovered(DATA, method), atol=1e-5)


@settings(max_examples=4)
@given(st.sampled_from(["moment-fit", "auto"]), st.integers(-25, 25), st.floats(-1e5, 1e5))
def test_the_fits_follow_scale_and_baseline(method, exponent, baseline):
    factor = 10.0**exponent
    moved = recovered(factor * (DATA + baseline), method, factor * SIGMA)
    np.testing.assert_allclose(moved / factor - baseline, recovered(DATA, method), atol=3e-3)


@given(st.sampled_from(QUICK), st.floats(1e-6, 1e6))
def test_the_unit_of_length(method, spacing):
    np.testing.assert_allclose(
        recovered(DATA, method, spacing=spacing), recovered(DATA, method), atol=1e-6
    )


@given(st.sampled_from(["kotlarski", "align", "mean", "moment-fit", "auto"]), st.integers(0, 99))
def test_the_order_of_observations(method, seed):
    options = {"bandwidth": 0.7, "regularization": 1.0} if method == "kotlarski" else {}
    shuffled = np.random.default_rng(seed).permutation(DATA)
    np.testing.assert_allclose(
        recovered(shuffled, method, **options), recovered(DATA, method, **options), atol=1e-4
    )


@given(st.sampled_from(["kotlarski", "kotlarski-zeros"]), st.integers(-8, 8))
def test_translation(method, samples):
    clean = fmra.simulate("f2", 50, fmra.WhiteNoise(0), shifts="narrow", spacing=1 / 16)
    options = {"sigma": 0, "bandwidth": 1.0, "regularization": 1e9}
    moved = recovered(np.roll(clean.observations, samples, axis=1), method, **options)
    expected = np.roll(recovered(clean.observations, method, **options), samples)
    np.testing.assert_allclose(moved[8:-8], expected[8:-8], atol=1e-5)


@pytest.mark.parametrize("method", ["kotlarski", "align", "auto"])
def test_containers_and_types_give_one_result_and_are_left_unchanged(method, tmp_path):
    counts = np.round(DATA * 15_000).astype(np.int16)
    expected = recovered(counts.astype(float), method, 1500)
    np.save(tmp_path / "data.npy", counts.astype(">i2"))
    with h5py.File(tmp_path / "data.h5", "w") as file:
        sources = [
            file.create_dataset("y", data=counts),
            np.load(tmp_path / "data.npy", mmap_mode="r"),
            np.asfortranarray(counts, dtype=float),
            counts.tolist(),
        ]
        for source in sources:
            np.testing.assert_allclose(recovered(source, method, 1500), expected, atol=1e-6)
            np.testing.assert_array_equal(source, counts)


TUNING = {"bandwidth": 0.1, "regularization": 0.01, "kernel": "sinc"}
LIMITS = {"support": (-1.5, 1.5), "max_shift": 1.25}


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("auto", LIMITS),
        ("likelihood", LIMITS),
        ("moment-fit", LIMITS),
        ("kotlarski", TUNING),
        ("kotlarski-zeros", {**TUNING, "threshold": 1e-3}),
        ("align", {"max_shift": 1.25}),
    ],
)
def test_the_first_releases_methods_take_all_its_options(method, options):
    truth = fmra.simulate("f2", 3, fmra.WhiteNoise(SIGMA), spacing=1 / 8).signal
    estimate = recovered(DATA, method, spacing=1 / 8, **options)
    assert np.abs(estimate - truth).max() < 0.5 * np.abs(DATA.mean(axis=0) - truth).max()
