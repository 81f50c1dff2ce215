"""`fmra.cut`, ``--events`` and the tables of times."""

from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import fmra
from fmra.io.event_times import read_event_times
from fmra.io.writers.workbook import write_sheets

RAMP = np.arange(1000.0)


def test_windows_are_in_the_order_given_with_gaps_past_the_ends():
    windows = fmra.cut([RAMP, -RAMP], [5.004, 0.01, 9.98], (-0.02, 0.03), spacing=0.01)
    nan = np.nan
    expected = [[498, 499, 500, 501, 502], [nan, 0, 1, 2, 3], [996, 997, 998, 999, nan]]
    np.testing.assert_array_equal(windows[:, 0], expected)
    np.testing.assert_array_equal(windows[:, 1], -np.array(expected))
    np.testing.assert_allclose(windows.times, [5, 0.01, 9.98])
    np.testing.assert_allclose(windows.grid, [-0.02, -0.01, 0, 0.01, 0.02])
    assert windows.max_shift is None
    assert windows.complete().dropped.tolist() == [1, 2]


def test_a_very_close_neighbour_is_masked_and_does_not_set_the_bound():
    windows = fmra.cut(np.arange(2000), [*range(20, 1990, 20), 504], (-15, 15))
    assert windows.max_shift == 10
    assert np.flatnonzero(np.isnan(windows.values).any(axis=1)).tolist() == [24, 99]
    assert (np.nanmax(windows[24]), np.nanmin(windows[99])) == (502, 502)


def test_a_larger_neighbour_does_not_capture_the_shift(spike, train):
    random = np.random.default_rng(0)
    times = np.cumsum(np.tile([110.0, 26.0], 30) + random.uniform(-2, 2, 60))
    record = train(spike, times, 4200, np.tile([0.5, 1.5], 30)) + 0.05 * random.normal(size=4200)
    windows = fmra.cut(record, times + random.normal(0, 2, 60), (-40, 40))
    result = fmra.recover(windows, workers=1)
    assert np.ptp(windows.times + result.shifts - times) < 26 / 4


def test_the_command_gives_corrected_times(command, spike, train):
    random = np.random.default_rng(0)
    times = 3 + np.append(0, np.cumsum(random.uniform(60, 90, 39)))
    record = train(spike, times, 3100) + 0.05 * random.normal(size=3100)
    pd.DataFrame({"time (s)": np.arange(3100) / 100, "lead (mV)": record}).to_csv(
        "a.csv", index=False
    )
    pd.DataFrame({"time (ms)": 10 * (times + random.uniform(-3, 3, 40))}).to_csv("marks.csv")
    assert "--events NAME" in command("recover a.csv --out a.h5", 2)
    command(
        "recover a.csv --events marks.csv --window -0.12:0.2 --out a.h5 --shifts s.csv --workers 1"
    )
    table, result = pd.read_csv("s.csv"), fmra.load_result("a.h5")
    assert (
        np.std(table["corrected_time"] - times / 100) < 0.002 < np.std(table["time"] - times / 100)
    )
    assert (result.units, result.axis_units, result.grid[0]) == ("mV", ("s",), pytest.approx(-0.12))
    assert "both --events and --window" in command("recover a.csv --events N --out a.h5", 2)
    assert "lost.csv: No such" in command(
        "recover a.csv --events lost.csv --window 0:1 --out a.h5", 2
    )
    assert "marks.csv" in command(
        "recover a.csv --events marks.csv --window 0:1 --out marks.csv", 2
    )


@pytest.mark.parametrize(
    ("events", "window", "message"),
    [
        ([5e3, 6e3, 1], (-1, 1), "2 of the 3 events lie outside.*samples are 0.01 apart"),
        ([1, np.nan], (-1, 1), "missing time"),
        (np.ones((4, 3), int), (-1, 1), "MNE's array of events"),
        ("N", (-1, 1), "no marker named 'N'. It has no markers"),
        ([1], (1, -1), "holds 0 samples"),
        ([1], (-200, 500), "holds 70,000 samples"),
        ([1], 3, r"give \(low, high\)"),
    ],
)
def test_bad_input_is_named(events, window, message):
    with pytest.raises(fmra.InputError, match=message):
        fmra.cut(RAMP, events, window, spacing=0.01)


def times_in(name):
    record = fmra.Recording(values=RAMP[None], spacing=0.01, time_unit="s")
    return read_event_times(Path(name), record)


@pytest.mark.parametrize(
    "content",
    [
        "1.5\n2.25\n4\n",
        "1.5,2.25,4\n",
        "R peaks\n1.5\n2.25\n4\n",
        "onset\tduration\ttrial_type\tvalue\n1.5\tn/a\tgo\t1\n2.25\t0\tstop\t2\n4\t0\tgo\t1\n",
        "My events\r\n\r\nkind;Time (ms)\r\na;1500,0\r\nb;2250,0\r\na;4000,0\r\n",
        "time (ms)\n1500\n2250\n4000\n",
        "time in ms\n1500\n2250\n4000\n",
        "onset (ms)\n1500\n2250\n4000\n",
        "R peak [ms]\n1500\n2250\n4000\n",
        "kind time (ms)\na 1500\nb 2250\na 4000\n",
        "onset,kind\nms,\n1500,a\n2250\n4000,b\n",
        "time (min)\n0.025\n0.0375\n0.06666666666666667\n",
        "peak_sample\n150\n225\n400\n",
        "time (frames)\n150\n225\n400\n",
        "kind,time\na,1.5\nb,2.25\nc,4\nTotal,7.75\n",
        "time,size\n(ms),(mV)\n1500,1\n2250,2\n4000,1\n",
        "sample,symbol\n150,N\n225,V\n400,N\n",
        "event,time,corrected_time\n0,1.4,1.5\n1,2.2,2.25\n2,4.1,4\n",
    ],
)
def test_tables_of_times_as_people_save_them(content):
    Path("e.csv").write_text(content)
    np.testing.assert_allclose(times_in("e.csv"), [1.5, 2.25, 4])


def test_times_in_binary_files():
    np.save("e.npy", [1.5, 2.25, 4])
    write_sheets({"a": [["n", "time (ms)"], [1, 1500], [2, 2250], [3, 4000]]}, Path("e.xlsx"))
    for name in ("e.npy", "e.xlsx"):
        np.testing.assert_allclose(times_in(name), [1.5, 2.25, 4])


@pytest.mark.parametrize(
    ("content", "message"),
    [("a,b\n1,2\n3,4\n5,6\n", "head theirs 'time'"), ("time,x\n1,2\n,4\n5,6\n", "event 2 has no")],
)
def test_an_unclear_table_is_refused(content, message):
    Path("e.csv").write_text(content)
    with pytest.raises(fmra.InputError, match=message):
        times_in("e.csv")


def test_the_heading_finds_the_times_in_a_workbook_and_hidden_rows_are_refused():
    table = {"sample": [150, 225, 400], "kind": [*"aba"], "duration": [0.5, 0.25, 0.75]}
    pd.DataFrame(table).to_excel("a.xlsx", index=False)
    np.testing.assert_allclose(times_in("a.xlsx"), [1.5, 2.25, 4])
    book = openpyxl.load_workbook("a.xlsx")
    book.active.row_dimensions[3].hidden = True
    book.save("a.xlsx")
    with pytest.raises(fmra.InputError, match="hidden rows"):
        times_in("a.xlsx")


def test_an_unknown_unit_and_an_unclear_mark_are_asked_about():
    Path("a.csv").write_text("onset (TR)\n1\n2\n")
    with pytest.raises(fmra.InputError, match="in 'TR', which fmra cannot convert"):
        times_in("a.csv")
    Path("a.csv").write_text('sample,kind\n150,a\n"2,250",b\n')
    with pytest.raises(fmra.InputError, match="--decimal"):
        times_in("a.csv")
    record = fmra.Recording(values=RAMP[None])
    np.testing.assert_array_equal(read_event_times(Path("a.csv"), record, "."), [150, 2250])
