"""The lists of requirements agree, and an installed fmra works away from the checkout."""

import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import h5py
import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from fmra.version import __version__

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def pins(name):
    return [Requirement(line) for line in (ROOT / name).read_text().splitlines()]


@pytest.mark.parametrize("python", ["3.11", "3.12", "3.13"])
@pytest.mark.parametrize(
    ("name", "extra"), [("requirements.txt", None), ("requirements-dev.txt", "dev")]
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
    assert python.startswith(f"python{PROJECT['requires-python']}")
    assert pip == {"pip": ["--requirement requirements.txt", "--editable ."]}
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == __version__


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_fmra_reproduces_and_simulates(source, tmp_path, monkeypatch):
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
    shutil.rmtree(environment)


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
