"""A row for each trial and time, from a file or from a DataFrame."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fmra
from fmra.data import described
from fmra.io.readers import text

TIMES = (np.arange(32) - 8) / 250


def long(traces):
    trial, time = np.meshgrid(np.arange(len(traces)), TIMES, indexing="ij")
    return pd.DataFrame({"trial": trial.ravel(), "time": time.ravel(), "value": traces.ravel()})


FORMS = {
    "plain": lambda t: t,
    "by time": lambda t: t.sort_values(["time", "trial"]),
    "shuffled": lambda t: t.sample(frac=1, random_state=0),
    "values first": lambda t: t[["value", "time", "trial"]],
    "text labels": lambda t: t.assign(trial="beat " + t.trial.astype(str))[::-1],
    "other names": lambda t: t.set_axis(["Sweep No.", "Time (s)", "Vm (mV)"], axis=1),
    "an unknown label": lambda t: t.rename(columns={"trial": "mouse"}),
    "unknown names": lambda t: t.set_axis(["a", "x", "y"], axis=1),
    "trials within subjects": lambda t: t.assign(trial=t.trial % 10, subject=t.trial // 10),
    "further labels": lambda t: t.assign(
        condition=np.where(t.trial % 2, "go", "stop"),
        reaction=np.sqrt(t.trial),
        phase=np.where(t.time < 0, "before", "after"),
        sample=np.tile(np.arange(32), 40),
    ),
    "times that differ by rounding": lambda t: t.assign(time=t.time + t.trial / 3 - t.trial / 3),
}
ROUTES = {
    "csv": lambda table: table.to_csv("a.csv", index=False) or fmra.load("a.csv"),
    "index": lambda table: table.to_csv("a.csv") or fmra.load("a.csv"),
    "commas": lambda table: (
        table.to_csv("a.csv", index=False, sep=";", decimal=",") or fmra.load("a.csv")
    ),
    "workbook": lambda table: table.to_excel("a.xlsx", index=False) or fmra.load("a.xlsx"),
}


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("form", FORMS)
def test_forms_give_the_trials_and_their_times(traces, form, route):
    data = ROUTES[route](FORMS[form](long(traces)))
    np.testing.assert_array_equal(data, traces)
    np.testing.assert_allclose(data.axes, [TIMES], atol=1e-12)
    assert data.warnings == ()


@pytest.mark.parametrize("form", [name for name in FORMS if name != "unknown names"])
def test_a_long_data_frame_is_pivoted(traces, form):
    labels = described(FORMS[form](long(traces)))
    np.testing.assert_array_equal(labels.values, traces)
    np.testing.assert_allclose(labels.axes, [TIMES], atol=1e-12)


@pytest.mark.parametrize("melted", [False, True])
def test_channels_come_from_columns_or_from_rows(traces, melted):
    table = long(traces).rename(columns={"value": "Fz"}).assign(Cz=-traces.ravel())
    if melted:
        table = table.melt(["trial", "time"], var_name="channel")
    for labels in (described(ROUTES["csv"](table)), described(table.set_index(["trial", "time"]))):
        np.testing.assert_array_equal(labels.values, np.stack([traces, -traces], axis=1))
        assert (labels.channels, labels.channel_names) == (True, ("Fz", "Cz"))


def test_columns_chooses_among_the_values(traces):
    long(traces).assign(other=-traces.ravel()).to_csv("a.csv", index=False)
    np.testing.assert_array_equal(fmra.load("a.csv", columns="4"), -traces)


def test_trials_longer_than_the_sampled_lines(traces):
    values = np.tile(traces[:3], 20)
    rows = [f"{n},{j / 10},{v}" for n, row in enumerate(values) for j, v in enumerate(row)]
    for header in ("trial,t,v", "mouse,t,v", "# no names"):
        Path("a.csv").write_text("\n".join([header, *rows]))
        np.testing.assert_array_equal(fmra.load("a.csv"), values)


def test_absent_rows_and_times_are_missing(traces):
    table = long(traces)
    data = ROUTES["csv"](table[(table.time != TIMES[9]) & (table.index % 37 != 0)])
    traces.flat[::37] = traces[:, 9] = np.nan
    np.testing.assert_array_equal(data, traces)


def test_a_running_clock_counts_from_each_trial_s_start(traces):
    table = long(traces)
    data = ROUTES["csv"](table.assign(time=(table.time + 7.3 * table.trial).round(3)))
    np.testing.assert_array_equal(data, traces)
    np.testing.assert_allclose(data.axes, [TIMES - TIMES[0]], atol=1e-9)


def test_a_column_of_units_is_applied(traces):
    table = long(traces)
    milli = table.trial % 3 == 0
    table = table.assign(value=table.value * 1000**milli, unit=np.where(milli, "mV", "V"))
    data = ROUTES["csv"](table)
    np.testing.assert_allclose(data, traces)
    assert data.units == "V"


def test_a_row_typed_twice_or_without_its_time_is_named(traces):
    table = long(traces)
    with pytest.raises(fmra.InputError, match="line 7 and line 1282 have the same 'trial' and"):
        ROUTES["csv"](pd.concat([table, table[5:6].assign(value=3)]))
    table.loc[0, "time"] = np.nan
    with pytest.raises(fmra.InputError, match="line 2: the row has no time"):
        ROUTES["csv"](table)


def test_two_unnamed_counters_are_asked_about_and_the_advice_works(traces):
    table = long(traces).assign(time=np.tile(np.arange(32), 40))
    table.to_csv("a.csv", index=False, header=False)
    with pytest.raises(fmra.InputError, match="such as trial,time,value"):
        fmra.load("a.csv")
    Path("a.csv").write_text("trial,time,value\n" + Path("a.csv").read_text())
    np.testing.assert_array_equal(fmra.load("a.csv"), traces)


def test_a_wide_table_labelled_by_subject_and_time_stays_wide(traces):
    table = pd.DataFrame(traces).add_prefix("s")
    table.insert(0, "time", np.arange(40) % 10)
    table.insert(0, "subject", np.arange(40) // 10)
    table.to_csv("a.csv", index=False)
    np.testing.assert_array_equal(fmra.load("a.csv", columns="3:"), traces)


@pytest.mark.parametrize("samples", [5, 32])
def test_a_few_occasions_beside_many_values_are_no_samples(traces, samples):
    table = pd.DataFrame(
        traces[:, :samples], columns=[a + b for a in "pqrs" for b in "abcdefgh"][:samples]
    )
    table.insert(0, "time", np.arange(40) % 5)
    table.insert(0, "subject", np.arange(40) // 5)
    table.to_csv("a.csv", index=False)
    np.testing.assert_array_equal(fmra.load("a.csv", columns="3:"), traces[:, :samples])


def test_many_numbered_channels_are_pivoted(traces):
    table = long(traces).assign(**{f"V{k}": k * traces.ravel() for k in range(1, 13)})
    data = ROUTES["csv"](table.drop(columns="value"))
    np.testing.assert_array_equal(data, np.arange(1, 13)[:, None] * traces[:, None])


def test_too_long_a_table_is_refused_after_its_first_batch(traces, monkeypatch):
    monkeypatch.setattr(text, "MOST_LONG_CELLS", 2000)
    monkeypatch.setattr(text, "_BATCH_CHARACTERS", 8000)
    long(np.tile(traces, (10, 1))).to_csv("a.csv", index=False)
    with Path("a.csv").open("a") as stream:
        stream.write("1,2,a fault that is never reached\n")
    with pytest.raises(fmra.InputError, match="limit for this format is 2,000"):
        fmra.load("a.csv")


@pytest.mark.parametrize("units", ["-,,-", "-,s,furlongs", ",(s),(mV)"])
def test_a_row_of_units_does_not_hide_the_names(traces, units):
    names, body = long(traces).to_csv(index=False).split("\n", 1)
    Path("a.csv").write_text(f"{names}\n{units}\n{body}")
    data = fmra.load("a.csv")
    np.testing.assert_array_equal(data, traces)
    assert data.axis_names == ("time",)


@pytest.mark.parametrize(
    ("column", "rows", "label", "words"),
    [
        ("channel", [5], "FZ", "The channel in line 7 has only 1 of"),
        ("channel", range(640, 1280), "Fz.", "The channel in line 2 has only 640 of"),
        ("trial", [5], 99, "The observation in line 7 has only 1 of"),
    ],
)
def test_a_label_spelled_in_two_ways_is_pointed_out(traces, column, rows, label, words):
    table = pd.concat([long(traces).assign(channel=name) for name in ("Fz", "Cz")])
    table = table.reset_index(drop=True)
    assert ROUTES["csv"](table).warnings == ()
    table.loc[rows, column] = label
    (warning,) = ROUTES["csv"](table).warnings
    assert warning.startswith(words)


def test_a_channel_with_a_unit_in_each_cell_is_pointed_out(traces):
    table = long(traces).assign(dose="5 mV", Cz=[f"{value} mV" for value in traces.ravel()])
    (warning,) = ROUTES["csv"](table).warnings
    assert warning.startswith("Column 5 has a unit in each cell")
