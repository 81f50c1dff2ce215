"""What made the results, and the archive."""

import json
import subprocess
import tarfile

import h5py
import numpy as np
import pytest
import yaml


def test_every_file_of_runs_is_accounted_for(undisturbed):
    content = json.loads((undisturbed.results / "provenance.json").read_text())
    (group,) = content["computed_by"]
    stored = {
        str(path.relative_to(undisturbed.results)) for path in undisturbed.results.rglob("*.h5")
    }
    assert set(group["files"]) == stored
    assert group["versions"]["numpy"] == np.__version__
    page = (undisturbed.results / "report.html").read_text()
    for name, digests in group["files"].items():
        with h5py.File(undisturbed.results / name) as file:
            assert json.loads(file.attrs["provenance"])["code"] == digests["code"]
        assert digests["code"] in page
    config = yaml.safe_load((undisturbed.results / "config.yaml").read_text())
    assert (config["seeds"], config["defaults"]["window"]) == (2, 4)


@pytest.mark.slow
def test_an_upgrade_is_reported_and_a_file_without_a_record_still_serves(finished):
    spectral, other = (
        next(finished.results.glob(f"recoveries/{m}-*/*")) for m in ("spec*", "kot*")
    )
    with h5py.File(spectral, "r+") as file:
        file.attrs["provenance"] = file.attrs["provenance"].replace(np.__version__, "1.26.0")
    with h5py.File(other, "r+") as file:
        del file.attrs["provenance"]
    finished.run("--forcerun", "aggregate")
    warning = f"2 files were computed with numpy 1.26.0, and {np.__version__} is now installed."
    page = (finished.results / "report.html").read_text()
    assert warning in page
    assert "recorded no provenance" in page
    assert warning in finished.run()


@pytest.mark.slow
def test_an_archive_shows_a_changed_file(finished, tmp_path):
    finished.run("archive")
    assert finished.pending("archive") == []
    with tarfile.open(finished.results / "archive.tar.gz") as archive:
        archive.extractall(tmp_path, filter="data")
    folder = tmp_path / "fmra-archive"
    assert {path.name for path in folder.glob("results/figures/*.pdf")} == {
        "sizes.pdf",
        "baseline.pdf",
    }
    assert f"numpy=={np.__version__}\n" in (folder / "requirements.txt").read_text()
    subprocess.run(["make", "verify"], cwd=folder, check=True)
    with (folder / "results/tables/errors.csv").open("a") as table:
        table.write("0")
    failed = subprocess.run(["make", "verify"], cwd=folder, capture_output=True, text=True)
    assert failed.returncode != 0
    assert "results/tables/errors.csv: FAILED" in failed.stdout

    finished.append("src/fmra/cli/main.py", "# No job runs this, but the archive holds it.\n")
    assert finished.pending("archive") == ["archive"]
