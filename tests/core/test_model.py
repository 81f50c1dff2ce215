"""Signals, shift laws, noise and samplers have the laws that they state."""

import numpy as np
import pytest
from scipy import stats

import fmra
from fmra.estimators.paper.kernels import KERNELS, tensor_product
from fmra.model.grid import Grid
from fmra.model.sampling import noise_field
from fmra.model.shifts import SHIFT_LAWS
from fmra.model.signals import SIGNALS

SILENT = fmra.WhiteNoise(0)


@pytest.mark.parametrize("name", ["f1", "f2", "f3", "f4"])
def test_the_papers_signals_peak_at_one_and_vanish_outside_the_unit_interval(name):
    t = np.linspace(-2, 2, 4001)
    values = SIGNALS[name].function(t)
    assert values.max() == pytest.approx(1, abs=1e-6)
    assert np.abs(values[np.abs(t) >= 1]).max() < 2e-3


def test_f2_is_built_from_a_fourfold_convolution():
    t = np.linspace(-1, 1, 2001)
    box = np.ones(501)
    spline = np.convolve(np.convolve(box, box), np.convolve(box, box))
    spline /= spline.max()
    expected = (spline + np.interp(np.pi * t, t, spline, 0, 0)) / 2
    np.testing.assert_allclose(SIGNALS["f2"].function(t), expected, atol=3e-3)


@pytest.mark.parametrize(("name", "vanishes"), [("blobs", False), ("twins", True)])
def test_twins_have_spectral_zeros_and_blobs_do_not(name, vanishes):
    grid = Grid.window(1 / 16, 2)
    modulus = np.abs(np.fft.fft2(SIGNALS[name].on(grid), (512, 512)))[:48, :48]
    assert (modulus.min() < 1e-2 * modulus.max()) == vanishes


def triangular(t, radius):
    return stats.triang(0.5, -radius, 2 * radius).cdf(t)


@pytest.mark.parametrize(
    ("law", "cdf"),
    [
        ("uniform", stats.uniform(-1, 2).cdf),
        ("peaked", lambda t: (np.pi * triangular(t, 1) + triangular(t, 1 / np.pi)) / (np.pi + 1)),
        ("skewed", stats.triang(0, -0.5, 1.5).cdf),
        ("narrow", stats.norm(0, 0.1).cdf),
    ],
)
def test_functional_shifts_follow_their_law(law, cdf):
    shifts = fmra.simulate("f1", 20_000, SILENT, shifts=law).shifts
    assert stats.kstest(shifts, cdf).pvalue > 1e-3
    nodes, probabilities = SHIFT_LAWS[law].on_lattice(1e-4)
    assert abs(probabilities @ nodes * 1e-4) < 1e-4


@pytest.mark.parametrize("name", ["f3", "blobs", "twins3d"])
def test_the_functional_sampler_evaluates_the_shifted_function(name):
    run = fmra.simulate(name, 5, SILENT, spacing=1 / 8)
    axes = np.ix_(*Grid.window(1 / 8, SIGNALS[name].ndim).axes)
    for observation, shift in zip(run.observations, run.shifts.reshape(5, -1), strict=True):
        expected = SIGNALS[name].function(*(t - s for t, s in zip(axes, shift, strict=True)))
        np.testing.assert_allclose(observation, expected, atol=1e-6)


def test_a_simulation_has_the_grid_of_its_signal():
    run = fmra.simulate(np.cos, 3, fmra.WhiteNoise(0), shifts="narrow", spacing=0.5)
    np.testing.assert_array_equal(run.grid, np.arange(-2, 2, 0.5))
    np.testing.assert_array_equal(run.signal, np.cos(run.grid))


def test_the_discrete_sampler_rolls_by_uniform_whole_shifts_with_both_ends():
    run = fmra.simulate("f3", 9000, SILENT, model="discrete", spacing=0.25)
    steps = (run.shifts * 4).astype(int)
    values, counts = np.unique(steps, return_counts=True)
    assert values.tolist() == list(range(-4, 5))
    assert stats.chisquare(counts).pvalue > 1e-3
    np.testing.assert_allclose(run.observations, [np.roll(run.signal, k) for k in steps], atol=1e-7)


@pytest.mark.parametrize("shape", [(33,), (6, 9), (4, 5, 4)])
@pytest.mark.parametrize(
    "noise",
    [fmra.WhiteNoise(2), fmra.SquaredExponentialNoise(2, 0.3), fmra.MaternNoise(2, 0.09, nu=1.5)],
)
def test_noise_fields_have_exactly_the_stated_covariance(noise, shape):
    grid = Grid.of(shape, (0.1, 0.15, 0.2)[: len(shape)])
    field = noise_field(noise, grid)
    count = int(np.prod(field.variates))
    assert count < 5000  # the map is written out as a matrix
    factor = field.colour(np.eye(count, dtype=np.float32).reshape(count, *field.variates))
    factor = factor.reshape(count, -1).astype(float)
    points = np.stack(np.meshgrid(*grid.axes, indexing="ij"), -1).reshape(-1, len(shape))
    distance = np.linalg.norm(points[:, None] - points, axis=-1)
    scaled = np.sqrt(3) * distance / 0.09
    expected = {
        fmra.WhiteNoise: distance == 0,
        fmra.SquaredExponentialNoise: np.exp(-(distance**2) / (2 * 0.3**2)),
        fmra.MaternNoise: (1 + scaled) * np.exp(-scaled),
    }[type(noise)]
    np.testing.assert_allclose(factor.T @ factor, 4 * expected, atol=1e-4)


def test_sampled_noise_has_the_stated_covariance():
    noise = fmra.SquaredExponentialNoise(2, 0.1)
    drawn = fmra.simulate("f1", 20_000, noise).observations
    drawn = drawn - fmra.simulate("f1", 20_000, SILENT).observations
    expected = noise.covariance(Grid.window(1 / 32))
    np.testing.assert_allclose(drawn.T @ drawn / 20_000, expected, atol=5 * 4 * np.sqrt(2 / 20_000))


def test_one_seed_shares_shifts_and_noise_across_signals_sigmas_and_sizes():
    def parts(signal, n, sigma):
        noisy = fmra.simulate(signal, n, fmra.SquaredExponentialNoise(sigma, 0.1), seed=3)
        clean = fmra.simulate(signal, n, fmra.SquaredExponentialNoise(0, 0.1), seed=3)
        return noisy.shifts[:600], (noisy.observations - clean.observations)[:600] / sigma

    for first, second in zip(parts("f1", 600, 0.5), parts("f4", 2000, 2), strict=True):
        np.testing.assert_allclose(first, second, atol=1e-5)


@pytest.mark.parametrize("name", KERNELS)
def test_kernels_are_even_with_unit_mass_and_compact_transforms(name):
    frequency = np.linspace(-2, 2, 401)
    values = KERNELS[name](frequency)
    assert values[200] == 1
    assert not values[np.abs(frequency) > 1.001].any()
    assert np.all(np.diff(values[200:]) <= 0)
    np.testing.assert_allclose(values[105:296], values[105:296][::-1], atol=1e-12)
    square = tensor_product(KERNELS[name], [frequency, frequency], 1.0)
    np.testing.assert_allclose(square, np.outer(values, values))


def test_the_smooth_kernels_follow_the_papers_formulas():
    assert fmra.PolynomialKernel(6)(np.array(0.5)) == pytest.approx(0.75**6)
    expected = np.exp(-2 * np.exp(-2 / 0.6**2) / 0.2**2)
    assert fmra.FlatTopKernel(0.2, 2)(np.array([0.2, 0.8])) == pytest.approx([1, expected])
