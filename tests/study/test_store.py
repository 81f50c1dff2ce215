"""The workflow's HDF5 files: what goes in comes out, and damage does not pass unseen."""

import subprocess
from pathlib import Path

import numpy as np
import pytest

from fmra.errors import InputError
from fmra.moments.lag_sums import LagSums
from fmra.workflow import provenance
from fmra.workflow.store import Run, read_observations, read_provenance, read_runs, write_runs

SAMPLES = Path(__file__).parents[1] / "data/formats"


def test_runs_of_several_shapes_and_batches_come_back(tmp_path):
    sizes = [3, 5, 2**22, 3, 5, 3]
    runs = [
        Run({"seed": i, "text": "é"}, {"a": np.full(size, i / 7)}) for i, size in enumerate(sizes)
    ]
    write_runs(tmp_path / "runs.h5", "simulation", {}, runs)
    read = sorted(read_runs(tmp_path / "runs.h5", "simulation"), key=lambda run: run.row["seed"])
    for before, after in zip(runs, read, strict=True):
        assert after.row == before.row
        assert np.array_equal(after.arrays["a"], before.arrays["a"])


def test_one_flipped_bit_is_reported(tmp_path):
    path, values = tmp_path / "runs.h5", np.arange(100.0)
    write_runs(path, "simulation", {}, [Run({}, {"a": values})])
    content = bytearray(path.read_bytes())
    content[content.index(values.tobytes()) + 80] ^= 1
    path.write_bytes(content)
    with pytest.raises(InputError, match=r"runs\.h5 is damaged"):
        list(read_runs(path, "simulation"))


def test_files_of_format_1_still_open():
    simulation = SAMPLES / "workflow-simulation.h5"
    (run,) = read_runs(simulation, "simulation")
    observations = read_observations(simulation, run.row, run.row["n"])
    expected = LagSums.of([observations], observations.shape[1:])
    np.testing.assert_allclose(run.arrays["lag_sums.power"], expected.power, atol=1e-5)

    (recovery,) = read_runs(SAMPLES / "workflow-recoveries.h5", "recoveries")
    difference = np.abs(recovery.arrays["estimate"] - recovery.arrays["truth"]).max()
    assert recovery.row["error"] == pytest.approx(difference, rel=1e-5)


def test_a_file_records_what_computed_it_and_its_simulation(tmp_path):
    path, old = tmp_path / "recoveries/a/b.h5", SAMPLES / "workflow-simulation.h5"
    path.parent.mkdir(parents=True)
    own = {"function": "mine:estimate", "folder": ".", "code": "def"}
    write_runs(path, "recoveries", {"code": "abc", "function": own}, [], [old])
    content = provenance.gathered(read_provenance(path))
    (group,) = content["computed_by"]
    assert group["files"] == {
        "recoveries/a/b.h5": {"code": "abc", "own_code": {"mine:estimate": "def"}}
    }
    assert group["versions"]["numpy"] == np.__version__
    assert content["unrecorded"] == ["data/formats/workflow-simulation.h5"]
    assert provenance.upgrades(content) == []
    group["versions"]["scipy"] = "1.0.0"
    assert "1 file was computed with scipy 1.0.0" in provenance.upgrades(content)[0]


def test_the_commit_and_whether_the_source_has_changed(tmp_path, monkeypatch):
    def git(*arguments):
        identity = ["-c", "user.name=test", "-c", "user.email=test@example.org"]
        return subprocess.check_output(["git", *identity, *arguments], cwd=tmp_path, text=True)

    monkeypatch.setattr(provenance, "ROOT", tmp_path)
    git("init", "--quiet")
    assert provenance.commit()["commit"] is None
    git("commit", "--allow-empty", "--message=first")
    head = git("rev-parse", "HEAD").strip()
    assert provenance.commit() == {"commit": head, "modified": False}
    (tmp_path / "src").mkdir()
    (tmp_path / "src/new.py").touch()
    assert provenance.commit() == {"commit": head, "modified": True}
