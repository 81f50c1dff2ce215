"""The cluster profile on a real SLURM, which `make test-slurm` starts."""

import subprocess

import pytest


@pytest.mark.slurm
def test_slurm_gives_the_tables_of_a_local_run(fresh, undisturbed):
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
    assert fresh.tables() == undisturbed.tables()
    assert (fresh.results / "report.html").exists()
    assert fresh.pending() == []

    listing = ["squeue", "--noheader", "--states=all", "--format=%T %m %l"]
    jobs = [line.split() for line in subprocess.check_output(listing, text=True).splitlines()]
    assert {state for state, _, _ in jobs} == {"COMPLETED"}
    assert all(memory != "0" and limit != "UNLIMITED" for _, memory, limit in jobs)
    # Two simulations go alone. Three recoveries, two tables and two figures go in groups.
    assert 2 < len(jobs) < 9
