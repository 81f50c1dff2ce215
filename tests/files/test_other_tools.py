"""Workbooks, epochs, and the objects of MNE, xarray and pandas."""

import subprocess
import sys
from pathlib import Path

import mne
import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr

import fmra
from fmra.data import described
from fmra.io.readers import workbook

TIMES = (np.arange(32) - 8) / 250
SAMPLES = Path(__file__).parents[1] / "data/inputs"


def save_workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(list(row))
    book.save("a.xlsx")


def test_a_sheet_with_a_title_a_margin_labels_and_gaps(traces):
    rows = [[None, f"beat {i}", *row] for i, row in enumerate(traces)]
    rows[3][-1], rows[5][4] = None, "#DIV/0!"
    traces[3, -1] = traces[5, 2] = np.nan
    save_workbook(Notes=[["Rate", 250]], Data=[["Day 2"], [], [None, "name", *TIMES], *rows])
    data = fmra.load("a.xlsx")
    np.testing.assert_array_equal(data, traces)
    np.testing.assert_allclose(data.axes, [TIMES], atol=1e-12)
    assert (data.sources, data.warnings) == (("a.xlsx:Data",), ())
    assert "line 7, column 34" in "".join(data.notes)


def test_several_sheets_are_chosen_by_name(traces):
    save_workbook(left=traces, right=-traces)
    with pytest.raises(fmra.InputError, match=r"'left', 'right'.*--dataset"):
        fmra.load("a.xlsx")
    np.testing.assert_array_equal(fmra.load("a.xlsx", dataset="right"), -traces)


def test_numbers_typed_as_text_are_read_or_asked_about(traces):
    rows = traces.tolist()
    rows[2][3], rows[4][1] = "25", "1,234"
    save_workbook(a=rows)
    with pytest.raises(fmra.InputError, match=r"line 5: '1,234' may be .*--decimal"):
        fmra.load("a.xlsx")
    traces[2, 3], traces[4, 1] = 25, 1234
    np.testing.assert_array_equal(fmra.load("a.xlsx", decimal="."), traces)


def test_text_with_decimal_commas_beside_true_numbers(traces):
    save_workbook(a=[[str(v).replace(".", ",") for v in traces[0]], *traces[1:]])
    np.testing.assert_array_equal(fmra.load("a.xlsx"), traces)


def test_formulas_without_values_are_not_taken_for_gaps(traces):
    save_workbook(a=[[0, *["=A1+4"] * 31], *traces])
    with pytest.raises(fmra.InputError, match="cell B1: the formula was never calculated"):
        fmra.load("a.xlsx")


def test_an_oversize_or_broken_workbook_is_refused(traces, monkeypatch):
    save_workbook(a=traces)
    monkeypatch.setattr(workbook, "MOST_SHEET_BYTES", 9999)
    with pytest.raises(fmra.InputError, match="the limit is 9,999"):
        fmra.load("a.xlsx")
    Path("a.xlsx").write_bytes(Path("a.xlsx").read_bytes()[:-500])
    with pytest.raises(fmra.InputError, match="truncated"):
        fmra.load("a.xlsx")


@pytest.fixture
def epochs(traces):
    info = mne.create_info(["Fz", "Cz", "Pz", "STI"], 250, ["eeg"] * 3 + ["stim"])
    info["bads"] = ["Cz"]
    return mne.EpochsArray(traces.reshape(10, 4, 32), info, tmin=TIMES[0], verbose="error")


@pytest.mark.parametrize("route", ["object", "lazy", "a-epo.fif", "a-epo.fif.gz"])
def test_epochs_give_their_good_channels_with_times_and_units(traces, epochs, route):
    name = route if "fif" in route else "a-epo.fif"
    epochs.save(name, fmt="double", verbose="error")
    lazy = mne.read_epochs(name, preload=False, verbose="error")
    labels = described({"object": epochs, "lazy": lazy}.get(route) or fmra.load(name))
    np.testing.assert_array_equal(labels.values[2:9], traces.reshape(10, 4, 32)[2:9, [0, 2]])
    np.testing.assert_allclose(labels.axes, [TIMES], atol=1e-12)
    assert (labels.channels, labels.channel_names) == (True, ("Fz", "Pz"))
    assert (labels.units, labels.axis_units, labels.spacing) == ("V", ("s",), (0.004,))


def test_a_continuous_recording_is_named(traces):
    raw = mne.io.RawArray(traces, mne.create_info(40, 250, "eeg"), verbose="error")
    raw.save("a_raw.fif", verbose="error")
    with pytest.raises(fmra.InputError, match=r"a_raw\.fif is one continuous recording.*--events"):
        fmra.recover(fmra.load("a_raw.fif"))


def test_the_data_frame_of_epochs_is_pivoted(traces, epochs):
    labels = described(epochs.pick(["Fz", "Pz"]).to_data_frame(scalings={"eeg": 1}))
    np.testing.assert_array_equal(labels.values, traces.reshape(10, 4, 32)[:, [0, 2]])
    assert labels.channel_names == ("Fz", "Pz")


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 1, 0), (1, 2, 0)])
@pytest.mark.parametrize("trials", ["trial", "neuron"])
def test_a_data_array_is_ordered_by_its_names(traces, order, trials):
    values, dims = traces.reshape(20, 2, 32), (trials, "channel", "time")
    coordinates = {"channel": ["Fz", "Cz"], "time": pd.to_timedelta(TIMES, "s")}
    array = xr.DataArray(values, coordinates, dims, attrs={"units": "µV"})
    labels = described(array.transpose(*(dims[axis] for axis in order)))
    np.testing.assert_array_equal(labels.values[3:9], values[3:9])
    np.testing.assert_allclose(labels.axes, [TIMES], atol=1e-9)
    assert (labels.channel_names, labels.units, labels.axis_units) == (("Fz", "Cz"), "µV", ("s",))


def test_a_movie_s_times_count_its_frames(images):
    coordinates = {"time": np.arange(30) / 10, "y": ("y", 8 - np.arange(16) / 2, {"units": "mm"})}
    labels = described(xr.DataArray(images, coordinates, ("time", "y", "x")))
    assert (labels.values.shape, labels.spacing) == (images.shape, (0.5, 1))
    assert (labels.axes[0][0], labels.axis_names, labels.warnings) == (8, ("y", "x"), ())


@pytest.mark.parametrize(
    "plain",
    [
        xr.DataArray,
        pd.DataFrame,
        lambda x: pd.DataFrame(x, columns=range(5, 37)),
        lambda x: pd.DataFrame(x).add_prefix("s").convert_dtypes(),
        lambda x: pd.DataFrame(x, pd.date_range("2024", periods=40, name="time")),
    ],
)
def test_unlabelled_objects_stay_as_they_are(traces, plain):
    labels = described(plain(traces))
    np.testing.assert_array_equal(labels.values, traces)
    assert (labels.spacing, labels.axes, labels.channels, labels.warnings) == (
        None,
        None,
        False,
        (),
    )


@pytest.mark.parametrize(
    "timed",
    [
        lambda x, t: pd.DataFrame(x, columns=t),
        lambda x, t: pd.DataFrame(x, columns=t.astype(str)),
        lambda x, t: pd.DataFrame(x.T, index=t),
        lambda x, t: pd.DataFrame(x.T, index=t).add_prefix("trial").reset_index(),
        lambda x, t: pd.DataFrame(x, columns=t).reset_index(names="trial"),
        lambda x, t: pd.DataFrame(x, columns=t).reset_index().assign(subject=np.arange(40) % 3),
    ],
)
def test_a_data_frame_s_times_may_run_across_or_down(traces, timed):
    labels = described(timed(traces, pd.Index(1000 * TIMES, name="time (ms)")))
    np.testing.assert_array_equal(labels.values, traces)
    np.testing.assert_allclose(labels.axes, [1000 * TIMES])
    assert (labels.axis_names, labels.axis_units) == (("time",), ("ms",))


@pytest.mark.parametrize("names", [["sample"] * 20, list("abcdefghijklmnopqrst")])
def test_samples_that_are_named_like_labels_are_kept(traces, names):
    counts = (100 * traces[:, :20]).round()
    np.testing.assert_array_equal(described(pd.DataFrame(counts, columns=names)).values, counts)


def test_columns_by_channel_and_time(traces):
    columns = pd.MultiIndex.from_product([["Fz", "Cz"], TIMES], names=["channel", "time"])
    frame = pd.DataFrame(traces.reshape(20, 64), columns=columns)
    for labels in map(described, (frame, frame.swaplevel(axis=1))):
        np.testing.assert_array_equal(labels.values, traces.reshape(20, 2, 32))
        assert (labels.channel_names, labels.spacing) == (("Fz", "Cz"), (0.004,))


def test_the_advice_for_a_column_of_labels_works(traces):
    frame = pd.DataFrame(traces).assign(name="beat")
    with pytest.raises(fmra.InputError, match=r"\['name'\].*set_index"):
        described(frame)
    np.testing.assert_array_equal(described(frame.set_index("name")).values, traces)


@pytest.mark.parametrize("path", sorted(SAMPLES.glob("pulses*")), ids=lambda path: path.name)
def test_the_kept_samples_give_their_pulses(path):
    """The README beside them says what wrote each."""
    trial, channel, sample = np.ogrid[:4, :2, :16]
    pulses = np.round(100 * (channel + 1) * np.exp(-((sample - 6 - trial) ** 2) / 8))
    data = fmra.load(path)
    if "images" in path.name:
        np.testing.assert_array_equal(data, np.tile(pulses, (1, 4, 1)))
        assert data.spacing == 0.5
        return
    volts = {"V": 1, "uV": 1e-6}[data.units or "uV"]
    np.testing.assert_allclose(data[:] * volts, 1e-6 * pulses, rtol=1e-6, atol=1e-15)
    np.testing.assert_allclose(data.axes, [(np.arange(16) - 4) / 250], atol=1e-9)
    assert data.channel_names in (("Fz", "Cz"), None)


@pytest.mark.parametrize(
    ("name", "package"),
    [("pulses.set", "mne"), ("pulses-epo.fif", "mne"), ("pulses-images.fits", "astropy")],
)
def test_without_an_extra_the_message_gives_the_command(name, package, monkeypatch):
    for module in ("mne", "astropy.io.fits"):
        monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(fmra.InputError, match=f"run: pip install {package}$"):
        fmra.load(SAMPLES / name)


def test_plain_files_import_no_extra(traces):
    np.savetxt("a.csv", traces, delimiter=",")
    code = (
        "import sys, fmra; fmra.recover(fmra.load('a.csv'), method='mean'); "
        "print(*{name.partition('.')[0] for name in sys.modules})"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "numpy" in loaded
    extras = {"mne", "astropy", "hdf5plugin", "xarray", "pandas", "tifffile", "openpyxl"}
    assert not extras & set(loaded)
