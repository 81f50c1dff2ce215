"""Channels, amplitudes, gaps, a fixed part, wrapping and classes are what `simulate` says."""

import h5py
import numpy as np
import pytest
from click.testing import CliRunner
from scipy import stats

import fmra
from fmra.cli.main import main
from fmra.model.signals import f3
from fmra.workflow.study import scoring
from fmra.workflow.study.tables import read_table

SILENT = fmra.WhiteNoise(0)
ALL = {"channels": 3, "amplitudes": 0.5, "gaps": 0.25, "fixed": 2.0, "periodic": True}


@pytest.mark.parametrize("signals", [["f3", "f4"], ["blobs", "twins"]])
def test_observations_are_the_model_of_their_own_truth(signals):
    run = fmra.simulate(signals, 40, SILENT, model="discrete", spacing=0.25, **ALL)
    steps = np.round(run.shifts / 0.25).astype(int).reshape(40, -1)
    axes = tuple(range(1, 1 + steps.shape[1]))
    for observation, step, scale, label in zip(
        run.observations, steps, run.amplitudes, run.labels, strict=True
    ):
        expected = run.fixed + scale * np.roll(run.signal[label], step, axes)
        there = ~np.isnan(observation)
        assert there.mean() == 0.75
        np.testing.assert_allclose(observation[there], expected[there], atol=1e-5)
    assert run.fixed.max() == 2
    assert np.linalg.matrix_rank(run.signal[0].reshape(3, -1)) == 3


def test_each_term_follows_its_law():
    run = fmra.simulate(["f1", "f2"], 5000, SILENT, weights=[4, 1], spacing=0.25, **ALL)
    assert stats.kstest(np.log(run.amplitudes), stats.norm(-0.125, 0.5).cdf).pvalue > 1e-3
    assert stats.kstest(run.shifts, stats.uniform(-2, 4).cdf).pvalue > 1e-3
    assert stats.binomtest(run.labels.sum(), 5000, 0.2).pvalue > 1e-3
    np.testing.assert_allclose(np.isnan(run.observations).mean(axis=0), 0.25, atol=0.03)

    noisy, clean = (
        fmra.simulate("f1", 5000, noise, channels=2).observations
        for noise in (fmra.WhiteNoise(2), SILENT)
    )
    covariance = np.cov((noisy - clean).swapaxes(0, 1).reshape(2, -1))
    np.testing.assert_allclose(covariance, [[4, 2], [2, 4]], atol=0.05)


@pytest.mark.parametrize("size", [41, 50])
def test_wrapped_whole_shifts_are_uniform_round_the_window(size):
    run = fmra.simulate("f1", 20_000, SILENT, model="discrete", spacing=4 / size, periodic=True)
    counts = np.bincount(np.round(run.shifts * size / 4).astype(int) % size, minlength=size)
    assert stats.chisquare(counts).pvalue > 1e-3


def test_shifts_off_the_grid_wrap():
    run = fmra.simulate("f3", 50, SILENT, periodic=True)
    expected = sum(f3(run.grid - run.shifts[:, None] + turn) for turn in (-4, 0, 4))
    np.testing.assert_allclose(run.observations, expected, atol=1e-6)


def test_a_term_changes_no_other_and_fewer_observations_are_the_first():
    noise = fmra.WhiteNoise(1)
    plain, gappy = (fmra.simulate("f1", 900, noise, gaps=gaps) for gaps in (0, 0.1))
    there = ~np.isnan(gappy.observations)
    np.testing.assert_array_equal(gappy.observations[there], plain.observations[there])
    assert (plain.amplitudes, plain.fixed, plain.labels) == (None, None, None)
    few, many = (fmra.simulate(["f1", "f3"], n, noise, **ALL).observations for n in (200, 900))
    np.testing.assert_array_equal(few, many[:200])


@pytest.mark.parametrize(
    ("signal", "options", "message"),
    [
        ("f1", {"channels": True}, "the number of channels"),
        ("f1", {"channels": 0}, "channels is 0"),
        ("f1", {"gaps": 1}, "below 1"),
        ("f1", {"amplitudes": True}, "amplitudes is True"),
        ("f1", {"weights": [1, 2]}, "2 weights for 1 signals"),
        (["f1", "f2"], {"weights": [1, -1]}, "A weight is -1"),
        (["f1", "blobs"], {}, "same dimension"),
        ([], {}, "at least one signal"),
        ("random1", {}, "periodic"),
    ],
)
def test_a_mistake_is_named(signal, options, message):
    with pytest.raises(fmra.InputError, match=message):
        fmra.simulate(signal, 10, SILENT, **options)


def test_the_command_writes_what_the_function_returns(tmp_path):
    flags = "--channels 3 --amplitudes 0.5 --gaps 0.25 --fixed 2 --periodic --weights 1,3"
    words = f"simulate --signal f3 --signal f4 --n 500 --sigma 1 {flags} --out".split()
    outcome = CliRunner().invoke(main, [*words, str(tmp_path / "data.h5")])
    assert outcome.exit_code == 0, outcome.output
    run = fmra.simulate(["f3", "f4"], 500, fmra.WhiteNoise(1), weights=[1, 3], **ALL)
    assert fmra.load(tmp_path / "data.h5").channels
    with h5py.File(tmp_path / "data.h5") as file:
        np.testing.assert_array_equal(file["observations"], run.observations)
        for name in ("signal", "shifts", "amplitudes", "fixed", "labels"):
            np.testing.assert_array_equal(file["truth"][name], getattr(run, name))


@pytest.mark.parametrize(("periodic", "shift"), [(True, 1.7), (False, 0.11), (False, -0.2)])
@pytest.mark.parametrize("size", [63, 64])
def test_the_l2_score_finds_the_shift_and_the_order(periodic, shift, size):
    times = np.linspace(-2, 2, size, endpoint=False)

    def shapes(t):
        t = (t + 2) % 4 - 2 if periodic else t
        return np.array([f3(t), np.exp(-10 * t**2) + (0 if periodic else np.tanh(3 * t))])

    truths = shapes(times)
    moved = 1.1 * shapes(times - shift)[::-1]
    assert scoring.matched(moved, truths, periodic=periodic)[1] == pytest.approx(0.1, abs=1e-3)


def test_the_l2_score_does_not_excuse_a_far_shift_or_a_lost_class():
    times = np.linspace(-2, 2, 64, endpoint=False)
    truth = f3(times)[None]
    assert scoring.matched(f3(times - 1)[None], truth, periodic=False)[1] > 1
    twins = np.array([truth[0], 0.9 * truth[0]])
    assert scoring.matched(twins * [[1], [0]], twins, periodic=True)[1] > 0.6


def test_an_experiment_has_the_observations_of_simulate(plan, tabulate):
    experiment = {"signal": "pair", "amplitudes": 0.5, "fixed": [0, 2], "score": "l2"}
    made = plan(
        {**experiment, "rescale": False, "noise": "white"},
        signals={"pair": {"classes": ["f3", "f4"], "weights": [1, 3]}},
    )
    rows = read_table(tabulate(made)[0]).fillna({"fixed": 0}).to_dict("records")
    assert sorted(row["fixed"] for row in rows) == [0, 2]
    for row in rows:
        options = {"amplitudes": 0.5, "fixed": row["fixed"], "weights": [1, 3], "spacing": 0.125}
        run = fmra.simulate(["f3", "f4"], 200, fmra.WhiteNoise(1), **options)
        mean = run.observations.mean(axis=0)[None]
        expected = scoring.matched(mean, run.signal, periodic=False)[1]
        assert row["error"] == pytest.approx(expected, rel=1e-4)
        assert (row["classes"], row["uses_truth"]) == (2, "shift order")


@pytest.mark.filterwarnings("ignore::fmra.RecoveryWarning")
@pytest.mark.parametrize(
    ("experiment", "method"),
    [({"signal": "f3", "channels": 2, "gaps": 0.1}, "auto"), ({"signal": "pair"}, "separate")],
)
def test_methods_are_told_of_channels_wrapping_and_classes(plan, tabulate, experiment, method):
    shared = {"periodic": True, "score": "l2", "rescale": False, "noise": "white", "sigma": 0.1}
    signals = {"pair": {"classes": ["f3", "f4"]}}
    made = plan({**experiment, **shared, "methods": [method, "mean"]}, signals=signals)
    errors = read_table(tabulate(made)[0]).set_index("method")["error"]
    assert errors[method] < 0.1
    assert errors["mean"] > 0.7


def test_a_coarsely_sampled_truth_is_at_no_distance_from_itself():
    run = fmra.simulate("chirp", 2, fmra.WhiteNoise(1.0), spacing=1 / 8)
    assert scoring.matched(run.signal[None], run.signal[None], periodic=False)[1] < 1e-9
