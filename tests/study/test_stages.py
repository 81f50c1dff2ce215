"""The stages give what the public library gives on the same observations."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fmra
from fmra.model.signals import f2
from fmra.moments.lag_sums import LagSums
from fmra.workflow.store import read_observations, read_runs
from fmra.workflow.study import scoring
from fmra.workflow.study.config.setting import Setting
from fmra.workflow.study.config.source import Source
from fmra.workflow.study.draws import binning
from fmra.workflow.study.tables import read_table

pytestmark = pytest.mark.filterwarnings("ignore::fmra.RecoveryWarning")

TUNED = {"kotlarski": {"regularization": 0.01, "bandwidth": 0.1}}


def simulated(row):
    noise = Source({}).noise(Setting.of(row))
    options = {name: row[name] for name in ("shifts", "model", "spacing", "seed")}
    return fmra.simulate(row["signal"], row["n"], noise, **options), noise


def first(plan, stage):
    return next(path for path, job in plan.jobs.items() if job.stage == stage)


@pytest.mark.parametrize(
    ("experiment", "binned"),
    [
        ({"signal": ["f1", "f3"], "sigma": [0, 0.01, 0.3, 1, 2], "n": [50, 333]}, False),
        ({"model": "discrete", "noise": "white", "shifts": ["uniform", "skewed"]}, False),
        ({"spacing": 2**-7, "n": 40}, False),
        ({"signal": "blobs", "spacing": 0.25, "noise": "matern", "n": [9, 30]}, False),
        ({"signal": ["f1", "f2", "f3", "f4"], "sigma": [0, 1], "n": [77, 50_000]}, True),
        ({"shifts": ["peaked", "skewed", "narrow"], "noise": "white", "n": 50_000}, True),
    ],
)
def test_stored_lag_sums_are_those_of_the_samplers_observations(plan, build, experiment, binned):
    made = plan({**experiment, "methods": TUNED}, seeds=2)
    path = first(made, "simulate")
    family = [Setting.of(row) for row in made.jobs[path].task["settings"]]
    assert (binning.prepare(family, ["lag_sums"], Source({})) is not None) == binned

    build(made, path)
    runs = list(read_runs(Path(path), "simulation"))
    assert len(runs) == 2 * len(family)
    for run in runs:
        observations = simulated(run.row)[0].observations.astype(float)
        direct = LagSums.of([observations], observations.shape[1:])
        for name in ("mean", "squares", "power", "weighted"):
            expected = getattr(direct, name)
            tolerance = 1e-5 * np.abs(expected).max()  # the samplers work in single precision
            np.testing.assert_allclose(run.arrays[f"lag_sums.{name}"], expected, atol=tolerance)


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("kotlarski", {"regularization": 0.01, "bandwidth": 0.1, "kernel": "flat-top"}),
        ("kotlarski-zeros", {"regularization": 0.01, "bandwidth": 0.1, "threshold": 0.01}),
        (
            "kotlarski-zeros",
            {"regularization": 0.01, "bandwidth": 0.1, "threshold": 0.01, "zero_window": 1},
        ),
        ("kotlarski", {}),
        ("spectral", {}),
    ],
)
def test_errors_are_those_of_recover(plan, tabulate, method, options):
    experiment = {"sigma": [0.01, 0.02, 0.03, 0.04], "n": 3001, "rescale": False}
    table, _ = tabulate(plan({**experiment, "methods": {method: options}}))
    rows = read_table(table).to_dict("records")
    assert len(rows) == 4
    for row in rows:
        data, noise = simulated(row)
        result = fmra.recover(
            data.observations, spacing=0.125, noise=noise, method=method, **options
        )
        shifts = range(32) if method == "spectral" else [0]
        error = min(np.abs(np.roll(result.signal, shift) - data.signal).max() for shift in shifts)
        assert row["error"] == pytest.approx(error, rel=1e-2)
        assert row["uses_truth"] == ("shift" if method == "spectral" else "nothing")


def test_best_is_the_least_error_among_the_candidates(plan, tabulate):
    values = [0.05, 0.1, 0.3]
    methods = {
        name: {"method": "kotlarski", "regularization": 0.01, "bandwidth": bandwidth}
        for name, bandwidth in {"oracle": "best", "each": values}.items()
    }
    table, summary = tabulate(
        plan({"methods": methods, "candidates": {"bandwidth": values}}, seeds=3)
    )
    runs = read_table(table)
    oracle, each = (runs[runs["variant"] == name] for name in methods)
    least = each.loc[each.groupby("seed")["error"].idxmin()]
    np.testing.assert_allclose(oracle["error"], least["error"])
    assert list(oracle["best_bandwidth"]) == list(least["bandwidth"])
    assert set(oracle["uses_truth"]) == {"scale bandwidth"}

    row = read_table(summary).query("variant == 'oracle'").squeeze()
    assert row["seeds"] == 3
    assert row["mean_error"] == pytest.approx(np.mean(oracle["error"].to_numpy()))
    assert row["std_error"] == pytest.approx(np.std(oracle["error"].to_numpy(), ddof=1))


def test_every_tuning_of_algorithm_2_and_the_scale_can_be_the_best(plan, tabulate):
    values = {"regularization": [1e-3, 0.1], "bandwidth": [0.06, 0.1], "threshold": [1e-3, 0.1]}
    values |= {"zero_window": [0.3, 1], "kernel": ["sinc", "flat-top"]}
    methods = {
        "oracle": {**dict.fromkeys(values, "best"), "rescale": "best"},
        "scaled": values,
        "own": {**values, "rescale": False},
    }
    methods = {name: {"method": "kotlarski-zeros", **entry} for name, entry in methods.items()}
    made = plan({"signal": "f4", "sigma": 0.3, "methods": methods, "candidates": values})
    runs = read_table(tabulate(made)[0])
    oracle = runs.query("variant == 'oracle'").squeeze()
    least = runs.query("variant != 'oracle'").nsmallest(1, "error").squeeze()
    assert len(runs) == 1 + 2 * 2**5
    assert oracle["error"] == pytest.approx(least["error"])
    assert [oracle[f"best_{name}"] for name in values] == [least[name] for name in values]


@pytest.mark.parametrize("methods", [TUNED, "spectral", "align"])
def test_the_controls_are_zeros_and_the_plain_mean(plan, tabulate, methods):
    table, _ = tabulate(plan({"methods": methods, "rescale": False}))
    (row,) = read_table(table).to_dict("records")
    data = simulated(row)[0]
    mean, shifts = data.observations.mean(axis=0), range(32 if methods == "spectral" else 1)
    error = min(np.abs(np.roll(mean, shift) - data.signal).max() for shift in shifts)
    controls = read_table(table.with_name("controls.csv")).squeeze()
    assert list(controls) == pytest.approx([0, 1, error], rel=1e-4)


def test_a_wishart_run_is_that_of_simulate_moments_whatever_else_is_swept(plan, build):
    sweeps = {"signal": ["f1", "f3"], "sigma": [0.5, 2], "n": [9, 2**40]}
    made = plan({**sweeps, "sampler": "wishart", "methods": TUNED}, seeds=2)
    build(made, path := first(made, "simulate"))
    runs = list(read_runs(Path(path), "simulation"))
    assert len(runs) == 16
    for run in runs:
        setting, seed = Setting.of(run.row), run.row["seed"]
        mean, second = fmra.simulate_moments(
            setting.signal, setting.n, Source({}).noise(setting), spacing=0.125, seed=seed
        )
        np.testing.assert_allclose(run.arrays["lag_sums.mean"], mean, atol=1e-9)
        np.testing.assert_allclose(run.arrays["lag_sums.squares"], np.diag(second), atol=1e-9)


def test_cases_have_their_own_seeds_and_published_figures_join_the_summary(plan, build, tabulate):
    cases = [{"sigma": 1, "seeds": 3}, {"sigma": 2}]
    published = [{"label": "theirs", "sigma": [1, 2], "mean_error": [0.1, 0.2]}]
    made = plan({"cases": cases, "published": published})
    summary = read_table(tabulate(made)[1])
    assert list(summary["seeds"][:2]) == [3, 1]
    assert summary[["label", "n", "mean_error"]][2:].values.tolist() == [
        ["theirs", 200, 0.1],
        ["theirs", 200, 0.2],
    ]
    build(made, "results/figures/mine.pdf")


def test_experiments_can_share_a_simulation_and_keep_their_own_rows(plan, tabulate):
    alone = read_table(tabulate(plan({"sigma": 1, "methods": TUNED}))[0])
    one, other = (
        plan({"sigma": own, "also_simulate": {"sigma": more}, "methods": TUNED})
        for own, more in ((1, 0.5), (0.5, 1))
    )
    assert first(one, "simulate") == first(other, "simulate")
    pd.testing.assert_frame_equal(read_table(tabulate(one)[0]), alone)


def test_experiments_can_share_recoveries_too(plan, tabulate):
    alone = read_table(tabulate(plan({"sigma": 1, "methods": TUNED}))[0])
    methods = {"kotlarski": {**TUNED["kotlarski"], "also_recover": True}}
    one, other = (
        plan({"sigma": own, "also_simulate": {"sigma": more}, "methods": methods})
        for own, more in ((1, 0.5), (0.5, 1))
    )
    assert first(one, "recover") == first(other, "recover")
    pd.testing.assert_frame_equal(read_table(tabulate(one)[0]), alone)


@pytest.mark.parametrize(("keep", "count"), [(7, 7), ("all", 200)])
def test_kept_observations_are_the_runs_own(plan, build, keep, count):
    made = plan({"keep_observations": keep})
    path = first(made, "simulate")
    build(made, path)
    (run,) = read_runs(Path(path), "simulation")
    kept = read_observations(Path(path), run.row, 10**6)
    np.testing.assert_allclose(kept, simulated(run.row)[0].observations[:count], atol=1e-5)


def test_a_file_of_samples_stands_for_its_signal(plan, tabulate):
    np.savetxt("spline.txt", f2(np.linspace(-1, 1, 2001)))
    experiment = {"signal": ["f2", "copy"], "sigma": 0.1, "methods": TUNED}
    table, _ = tabulate(plan(experiment, signals={"copy": {"file": "spline.txt"}}))
    copy, built_in = read_table(table)["error"]
    assert copy == pytest.approx(built_in, rel=1e-3)


def test_a_users_text_stays_text(plan, build, tabulate):
    label = r"=A1 <b>$\oops_$"
    made = plan(
        {"methods": {"mean": {"label": label}, "other": {"method": "mean"}}, "caption": label}
    )
    table, _ = tabulate(made)
    assert f"'{label}" in set(pd.read_csv(table)["label"])
    assert label in set(read_table(table)["label"])

    build(made, "results/figures/mine.pdf", "results/.report/mine.png")
    build(made, "results/tables/errors.csv")
    build(made, *(f"results/tables/claims{end}" for end in (".csv", ".md", "/values.csv")))
    build(made, "results/report.html")
    page = Path("results/report.html").read_text()
    assert "&lt;b&gt;" in page
    assert "<b>" not in page


def test_rescaling_and_coverage():
    truth = np.array([0.0, 2.0, 1.0, 0.01])
    assert scoring.best_of(3 * truth[None], truth, rescale=True).error == pytest.approx(0)
    assert scoring.best_of(3 * truth[None], truth, rescale=False).error == pytest.approx(2)
    assert scoring.best_of(np.array([truth * np.nan, 0 * truth]), truth, rescale=True).error == 1
    assert scoring.coverage((np.full(4, 1.5), np.full(4, 2.5)), truth) == 0.5
