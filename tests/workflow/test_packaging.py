"""The lists of requirements agree, and an installed fmra works away from the checkout."""

import json
import re
import runpy
import shlex
import shutil
import subprocess
import sys
import tarfile
import tomllib
from pathlib import Path

import h5py
import pandas as pd
import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from fmra import WhiteNoise, score, simulate
from fmra.version import __version__

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def pins(name):
    return [Requirement(line) for line in (ROOT / name).read_text().splitlines()]


@pytest.mark.parametrize("python", ["3.11", "3.12", "3.13", "3.14"])
@pytest.mark.parametrize(
    ("name", "extra"),
    [
        ("requirements.txt", None),
        ("requirements-dev.txt", "dev"),
        ("requirements-docs.txt", "docs"),
    ],
)
def test_the_pins_satisfy_pyproject(name, extra, python):
    environment = {"python_version": python, "python_full_version": f"{python}.0"}
    versions = {
        canonicalize_name(pin.name): str(pin.specifier).removeprefix("==")
        for pin in pins(name)
        if not pin.marker or pin.marker.evaluate(environment)
    }
    for line in PROJECT["dependencies"] + PROJECT["optional-dependencies"].get(extra, []):
        wanted = Requirement(line)
        version = versions.get(canonicalize_name(wanted.name))
        assert version and version in wanted.specifier, f"{line}: run `make requirements`"


def test_the_pins_are_exact_and_agree():
    for pin in pins("requirements-dev.txt"):
        assert pin.url is None
        assert [specifier.operator for specifier in pin.specifier] == ["=="]
    assert set(pins("requirements.txt")) <= set(pins("requirements-dev.txt"))


def test_the_conda_environment_and_the_citation_follow_the_project():
    python, _, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert python == f"python{PROJECT['requires-python']},<3.15"
    assert pip == {"pip": ["--requirement requirements.txt", "--editable ."]}
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == __version__


def test_the_rules_environment_has_the_projects_requirements():
    _, *packages = yaml.safe_load((ROOT / "workflow/envs/fmra.yaml").read_text())["dependencies"]
    left = set(PROJECT["dependencies"]) ^ {name.replace("-base", "") for name in packages}
    # Only the plan needs these, and it is made beside Snakemake.
    planning = {"jsonschema", "simpleeval", "snakemake", "snakemake-executor-plugin-slurm"}
    assert {Requirement(line).name for line in left} == planning


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_fmra_reproduces_and_simulates(source, tmp_path, monkeypatch, example):
    monkeypatch.delenv("PYTHONPATH", raising=False)
    monkeypatch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)

    def run(*command):
        subprocess.run(command, cwd=tmp_path, check=True)

    environment = tmp_path / "an environment"
    run(sys.executable, "-m", "venv", environment)
    pip = (environment / "bin/python", "-m", "pip", "--quiet")
    package = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        run(*pip, "wheel", "--no-deps", ROOT)
        (package,) = tmp_path.glob("fmra-*.whl")
    shutil.copy(ROOT / "requirements.txt", tmp_path)
    run(*pip, "install", "--no-compile", "--constraint", "requirements.txt", package)

    fmra = environment / "bin/fmra"
    run(fmra, "simulate", "--signal", "f1", "--n", "100", "--sigma", "1", "--out", "data.h5")
    with h5py.File(tmp_path / "data.h5") as file:
        assert file["observations"].shape == (100, 128)

    # The wheel runs all of the quick paper. From git, one figure shows that the workflow came too.
    only = [] if source == "wheel" else ["--", "--config", "only=overview"]
    run(fmra, "reproduce", "--quick", "--directory", "Ann's paper", *only)
    results = tmp_path / "Ann's paper/results-quick"
    assert len(list(results.glob("figures/*.pdf"))) == (1 if only else 10)
    assert (results / "report.html").exists()
    (computed,) = json.loads((results / "provenance.json").read_text())["computed_by"]
    if source == "git":
        head = subprocess.check_output(["git", "rev-parse", "HEAD"], cwd=ROOT, text=True)
        assert computed["commit"] == head.strip()
    else:
        assert example("comparison.md", tmp_path / "my rival") == {"my_em.py", "rival.yaml"}
        check_a_rival_and_its_archive(fmra, pip, tmp_path / "my rival")
    shutil.rmtree(environment)


def check_a_rival_and_its_archive(fmra, pip, folder):
    def reproduce(*arguments):
        command = [fmra, "reproduce", "--", *arguments, "--configfile", "rival.yaml"]
        return subprocess.check_output(command, cwd=folder, text=True)

    reproduce("archive")
    runs = pd.read_csv(folder / "results-rival/tables/errors.csv")
    assert set(runs["method"]) == {"mine", "kotlarski", "kotlarski-zeros"}
    row = runs.query("signal == 'f4' and n == 250 and steps == 20 and seed == 1").squeeze()
    run, estimate = (
        simulate("f4", 250, WhiteNoise(0.3), seed=1),
        runpy.run_path(str(folder / "my_em.py"))["estimate"],
    )
    mine = estimate(run.observations.astype(float), spacing=None, noise=WhiteNoise(0.3), steps=20)
    assert row["error"] == pytest.approx(score(mine, run.signal, norm="l2"), rel=1e-4)
    assert (folder / "results-rival/figures/rival.pdf").stat().st_size > 0

    subprocess.run([*pip, "install", "--no-compile", "pytest"], check=True)
    assert "Nothing to be done" in reproduce("--dry-run")
    with (folder / "my_em.py").open("a") as file:
        file.write("EDITED = True\n")
    pending = re.findall(r"output: results-rival/(\w+/\w+)-", reproduce("--dry-run"))
    assert pending == ["recoveries/mine"]

    # The archive alone, with the fmra that it holds, gives the same tables.
    with tarfile.open(folder / "results-rival/archive.tar.gz") as archive:
        archive.extractall(folder.parent / "empty", filter="data")
    shutil.rmtree(folder)
    unpacked = folder.parent / "empty/fmra-archive"
    subprocess.run([*pip, "uninstall", "--yes", "fmra"], check=True)
    packages = ["--requirement", "requirements.txt", "./source"]
    subprocess.run([*pip, "install", "--no-compile", *packages], cwd=unpacked, check=True)
    subprocess.run(["make", "rerun", f"FMRA={shlex.quote(str(fmra))}"], cwd=unpacked, check=True)
    assert (unpacked / "rerun/tables/errors.csv").exists()


@pytest.mark.slow
def test_reproduce_keeps_quick_beside_a_users_config(tmp_path):
    (tmp_path / "mine.yaml").write_text("only: overview\n")
    command = [sys.executable, "-c", "from fmra.cli.main import main; main()", "reproduce"]
    arguments = ["--quick", "--directory", "new folder", "--", "-n", "--configfile", "mine.yaml"]
    (tmp_path / "more.yaml").write_text("seeds: 2\n")
    arguments += ["--configfile=more.yaml", "all"]
    listing = subprocess.check_output([*command, *arguments], cwd=tmp_path, text=True)
    assert "results-quick/figures/overview.pdf" in listing
    assert "error_vs_n" not in listing
    assert (tmp_path / "new folder/.snakemake").is_dir()
