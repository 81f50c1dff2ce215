"""A decomposition's files, tables and picture, from the command and from a sheet."""

import dataclasses
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import loadmat

import fmra
from fmra.cli.main import main
from fmra.workflow.batch import job
from fmra.workflow.batch.record import Record
from fmra.workflow.batch.recording import Places
from fmra.workflow.batch.sheet import read_sheet

SAMPLES = Path(__file__).parents[1] / "data" / "formats"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def found():
    return fmra.load_result(SAMPLES / "decomposition-v1.h5")


@pytest.fixture
def run():
    """What the kept sample came from, as the README beside it says."""
    options = {"shifts": "narrow", "spacing": 1 / 16, "fixed": 1, "components": True}
    return fmra.simulate(["ripple", "swell"], 60, fmra.WhiteNoise(0.1), **options)


def test_the_kept_sample_has_its_components(found, run):
    for result, signal, shifts in zip(found.results, run.signal, run.shifts.T, strict=True):
        assert fmra.score(result.signal, signal, norm="l2") < 0.15
        assert np.corrcoef(result.shifts, shifts)[0, 1] > 0.95
    assert_allclose(found.fixed, run.fixed, atol=0.1)
    assert found.held_out_gains.shape == (3, 2)


@pytest.mark.parametrize("fixed", [True, False])
def test_it_is_saved_whole(found, fixed):
    found = found if fixed else dataclasses.replace(found, fixed=None)
    fmra.save_result(found, "a.h5")
    again = fmra.load_result("a.h5")
    assert (again.fixed is not None) == fixed
    for name in ("signal", "correlations", "held_out_gains"):
        assert_array_equal(getattr(again, name), getattr(found, name))


def test_every_format_has_each_component(found):
    signals, last = [each.signal for each in found.results], found.results[1]
    for suffix in ("csv", "xlsx", "mat", "npy"):
        fmra.save_result(found, f"a.{suffix}")
    table = pd.read_csv("a.csv").query("component == 1")
    assert_allclose(table[["signal", "fixed"]].T, [last.signal, found.fixed])
    assert_allclose(pd.read_excel("a.xlsx", "observations")["shift_1"], last.shifts)
    assert_allclose(loadmat("a.mat", simplify_cells=True)["results"][1]["shifts"], last.shifts)
    assert_allclose(np.load("a.npy"), signals)
    dataset = found.to_xarray()
    assert dataset["signal"].dims[0] == "component"
    assert_array_equal(dataset["shift_1"], last.shifts)


def test_the_picture_has_the_sum_and_each_component(found, run):
    top, *panels = fmra.plot_result(found, run.observations).axes
    curves = {line.get_label(): line.get_ydata() for line in top.lines}
    assert_array_equal(curves["sum"], found.signal)
    assert_array_equal(curves["plain mean"], found.results[0].mean)
    titles = ["Component 0", "Sorted by its shift", "Component 1", "Sorted by its shift"]
    assert [each.get_title("left") or each.get_title() for each in panels] == titles


def test_the_command_matches_known_shifts_to_the_rows_that_it_keeps(run):
    run.observations[2, 5] = np.nan
    np.save("a.npy", run.observations)
    pd.DataFrame({"trial": range(60), "rt": 0.5 + run.shifts[:, 1]}).to_csv("rt.csv", index=False)
    line = "decompose a.npy --spacing 1/16 --drop-missing --components=-0.8:0 --known-shifts rt.csv"
    line += " --known-columns rt --out a.h5 --shifts shifts.csv --aligned b.npy"
    said = CliRunner().invoke(main, line, catch_exceptions=False).output
    assert "2 moving, and one fixed" in said
    assert "shifts: known, from column 0" in said
    table = pd.read_csv("shifts.csv")
    assert np.ptp(table["shift_1"] - run.shifts[table["observation"], 1]) < 1e-9
    assert np.load("b.npy").std(axis=0).max() < 0.15


def test_it_runs_from_a_sheet(run):
    np.save("a.npy", run.observations)
    Path("sheet.csv").write_text("name,file,components,shifts\na,a.npy,2,yes\nb,a.npy,auto,\n")
    places = Places.of(Path("sheet.csv"), Path("results"))
    given, chosen = (row.recording for row in read_sheet(Path("sheet.csv"), places))
    assert chosen.command == "decompose"
    places.record(given.key).parent.mkdir(parents=True)
    job.run(given, places, 1)
    assert Record.read(places.record(given.key)).facts["components"] == 2
    assert "shift_1" in pd.read_csv(places.folder / "shifts/a.csv")

    Path("sheet.csv").write_text("name,file,components,ordered\na,a.npy,2,yes\n")
    with pytest.raises(fmra.InputError, match="fmra decompose has no such option"):
        read_sheet(Path("sheet.csv"), places)
