"""Algorithms 1 and 2 and the spectral method, against the released code and exact moments."""

from pathlib import Path

import numpy as np
import pytest

import fmra
from fmra.estimators.baselines.spectral import signal_up_to_shift
from fmra.estimators.paper import kotlarski, kotlarski_zeros
from fmra.estimators.paper.psi import Psi
from fmra.model.grid import Grid
from fmra.model.shifts import SHIFT_LAWS
from fmra.model.signals import BLOBS, SIGNALS
from fmra.moments.lag_sums import LagSums
from fmra.moments.reshuffled import ReshuffledMoments
from fmra.moments.second import Moments

REFERENCE = Path(__file__).parents[1] / "data" / "reference"
NO_FLOOR = 1e15


@pytest.mark.parametrize(("name", "tolerance"), [("f1", 0.01), ("f2", 0.01), ("f3", 0.04)])
def test_algorithm_1_agrees_with_the_released_code(name, tolerance):
    case = np.load(REFERENCE / f"algorithm1_{name}.npz")
    grid = Grid.window(1 / 32)
    np.testing.assert_array_equal(grid.axes[0], case["grid"])
    noise = fmra.SquaredExponentialNoise(float(case["sigma"]), float(case["lengthscale"]))
    sums = LagSums.from_moments(
        Moments(int(case["n"]), case["first_moment"], case["second_moment"])
    )
    transform = kotlarski.transform(
        Psi.of(sums.debiased(noise, grid), grid), case["regularization"]
    )
    estimate = transform.deconvolve(case["bandwidth"])
    assert np.abs(estimate / estimate.max() - case["estimate"]).max() < tolerance


def population(name, spacing, law="uniform", padding=None):
    """Psi from moments that are exact up to a fine quadrature over the shifts."""
    grid = Grid.window(spacing)
    nodes, weights = SHIFT_LAWS[law].on_lattice(1 / 1009)
    shifts = (nodes - weights @ nodes) / 1009
    copies = SIGNALS[name].function(grid.axes[0] - shifts[:, None])
    moments = Moments(1, weights @ copies, (copies.T * weights) @ copies)
    return Psi.of(LagSums.from_moments(moments), grid, padding), SIGNALS[name].on(grid)


@pytest.mark.parametrize("law", ["uniform", "peaked", "skewed"])
def test_exact_moments_give_the_signal(law):
    psi, truth = population("f3", 1 / 32, law)
    assert np.abs(kotlarski.transform(psi, NO_FLOOR).deconvolve(1 / 35) - truth).max() < 2e-3


@pytest.mark.parametrize("name", ["f1", "f2"])
def test_the_error_falls_as_the_grid_is_refined(name):
    errors = []
    for spacing in (1 / 8, 1 / 16, 1 / 32, 1 / 64):
        psi, truth = population(name, spacing, padding=round(5 / spacing))
        estimate = kotlarski.transform(psi, NO_FLOOR).deconvolve(spacing / 2)
        errors.append(np.abs(estimate - truth).max())
    assert np.all(np.array(errors[1:]) < 0.7 * np.array(errors[:-1]))
    assert errors[-1] < 0.02


def test_algorithm_2_finds_the_zeros_of_f4_and_recovers_it_where_algorithm_1_cannot():
    psi, truth = population("f4", 1 / 32)
    zeros = kotlarski_zeros.find_zeros(psi, threshold=1e-7)
    np.testing.assert_allclose(zeros[:3], np.array([1, 3, 5]) * np.pi / 0.8, atol=1e-3)
    errors = []
    for padding in (11, 43, 171):  # odd, so that the zeros fall between frequencies
        psi, _ = population("f4", 1 / 32, padding=padding)
        estimate = kotlarski_zeros.transform(psi, NO_FLOOR, 1e-7).deconvolve(1 / 24)
        errors.append(np.abs(estimate - truth).max())
    assert errors[0] > 2 * errors[1] > 4 * errors[2]
    assert errors[2] < 0.015
    assert np.abs(kotlarski.transform(psi, 1e5).deconvolve(1 / 24) - truth).max() > 0.3


def test_algorithm_2_finds_the_first_zero_through_noise():
    grid, noise = Grid.window(1 / 32), fmra.SquaredExponentialNoise(0.5, 0.1)
    sums = LagSums.of([fmra.simulate("f4", 50_000, noise).observations], grid.shape)
    zeros = kotlarski_zeros.find_zeros(Psi.of(sums.debiased(noise, grid), grid), 5e-3)
    np.testing.assert_allclose(zeros[:2], np.array([1, 3]) * np.pi / 0.8, atol=0.3)


@pytest.mark.parametrize(
    ("name", "grid", "paddings"),
    [
        ("blobs", Grid.of((40, 51), (0.1, 0.08)), (2, 4, 8)),
        ("blobs3d", Grid.of((24, 25, 26), 0.125), (2, 5)),
    ],
)
def test_the_ray_integral_converges_to_the_known_transform(name, grid, paddings):
    shifts = np.array([[0.2, -0.1, 0.05], [-0.05, 0.15, 0.05], [-0.15, -0.05, -0.1]])
    axes = np.ix_(*grid.axes)
    copies = [SIGNALS[name].function(*map(np.subtract, axes, shift)) for shift in shifts]
    sums = LagSums.of([np.array(copies)], grid.shape)
    errors = []
    for padding in paddings:
        transform = kotlarski.transform(Psi.of(sums, grid, padding), NO_FLOOR, cutoff=10)
        omega, known = np.ix_(*transform.frequencies), 0
        for height, centre, width in BLOBS:
            term = height
            for w, c, s in zip(omega, centre, width, strict=False):
                term = term * np.sqrt(2 * np.pi) * s * np.exp(-1j * w * c - (w * s) ** 2 / 2)
                term = term * (np.abs(w) <= 10)
            known = known + term
        errors.append(np.abs(transform.values - known).max() / np.abs(known).max())
    assert np.all(np.array(errors[1:]) < 0.35 * np.array(errors[:-1]))  # second order or better
    assert errors[-1] < 0.01


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("name", "spacing"), [("f1", 1 / 4), ("f1", 1 / 32), ("f3", 1 / 8)])
def test_the_spectral_method_is_exact_without_noise(name, spacing, seed):
    silent = fmra.WhiteNoise(0)
    run = fmra.simulate(name, 5000, silent, model="discrete", spacing=spacing, seed=seed)
    result = fmra.recover(run.observations, noise=silent, method="spectral", seed=seed)
    rolls = [np.roll(result.signal, k) for k in (-1, 0, 1)]
    assert min(np.abs(rolled - run.signal).max() for rolled in rolls) < 1e-4
    assert result.shift_law[np.abs(result.shift_grid) > 1 / spacing + 1].sum() < 1e-3


def test_the_spectral_method_passes_over_a_tied_eigenvalue():
    signal = np.array([3.0, 1, -1, 0.5, 0])
    law = np.array([0.3, 0.3, 0.2, 0.15, 0.05])
    copies = np.array([np.roll(signal, k) for k in range(5)])
    moments = ReshuffledMoments(1, law @ copies, (copies.T * law) @ copies, law)
    estimate = signal_up_to_shift(moments, np.zeros((5, 5)))
    assert np.abs(copies - estimate).max(axis=1).min() < 1e-9


@pytest.mark.parametrize(("name", "method"), [("f2", "kotlarski"), ("f4", "kotlarski-zeros")])
def test_tuning_from_the_data_is_accurate_and_can_be_repeated(name, method):
    noise = fmra.SquaredExponentialNoise(0.25, 0.1)
    run = fmra.simulate(name, 30_000, noise)
    options = {"spacing": run.spacing, "noise": noise, "method": method}
    result = fmra.recover(run.observations, **options)
    assert np.abs(result.signal - run.signal).max() < 0.12
    again = fmra.recover(run.observations, **options, **result.settings)
    np.testing.assert_allclose(again.signal, result.signal, atol=1e-12)


def test_algorithm_2_leaves_out_the_window_that_it_is_given():
    psi, _ = population("f4", 1 / 32)
    (frequency,) = psi.frequencies
    distance = np.abs(frequency - np.pi / 0.8)
    size = np.abs(kotlarski_zeros.transform(psi, NO_FLOOR, 1e-7, zero_window=1).values)
    np.testing.assert_allclose(size[distance < 0.99], size[distance.argmin()])
    assert np.ptp(size[distance < 1.3]) > 0.05 * size[distance.argmin()]


def test_algorithm_1_reads_short_traces_once_unless_some_are_blank():
    noise = fmra.WhiteNoise(0.1)
    data = fmra.simulate("f2", 400, noise).observations
    stages = set()
    options = {"method": "kotlarski", "noise": noise}
    whole = fmra.recover(data, progress=lambda stage, *_: stages.add(stage), **options)
    assert stages - {"sampling"} == {"moments"}
    with pytest.warns(fmra.RecoveryWarning, match="flat or all missing"):
        holed = fmra.recover(np.insert(data, [7, 300], [[np.nan], [5.0]], axis=0), **options)
    assert holed.left_out == (7, 301)
    np.testing.assert_array_equal(holed.signal, whole.signal)
