"""`fmra recover` and `fmra simulate`, from the command line to the files they leave."""

import contextlib
import json
import logging
import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import h5py
import numpy as np
import pandas as pd
import pytest

import fmra
from fmra.estimators.baselines import mean

QUICK = "--method mean --sigma 0.2"


@pytest.fixture(autouse=True)
def beats(traces):
    np.savetxt("beats.csv", traces, delimiter=",")


def test_help_imports_nothing_heavy():
    code = (
        "import sys; from fmra.cli.main import main; main(['--help'], standalone_mode=False); "
        "sys.exit('numpy' in sys.modules)"
    )
    process = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True)
    assert b"recover" in process.stdout


def test_the_command_equals_the_library(run, traces):
    tuning = "--method kotlarski --bandwidth 0.2 --regularization 0.1 --kernel flat-top"
    outcome = run(
        f"recover beats.csv --out a.csv --spacing 1/8 --sigma .2 --lengthscale .15 {tuning}"
    )
    expected = fmra.recover(
        traces,
        spacing=1 / 8,
        noise=fmra.SquaredExponentialNoise(0.2, 0.15),
        method="kotlarski",
        bandwidth=0.2,
        regularization=0.1,
        kernel="flat-top",
    )
    table = pd.read_csv("a.csv")
    assert list(table) == ["t", "signal", "lower", "upper"]
    np.testing.assert_allclose(
        table.T, [expected.grid, expected.signal, expected.lower, expected.upper]
    )
    for fact in ("40 observations of 32 samples", "sigma 0.2", "kotlarski", "a.csv"):
        assert fact in outcome.stdout
    assert "\r" not in outcome.stderr  # no progress bar away from a terminal


@pytest.mark.parametrize(
    ("signal", "shape"), [("f3", (16,)), ("twins", (16, 16)), ("blobs3d", (16,) * 3)]
)
def test_simulated_files_describe_themselves_and_recover(run, signal, shape):
    flags = "--sigma 0.1 --lengthscale 0.3 --nu 0.5 --shifts peaked --spacing 1/4 --seed 3"
    run(f"simulate --signal {signal} --n 3e1 {flags} --out data.h5")
    noise = fmra.MaternNoise(0.1, 0.3, 0.5)
    expected = fmra.simulate(signal, 30, noise, shifts="peaked", spacing=0.25, seed=3)
    with h5py.File("data.h5") as file:
        np.testing.assert_array_equal(file["observations"], expected.observations)
        np.testing.assert_array_equal(file["truth/shifts"], expected.shifts)
        assert json.loads(file.attrs["settings"])["seed"] == 3
    run(f"recover data.h5 --out result.h5 --plot result.png {QUICK}")
    result = fmra.load_result("result.h5")
    assert (result.signal.shape, result.spacing) == (shape, (0.25,) * len(shape))
    assert Path("result.png").read_bytes().startswith(b"\x89PNG")


def test_a_simulation_says_what_it_wrote(run):
    flags = "--signal f3 --signal f4 --weights 4,1 --channels 3 --spacing 1/4"
    said = run(f"simulate {flags} --n 5 --sigma 1 --out data.h5").stdout
    assert "weights 4,1" in said
    assert "5 observations of 3 channels by 16 samples" in said


def test_a_spacing_for_each_axis_and_provenance(run, images):
    images[4, 0, 0] = np.nan
    np.save("images.npy", images)
    outcome = run(f"recover images.npy --out a.h5 --spacing 2,0.5 --drop-missing {QUICK}")
    assert "dropped 1 of 30" in outcome.stdout
    assert fmra.load_result("a.h5").spacing == (2, 0.5)
    with h5py.File("a.h5") as file:
        provenance = json.loads(file.attrs["provenance"])
    assert (provenance["sources"], provenance["dropped"]) == (["images.npy"], [4])


def test_a_warning_is_shown_once_and_the_run_succeeds(run):
    np.save("noise.npy", np.random.default_rng(0).normal(0, 0.2, (200, 32)))
    assert run(f"recover noise.npy --out a.npy {QUICK}").stderr.count("No signal") == 1


def test_the_log_s_warnings_always_show_and_its_steps_on_request(run, monkeypatch):
    def talkative(problem, estimate=mean.estimate):
        log = logging.getLogger("fmra.fit")
        log.debug("a detail")
        log.info("a step")
        log.warning("This will take minutes.")
        return estimate(problem)

    monkeypatch.setattr(mean, "estimate", talkative)
    verbose = run(f"recover beats.csv --out a.h5 {QUICK} --verbose --workers 3")
    quiet = run(f"recover beats.csv --out a.h5 {QUICK}")
    assert quiet.stderr.startswith("Warning: This will take minutes.\n")
    assert quiet.stderr.count("minutes") == 1
    assert verbose.stderr.endswith(f"workers=3\na step\n{quiet.stderr}")
    assert verbose.stdout == quiet.stdout


def test_workers_and_verbose_leave_no_trace_in_the_result(run):
    run(f"recover beats.csv --out a.h5 {QUICK}")
    run(f"recover beats.csv --out b.h5 {QUICK} --workers 1 --verbose")
    assert Path("a.h5").read_bytes() == Path("b.h5").read_bytes()


def test_noise_files_are_told_apart(run):
    recordings = np.random.default_rng(0).normal(0, 0.5, (500, 32))
    covariance = 0.6 ** np.abs(np.subtract.outer(np.arange(32), np.arange(32)))
    np.save("columns.npy", recordings.T)
    np.save("square.npy", recordings[:32])
    pd.DataFrame(covariance).to_csv("covariance.csv")
    base = "recover beats.csv --out a.h5 --method mean --noise-file"

    assert "500 noise-only recordings" in run(f"{base} columns.npy").stdout
    assert fmra.load_result("a.h5").noise.sigma == pytest.approx(0.5, rel=0.03)
    assert "covariance matrix" in run(f"{base} covariance.csv").stdout
    np.testing.assert_allclose(fmra.load_result("a.h5").noise.matrix, covariance)
    assert "--noise-kind recordings" in run(f"{base} square.npy", 2).stderr
    assert "32 noise-only" in run(f"{base} square.npy --noise-kind recordings").stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("absent.csv", "absent.csv: No such file"),
        (".", "is a folder"),
        ("two.npy", "two.npy, read as (2, 32): There are too few"),
        ("flat.npy", "flat.npy, read as (9, 32): Every observation is constant"),
        ("beats.csv --sigma -1", "sigma is -1"),
        ("beats.csv --sigma nan", "not a number"),
        ("beats.csv --lengthscale 1", "needs --sigma"),
        ("beats.csv --spacing 0", "not above zero"),
        ("beats.csv --workers 0", "not above zero"),
        ("beats.csv --workers 1.5", "not a whole number"),
        ("beats.csv --spacing 1,2", "each observation is 1-D"),
        ("beats.csv --support 3", "LOW:HIGH"),
        ("beats.csv --columns 2:99", "between 1 and 32"),
        ("beats.csv --header-rows 99", "no rows after"),
        ("beats.csv --method mean --bandwidth 1", "does not use bandwidth"),
        ("beats.csv --sigma 1 --noise-file small.npy", "Keep one"),
        ("beats.csv --noise-file small.npy", "small.npy has the shape (8, 8), which does not fit"),
        ("beats.csv --noise-file negative.npy", "negative.npy: The noise covariance is not pos"),
        ("beats.csv --plot a.bmp", "End it in .png"),
        ("damaged.npy --plot absent/a.png", "does not exist"),
        ("damaged.npy --out absent/a.csv", "does not exist"),
        ("beats.csv --out beats.csv", "never overwritten"),
        ("beats.csv --out link.csv", "never overwritten"),
        ("beats.csv --noise-file small.npy --out small.npy", "never overwritten"),
    ],
)
def test_bad_input_is_explained_and_changes_no_file(run, traces, arguments, message):
    np.save("two.npy", traces[:2])
    np.save("flat.npy", np.ones((9, 32)))
    np.save("small.npy", np.eye(8))
    np.save("negative.npy", 1 - np.eye(32))
    Path("damaged.npy").write_text("?")
    Path("earlier.csv").write_text("earlier")
    Path("link.csv").symlink_to("beats.csv")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert message in run(f"recover --out earlier.csv {arguments}", 2).stderr
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--n 10", "Give --sigma"),
        ("--n 1.5 --sigma 1", "whole number"),
        ("--n 1e12 --sigma 1", "limits are"),
        ("--n 10 --sigma 1 --spacing 1e-9", "limits are"),
        ("--n 10 --sigma 1 --out a.csv", "End it in .h5"),
    ],
)
def test_bad_simulations_are_refused(run, arguments, message):
    assert message in run(f"simulate --signal f1 --out a.h5 {arguments}", 2).stderr


def test_a_file_s_name_stays_text_in_the_plot(run):
    name = "_$\\bad{$<b>.csv"
    Path("beats.csv").rename(name)
    run(["recover", name, "--out", "a.npy", "--plot", "a.svg", *QUICK.split()])
    ElementTree.parse("a.svg")
    assert "$&lt;b&gt;.csv" in Path("a.svg").read_text()


@pytest.mark.filterwarnings("ignore::fmra.RecoveryWarning")
def test_the_plot_shows_the_shift_law_as_a_density(traces):
    result = fmra.recover(traces, spacing=0.5, method="mean", noise=fmra.WhiteNoise(0.2))
    law = replace(result, shift_grid=np.array([-0.5, 0, 0.5]), shift_law=np.array([0.25, 0, 0.75]))
    (panel,) = (a for a in fmra.plot_result(law, traces).axes if a.get_title() == "Shift law")
    density, edges, _ = panel.patches[0].get_data()
    np.testing.assert_allclose(density, [0.5, 0, 1.5])
    np.testing.assert_allclose(edges, [-0.75, -0.25, 0.25, 0.75])


def on_a_terminal(steps):
    """What is drawn while these steps run beside a progress bar."""
    termios = pytest.importorskip("termios")
    code = (
        "import logging, time; from fmra.cli.progress import progress_bar\n"
        f"with progress_bar() as show: log = logging.getLogger('fmra'); {steps}"
    )
    screen, terminal = os.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    subprocess.run([sys.executable, "-c", code], stderr=terminal, check=True)
    os.close(terminal)
    with contextlib.closing(os.fdopen(screen, "rb", 0)) as shown:
        return shown.read(4096)


def test_progress_is_drawn_on_a_terminal():
    steps = "show('first', 9, 9); time.sleep(1.1); show('second', 1, 4)"
    assert b"second:  25%" in on_a_terminal(steps)


def test_the_log_stands_above_the_bar_and_never_brings_it_out():
    assert on_a_terminal("show('fit', 1, 4); log.warning('soon')") == b"Warning: soon\r\n"
    shown = on_a_terminal("time.sleep(1.1); show('fit', 1, 4); log.warning('late')")
    before, after = shown.split(b"\rWarning: late\r\n")
    assert before.rstrip(b"\r").endswith(b" " * 70)
    assert b"fit:  25%" in after


@pytest.mark.parametrize(
    "line",
    [
        "simulate --signal f1 --n 5000 --sigma 1 --out earlier.h5",
        f"recover beats.csv {QUICK} --out earlier.h5",
    ],
)
def test_a_full_disk_is_reported_and_leaves_the_earlier_output(line):
    code = (
        "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096)); "
        "from fmra.cli.main import main; main()"
    )
    Path("earlier.h5").write_text("earlier")
    process = subprocess.run([sys.executable, "-Bc", code, *line.split()], capture_output=True)
    assert process.returncode == 2
    assert process.stderr.startswith(b"Error: earlier.h5: File too large")
    assert Path("earlier.h5").read_text() == "earlier"
    assert len(list(Path().iterdir())) == 2


@pytest.mark.parametrize("content", ["job.out", "config.yaml", "config.v8+.yaml"])
def test_a_folder_named_slurm_is_a_profile_only_if_it_holds_one(run, monkeypatch, content):
    Path("slurm").mkdir()
    Path("slurm", content).touch()
    started = []
    monkeypatch.setattr(os, "execv", lambda _, arguments: started.extend(arguments))
    run("batch beats.csv -- --profile slurm")
    assert Path(started[-1], content if "config" in content else "config.yaml").is_file()
