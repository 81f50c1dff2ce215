"""After a crash, the same command gives the tables of an undisturbed run."""

import os
import shlex
import signal
import subprocess
import time

import h5py
import pytest

pytestmark = pytest.mark.slow


def start(project):
    return subprocess.Popen(
        project.command(),
        cwd=project.folder,
        env=project.environment,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    )


def wait_for(project, process, pattern):
    while not any(project.results.glob(pattern)):
        assert process.poll() is None, f"the run ended before {pattern} appeared"
        time.sleep(0.002)


def kill(process):
    os.killpg(process.pid, signal.SIGKILL)
    process.wait()


def test_kill_9_at_each_stage(fresh, undisturbed):
    for moment in (
        "simulations/*/*seeds*",
        "recoveries/*/*seeds*",
        "tables/experiments/*/*errors*",
        "figures/*",
        "tables/*errors*",
    ):
        process = start(fresh)
        wait_for(fresh, process, moment)
        kill(process)
    fresh.run()
    assert fresh.tables() == undisturbed.tables()
    assert not list(fresh.results.rglob("*.partial.*"))
    assert fresh.pending() == []


def test_a_second_run_in_the_same_folder_is_refused(fresh):
    process = start(fresh)
    try:
        wait_for(fresh, process, "logs")
        os.killpg(process.pid, signal.SIGSTOP)
        second = fresh.attempt()
    finally:
        kill(process)
    assert second.returncode != 0
    assert "Another run is writing to results" in second.stdout


@pytest.mark.parametrize("kilobytes", [24, 120, 330])
def test_a_full_disk(fresh, undisturbed, kilobytes):
    unshare = ["unshare", "--mount", *(["--map-root-user"] if os.geteuid() else [])]
    if subprocess.run([*unshare, "true"], check=False).returncode:
        pytest.skip("this machine allows no private mounts")
    run = shlex.join(fresh.command())
    script = f"""
        set -e
        mkdir results
        mount -t tmpfs -o size={kilobytes}k tmpfs results
        if {run} > full.log 2>&1; then echo "the disk did not fill"; exit 1; fi
        mount -o remount,size=50m results
        {run}
        cp -r results/tables resumed
        rm resumed/times.csv
    """
    subprocess.run(
        [*unshare, "bash", "-c", script], cwd=fresh.folder, env=fresh.environment, check=True
    )
    log = (fresh.folder / "full.log").read_text()
    assert "Check the free space" in log
    assert "Traceback" not in log
    resumed = {path.name: path.read_text() for path in (fresh.folder / "resumed").glob("*.csv")}
    assert resumed == undisturbed.tables()


def truncate(path):
    path.write_bytes(path.read_bytes()[:3000])


def make_newer(path):
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] += 1


@pytest.mark.parametrize(
    ("spoil", "words"), [(truncate, "is damaged"), (make_newer, "is in format")]
)
def test_a_bad_file_is_named_and_can_be_made_again(finished, undisturbed, spoil, words):
    (simulation,) = finished.results.glob("simulations/discrete-*/*.h5")
    spoil(simulation)
    failed = finished.attempt()
    assert failed.returncode != 0
    assert f"{simulation.relative_to(finished.folder)} {words}" in failed.stdout
    assert "Traceback" not in failed.stdout
    simulation.unlink()
    finished.run()
    assert finished.tables() == undisturbed.tables()
