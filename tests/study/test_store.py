"""The workflow's HDF5 files: what goes in comes out, and damage does not pass unseen."""

from pathlib import Path

import numpy as np
import pytest

from fmra.errors import InputError
from fmra.moments.lag_sums import LagSums
from fmra.workflow.store import Run, read_observations, read_runs, write_runs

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
