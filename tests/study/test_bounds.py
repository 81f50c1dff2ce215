"""The theorems' rates, the truth that runs are held against, and the stage that measures them."""

import numpy as np
import pytest

from fmra.model.grid import Grid
from fmra.model.signals import SIGNALS
from fmra.workflow.study.bounds.errors import PADDING, Truth, zeros_error
from fmra.workflow.study.bounds.rates import ANCHOR, Prescription
from fmra.workflow.study.tables import read_table

ZEROS = {"threshold": 3e-3, "zero_window": 0.3}


@pytest.mark.parametrize("beta", [2, 4])
def test_rates_and_tuning_are_the_theorems(beta):
    plain, vanishing = (Prescription(0.05, 0.1, beta, **more) for more in ({}, ZEROS))
    assert plain.rate("signal") == pytest.approx(-(beta - 1) / (6 * beta + 2))
    assert plain.rate("transform") == pytest.approx(-beta / (6 * beta + 2))
    assert vanishing.rate("signal") == pytest.approx(-(beta - 1) / (12 * beta + 8))
    assert (plain.fixed().rate("transform"), vanishing.fixed().rate("transform")) == (-0.5, -0.125)
    assert vanishing.fixed().rate("zeros") == -0.5

    n, rho = ANCHOR * 10**6, 1e-3
    assert plain.bandwidth_at(n) == pytest.approx(0.05 * rho ** (1 / (3 * beta + 1)))
    h = vanishing.bandwidth_at(n) / 0.05
    assert h == pytest.approx(rho ** (1 / (6 * beta + 4)))
    window = vanishing.zero_tuning(n)["zero_window"]
    assert window == pytest.approx(0.3 * (rho * h ** (-2 * beta)) ** 0.25)


def test_a_super_smooth_signal_has_the_limits_of_the_rates():
    assert Prescription(0.05, 0.1).rate("signal") == pytest.approx(-1 / 6)
    assert Prescription(0.05, 0.1, **ZEROS).rate("signal") == pytest.approx(-1 / 12)


def test_the_truth_is_the_known_transform_with_its_zeros():
    omega = 2 * np.pi * np.arange(PADDING * 32 + 1) / (PADDING * 4)
    truth = Truth.of(SIGNALS["cusps"], Grid.window(1 / 16), omega)
    known = 64 * np.cos(0.4 * omega) / (256 + omega**2)
    np.testing.assert_allclose(truth.transform, known, atol=1e-5)
    np.testing.assert_allclose(truth.derivative[1:-1], np.gradient(known, omega)[1:-1], atol=1e-5)
    np.testing.assert_allclose(truth.zeros(20), np.array([1, 3, 5]) * np.pi / 0.8, atol=1e-6)


@pytest.mark.parametrize(
    ("found", "error"), [([4.1, 11.8, 30], 0.2), ([4], 8), ([4, 7, 12], 3), ([], 16)]
)
def test_a_false_or_missed_zero_counts_against_a_run(found, error):
    assert zeros_error(np.array(found), np.array([4, 12, 20]), 1 / 16) == pytest.approx(error)


def summary(plan, tabulate, bound, signal, **constants):
    experiment = {"methods": None, "bound": bound, "sampler": "wishart", "signal": signal}
    experiment |= {"constants": {signal: {"bandwidth": 1 / 16, "floor": 0.1, **constants}}}
    made = plan({**experiment, "spacing": 1 / 16, "n": [2**14, 2**46, 2**52]}, seeds=3)
    return read_table(tabulate(made)[1]).set_index(["label", "n"])


@pytest.mark.parametrize(
    ("bound", "signal", "label", "constants"),
    [
        ("psi", "cusp", "gradient", {}),
        ("transform", "cusp", "fixed h", {}),
        ("signal", "cusp", "best h", {}),
        ("zeros", "cusps", "fixed h", {"threshold": 0.003, "zero_window": 0.3}),
    ],
)
def test_errors_fall_until_they_meet_the_grids_bias(
    plan, tabulate, bound, signal, label, constants
):
    curve = summary(plan, tabulate, bound, signal, **constants).loc[label]
    errors, bias = curve["mean_error"], curve["mean_grid_bias"]
    assert errors[2**14] > 2 * bias[2**14]
    assert list(errors[1:]) == pytest.approx(list(bias[1:]), rel=0.1)


def test_the_snr_is_the_papers_and_the_tuning_can_follow_it(plan, tabulate):
    def table(**more):
        constants = {"cusp": {"beta": 2, "bandwidth": 1 / 16, "floor": 0.1}}
        experiment = {"methods": None, "bound": "signal", "sampler": "wishart", "signal": "cusp"}
        made = plan({**experiment, "constants": constants, "spacing": 1 / 32, **more})
        return read_table(tabulate(made)[0]).query('label == "theorem\'s h"').squeeze()

    quiet, loud = table(n=2**30), table(n=2**38, sigma=4, follows_snr=True)
    # Both have one h, whose bias is nearly all of the error.
    assert loud["error"] == pytest.approx(quiet["error"], rel=0.05)
    assert table(n=2**38, sigma=4)["error"] < 0.8 * quiet["error"]
    # The mean of the largest of 128 independent standard normal variates is 2.59.
    assert table(n=9, sigma=2, noise="white", follows_snr=True)["snr"] == pytest.approx(
        1 / (4 * 2.59), rel=0.02
    )
