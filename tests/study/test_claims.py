"""Verdicts on made-up errors whose slopes and ratios are known."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

from fmra.study.stages.claims import judge

SLOPES = {"f1": -0.2, "f2": -0.2, "f3": -0.5}
LEVELS = {"uniform": 1.0, "peaked": 1.3}


def runs(seeds=20):
    table = pd.DataFrame(
        product(SLOPES, LEVELS, [10, 100, 1000], range(seeds)),
        columns=["signal", "shifts", "n", "seed"],
    )
    # Seeds move f1's slope up and down around f2's, and leave the mean errors all but equal.
    wobble = 0.05 * (-1.0) ** table["seed"] * (table["signal"] == "f1")
    scale = 1 + wobble * np.log10(table["n"] / 100)
    error = scale * table["shifts"].map(LEVELS) * table["n"] ** table["signal"].map(SLOPES)
    fixed = dict.fromkeys(["experiment", "label", "model", "noise"], "one")
    return table.assign(error=error, sigma=1, spacing=1, lengthscale=np.nan, **fixed)


def verdict(table=None, **claim):
    claim = {"experiment": "one", "measure": "slope", "over": "n", **claim}
    return judge(claim, runs() if table is None else table)


def test_a_slope_is_measured_and_held_to_its_interval():
    where = {"signal": ["f3"], "shifts": ["uniform"]}
    assert verdict(where=where, between=[-0.6, -0.4]) == (-0.5, "reproduced")
    assert verdict(where=where, between=[-0.4, None]) == (-0.5, "not reproduced")


def test_one_curve_out_of_bounds_fails_the_claim():
    assert verdict(between=[-0.3, 0])[1] == "not reproduced"
    assert verdict(between=[-0.6, 0])[1] == "reproduced"


@pytest.mark.parametrize(("factor", "expected"), [(1.5, "reproduced"), (1.2, "not reproduced")])
@pytest.mark.parametrize("pair", [["peaked", "uniform"], ["uniform", "peaked"]])
def test_a_ratio_is_held_to_its_factor_either_way(pair, factor, expected):
    assert verdict(measure="level", compare="shifts", similar=pair, factor=factor)[1] == expected


@pytest.mark.parametrize(
    ("pairs", "expected"),
    [
        ([["f3", "f2"]], "reproduced"),
        ([["f2", "f3"]], "not reproduced"),
        ([["f3", "f2"], ["f2", "f1"]], "inconclusive"),
        ([["f2", "f3"], ["f2", "f1"]], "not reproduced"),
    ],
)
def test_an_order_must_stand_clear_of_seed_noise(pairs, expected):
    assert verdict(compare="signal", smaller=pairs)[1] == expected


def test_few_seeds_or_missing_runs_settle_nothing():
    assert verdict(runs(seeds=4), between=[-0.6, 0])[1] == "inconclusive"
    assert verdict(where={"signal": ["f4"]}, between=[-0.6, 0]) == ("not run", "inconclusive")
    assert verdict(compare="signal", smaller=[["f4", "f1"]]) == ("not run", "inconclusive")
