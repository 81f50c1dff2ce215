"""Channels, axes, names and units in each format and conversion, read by its own library."""

import sys
from dataclasses import replace
from pathlib import Path

import mne
import mrcfile
import numpy as np
import openpyxl
import pandas as pd
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import loadmat

import fmra

LAYOUTS = [((8,), False), ((3, 8), True), ((5, 8), False), ((3, 5, 8), True)]
LAYOUTS += [((4, 5, 8), False), ((3, 4, 5, 8), True)]


def test_a_trace_s_csv_keeps_its_first_columns_and_is_all_numbers(made_up):
    result = made_up((8,))
    fmra.save_result(result, "a.csv")
    headings, first, *_ = Path("a.csv").read_text(encoding="utf-8").splitlines()
    assert headings == "t,signal,lower,upper,fixed,'=$delay$ (ms),signal (µV)"
    assert first.startswith("10.7,")
    expected = [result.signal, result.lower, result.upper, result.fixed]
    assert_array_equal(np.loadtxt("a.csv", delimiter=",", skiprows=1).T[1:5], expected)


def test_a_csv_has_a_row_for_each_class_channel_and_position(two_classes):
    separation = two_classes((3, 5, 8), channels=True)
    fmra.save_result(separation, "a.csv")
    table = pd.read_csv("a.csv")
    assert list(table["channel"].unique()) == ["'=1+1", "$\\bad{$", '<b>Öl, "1"']
    for label, result in enumerate(separation.results):
        rows = table[(table["class"] == label) & (table["channel"] == "$\\bad{$")]
        image = rows.pivot(index="t1", columns="t2", values="upper")
        assert_allclose(image.to_numpy()[:, ::-1], result.upper[1])
        assert_allclose(image.columns[::-1], result.grid[1])
    assert not table.query("`class` == 1")["fixed"].any()


def test_a_workbook_has_labels_shifts_and_no_formula(two_classes):
    separation = two_classes((3, 8), channels=True)
    fmra.save_result(separation, "a.xlsx", {"rig": "\x01"})
    sheets = pd.read_excel("a.xlsx", sheet_name=None)
    estimate, observations = sheets["estimate"], sheets["observations"]
    assert list(estimate)[:4] == ["class", "channel", "=$delay$ (ms)", "signal (µV)"]
    assert_allclose(estimate["signal (µV)"][24:], separation.results[1].signal.ravel())
    assert estimate["channel"][0] == "=1+1"
    assert_array_equal(observations["label"], separation.labels)
    assert_allclose(observations["probability"], [0.9, 0.8, np.nan, 0.6, 1, 0.7, 0.7])
    assert observations["shift (ms)"][1] == pytest.approx(separation.results[1].shifts[1])
    book = openpyxl.load_workbook("a.xlsx")
    assert "f" not in {cell.data_type for sheet in book for row in sheet for cell in row}
    assert ("jitter_interval", 0.05, 0.2) in list(book["about"].values)


def test_an_estimate_too_long_for_a_worksheet_is_refused(made_up):
    with pytest.raises(fmra.InputError, match=r"1,048,576 rows.*\.csv"):
        fmra.save_result(made_up((1024, 1024)), "a.xlsx")


def test_matlab_gets_names_as_cells_and_classes_as_structs(made_up, two_classes):
    result, separation = made_up((3, 8), channels=True), two_classes((5, 8))
    fmra.save_result(result, "a.mat")
    fmra.save_result(separation, "b.mat")
    one, several = (loadmat(name, simplify_cells=True) for name in ("a.mat", "b.mat"))
    assert (tuple(one["channel_names"]), one["units"]) == (result.channel_names, "µV")
    for name in ("signal", "fixed", "grid", "shift_errors", "amplitudes", "held_out_gain"):
        assert_array_equal(one[name], getattr(result, name))
    assert_array_equal(several["labels"], separation.labels)
    assert_array_equal(several["results"][1]["signal"], separation.results[1].signal)


@pytest.mark.parametrize(("shape", "channels"), LAYOUTS)
def test_formats_of_one_array_hold_the_signal(made_up, two_classes, shape, channels):
    result, separation = made_up(shape, channels), two_classes(shape, channels)
    stacked = np.stack([each.signal for each in separation.results])
    for outcome, expected in ((result, result.signal), (separation, stacked)):
        for name in ("a.npy", "a.mrc", "a.tif"):
            fmra.save_result(outcome, name)
        assert_array_equal(np.load("a.npy"), expected, strict=True)
        assert mrcfile.validate("a.mrc")
        assert_array_equal(mrcfile.read("a.mrc").reshape(expected.shape), expected.astype("f4"))
        with tifffile.TiffFile("a.tif") as file:
            values, axes = file.series[0].asarray(), file.series[0].axes
        assert axes.endswith("ZCYX") == (len(shape) == 4)
        values = values.swapaxes(-4, -3) if "ZC" in axes else values
        assert_array_equal(values, np.atleast_2d(expected).astype("f4"))


def test_a_tiff_has_its_scale_and_names(made_up):
    result = made_up((3, 4, 5, 8), channels=True)
    fmra.save_result(result, "a.tif")
    with tifffile.TiffFile("a.tif") as file:
        assert file.pages[0].resolution == (10, 4)
        facts = file.imagej_metadata
    assert (facts["unit"], facts["zunit"], facts["spacing"]) == ("ms", "\\u00B5m", 0.5)
    assert tuple(facts["Labels"][:3]) == result.channel_names


def test_a_dataframe_by_sample_or_by_observation(made_up):
    result = made_up((3, 8), channels=True)
    table = result.to_dataframe()
    wide = table.pivot(index="channel", columns="t", values="fixed")
    assert_array_equal(wide.loc["=1+1", result.grid], result.fixed[0])
    assert (table.attrs["units"], table.attrs["axis_units"]) == ("µV", ("ms",))
    by_row = made_up((5, 8)).to_dataframe("observations")
    assert_array_equal(by_row[["shift1", "shift2"]], made_up((5, 8)).shifts)
    assert list(by_row["left_out"]) == [0, 0, 1, 0, 0, 0, 0]


def test_xarray_has_the_input_s_axes(made_up, two_classes):
    separation = two_classes((3, 5, 8), channels=True)
    dataset = separation.to_xarray()
    assert dataset["signal"].dims == ("class", "channel", "y", "=$delay$")
    picked = dataset["lower"].sel({"class": 1, "channel": "=1+1", "y": 10.25})
    assert_array_equal(picked, separation.results[1].lower[0, 1])
    assert [dataset[name].units for name in ("signal", "y", "shift2")] == ["µV", "µm", "ms"]
    assert_array_equal(dataset["weight"], separation.weights)
    clashing = replace(made_up((8,)), axis_names=("shift",))
    assert clashing.to_xarray()["signal"].dims == ("t",)


def test_an_evoked_is_in_seconds_and_volts(made_up):
    falling = made_up((3, 8), channels=True)
    result = replace(falling, grid=falling.grid[::-1] + 0.03)
    evoked = result.to_evoked()
    assert (tuple(evoked.ch_names), evoked.nave) == (result.channel_names, 6)
    assert_allclose(evoked.times, result.grid / 1000)
    assert_allclose(evoked.get_data(units="uV"), result.signal)

    info = mne.create_info(["extra", *result.channel_names[::-1]], 10_000, "seeg")
    own = result.to_evoked(info)
    assert (own.ch_names, own.get_channel_types()) == (evoked.ch_names, ["seeg"] * 3)
    with pytest.raises(fmra.InputError, match="3 channels at 250 Hz"):
        result.to_evoked(mne.create_info(3, 250))
    for unfit in (falling, replace(result, axis_units=("ppm",)), made_up((5, 8))):
        with pytest.raises(fmra.InputError, match="Use to_xarray"):
            unfit.to_evoked()


@pytest.mark.parametrize(("library", "method"), [("xarray", "to_xarray"), ("mne", "to_evoked")])
def test_an_absent_library_gets_its_install_command(made_up, monkeypatch, library, method):
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(ImportError, match=f"pip install {library}"):
        getattr(made_up((8,)), method)()
