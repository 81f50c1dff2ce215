"""Verdicts on made-up errors whose slopes and ratios are known."""

from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from fmra.workflow.study.claims.verdicts import judge
from fmra.workflow.study.tables import read_table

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
    fixed |= {"control_zero": 1.0, "control_mean": 0.7}
    return table.assign(error=error, sigma=1, spacing=1, lengthscale=np.nan, **fixed)


def judged(table=None, **claim):
    claim = {"experiment": "one", "measure": "slope", "over": "n", **claim}
    return judge(claim, runs() if table is None else table)


def verdict(table=None, **claim):
    judgement = judged(table, **claim)
    values = judgement.tested
    return "not run" if values.empty else round(values["value"].iloc[0], 2), judgement.verdict


def test_a_slope_is_measured_and_held_to_its_interval():
    where = {"signal": ["f3"], "shifts": ["uniform"]}
    assert verdict(where=where, between=[-0.6, -0.4]) == (-0.5, "reproduced")
    assert verdict(where=where, between=[-0.4, None]) == (-0.5, "not reproduced")


def test_one_curve_out_of_bounds_fails_the_claim():
    assert verdict(between=[-0.3, 0])[1] == "not reproduced"
    assert verdict(between=[-0.6, 0])[1] == "reproduced"


@pytest.mark.parametrize(("factor", "expected"), [(1.5, "holds"), (1.2, "fails")])
@pytest.mark.parametrize("pair", [["peaked", "uniform"], ["uniform", "peaked"]])
def test_a_ratio_is_held_to_its_factor_either_way(pair, factor, expected):
    judgement = judged(measure="level", compare="shifts", similar=pair, factor=factor)
    assert set(judgement.tested["outcome"]) == {expected}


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


def test_a_control_turns_a_verdict():
    where = {"signal": ["f2"]}
    sharp, blunt = (judged(where=where, between=[-0.25, high]) for high in (-0.1, 0.25))
    assert (sharp.verdict, sharp.passed_by) == ("reproduced", [])
    assert (blunt.verdict, blunt.passed_by) == ("uninformative", ["zero", "mean"])
    assert set(blunt.tested["outcome"]) == {"holds"}

    below_one = judged(measure="error", between=[None, 1])
    assert (below_one.verdict, below_one.passed_by) == ("uninformative", ["mean"])
    assert judged(where=where, between=[-0.1, 0.1]).verdict == "not reproduced"


def test_a_control_stands_in_for_the_winner_of_two_methods_alone():
    table = runs()
    claim = {"measure": "level", "compare": "label", "smaller": [["one", "rival"]]}
    for rival, passed_by in ((0.6, []), (0.8, ["mean"])):
        both = pd.concat([table, table.assign(label="rival", error=rival)])
        assert judged(both, **claim).passed_by == passed_by


def test_a_claim_can_ask_for_better_than_the_controls():
    assert judged(measure="level", below_controls=True).verdict == "reproduced"
    assert judged(measure="error", below_controls=True).verdict == "not reproduced"


def test_runs_without_controls_still_get_a_verdict():
    table = runs().assign(control_zero=np.nan, control_mean=np.nan)
    judgement = judged(table, between=[-0.6, 0.1])
    assert (judgement.verdict, judgement.passed_by) == ("reproduced", None)
    assert verdict(table, below_controls=True) == ("not run", "inconclusive")


def test_a_tolerance_is_judged_on_the_interval_and_more_seeds_settle_it():
    claim = {"where": {"signal": ["f1"], "shifts": ["uniform"]}, "between": [-0.205, -0.1]}
    assert verdict(**claim) == (-0.2, "inconclusive")
    assert verdict(runs(seeds=200), **claim) == (-0.2, "reproduced")


def test_a_tie_needs_an_interval_within_its_margin():
    claim = {"compare": "signal", "smaller": [["f3", "f2"], ["f2", "f1"]], "tie": 0.005}
    assert (verdict(**claim)[1], verdict(runs(seeds=200), **claim)[1]) == ("inconclusive", "tie")


def test_intervals_hold_the_truth_19_times_in_20():
    table = pd.DataFrame(product(range(2000), range(10)), columns=["n", "seed"])
    errors = np.random.default_rng(0).normal(1, 0.1, len(table))
    table = table.assign(error=errors, control_zero=1, control_mean=1, experiment="one", signal="f")
    tested = judged(table, measure="error", between=[0, 2]).tested
    assert ((tested["low"] < 1) & (tested["high"] > 1)).mean() == pytest.approx(0.95, abs=0.015)


def test_no_slope_is_fitted_through_the_grids_bias():
    table = pd.DataFrame(product(10 ** np.arange(9), range(10)), columns=["n", "seed"])
    table = table.assign(experiment="one", signal="f", control_zero=1, control_mean=1, rate=-0.5)
    table["error"] = np.maximum(table["n"] ** -0.5, 0.003)
    claim = {"measure": "excess", "between": [-0.01, 0.01]}
    assert verdict(table.assign(grid_bias=0.003), **claim) == (0, "reproduced")
    assert verdict(table.assign(grid_bias=0), **claim)[1] == "not reproduced"
    assert verdict(table.assign(grid_bias=0.03), **claim) == ("not run", "inconclusive")


def test_the_table_and_the_report_mark_a_claim_that_the_real_controls_pass(plan, build, tabulate):
    tuned = {"kotlarski": {"regularization": 0.01, "bandwidth": 0.1}}
    shared = {"experiment": "mine", "measure": "error"}
    claims = {
        name: {"claim": name, **shared, "between": [None, limit]}
        for name, limit in {"sharp": 0.3, "blunt": 0.95, "empty": 1.5}.items()
    }
    made = plan({"sigma": 0.1, "n": 2000, "methods": tuned}, seeds=10, claims=claims)
    tabulate(made)
    names = ["claims.csv", "claims.md", "claims/values.csv"]
    build(made, *(f"results/tables/{name}" for name in names))
    table = read_table(Path("results/tables/claims.csv"))
    assert list(table["verdict"]) == ["reproduced", "uninformative", "uninformative"]
    assert list(table["control"]) == ["neither passes", "mean passes", "both pass"]

    build(made, "results/figures/mine.pdf", "results/.report/mine.png")
    build(made, "results/report.html")
    page = Path("results/report.html").read_text()
    assert page.index("2 uninformative") < page.index("<img") < page.index('id="claim-blunt"')


@pytest.mark.parametrize(
    ("target", "between", "expected"),
    [(0.1, [3, 5], "reproduced"), (0.1, [5, 7], "not reproduced"), (1e-3, [3, 5], "inconclusive")],
)
def test_sample_complexity(target, between, expected):
    columns = ["sigma", "n", "seed"]
    table = pd.DataFrame(product([1, 2, 4], [10, 10**3, 10**6], range(10)), columns=columns)
    error = table["sigma"] ** 2 / np.sqrt(table["n"]) * (1 + 0.01 * table["seed"])
    table = table.assign(error=error, control_zero=1.0, control_mean=0.7)
    claim = {"measure": "complexity", "over": "sigma", "target": target, "between": between}
    judgement = judged(table.assign(experiment="one", signal="f1"), **claim)
    assert (judgement.verdict, judgement.passed_by) == (expected, [])
    if target == 0.1:
        assert judgement.tested["value"].item() == pytest.approx(4)
