"""Which of MNE's channels steer the shifts, its event types, and the way back to an `Evoked`."""

from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fmra

pytestmark = pytest.mark.filterwarnings("ignore::fmra.RecoveryWarning")

NAMES = ["EOG", "Fz", "Cz", "diode", "Pz", "STI"]
TYPES = ["eog", "eeg", "eeg", "misc", "eeg", "stim"]
SHIFTS = np.random.default_rng(0).normal(0, 2, 24)
SAMPLES = Path(__file__).parents[1] / "data/inputs"


def bump(shifts):
    return 1e-5 * np.exp(-((np.arange(32) - 16 - np.reshape(shifts, (-1, 1, 1))) ** 2) / 8)


def make_epochs():
    """Cz is bad, the diode stays put, and the EOG's blinks have times of their own."""
    random = np.random.default_rng(1)
    values = bump(SHIFTS) * np.c_[[0, 1, 3, 0, -1, 0]] + random.normal(0, 3e-7, (24, 6, 32))
    values[:, :1] += 50 * bump(SHIFTS[::-1])
    values[:, 3, 10:14] += 1
    info = mne.create_info(NAMES, 250, TYPES)
    info.set_montage("standard_1020", verbose="error")
    info["bads"] = ["Cz"]
    events = np.c_[100 * np.arange(24), np.zeros(24, int), 1 + np.arange(24) % 3]
    types = {"go/left": 1, "go/right": 2, "stop": 3}
    epochs = mne.EpochsArray(values, info, events, -0.02, types, baseline=(None, 0), verbose=0)
    return epochs.drop([2, 7], verbose="error")


@pytest.fixture(scope="module")
def epochs():
    return make_epochs()


@pytest.fixture(scope="module")
def result(epochs):
    return fmra.recover(epochs)


def test_only_data_channels_steer_and_the_rest_are_aligned(epochs, result):
    alone = fmra.recover(epochs.copy().pick(["Fz", "Pz"]))
    assert_array_equal(result.shifts, alone.shifts)
    assert np.std(250 * result.shifts - SHIFTS[epochs.selection]) < 0.1
    assert result.channel_names == ("EOG", "Fz", "diode", "Pz")
    assert_array_equal(result.signal[[1, 3]], alone.signal)
    aligned = np.nanmean(fmra.align(epochs, result), axis=0)
    assert_allclose(result.signal[[0, 2]], aligned[[0, 2]], atol=1e-15)
    assert_allclose(result.mean, epochs.get_data(result.channel_names).mean(axis=0), atol=1e-9)
    assert np.all((result.lower <= result.signal) & (result.signal <= result.upper))
    assert_allclose(fmra.locate(epochs, result).shifts, result.shifts, atol=1e-4)
    assert any(
        "channel Fz" in each.get_title() or "channel Pz" in each.get_title()
        for each in fmra.plot_result(result, epochs).axes
    )


def test_each_class_carries_its_own_members(epochs):
    flipped = epochs.copy()
    flipped.apply_function(
        lambda x: x * np.c_[np.resize([1, -1], 22)][:, None], "all", channel_wise=False
    )
    found = fmra.separate(flipped, 2)
    for label, each in enumerate(found.results):
        members = fmra.align(flipped, found)[found.labels == label]
        assert len(members) == 11
        assert_allclose(each.signal[2], np.nanmean(members[:, 2], axis=0), atol=1e-12)


def test_with_no_data_channel_all_steer(epochs):
    assert fmra.recover(epochs.copy().pick(["EOG", "diode"]), method="mean").steering is None


@pytest.mark.parametrize("route", ["object", "file", "saved"])
def test_the_evoked_of_a_plain_mean_is_mne_s_own(run, epochs, route):
    epochs.save("a-epo.fif", fmt="double", verbose="error")
    if route == "saved":
        run("recover a-epo.fif --method mean --out a.h5")
        evoked = fmra.load_result("a.h5").to_evoked()
    else:
        data = epochs if route == "object" else fmra.load("a-epo.fif")
        evoked = fmra.recover(data, method="mean").to_evoked()
    own = epochs.average()
    assert (evoked.ch_names, evoked.info["bads"], evoked.nave) == (own.ch_names, ["Cz"], 22)
    assert_allclose(evoked.baseline, own.baseline, atol=1e-8)
    assert_allclose(mne.combine_evoked([evoked, own], [1, -1]).data, 0, atol=1e-15)


def test_the_evoked_works_where_mne_s_own_does(epochs, result):
    fmra.save_result(result, "a.h5")
    for evoked in (result.to_evoked(), fmra.load_result("a.h5").to_evoked(epochs.info)):
        assert evoked.get_data("Cz").max() == pytest.approx(3e-5, rel=0.05)
        assert evoked.get_montage().ch_names == ["Fz", "Cz", "Pz"]
        mne.grand_average([evoked, epochs.average()], interpolate_bads=False)
        evoked.save("a-ave.fif", overwrite=True, verbose="error")
        (read,) = mne.read_evokeds("a-ave.fif", verbose="error")
        assert_allclose(read.baseline, epochs.baseline, atol=1e-8)
        assert_allclose(read.times, epochs.times, atol=1e-8)
    assert result.to_evoked(picks="all").get_channel_types() == TYPES[:-1]
    with pytest.raises(fmra.InputError, match="info lacks the channels Pz"):
        result.to_evoked(mne.create_info(["Fz"], 250, "eeg"))


def test_the_table_of_shifts_has_the_selection(run, epochs, result):
    assert_array_equal(result.to_dataframe("observations").selection, epochs.selection)
    gapped = epochs.copy().apply_function(
        lambda x: np.where(np.arange(22)[:, None, None] == 4, np.nan, x), channel_wise=False
    )
    gapped.save("a-epo.fif", verbose="error")
    epochs.save("b-epo.fif", verbose="error")
    run("recover a-epo.fif b-epo.fif --drop-missing --out a.h5 --shifts s.csv")
    expected = [*np.delete(epochs.selection, 4), *epochs.selection]
    assert_array_equal(pd.read_csv("s.csv").selection, expected)


def test_event_types_are_noted_and_chosen(epochs):
    epochs.save("a-epo.fif", fmt="double", verbose="error")
    assert "types 'go/left' (8), 'go/right' (7), 'stop' (7)" in str(fmra.load("a-epo.fif").notes)
    for dataset in ("stop", "go", "left, stop"):
        wanted = epochs[dataset.split(", ")].get_data(["EOG", "Fz", "diode", "Pz"])
        assert_array_equal(fmra.load("a-epo.fif", dataset=dataset), wanted)
    assert "event types" not in str(fmra.load("a-epo.fif", dataset="stop").notes)
    for name in ("a-epo.fif", SAMPLES / "pulses.set"):
        with pytest.raises(fmra.InputError, match=r"no epochs of the event type 'rest'\. It has"):
            fmra.load(name, dataset="rest")


def test_event_types_of_an_object_are_doubted_until_they_are_told_apart(epochs, result):
    assert "event types" in str(result.warnings)
    assert "event types" not in str(fmra.recover(epochs["go/left"], method="mean").warnings)
    assert "event types" not in str(fmra.recover(epochs, covariates="event").warnings)


def test_windows_of_a_record_follow_the_same_rule(epochs):
    values = np.concatenate(list(epochs.get_data()), axis=1)
    values[-1] = 0
    raw = mne.io.RawArray(values, epochs.info, verbose="error")
    windows = fmra.cut(raw, (5 + 32 * np.arange(22)) / 250, (-0.02, 0.108))
    found = fmra.recover(windows)
    assert np.std(250 * found.shifts - SHIFTS[epochs.selection]) < 0.1
    assert mne.combine_evoked([found.to_evoked(), epochs.average()], "equal").info["bads"] == ["Cz"]
    chosen = fmra.cut(windows.recording.picked("EOG,Fz"), windows.times, (-0.02, 0.108))
    assert fmra.recover(chosen, method="mean").to_evoked().ch_names == ["EOG", "Fz"]


def test_epochs_are_matched_by_their_channels_and_selection(epochs, result):
    turned = epochs.copy().reorder_channels(["Pz", "Fz"])
    assert_allclose(fmra.locate(turned, result).shifts, result.shifts, atol=1e-4)
    with pytest.raises(fmra.InputError, match="channels Pz, which the data lack"):
        fmra.locate(turned.pick("Fz"), result)
    backwards = epochs[np.arange(22)[::-1]]
    assert_array_equal(fmra.align(backwards, result), fmra.align(epochs, result)[::-1])
    with pytest.raises(fmra.InputError, match="other trials"):
        fmra.align(epochs[11:], fmra.recover(epochs[:11]))


def test_a_decomposition_carries_the_other_channels_and_matches_by_name(epochs):
    found = fmra.decompose(epochs, 1)
    (component,) = found.results
    assert np.std(250 * component.shifts - SHIFTS[epochs.selection]) < 0.15
    assert_allclose(component.signal[2], np.nanmean(fmra.align(epochs, component)[:, 2], axis=0))
    assert_allclose(found.signal[2], epochs.get_data("diode").mean(axis=0)[0])
    mne.combine_evoked([component.to_evoked(), epochs.average()], "equal")
    aligned = fmra.align(epochs, found)
    assert_array_equal(aligned[:, 2:3], epochs.get_data("diode"))
    assert np.ptp(aligned[:, 1].argmax(axis=1)) <= 1
    turned = epochs.copy().reorder_channels(["Pz", "Fz"])[np.arange(22)[::-1]]
    assert_allclose(fmra.align(turned, found), aligned[::-1, [3, 1]])
    with pytest.raises(fmra.InputError, match="other positions"):
        fmra.align(epochs.copy().shift_time(0.008), found)
    fmra.save_result(found, "a.h5")
    fmra.plot_result(fmra.load_result("a.h5"), epochs)
