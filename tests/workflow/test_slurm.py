"""The cluster profile on a real SLURM, which `make test-slurm` starts."""

import subprocess

import pandas as pd
import pytest


@pytest.mark.slurm
def test_slurm_gives_the_tables_of_a_local_run(fresh, undisturbed):
    (fresh.folder / "mine.py").write_text("def estimate(data):\n    return data.mean(axis=0)\n")
    fresh.edit(
        "tiny.yaml",
        "methods: spectral",
        "methods: {spectral: {}, mine: {function: 'mine:estimate'}}",
    )
    fresh.run(
        "--profile=profiles/slurm",
        # This SLURM keeps no accounts, and its jobs end in seconds.
        "--slurm-status-command=squeue",
        "--slurm-no-account",
        "--slurm-init-seconds-before-status-checks=2",
        "--seconds-between-status-checks=2",
        "--retries=0",
        cores=4,
    )
    for name, table in fresh.tables().items():
        shipped = [row for row in table.splitlines() if ",mine," not in row]
        assert shipped == undisturbed.tables()[name].splitlines()
    assert len(pd.read_csv(fresh.results / "tables/errors.csv").query("method == 'mine'")) == 4
    assert (fresh.results / "report.html").exists()
    assert fresh.pending() == []

    listing = ["squeue", "--noheader", "--states=all", "--format=%T %m %l"]
    jobs = [line.split() for line in subprocess.check_output(listing, text=True).splitlines()]
    assert {state for state, _, _ in jobs} == {"COMPLETED"}
    assert all(memory != "0" and limit != "UNLIMITED" for _, memory, limit in jobs)
    # Two simulations go alone. Four recoveries, two tables and two figures go in groups.
    assert 2 < len(jobs) < 9
