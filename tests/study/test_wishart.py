"""The Wishart sampler's moments have the law of those of the other samplers' observations."""

import numpy as np
import pytest
from scipy import stats

import fmra
from fmra.model import wishart
from fmra.model.grid import Grid
from fmra.model.shifts import SHIFT_LAWS
from fmra.model.signals import SIGNALS

GRID = Grid.window(0.25)
REPEATS = 1000
SINGULAR = fmra.SquaredExponentialNoise(0.4, 1.5)


def observed(model, noise, n):
    run = fmra.simulate("f3", REPEATS * n, noise, shifts="skewed", model=model, spacing=0.25)
    sets = run.observations.reshape(REPEATS, n, -1).astype(float)
    return sets.mean(axis=1), sets.mT @ sets / n


def drawn(model, noise, n):
    copies = wishart.Copies.of(model, SIGNALS["f3"], SHIFT_LAWS["skewed"], GRID)
    factor, moments = wishart.noise_factor(noise, GRID), []
    for seed in range(REPEATS):
        shifts, variates = wishart.generators(seed, n)
        packed = copies.packed(copies.counts(n, shifts))
        moments += wishart.PackedNoise.draw(n, factor, variates).moments(packed, [1.0])
    return tuple(map(np.array, zip(*moments, strict=True)))


def statistics(means, seconds):
    """Linear ones of each moment, and some that depend on how the two vary together."""
    generator = np.random.default_rng(0)
    covariances = seconds - means[:, :, None] * means[:, None]
    return np.array(
        [
            means @ generator.standard_normal(GRID.size),
            seconds.reshape(REPEATS, -1) @ generator.standard_normal(GRID.size**2),
            seconds[:, 9, 9],
            np.trace(seconds, axis1=1, axis2=2),
            covariances[:, 9, 9],
            *np.linalg.eigvalsh(covariances)[:, [-1, -4]].T,
        ]
    ).round(6)


def test_the_singular_noise_is_singular():
    assert len(wishart.noise_factor(SINGULAR, GRID)) < GRID.size - 3


@pytest.mark.parametrize("model", ["functional", "discrete"])
@pytest.mark.parametrize(
    ("noise", "n"),
    [
        (SINGULAR, 6),  # fewer observations than samples
        (fmra.WhiteNoise(0.4), 20),  # too few for a whole triangle of noise alone
        (SINGULAR, 100),
        (fmra.WhiteNoise(0), 100),
    ],
)
def test_it_agrees_in_law_with_the_observations(model, noise, n):
    real, direct = (statistics(*sampler(model, noise, n)) for sampler in (observed, drawn))
    # 56 comparisons in all, so a right sampler fails one for 1 choice of seeds in 180.
    assert stats.ks_2samp(real, direct, axis=1).pvalue.min() > 1e-4


def test_that_comparison_notices_noise_that_is_off_by_a_twentieth():
    real = statistics(*observed("functional", fmra.WhiteNoise(0.4), 20))
    direct = statistics(*drawn("functional", fmra.WhiteNoise(0.38), 20))
    assert stats.ks_2samp(real, direct, axis=1).pvalue.min() < 1e-4


def test_at_2_to_the_40_the_moments_are_unbiased_with_the_variance_of_a_mean():
    nodes, chances = SHIFT_LAWS["skewed"].on_lattice(0.25 / 1024)
    copies = SIGNALS["f3"].function(GRID.axes[0] - nodes[:, None] * 0.25 / 1024)
    exact = (copies.T * chances) @ copies + SINGULAR.covariance(GRID)
    scatter = observed("functional", SINGULAR, 100)[1].std(axis=0) * np.sqrt(100 / 2**40)
    scores = (drawn("functional", SINGULAR, 2**40)[1] - exact) / scatter
    assert np.abs(scores.mean(axis=0)).max() < 4.5 / np.sqrt(REPEATS)
    np.testing.assert_allclose(scores.std(axis=0), 1, atol=4.5 / np.sqrt(REPEATS))


def test_the_public_function_follows_its_seed_and_refuses_what_it_cannot_draw():
    noise = fmra.WhiteNoise(1)
    (mean, second), again, other = (
        fmra.simulate_moments("f1", 10**12, noise, spacing=0.25, seed=seed) for seed in (0, 0, 1)
    )
    np.testing.assert_array_equal(second, again[1])
    assert 0 < np.abs(second - other[1]).max() < 1e-4
    assert mean.sum() * 0.25 == pytest.approx((1 + 1 / np.pi) / 2, abs=1e-4)
    with pytest.raises(fmra.InputError, match="traces of up to 1,024"):
        fmra.simulate_moments("blobs", 100, noise)
    with pytest.raises(fmra.InputError, match="at most 2"):
        fmra.simulate_moments("f1", 1e30, noise)
