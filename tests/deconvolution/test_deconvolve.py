"""`fmra.deconvolve` on samples: accuracy, invariance, awkward data and bad input."""

import numpy as np
import pytest
from scipy import stats

import fmra
from fmra.deconvolution.examples import EXAMPLES, density_of_means

pytestmark = pytest.mark.filterwarnings("error")

NORMAL, SMALL = stats.norm(), stats.norm(0, 0.5)


def measure(latent, error, shape, second_error=None):
    rng = np.random.default_rng(0)
    values = latent.rvs(shape, random_state=rng)
    return [values + law.rvs(shape, random_state=rng) for law in (error, second_error or error)]


def on(axes, law):
    return np.prod([law.pdf(axis) for axis in np.meshgrid(*axes, indexing="ij")], axis=0)


def distance(estimate, truth):
    return np.linalg.norm(estimate - truth) / np.linalg.norm(truth)


def assert_are_densities(result):
    for axes, values in (result.axes, result.density), (result.error_axes, result.error_density):
        assert values.shape == tuple(map(len, axes))
        assert values.min() >= 0
        assert values.sum() * np.prod([axis[1] - axis[0] for axis in axes]) == pytest.approx(1)


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=pytest.mark.slow if law.ndim > 1 else ())
        for name, law in EXAMPLES.items()
    ],
)
def test_the_error_falls_with_n_to_under_half_that_of_the_means(name):
    example, errors = EXAMPLES[name], []
    for n in (1000, 100_000):
        pairs = example.sample(n, np.random.default_rng(0))
        result = fmra.deconvolve(*pairs)
        truth = example.density(result.grid)
        of_error = distance(result.error_density, example.error_density(result.error_grid))
        errors.append(np.array([distance(result.density, truth), of_error]))
    assert (errors[1] < errors[0]).all()
    assert errors[1][0] < distance(density_of_means(*pairs, result.grid), truth) / 2
    assert_are_densities(result)


@pytest.mark.parametrize("method", ["quotient", "kotlarski"])
@pytest.mark.parametrize("ndim", [1, 2])
def test_skewed_laws_away_from_zero_are_not_mirrored(method, ndim):
    latent, error = stats.gumbel_l(40, 1), stats.gamma(4, -2, 0.5)
    result = fmra.deconvolve(*measure(latent, error, (30_000, ndim)), method=method)
    assert distance(result.density, on(result.axes, latent)) < 0.15
    # The best symmetric density is 0.23 away in 1-D, and 0.32 in 2-D.
    assert distance(result.error_density, on(result.error_axes, error)) < 0.17


def test_three_dimensions_keep_their_order():
    centres, units = np.array([5, -300, 0]), np.array([1, 20, 0.01])
    pairs = [centres + units * one for one in measure(NORMAL, SMALL, (5000, 3))]
    result = fmra.deconvolve(*pairs, bandwidth=0.3 * units, error_bandwidth=0.2 * units)
    standard = [(axis - c) / u for axis, c, u in zip(result.grid, centres, units, strict=True)]
    assert distance(result.density * units.prod(), on(standard, NORMAL)) < 0.15
    assert_are_densities(result)


@pytest.fixture(scope="module")
def pairs():
    return measure(stats.gamma(3), NORMAL, 2000)


@pytest.fixture(scope="module")
def plain(pairs):
    return fmra.deconvolve(*pairs)


@pytest.mark.parametrize(("origin", "unit"), [(1e9, 30), (0, 1e-12)])
def test_location_and_unit_do_not_matter(pairs, plain, origin, unit):
    moved = fmra.deconvolve(*(origin + unit * one for one in reversed(pairs)))
    np.testing.assert_allclose((moved.grid - origin) / unit, plain.grid, atol=1e-6)
    np.testing.assert_allclose(moved.density * unit, plain.density, atol=1e-5)
    assert moved.bandwidth[0] == pytest.approx(unit * plain.bandwidth[0])


def test_the_chosen_bandwidths_can_be_given_back(pairs, plain):
    again = fmra.deconvolve(
        *pairs, bandwidth=plain.bandwidth, error_bandwidth=plain.error_bandwidth
    )
    assert distance(again.density, plain.density) < 0.01
    assert distance(again.error_density, plain.error_density) < 0.03
    assert fmra.deconvolve(*pairs, bandwidth=3).density.max() < plain.density.max() / 2


@pytest.mark.parametrize(
    ("latent", "error"),
    [
        pytest.param(stats.uniform(0, 4), stats.norm(0, 0.7), id="bounded"),
        pytest.param(stats.dweibull(3), SMALL, id="zeros in the transform"),
        pytest.param(stats.t(2), stats.t(2, 0, 0.5), id="heavy tails"),
        pytest.param(NORMAL, stats.uniform(-1, 2), id="bounded errors"),
    ],
)
def test_other_laws_beat_the_means(latent, error):
    pairs = measure(latent, error, 20_000)
    result = fmra.deconvolve(*pairs)
    truth = latent.pdf(result.grid)
    assert distance(result.density, truth) < distance(density_of_means(*pairs, result.grid), truth)


def test_tiny_errors_are_resolved_too():
    error = stats.norm(0, 1e-5)
    result = fmra.deconvolve(*measure(NORMAL, error, 20_000))
    assert distance(result.density, NORMAL.pdf(result.grid)) < 0.05
    assert distance(result.error_density, error.pdf(result.error_grid)) < 0.1


def test_the_identity_allows_errors_of_different_laws():
    with pytest.warns(fmra.RecoveryWarning, match="differ in spread"):
        result = fmra.deconvolve(
            *measure(NORMAL, stats.norm(0, 0.2), 20_000, stats.expon(-1.5, 1.5)), method="kotlarski"
        )
    assert distance(result.density, NORMAL.pdf(result.grid)) < 0.06


def test_rounding_makes_no_comb():
    latent = stats.norm(100, 2)
    pairs = measure(latent, stats.norm(0, 0.2), 20_000)
    result = fmra.deconvolve(*(one.round().astype(np.int8) for one in pairs))
    assert distance(result.density, latent.pdf(result.grid)) < 0.05


def test_wild_values_are_left_out_and_counted(pairs, plain):
    first, second = (
        np.append(pairs[0], [-9999] * 50 + [3] * 50),
        np.append(pairs[1], [3] * 50 + [1e30] * 50),
    )
    with pytest.warns(fmra.RecoveryWarning, match="100 of the 2100 pairs"):
        result = fmra.deconvolve(first, second)
    assert (result.n, result.n_left_out, len(result.warnings)) == (2000, 100, 1)
    np.testing.assert_allclose(result.density, plain.density, atol=1e-8)


def test_a_distant_cluster_is_kept(pairs):
    far = np.arange(2000) < 600
    result = fmra.deconvolve(*(one + 300 * far for one in pairs))
    assert np.average(result.grid > 150, weights=result.density) == pytest.approx(0.3, abs=0.03)


@pytest.mark.parametrize(
    ("spoil", "doubt"),
    [
        (lambda a, b: (a + 1, b), "On average first - second is"),
        (lambda a, b: (a, b[::-1]), "same order"),
        (lambda a, b: [one + 1e5 * (np.arange(2000) < 600) for one in (a, b)], "size of the grid"),
    ],
)
def test_doubts_are_warned_and_kept(pairs, spoil, doubt):
    with pytest.warns(fmra.RecoveryWarning, match=doubt) as caught:
        result = fmra.deconvolve(*spoil(*pairs))
    assert result.warnings == tuple(str(one.message) for one in caught)
    assert_are_densities(result)


def test_the_fewest_pairs_give_densities():
    first, second = measure(NORMAL, SMALL, 50)
    result = fmra.deconvolve(first.tolist(), second[:, None])
    assert distance(result.density, NORMAL.pdf(result.grid)) < 0.5
    assert_are_densities(result)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda a, b: (a, a), "identical"),
        (lambda a, b: (a, a + 0.1), "differ by a constant"),
        (lambda a, b: (a, -a), "constant sum"),
        (lambda a, b: (a, 0 * b), "second is constant"),
        (lambda a, b: (np.c_[a, 0 * a], np.c_[b, b]), "first is constant in column 2"),
        (lambda a, b: (a, b[1:]), "2000 measurements and second has 1999"),
        (lambda a, b: (a, np.c_[b, b]), "1-D and second is 2-D"),
        (lambda a, b: (np.array([a, b]), np.array([b, a])), "Transpose"),
        (lambda a, b: (a, np.r_[b[:7], np.nan, b[8:]]), "second has a missing .* index 7"),
        (lambda a, b: (np.ma.masked_greater(a, 5), b), "first has a missing"),
        (lambda a, b: (a[:49], b[:49]), "49 pairs; give at least 50"),
        (lambda a, b: (np.r_[a[:49], 1e9], b[:50]), "Only 49 of the 50"),
        (lambda a, b: ([], []), "0 pairs"),
        (lambda a, b: (a + 1j, b), "real numbers"),
        (lambda a, b: ("first.csv", b), "real numbers"),
        (lambda a, b: ([[1], [1, 2]], b), "real numbers"),
    ],
)
def test_bad_measurements_are_refused(pairs, spoil, message):
    with pytest.raises(fmra.InputError, match=message):
        fmra.deconvolve(*spoil(*pairs))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "mean"}, "quotient, kotlarski"),
        ({"bandwidth": -1}, "positive"),
        ({"error_bandwidth": (1, 2)}, "error_bandwidth has 2 values"),
        ({"bandwidth": 1e-9}, "give at least"),
    ],
)
def test_bad_options_are_refused(pairs, options, message):
    with pytest.raises(fmra.InputError, match=message):
        fmra.deconvolve(*pairs, **options)
