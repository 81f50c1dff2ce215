"""Summaries, other measures and hidden cells are not taken for observations or samples."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fmra
from fmra.data import described

TIMES = 2.5 * np.arange(32) - 20
NAMES = {
    "numbers": TIMES,
    "with units": [f"{time:g} ms" for time in TIMES],
    "numbered": [f"s{index}" for index in range(32)],
}
ROUTES = ["frame", "csv", "german", "xlsx"]


def read(frame, route, index=False, **options):
    """The observations with their labels, and all that was said of them."""
    if route == "frame":
        labels = described(frame)
        return labels, str(labels.warnings)
    if route == "xlsx":
        frame.to_excel("a.xlsx", index=index)
    else:
        marks = {"sep": ";", "decimal": ","} if route == "german" else {}
        frame.to_csv("a.csv", index=index, **marks)
    data = fmra.load("a.xlsx" if route == "xlsx" else "a.csv", **options)
    return described(data), str(data.notes + data.warnings)


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("names", NAMES)
def test_other_columns_beside_the_samples_are_left_out(traces, route, names):
    frame = pd.DataFrame(traces, columns=NAMES[names])
    frame = frame.assign(rt=400 + 90 * traces[:, 3], mean=traces.mean(1), SD=traces.std(1))
    frame.insert(0, "age", (50 + 90 * traces[:, 9]).round())
    frame.insert(0, "trial", range(1, 41))
    labels, said = read(frame, route)
    assert_array_equal(labels.values, traces)
    assert labels.spacing == (2.5,) or names == "numbered"
    assert all(repr(name) in said for name in ("age", "rt", "mean", "SD"))


@pytest.mark.parametrize("route", ROUTES)
def test_summaries_beside_trials_in_columns_are_left_out(traces, route):
    frame = pd.DataFrame(traces.T).add_prefix("trial").rename(columns={"trial39": "control"})
    frame = frame.assign(Average=traces.mean(0), SEM=traces.std(0) / 6)
    frame.insert(0, "time", TIMES)
    labels, said = read(frame, route, **({} if route == "frame" else {"transpose": True}))
    assert_array_equal(labels.values, traces)
    assert "'SEM'" in said


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("index", [range(1, 41), [f"beat {at}" for at in range(40)]])
def test_rows_of_summaries_are_left_out_wherever_they_are(traces, route, index):
    frame = pd.DataFrame(traces, index, NAMES["with units"])
    subtotal = frame[:20].mean().to_frame("Subtotal").T
    labels, said = read(
        pd.concat([frame[:20], subtotal, frame[20:], frame.describe()]), route, True
    )
    assert_array_equal(labels.values, traces)
    assert "left out 9 rows of summaries" in said


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize(
    "index", [["low", "average", "high", "max"] * 10, ["SE", "min", *map("n{}".format, range(38))]]
)
def test_conditions_and_initials_are_no_summaries(traces, route, index):
    labels, said = read(pd.DataFrame(traces, index, NAMES["numbered"]), route, True)
    assert_array_equal(labels.values, traces)
    assert "summaries" not in said


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("unit", ["", " uM"])
def test_a_control_beside_columns_of_doses_is_kept(traces, route, unit):
    names = ["control", *(f"{dose / 2}{unit}" for dose in range(1, 40))]
    frame = pd.DataFrame(traces.T, pd.Index(TIMES, name="time"), names)
    labels, _ = read(frame, route, True, **({} if route == "frame" else {"transpose": True}))
    assert_array_equal(labels.values, traces)


@pytest.mark.parametrize("route", ROUTES)
def test_two_series_of_names_are_both_samples(traces, route):
    names = [*map("pre{}".format, range(4)), *map("post{}".format, range(28))]
    assert_array_equal(read(pd.DataFrame(traces, columns=names), route)[0].values, traces)


@pytest.mark.parametrize("route", ROUTES)
def test_summaries_that_cannot_be_cut_off_are_refused(traces, route):
    frame = pd.DataFrame(traces, columns=NAMES["with units"])
    long = frame.set_axis(TIMES, axis=1).rename(index="t{}".format).rename(index={"t39": "mean"})
    long = long.rename_axis(index="trial", columns="time").stack().rename("v").reset_index()
    with pytest.raises(fmra.InputError, match="trial is 'mean' are a summary"):
        read(long, route)
    frame.insert(9, "mean", traces.mean(1))
    with pytest.raises(fmra.InputError, match="'mean' is a summary among the samples"):
        read(frame, route)


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("channels", [["Fz", "Cz"], [3, 8]])
def test_rows_of_several_channels_are_not_pooled_in_silence(traces, route, channels):
    index = pd.MultiIndex.from_product([range(20), channels], names=["observation", "channel"])
    frame = pd.DataFrame(traces, index, TIMES)
    labels, said = read(frame if route == "frame" else frame.reset_index(), route)
    assert_array_equal(labels.values, traces)
    assert "rows are of 2 channels" in said


def save_hiding(rows, hidden_rows=(), hidden_columns=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(list(row))
    for row in hidden_rows:
        book.active.row_dimensions[row].hidden = True
    for first, last in hidden_columns:
        book.active.column_dimensions.group(first, last, hidden=True)
    book.save("a.xlsx")


def test_hidden_rows_and_outer_columns_are_left_out(traces):
    save_hiding(traces, range(3, 41, 3), [("A", "A"), ("AE", "AF")])
    data = fmra.load("a.xlsx")
    assert_array_equal(data, traces[np.arange(1, 41) % 3 > 0, 1:30])
    assert "left out 13 of the 40 rows, which are hidden" in data.notes
    assert "left out column 31, which is hidden" in str(data.notes)
    assert fmra.load("a.xlsx", columns="1:").shape == (27, 32)


def test_hidden_samples_do_not_bend_the_times(traces):
    save_hiding([TIMES, *traces], hidden_columns=[("E", "K")])
    data = fmra.load("a.xlsx")
    assert_allclose(data, traces)
    assert "Column 5, which is hidden, lies among the data" in data.warnings[0]
    save_hiding(traces.T, [7])
    with pytest.raises(fmra.InputError, match="row 7 is hidden, and the rows are samples"):
        fmra.load("a.xlsx", transpose=True)
