"""Covariates from tables on disk, their effects in files and pictures, and groups in a sheet."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

import fmra
from fmra.io.covariates import read_covariates
from fmra.workflow.batch.groups import comparisons
from fmra.workflow.batch.record import Record
from fmra.workflow.batch.table import Entry

TABLE = {"task": ["easy", "", "None", "hard"], "rt": [0.41, 1250.0, np.nan, -0.5]}
EFFECTS = (
    fmra.Effect("task=hard", "shift", 0.5, 0.25, 0.75, 0.001),
    fmra.Effect("task=hard", "amplitude", 0.9, 0.7, 1.2, 0.4),
    fmra.Effect("=r/t $", "shift", -2.0, -5.0, 1.0, 0.2),
)
COVARIATES = {"task": np.array([*"ababab", ""]), "=r/t $": np.array([1, 2, 3, np.nan, 5, 6, 8])}


@pytest.mark.parametrize(
    "text",
    [
        "task,rt\neasy,0.41\n,1250\nNone,\nhard,-0.5\n",
        ",task,rt\r\n0,easy,0.41\r\n1,,1250.0\r\n2,None,NaN\r\n3,hard,-0.5\r\n\r\n",
        '"task" "rt"\n"1" "easy" 0.41\n"2" NA 1250\n"3" "None" NA\n"4" "hard" -0.5\n'.replace(
            " ", "\t"
        ),
        "\ufefftask;rt\neasy;0,41\n;1250\nNone;#N/A\nhard;\N{MINUS SIGN}0,5\n",
        "Day 2\ntask,rt,\neasy,0.41,\n,1250,\nNone,?,\nhard,-0.5,\n# the end\n",
        "# trials\ntask\trt\neasy\t.41\nn/a\t1.25e3\n\nNone\tn/a\nhard\t-0.5",
    ],
)
def test_tables_as_programs_write_them(text):
    Path("t.csv").write_text(text, encoding="utf-8", newline="")
    np.testing.assert_equal(read_covariates(Path("t.csv"), None, 4), TABLE)


@pytest.mark.parametrize(
    ("text", "table"),
    [
        ("dose\n+\n-\n", {"dose": ["+", "-"]}),
        ("Zeit, ms;task\n0,5;Na\n0,6;K\n", {"Zeit, ms": [0.5, 0.6], "task": ["Na", "K"]}),
        ('"task"\n"1","a"\n"2","b"\n', {"task": ["a", "b"]}),
        ("rt,\n0.5,\n0.6,\n", {"rt": [0.5, 0.6]}),
        ("task\nn\u00e9\nne\u0301\n", {"task": ["n\u00e9"] * 2}),
        ("gene\nAa\naa\n", {"gene": ["Aa", "aa"]}),
        ("# rt\n5.0e-01\n6.0e-01\n", {"rt": [0.5, 0.6]}),
        ("#,task\n1,a\n2,b\n", {"#": [1, 2], "task": ["a", "b"]}),
    ],
)
def test_tables_that_are_easily_misread(text, table):
    Path("t.csv").write_text(text)
    assert read_covariates(Path("t.csv"), None, 2) == table


def test_merged_conditions_and_a_hidden_old_sheet():
    book = openpyxl.Workbook()
    old, new = book.active, book.create_sheet()
    for sheet, cells in ((old, "wxyz"), (new, ["a", None, "b", None])):
        for cell in ["task", *cells]:
            sheet.append([cell])
    old.sheet_state, book.active = "hidden", 1
    new.merge_cells("A2:A3")
    new.merge_cells("A4:A5")
    book.save("t.xlsx")
    assert read_covariates(Path("t.xlsx"), None, 4) == {"task": [*"aabb"]}


def test_a_workbook_and_a_lone_column_with_blank_rows():
    pd.DataFrame(TABLE).to_excel("t.xlsx", index=False)
    np.testing.assert_equal(read_covariates(Path("t.xlsx"), ["rt"], 4), {"rt": TABLE["rt"]})
    Path("t.csv").write_text("rt\n0,41\n1250\n\n-0,5\n")
    np.testing.assert_equal(read_covariates(Path("t.csv"), None, 4), {"rt": TABLE["rt"]})


@pytest.mark.parametrize(
    ("text", "names", "words"),
    [
        ("rt\n1\n2\n", None, "2 rows below its headings, and there are 3"),
        ("0\n1\n2\n3\n", None, "numbers in its first row"),
        ("rt\n1\n2\n3\n", ["RT "], "no column RT"),
        ("rt\n1\n2\nmiss\n", None, "column rt holds numbers, and 'miss'"),
        ('rt,x\n"1,250",1\n900,2\n800,3\n', None, "1,250 may be read in two ways"),
        ("a,x\nu,0,5\nv,1,25\nu,2,5\n", None, "no table with a heading above each column"),
        ("x\n1,200\n30\n40\n", None, "1,200 may be read in two ways"),
        ("a;x\nu;1.200\nv;0,5\nu;2\n", None, "0,5 may be read in two ways"),
        ("a;x\nu;1.200\nv;950\nu;2\n", None, "1.200 may be read in two ways"),
        ("task\neasy\nhard\nEasy\n", None, "both 'easy' and 'Easy'"),
        ("a x\nu 1\nv 2\nu 3\n", None, "spaces between its columns"),
        ("a,a\n1,2\n1,2\n1,2\n", None, "two columns named a"),
    ],
)
def test_a_bad_table_is_named(text, names, words):
    Path("t.csv").write_text(text)
    with pytest.raises(fmra.InputError, match=words):
        read_covariates(Path("t.csv"), names, 3)


def test_rows_that_are_dropped_in_reading_stay_matched(run):
    made = fmra.simulate(
        "f3", 61, fmra.WhiteNoise(0.1), shifts="narrow", spacing=1 / 12, latency=0.5
    )
    made.observations[0, 3] = np.nan
    np.save("a.npy", made.observations)
    pd.DataFrame(made.covariates | {"note": "x"}).to_csv("t.csv")
    said = run(
        "recover a.npy --drop-missing --spacing 1/12 --covariates t.csv --use condition "
        "--reference 4 --out a.h5 --effects e.csv --plot a.png"
    ).stdout
    effect = pd.read_csv("e.csv").iloc[0]
    assert (effect.covariate, effect.on) == ("condition=late", "shift")
    assert effect.estimate == pytest.approx(0.5, abs=0.1)
    assert f"Effect:  condition=late: shift {effect.estimate:+.3g} " in said
    assert fmra.load_result("a.h5").shifts[3] == pytest.approx(0, abs=1e-9)
    assert "needs a table of --covariates" in run("recover a.npy --use x --out b.h5", 2).output


def test_effects_and_covariates_are_saved(made_up):
    result = replace(made_up((9,)), effects=EFFECTS, covariates=COVARIATES, ordered=True)
    for suffix in ("h5", "mat", "xlsx"):
        fmra.save_result(result, f"a.{suffix}")
    loaded = fmra.load_result("a.h5")
    assert (loaded.effects, loaded.ordered) == (EFFECTS, True)
    np.testing.assert_equal(loaded.covariates, COVARIATES)
    pd.testing.assert_frame_equal(
        pd.read_excel("a.xlsx", "effects"), result.to_dataframe("effects")
    )


@pytest.mark.parametrize(
    ("shape", "own"), [((3, 9), ["channels"]), ((3, 6, 9), ["mean", "band", "fixed"])]
)
def test_each_panel_is_drawn_alone_on_the_caller_s_axes(made_up, shape, own):
    result = replace(made_up(shape, channels=True), effects=EFFECTS, covariates=COVARIATES)
    if len(shape) == 3:
        result = replace(result, effects=EFFECTS[:2])
    data = np.random.default_rng(0).normal(size=(7, *shape))
    shared = ["estimate", "observations", "before", "after", "shift-law", "spectrum", "drift"]
    for panel in [*shared, "covariate", "effects", *own]:
        axes = Figure().subplots()
        assert fmra.plot_panel(result, panel, data, ax=axes, channel=1) is axes
        assert axes.has_data(), panel
    assert fmra.plot_panel(result, "estimate", channel="=1+1").get_title().endswith("=1+1")
    with pytest.raises(fmra.InputError, match="give them too"):
        fmra.plot_panel(result, "before")
    with pytest.raises(fmra.InputError, match="no channel 'Cz'"):
        fmra.plot_result(result, data, channel="Cz")


def test_axes_take_prefixes_and_no_unit_is_said_twice(made_up):
    result = made_up((9,))
    small = {name: getattr(result, name) * 1e-5 for name in ("signal", "lower", "upper", "mean")}
    result = replace(
        result, **small, fixed=None, units="V", axis_names=("ppm",), axis_units=("ppm",)
    )
    axes = fmra.plot_panel(result, "estimate")
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("ppm", "value (\N{MICRO SIGN}V)")
    assert axes.yaxis.get_major_formatter()(2e-5) == "20"


def test_groups_are_compared_by_welch_s_test():
    peaks = {"sham": [1.0, 1.4, 0.9], "drug": [2.0, 2.9, 2.2, 1.6], "lone": [3.0], "": [9.0]}
    facts = {"units": "mV", "peak_at": 5.0, "axis_unit": "ms"}
    entries = [
        Entry(None, group, {}, Record(facts=facts | {"peak": peak}))
        for group, values in peaks.items()
        for peak in values
    ]
    found = {(each.group, each.measure): each for each in comparisons(entries)}
    assert {each.against for each in found.values()} == {"sham"}
    expected, drug = (
        stats.ttest_ind(peaks["drug"], peaks["sham"], equal_var=False),
        found["drug", "peak"],
    )
    assert (drug.p_value, drug.low) == pytest.approx(
        (expected.pvalue, expected.confidence_interval().low)
    )
    assert np.isnan([found["lone", "peak"].p_value, found["drug", "latency"].p_value]).all()
