"""The Cramér-Rao bound against closed forms, the mean with known shifts, and textbook EM."""

import numpy as np
import pytest
from scipy import integrate, special, stats

import fmra
from fmra.estimators.baselines import em
from fmra.model.grid import Grid
from fmra.model.shifts import SHIFT_LAWS
from fmra.model.signals import SIGNALS, Signal
from fmra.workflow.study.limits.copies import Copies
from fmra.workflow.study.limits.cramer_rao import least_variance
from fmra.workflow.study.tables import needed, read_table

GRID = Grid.window(0.25)
# Over this many seeds the Monte Carlo's standard error is at most 1%, so 3% is allowed.
SEEDS = range(8)


def variance(signal, law, covariance, harmonics, **model):
    model = {"on_grid": False, "periodic": False, **model}
    copies = Copies.of(signal, SHIFT_LAWS[law], GRID, covariance, **model)
    return np.mean([least_variance(copies, harmonics, np.random.default_rng(s)) for s in SEEDS])


@pytest.mark.parametrize(
    ("law", "sigma", "on_grid"),
    [("zero", 3, False), ("uniform", 0.02, False), ("peaked", 0.02, True)],
)
def test_with_shifts_that_are_plain_to_see_it_is_that_of_a_mean(law, sigma, on_grid):
    # Eleven coefficients, less the direction of a shift, each with the variance sigma^2.
    found = variance(SIGNALS["f2"], law, sigma**2 * np.eye(16), 5, on_grid=on_grid)
    assert found == pytest.approx(10 * sigma**2, rel=0.03)


def test_in_coloured_noise_without_shifts_it_is_that_of_generalised_least_squares():
    covariance = fmra.MaternNoise(1, 0.5, 0.5).covariance(GRID)
    (times,) = GRID.axes
    # A shift moves this signal along the first sine, which is left out.
    signal = Signal(lambda t: np.cos(np.pi / 2 * t))
    columns = [times**0, np.cos(np.pi / 2 * times), np.cos(np.pi * times), np.sin(np.pi * times)]
    basis = np.linalg.qr(np.transpose(columns))[0]
    expected = np.trace(np.linalg.inv(basis.T @ np.linalg.solve(covariance, basis)))
    assert variance(signal, "zero", covariance, 2) == pytest.approx(expected, rel=0.03)


@pytest.mark.parametrize("sigma", [1, 3, 30])
def test_a_sinusoid_of_uniform_phase_has_the_information_of_rices_law(sigma):
    # Only the modulus of its two coefficients says anything of their size.
    size = np.sqrt(8) / sigma

    def squared_score(r):
        return (r * special.i1e(r * size) / special.i0e(r * size) - size) ** 2

    information = integrate.quad(lambda r: squared_score(r) * stats.rice.pdf(r, size), 0, 20)[0]
    if sigma == 30:
        assert information == pytest.approx(size**2, rel=0.02)  # its limit at high noise
    wave = Signal(lambda t: np.cos(np.pi / 2 * t))
    found = variance(wave, "uniform", sigma**2 * np.eye(16), 1, periodic=True)
    assert found == pytest.approx(sigma**2 * (1 + 1 / information), rel=0.03)


def test_at_low_noise_known_shifts_and_em_are_at_the_bound(plan, tabulate):
    methods = {"known-shifts": {}, "em": {}, "cramer-rao": {"options": {"harmonics": 15}}}
    circle = {"model": "discrete", "periodic": True, "noise": "white", "sigma": 0.05}
    made = plan({**circle, "methods": methods, "score": "l2", "rescale": False}, seeds=20)
    table, summary = map(read_table, tabulate(made))
    errors = summary.set_index("method")["mean_error"]
    norm = np.linalg.norm(SIGNALS["f1"].on(Grid.window(0.125)))
    assert errors["cramer-rao"] == pytest.approx(0.05 * np.sqrt(30 / 200) / norm, rel=0.02)
    assert list(errors) == pytest.approx([errors["cramer-rao"]] * 3, rel=0.1)
    uses = dict(zip(table["method"], table["uses_truth"], strict=True))
    assert uses == {
        "em": "shift",
        "known-shifts": "shifts shift",
        "cramer-rao": "signal shifts shift",
    }


def test_the_bound_refuses_noise_that_leaves_frequencies_clean(plan, tabulate):
    bound = {"cramer-rao": {"options": {"harmonics": 4}}}
    with pytest.raises(fmra.InputError, match="needs noise at every frequency"):
        tabulate(plan({"methods": bound, "spacing": 1 / 32, "score": "l2", "rescale": False}))


@pytest.mark.parametrize("known", [True, False])
def test_em_finds_the_signal_at_the_mean_shift(known):
    noise = fmra.WhiteNoise(0.3)
    data = fmra.simulate("f3", 2000, noise, shifts="skewed", spacing=1 / 16)
    spectrum = noise.spectrum(Grid.window(1 / 16)) if known else None
    estimate = em.maximum_likelihood(data.observations, spectrum, periodic=False)
    assert (
        fmra.score(estimate, data.signal) < 0.1 < fmra.score(data.observations.mean(0), data.signal)
    )


def test_the_n_needed_is_where_the_error_last_crosses_the_target():
    counts = np.array([10.0, 100, 1000, 10000])
    curves = [counts**-0.5, [1, 0.01, 1, 0.0025], [1, 1, 1, 1], [0.01] * 4]
    np.testing.assert_allclose(
        needed(counts, np.transpose(curves), 0.05), [400, 1000 * 10**0.5, np.nan, np.nan]
    )
