"""Conditions, covariates, drift and a reference observation."""

import numpy as np
import pandas as pd
import pytest

import fmra

pytestmark = pytest.mark.filterwarnings("error::fmra.RecoveryWarning")

T = np.arange(48) - 24.0
HARD = np.arange(160) % 2
TASK = np.array(["easy", "hard"])[HARD]


def wave(t):
    return np.exp(-0.5 * (t / 2.5) ** 2) - 0.5 * np.exp(-0.5 * ((t - 6) / 3) ** 2)


def trials(later=0.0, larger=1.0, wider=1.0, sigma=0.3, seed=0):
    generator = np.random.default_rng(seed)
    shifts = later * (HARD - 0.5) + generator.normal(0, 1.5, len(HARD)) * wider**HARD
    data = larger ** HARD[:, None] * wave(T - shifts[:, None])
    return data + generator.normal(0, sigma, data.shape), shifts


def by_target(result):
    return {each.on: each for each in result.effects}


def misses(found, true):
    return np.std(found - true, axis=0).max()


def test_a_condition_s_latency_size_and_jitter_are_told_apart():
    result = fmra.recover(trials(3, 0.7, 2)[0], covariates={"task": TASK}, spacing=2)
    found = by_target(result)
    assert {each.covariate for each in result.effects} == {"task=hard"}
    for on, truth in (("shift", 6), ("amplitude", 0.7), ("jitter", 2)):
        assert found[on].estimate == pytest.approx(truth, rel=0.3)
        assert found[on].low < found[on].estimate < found[on].high
        assert found[on].p_value < 0.001
    assert list(result.to_dataframe("effects")) == list(fmra.Effect._fields)


def test_more_jitter_alone_is_no_smaller_peak():
    found = by_target(fmra.recover(trials(wider=2.5)[0], covariates={"task": TASK}))
    assert found["amplitude"].estimate == pytest.approx(1, abs=0.12)
    assert found["jitter"].low > 1.5


def test_a_latency_is_found_where_there_is_no_jitter():
    data = wave(T - 0.8 * HARD[:, None]) + np.random.default_rng(0).normal(0, 0.5, (160, 48))
    assert by_target(fmra.recover(data, covariates={"task": TASK}))["shift"].estimate == (
        pytest.approx(0.8, abs=0.4)
    )


def test_a_slope_with_missing_values_and_rows_that_are_left_out():
    data, shifts = trials()
    times = 400 + 20 * shifts
    times[::7], data[[0, 50]] = np.nan, 0
    with pytest.warns(fmra.RecoveryWarning, match="Left out 2"):
        result = fmra.recover(data, covariates=pd.DataFrame({"rt": times}))
    assert result.n == 158
    assert list(by_target(result)) == ["shift", "amplitude"]
    assert by_target(result)["shift"].estimate == pytest.approx(1 / 20, rel=0.1)


def test_a_categorical_s_own_order_sets_the_first_level():
    levels = pd.Categorical(TASK, ["unused", "hard", "easy"])
    effect = fmra.recover(trials(3)[0], covariates={"task": levels}).effects[0]
    assert (effect.covariate, effect.estimate) == ("task=easy", pytest.approx(-3, rel=0.3))


def test_conditions_that_differ_in_shape_get_a_warning():
    data, shifts = trials()
    data += 0.6 * HARD[:, None] * np.exp(-0.5 * ((T + 9 - shifts[:, None]) / 2) ** 2)
    with pytest.warns(fmra.RecoveryWarning) as caught:
        fmra.recover(data, covariates={"task": TASK})
    assert any("task=hard has a shape of its own" in str(each.message) for each in caught)


def test_images_have_effects_along_each_axis():
    run = fmra.simulate(
        "blobs", 60, fmra.WhiteNoise(0.03), shifts="narrow", spacing=1 / 6, latency=0.4
    )
    found = by_target(
        fmra.recover(run.observations, spacing=run.spacing, covariates=run.covariates)
    )
    assert list(found) == ["shift1", "shift2", "amplitude", "jitter1", "jitter2"]
    true = run.shifts[1::2].mean(axis=0) - run.shifts[::2].mean(axis=0)
    assert [found[on].estimate for on in ("shift1", "shift2")] == pytest.approx(true, abs=0.02)


def test_epochs_give_their_metadata_and_events():
    mne = pytest.importorskip("mne")
    events = np.column_stack([100 * np.arange(160), 0 * HARD, 1 + HARD])
    epochs = mne.EpochsArray(
        trials(3)[0][:, None],
        mne.create_info(1, 100, "eeg"),
        events,
        event_id={"easy": 1, "hard": 2},
        metadata=pd.DataFrame({"age": np.arange(160) % 7}),
        verbose="error",
    ).drop([0, 1, 2], verbose="error")
    effects = fmra.recover(epochs, covariates=["event", "age"]).effects
    assert [each.covariate for each in effects] == ["event=hard"] * 3 + ["age"] * 2
    assert effects[0].estimate == pytest.approx(0.03, rel=0.3)
    with pytest.raises(fmra.InputError, match="no column rt; choose among age, event"):
        fmra.recover(epochs, covariates="rt")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"covariates": {"task": TASK[1:]}}, "task has shape .* 160 observations"),
        ({"covariates": {"dose": np.ones(160)}}, "dose is constant"),
        ({"covariates": {"task": TASK, "code": 2.0 * HARD}}, "code follows from task=hard"),
        ({"covariates": {"name": np.arange(160).astype(str)}}, "name=0 has 1 of the 3"),
        ({"covariates": {"rt": [1.5, "slow"] * 80}}, "rt is neither all numbers nor all texts"),
        ({"covariates": {"rt": np.where(HARD, np.inf, 1)}}, "rt has an infinite value"),
        ({"covariates": TASK}, "give a mapping"),
        ({"covariates": ["task"]}, "only mne.Epochs"),
        ({"covariates": {"task": TASK}, "method": "align"}, "does not use covariates"),
        ({"ordered": "yes"}, "give True or False"),
        ({"reference": 160}, "from 0 to 159"),
    ],
)
def test_bad_input_is_named(options, words):
    with pytest.raises(fmra.InputError, match=words):
        fmra.recover(trials()[0], **options)


def test_each_class_has_its_own_effects():
    data, shifts = trials(sigma=0.15)
    second = np.arange(160) >= 90
    moved = T - shifts[second, None] - 4 * HARD[second, None]
    data[second] += -np.exp(-0.5 * (moved / 2) ** 2) - wave(T - shifts[second, None])
    found = fmra.separate(data, 2, covariates={"task": TASK})
    latencies = [by_target(each)["shift"].estimate for each in found.results]
    assert latencies == pytest.approx([0, 4], abs=1)
    assert found.to_dataframe("effects")["class"].tolist() == [0] * 3 + [1] * 3


@pytest.fixture(scope="module")
def drifting():
    noise = fmra.WhiteNoise(0.8)
    return fmra.simulate("f3", 600, noise, shifts="peaked", spacing=1 / 12, drift=60)


def test_drifting_shifts_lend_each_other_evidence(drifting):
    data, true = drifting.observations, drifting.shifts / drifting.spacing
    ordered, alone = fmra.recover(data), fmra.recover(data, ordered=False)
    assert (ordered.ordered, alone.ordered) == (True, False)
    assert misses(ordered.shifts, true) < misses(alone.shifts, true) / 2
    assert np.std((ordered.shifts - true + true.mean()) / ordered.shift_errors) < 1.3


def test_shuffled_shifts_are_not_taken_to_drift_unless_told(drifting):
    shuffled = np.random.default_rng(0).permutation(drifting.observations)
    assert not fmra.recover(shuffled).ordered
    assert fmra.recover(trials()[0], ordered=True).ordered


def test_a_drift_may_jump():
    shifts = np.linspace(-2, 2, 300) + 9 * (np.arange(300) // 75 % 2 - 0.5)
    data = wave(T - shifts[:, None]) + np.random.default_rng(0).normal(0, 0.6, (300, 48))
    result = fmra.recover(data)
    assert result.ordered
    assert np.quantile(np.abs(result.shifts - shifts), 0.95) < 1


def test_the_estimate_may_be_placed_at_one_observation():
    data, shifts = trials(sigma=0.05)
    data[2], far = np.nan, 3 + int(np.argmax(shifts[3:]))
    with pytest.warns(fmra.RecoveryWarning, match="Left out 1"):
        result = fmra.recover(data, reference=far)
    assert result.shifts[far] == pytest.approx(0, abs=1e-9)
    assert np.abs(result.signal - wave(T - shifts[far])).max() < 0.06
    assert result.shift_law @ result.shift_grid == pytest.approx(np.nanmean(result.shifts), abs=0.1)
    assert fmra.locate(data[[far]], result).shifts[0] == pytest.approx(0, abs=0.01)
    with pytest.raises(fmra.InputError, match="reference observation is left out"):
        fmra.recover(data, reference=2)


def test_simulated_drift_keeps_the_law_and_a_dose_gives_counts():
    def shifts(**terms):
        return fmra.simulate("f1", 40_000, fmra.WhiteNoise(0), spacing=1 / 2, **terms).shifts

    drifted = shifts(drift=10)
    assert drifted.std() == pytest.approx(shifts().std(), rel=0.05)
    assert np.corrcoef(drifted[1:], drifted[:-1])[0, 1] > 0.95
    run = fmra.simulate("f1", 2000, fmra.WhiteNoise(0), shifts="zero", dose=5)
    np.testing.assert_allclose(run.observations.mean(axis=0), run.signal, atol=0.25)
    np.testing.assert_allclose(run.observations.var(axis=0), run.signal, rtol=0.2, atol=0.1)
