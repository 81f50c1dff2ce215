"""`fmra batch`, through the real Snakemake, and on a real SLURM."""

import os
import re
import shutil
import subprocess
import sys
from dataclasses import dataclass
from html.parser import HTMLParser
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest

import fmra

AWKWARD = '=Ann\'s "<b>$(x)" {y}'
ROWS = [
    {"name": "001", "file": "a.npy", "group": "<i>$\\bad{", "spacing": 0.125, "shifts": "yes"},
    {"name": AWKWARD, "file": "b *.csv", "group": "<i>$\\bad{", "method": "align"},
    {"name": "quiet", "file": "quiet.h5", "method": "mean"},
    {"name": "broken", "file": "broken.npy"},
]


def pulses(seed, n=40):
    return fmra.simulate("f2", n, fmra.WhiteNoise(0.05), spacing=1 / 8, seed=seed).observations


@dataclass
class Study:
    """A sheet with its files, and beside them the folder that the command works in."""

    folder: Path

    @classmethod
    def create(cls, folder):
        data = folder / "Ann's data: 1"
        data.mkdir(parents=True)
        np.save(data / "a.npy", pulses(0))
        for day in (1, 2):
            np.savetxt(data / f"b {day}.csv", pulses(day), delimiter=",")
        with h5py.File(data / "quiet.h5", "w") as file:
            file["x"] = np.random.default_rng(0).normal(size=(50, 32))
        (data / "broken.npy").write_bytes((data / "a.npy").read_bytes()[:999])
        study = cls(folder)
        study.write(ROWS)
        return study

    @property
    def data(self):
        return self.folder / "Ann's data: 1"

    @property
    def results(self):
        return self.folder / "work/results"

    def write(self, rows):
        pd.DataFrame(rows).to_csv(self.data / "sheet.csv", index=False)

    def run(self, *arguments, status):
        command = [sys.executable, "-c", "from fmra.cli.main import main; main()", "batch"]
        command += [f"{self.data.name}/sheet.csv", "--directory=work", "--", *arguments]
        done = subprocess.run(command, cwd=self.folder, capture_output=True, text=True)
        assert done.returncode == status, done.stdout + done.stderr
        return done.stdout + done.stderr

    def remade(self, status):
        """The results that a run writes."""

        def dates():
            files = [*self.results.glob("recordings/*.*"), *self.results.glob("tables/*")]
            return {(path.name, path.stat().st_mtime_ns) for path in files if path.is_file()}

        before = dates()
        self.run(status=status)
        return {name for name, _ in dates() - before}

    def table(self):
        return pd.read_csv(self.results / "tables/recordings.csv", dtype={"name": str})


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    study = Study.create(tmp_path_factory.mktemp("study"))
    before = {path: path.read_bytes() for path in study.data.iterdir()}
    said = study.run(status=1)
    assert {path: path.read_bytes() for path in study.data.iterdir()} == before
    return study, said


@pytest.fixture
def study(first_run, tmp_path):
    """A finished study, copied to another folder, where its files have new dates."""
    moved = Study(shutil.copytree(first_run[0].folder, tmp_path / "moved"))
    os.utime(moved.data / "a.npy")
    return moved


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data


@pytest.mark.slow
def test_a_sheet_gives_results_a_table_and_a_report(first_run):
    study, said = first_run
    assert "4 recordings: 1 failed, 1 doubtful, 2 ok." in said
    assert "broken.npy is truncated" in said
    assert "Traceback" not in said

    table = study.table().set_index("name")
    assert list(table.index) == ["001", f"'{AWKWARD}", "quiet", "broken"]
    assert list(table["n"][:3]) == [40, 80, 50]
    assert "No signal" in table["warnings"]["quiet"]
    assert "truncated" in table["error"]["broken"]
    result = fmra.recover(pulses(0), spacing=0.125)
    top = np.argmax(result.signal)
    expected = [*result.jitter, *result.jitter_interval[0], result.held_out_gain]
    expected += [result.signal[top], result.grid[top]]
    numbers = ["jitter", "jitter_low", "jitter_high", "held_out_gain", "peak", "peak_at"]
    assert list(table.loc["001", numbers]) == pytest.approx(expected, rel=1e-4)

    folder = study.results / "recordings"
    assert {path.stem for path in folder.glob("*.png")} == {"001", AWKWARD, "quiet"}
    assert fmra.load_result(folder / f"{AWKWARD}.h5").n == 80
    assert len(pd.read_csv(folder / "shifts/001.csv")) == 40

    page = Page(folder / "report.html")
    sections = [tag["id"].split("-")[0] for name, tag in page.tags if name == "section"]
    assert sections[:3] == ["broken", "quiet", "001"]
    pictures = [tag["src"][:11] for name, tag in page.tags if name == "img"]
    assert pictures == ["data:image/"] * 5  # three recordings and two groups
    assert not {"b", "i", "script"} & {name for name, _ in page.tags}
    for words in (AWKWARD, "<i>$\\bad{", "broken.npy is truncated"):
        assert words in page.text


@pytest.mark.slow
def test_only_what_changed_is_run_again(study):
    summaries = {"recordings.csv", "groups.csv", "report.html"}
    assert study.remade(status=1) == set()

    np.savetxt(study.data / "b 3.csv", pulses(3), delimiter=",")
    assert study.remade(status=1) == {f"{AWKWARD}.h5", f"{AWKWARD}.png", *summaries}

    study.write([ROWS[0] | {"group": "new"}, ROWS[1], ROWS[2] | {"sigma": 1}, ROWS[3]])
    assert study.remade(status=1) == {"quiet.h5", "quiet.png", *summaries}

    # Each takes the other's content and date: one is mended, and the other is spoiled.
    for old, new in (("a", "spare"), ("broken", "a"), ("spare", "broken")):
        (study.data / f"{old}.npy").rename(study.data / f"{new}.npy")
    assert study.remade(status=1) == {"broken.h5", "broken.png", *summaries}
    assert not (study.results / "recordings/001.h5").exists()

    study.write([ROWS[1], ROWS[3]])
    assert study.remade(status=0) == summaries
    assert "Nothing to be done" in study.run(status=0)


@pytest.mark.slow
def test_a_job_that_dies_is_reported_and_tried_again(study):
    picture = study.results / "recordings/001.png"
    picture.unlink()
    (study.results / "recordings/shifts").rename(study.folder / "elsewhere")
    (study.results / "recordings/shifts").write_text("a file, where a folder must go")
    assert "2 failed" in study.run(status=1)
    assert re.search("did not finish.*shifts", study.table()["error"][0])
    (study.results / "recordings/shifts").unlink()
    assert "1 failed" in study.run(status=1)
    assert picture.exists()


@pytest.mark.slow
def test_a_job_uses_the_threads_that_it_is_given(tmp_path):
    study = Study.create(tmp_path)
    row = {"file": "a.npy", "method": "mean", "verbose": "yes"}
    study.write([row | {"name": "plain"}, row | {"name": "greedy", "workers": 3}])
    study.run("--cores=2", status=0)
    for name, workers in (("plain", 1), ("greedy", 2)):
        (log,) = study.results.glob(f"logs/recordings/{name}-*.log")
        assert f"workers={workers}" in log.read_text()
    study.write([row | {"name": "plain", "workers": 2}, row | {"name": "greedy"}])
    assert "Nothing to be done" in study.run("--cores=2", status=0)


def test_a_bad_sheet_stops_before_any_job(tmp_path):
    study = Study.create(tmp_path)
    study.write([*ROWS, {"name": "late", "file": "a.npy", "spacing": "wide"}])
    said = study.run(status=2)
    assert "row 6, column spacing" in said
    assert "Traceback" not in said
    assert not study.results.exists()


@pytest.mark.slurm
def test_slurm_gives_the_table_of_a_local_run(first_run, tmp_path):
    def submitted():
        listing = ["squeue", "--noheader", "--states=all", "--format=%i %T"]
        return set(subprocess.check_output(listing, text=True).splitlines())

    study, earlier = Study.create(tmp_path), submitted()
    study.run(
        "--profile=slurm",
        # This SLURM keeps no accounts, and its jobs end in seconds.
        "--slurm-status-command=squeue",
        "--slurm-no-account",
        "--slurm-init-seconds-before-status-checks=2",
        "--seconds-between-status-checks=2",
        status=1,
    )
    pd.testing.assert_frame_equal(study.table(), first_run[0].table(), check_exact=True)
    assert [job.split()[1] for job in submitted() - earlier] == ["COMPLETED"] * len(ROWS)
    assert study.remade(status=1) == set()
