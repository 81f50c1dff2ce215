"""A detection's files, tables and picture, from the command and from a sheet."""

import dataclasses
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat

import fmra
from fmra.workflow.batch import job, table
from fmra.workflow.batch.record import Record
from fmra.workflow.batch.recording import Places
from fmra.workflow.batch.sheet import read_sheet

SAMPLES = Path(__file__).parents[1] / "data" / "formats"


@pytest.fixture
def found():
    return fmra.load_result(SAMPLES / "detection-v1.h5")


@pytest.fixture
def nothing(found):
    empty = dict.fromkeys(
        ["times", "time_errors", "probabilities", "amplitudes", "counts"], np.empty(0)
    )
    return dataclasses.replace(
        found, results=(), labels=np.empty(0, int), gap_laws=np.empty((0, 0)), **empty
    )


def test_the_kept_sample_has_its_events(found):
    """The README beside it says what they are."""
    assert (found.time_unit, found.units, found.channel_names) == ("s", "mV", ("I", "II"))
    truth = np.loadtxt(SAMPLES / "record-events.csv", delimiter=",", skiprows=1)
    np.testing.assert_allclose(found.times, truth[:, 0], atol=0.01)
    np.testing.assert_array_equal(found.labels, truth[:, 1])
    assert found.results[0].signal.shape == (2, 16)


@pytest.mark.parametrize("kind", ["found", "nothing"])
def test_hdf5_gives_back_every_field_and_each_format_is_written(kind, request):
    saved = request.getfixturevalue(kind)
    for suffix in ("h5", "mat", "xlsx", "csv", "npy"):
        fmra.save_result(saved, f"a.{suffix}")
    np.testing.assert_equal(dataclasses.asdict(fmra.load_result("a.h5")), dataclasses.asdict(saved))
    signals = [result.signal for result in saved.results]
    np.testing.assert_array_equal(np.load("a.npy"), signals)
    np.testing.assert_allclose(pd.read_csv("a.csv")["signal"].to_numpy(float), np.ravel(signals))
    np.testing.assert_array_equal(loadmat("a.mat")["times"].ravel(), saved.times)
    np.testing.assert_allclose(pd.read_excel("a.xlsx")["time (s)"].to_numpy(float), saved.times)
    assert len(saved.to_dataframe()) == saved.to_xarray().sizes["event"] == len(saved.times)


def test_conversions(found):
    assert found.to_dataframe()["probability"].tolist() == found.probabilities.tolist()
    second = found.to_xarray().sel({"class": 1, "channel": "II"})
    np.testing.assert_array_equal(second["signal"], found.results[1].signal[1])
    np.testing.assert_array_equal(second["t"], found.results[1].grid)
    raw = mne.io.RawArray(np.zeros((1, 2000)), mne.create_info(1, 100), 50, verbose="error")
    events, _ = mne.events_from_annotations(raw.set_annotations(found.to_annotations()), verbose=0)
    np.testing.assert_allclose(events[:, 0] - raw.first_samp, found.times * 100, atol=0.5)
    with pytest.raises(fmra.InputError, match="these times are in samples"):
        dataclasses.replace(found, time_unit="samples").to_annotations()


def test_the_picture_has_each_shape_its_gaps_and_the_record(found, nothing):
    titles = [axes.get_title() for axes in fmra.plot_result(found).axes]
    assert [title.split(",")[0] for title in titles] == [
        *("Class 0", "Every channel", "Gaps between events"),
        *("Class 1", "Every channel", "Gaps between events"),
        "A piece of the record",
    ]
    assert "no events" in fmra.plot_result(nothing).get_suptitle()


@pytest.mark.slow
def test_the_command_writes_a_table_that_can_cut_the_record(command, found):
    record, template = SAMPLES / "record.csv", SAMPLES / "detection-v1.h5"
    said = command(
        ["detect", str(record), "--template", str(template), "--out", "a.h5", "--times", "a.csv"]
    )
    assert "2 channels by 1,500 samples, spacing 0.01 s" in said
    np.testing.assert_allclose(pd.read_csv("a.csv")["time"], found.times, atol=0.01)
    cutting = ["--events", "a.csv", "--window", "-0.1:0.1", "--method", "mean", "--out", "b.h5"]
    command(["recover", str(record), *cutting])
    assert fmra.load_result("b.h5").n == len(found.times)
    assert "either --length" in command(["detect", str(record), "--out", "a.h5"], 2)


def test_both_routes_run_from_a_sheet():
    np.save("noise.npy", np.random.default_rng(0).normal(size=300))
    Path("marks.csv").write_bytes((SAMPLES / "record-events.csv").read_bytes())
    record = SAMPLES / "record.csv"
    Path("sheet.csv").write_text(
        "name,file,length,pick,times,events,window,method\n"
        f'found,"{record}",0.16,I,yes,,,\nnone,noise.npy,8,,,,,\n'
        f'cut,"{record}",,,,marks.csv,-0.1:0.1,mean\n'
    )
    places = Places.of(Path("sheet.csv"), Path("results"))
    entries = []
    for row in read_sheet(Path("sheet.csv"), places):
        places.record(row.recording.key).parent.mkdir(parents=True, exist_ok=True)
        job.run(row.recording, places, 1)
        entries.append(
            table.Entry(row.recording, "", {}, Record.read(places.record(row.recording.key)))
        )
    table.write_table(entries, places)
    rows, truth = pd.read_csv(places.table, index_col="name"), pd.read_csv("marks.csv")
    assert rows["error"].isna().all()
    assert (rows["n"]["none"], rows["n"]["cut"]) == (0, len(truth))
    listed = pd.read_csv(places.folder / "times/found.csv")["time"]
    np.testing.assert_allclose(listed, truth["time"][truth["label"] == 0], atol=0.01)

    cutting = entries[-1].recording
    before = cutting.inputs(places).checksum()
    Path("marks.csv").write_text("time\n1\n2\n3\n")
    assert cutting.inputs(places).checksum() != before


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ("length,sigma\n8,1", "column sigma: fmra detect has no such option"),
        ("times\nyes", "column times: only fmra detect"),
        ("events\nN", "column events: .*both --events and --window"),
    ],
)
def test_a_sheet_names_a_column_of_the_other_route(cells, message):
    Path("a.npy").write_text("unread")
    headings, values = cells.split("\n")
    Path("sheet.csv").write_text(f"name,file,{headings}\na,a.npy,{values}\n")
    with pytest.raises(fmra.InputError, match=message):
        read_sheet(Path("sheet.csv"), Places.of(Path("sheet.csv"), Path("results")))
