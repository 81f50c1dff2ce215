"""A user's own method, shift law and noise, and the public score."""

from pathlib import Path

import numpy as np
import pytest

import fmra
from fmra.workflow.study.config.setting import Setting
from fmra.workflow.study.config.source import Source
from fmra.workflow.study.tables import read_table

pytestmark = pytest.mark.filterwarnings("ignore::fmra.RecoveryWarning")

OWN = """
import numpy as np
import fmra

def scaled(observations, *, gain=1, name="plain"):
    observations *= gain
    return observations.mean(axis=0)

def told(observations, **given):
    assert (given["spacing"], given["noise"].sigma, given["periodic"]) == (0.125, 1, False)
    return fmra.recover(observations, method="mean")

def rolled(observations):
    return np.roll(observations.mean(axis=0), 9)

def broken(observations, steps):
    return 1 / (steps - 5) + observations[0]

def short(observations):
    return observations[0, 1:]

def blank(observations):
    return np.nan * observations[0]

def ramp(t):
    return np.maximum(0.5 - t, 0) * (t >= -1)

def bell(distance, lengthscale):
    return 7 * np.exp(-0.5 * (distance / lengthscale) ** 2)

def step(distance):
    return distance < 0.5
"""
TUNED = {"kotlarski": {"regularization": 0.01, "bandwidth": 0.1}}


@pytest.fixture
def own(plan):
    Path("own.py").write_text(OWN)
    return plan


def method(function, **entry):
    return {"methods": {"mine": {"function": f"own.py:{function}", **entry}}, "rescale": False}


def test_options_are_swept_and_each_call_has_the_runs_own_observations(own, tabulate, build):
    made = own(method("scaled", options={"gain": [3, 1], "name": ["a", "b"]}))
    table, _ = tabulate(made)
    runs = read_table(table)
    data = fmra.simulate("f1", 200, fmra.SquaredExponentialNoise(1, 0.1), spacing=0.125)
    assert runs[["method", "gain", "name"]].values.tolist() == [
        ["mine", gain, name] for gain in (1, 3) for name in "ab"
    ]
    mean = data.observations.mean(axis=0, dtype=float)
    expected = [fmra.score(gain * mean, data.signal) for gain in runs["gain"]]
    assert list(runs["error"]) == pytest.approx(expected)
    times = read_table(table.with_name("times.csv"))
    assert len(times) == 4
    assert (times["seconds"] >= 0).all()
    assert "seconds" not in runs
    build(made, "results/figures/mine.pdf")


def test_an_option_can_be_the_best(own, tabulate):
    gains = [0.5, 2, 8]
    each = read_table(tabulate(own(method("scaled", options={"gain": gains})))[0])
    made = own({**method("scaled", options={"gain": "best"}), "candidates": {"gain": gains}})
    best = read_table(tabulate(made)[0]).squeeze()
    assert (best["best_gain"], best["uses_truth"]) == (2, "gain")
    assert best["error"] == each["error"].min()


def test_a_result_brings_its_band_and_realign_finds_the_place(own, tabulate):
    told, rolled = (
        read_table(tabulate(own({"shifts": "zero", **entry}))[0]).squeeze()
        for entry in (method("told"), method("rolled", realign=True))
    )
    assert told["coverage"] > 0.7
    assert rolled["error"] == pytest.approx(told["error"], rel=1e-4)
    assert rolled["uses_truth"] == "shift"


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        (
            method("broken", options={"steps": [1, 5]}),
            r"method mine failed on .*signal=f1.*n=200.*seed=0 with .*steps=5: "
            r"ZeroDivisionError.* at line \d+ of .*own\.py",
        ),
        (method("short"), r"method mine failed on .*returned float64 of shape \(31,\)"),
        (method("blank"), r"method mine gave no finite estimate on .*signal=f1"),
    ],
)
def test_a_failure_names_the_method_and_the_setting(own, tabulate, entry, message):
    with pytest.raises(fmra.InputError, match=message):
        tabulate(own(entry))


@pytest.mark.parametrize(
    ("experiment", "top", "message"),
    [
        (method("absent"), {}, r"methods\.mine\.function: .*absent"),
        (method("broken"), {}, r"methods\.mine: own:broken.*missing a required argument: 'steps'"),
        (method("short", options={"steps": 1}), {}, r"unexpected keyword argument 'steps'"),
        (method("told", options={"n": 1}), {}, r"already have a column n"),
        (method("told", method="mean"), {}, r"either a method or a function"),
        ({**method("told"), "figure": {"series": "stps"}}, {}, r"figure\.series: 'stps' is unkn"),
        ({"methods": {"mine": {"function": "json.py:f"}}}, {}, r"already called json"),
        ({"methods": {"em": {"options": {"steps": 1}}}}, {}, r"em does not use steps"),
        ({"methods": "cramer-rao"}, {}, r"state the bound's basis.*at most 15"),
        ({"shifts": "own"}, {"shift_laws": {"own": {"function": "numpy:cbrt"}}}, "no density"),
        ({"noise": "own"}, {"noises": {"own": {"function": "own.py:step"}}}, "no covariance"),
        ({"noise": "pink"}, {}, r"Declare your own under `noises`"),
    ],
)
def test_a_mistake_stops_the_plan(own, experiment, top, message):
    Path("json.py").write_text("f = len\n")
    try:
        with pytest.raises(fmra.InputError, match=message):
            own(experiment, **top)
    finally:
        Path("json.py").unlink()


@pytest.mark.parametrize("law", [{"function": "own.py:ramp"}, {"file": "ramp.csv"}])
def test_an_own_law_is_centred_and_drawn_from(own, law):
    Path("ramp.csv").write_text("t,p\n-1,3\n-0.25,1.5\n0.5,0\n")
    made = own({"shifts": "ramp", "n": 2000}, shift_laws={"ramp": law})
    task = next(job for job in made.jobs.values() if job.stage == "simulate").task
    batch = next(Source(task).batches(Setting.of(task["settings"][0]), 0, 2000))
    # Moved by its mean of -0.5, it is the shipped law `skewed`.
    skewed = fmra.simulate("f1", 2000, fmra.WhiteNoise(1), shifts="skewed", spacing=0.125)
    np.testing.assert_allclose(batch.shifts[:, 0], skewed.shifts, atol=1e-3)


@pytest.mark.parametrize("methods", [TUNED, "align"])
def test_an_own_noise_gives_the_errors_of_the_shipped_one_that_it_copies(own, tabulate, methods):
    experiment = {"noise": ["bell", "squared-exponential"], "lengthscale": [0.1, 0.2], "sigma": 0.3}
    made = own({**experiment, "methods": methods}, noises={"bell": {"function": "own.py:bell"}})
    errors = read_table(tabulate(made)[0]).pivot(index="lengthscale", columns="noise")["error"]
    np.testing.assert_allclose(errors["bell"], errors["squared-exponential"], rtol=1e-3)


def test_the_l2_score_can_try_the_truths_norm(own, tabulate):
    def error(**entry):
        made = own({"shifts": "zero", "score": "l2", **method("scaled", **entry)})
        return read_table(tabulate(made)[0])["error"].item()

    assert error(options={"gain": 50}, rescale="best") < 1.1 * error() < 0.5


def test_the_score():
    truth = np.exp(-(np.linspace(-6, 6, 64) ** 2))
    assert fmra.score(1.5 * truth, truth) == pytest.approx(0.5)
    assert fmra.score(1.5 * truth, truth, rescale=True) == pytest.approx(0)
    assert fmra.score(1.5 * np.roll(truth, 2), truth, norm="l2") == pytest.approx(0.5)
    for norm in ("sup", "l2"):
        assert fmra.score(np.roll(truth, 20), truth, norm=norm) > 0.9
        assert fmra.score(np.roll(truth, 20), truth, norm=norm, realign=True) < 1e-9
    for arguments, message in (((truth[1:], truth), "same grid"), ((truth, 0 * truth), "zeros")):
        with pytest.raises(fmra.InputError, match=message):
            fmra.score(*arguments)
