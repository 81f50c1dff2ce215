"""Throwaway copies of the project, in which the real Snakemake runs the real stages."""

import fcntl
import os
import re
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
FILES = ["Snakefile", "pyproject.toml", "requirements.txt", "environment.yml"]
FILES += ["README.md", "LICENSE", "CITATION.cff"]


@dataclass
class Project:
    """A copy of the workflow and of the source, with tiny.yaml as its config."""

    folder: Path

    @classmethod
    def create(cls, folder):
        folder.mkdir(parents=True, exist_ok=True)
        for name in ("config", "profiles", "src", "workflow"):
            shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("*.pyc"))
        for name in FILES:
            shutil.copy(ROOT / name, folder)
        shutil.copy(Path(__file__).with_name("tiny.yaml"), folder)
        return cls(folder)

    @property
    def results(self):
        return self.folder / "results"

    @property
    def environment(self):
        environment = {**os.environ, "PYTHONPATH": str(self.folder / "src")}
        environment.pop("PYTHONDONTWRITEBYTECODE", None)
        return environment

    def command(self, *arguments, config="tiny.yaml", cores=2):
        options = [f"--cores={cores}", f"--configfile={config}"]
        return [sys.executable, "-m", "snakemake", *options, *arguments]

    def attempt(self, *arguments, **options):
        return subprocess.run(
            self.command(*arguments, **options),
            cwd=self.folder,
            env=self.environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            check=False,
        )

    def run(self, *arguments, **options):
        finished = self.attempt(*arguments, **options)
        assert finished.returncode == 0, finished.stdout
        return finished.stdout

    def pending(self, *arguments, **options):
        """The jobs that a run would start, as 'rule' or 'rule what', without digests."""
        listing = self.run("--dry-run", *arguments, **options)
        jobs = []
        for rule, body in re.findall(r"^(?:local)?rule (\w+):\n((?:    .*\n)+)", listing, re.M):
            name = re.search(r"wildcards:.*\bname=([^,\n]+)", body)
            jobs.append(f"{rule} {re.sub('-[0-9a-f]{12}$', '', name[1])}" if name else rule)
        return sorted(job for job in jobs if job not in ("all", "report_settings"))

    def edit(self, name, old, new):
        path = self.folder / name
        text = path.read_text(encoding="utf-8")
        assert old in text
        path.write_text(text.replace(old, new, 1), encoding="utf-8")

    def append(self, name, text):
        with (self.folder / name).open("a", encoding="utf-8") as file:
            file.write(text)

    def tables(self):
        """All but the times, which alone may differ between two runs."""
        paths = (self.results / "tables").glob("*.csv")
        return {path.name: path.read_text() for path in paths if path.stem != "times"}


@pytest.fixture(scope="session")
def undisturbed(tmp_path_factory):
    """A finished run, made once for all of pytest's workers. Do not change it."""
    shared = tmp_path_factory.getbasetemp()
    if "PYTEST_XDIST_WORKER" in os.environ:
        shared = shared.parent
    project = Project(shared / "undisturbed")
    with (shared / "undisturbed.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not project.folder.exists():
            (shared / "screen.txt").write_text(Project.create(project.folder).run())
    assert sorted(project.tables()) == ["claims.csv", "errors.csv", "summary.csv"]
    return project


@pytest.fixture
def finished(undisturbed, tmp_path):
    """A finished run that has been moved to another folder."""
    return Project(shutil.copytree(undisturbed.folder, tmp_path / "moved"))


@pytest.fixture
def example():
    """A function that writes the files of a page of the docs into a folder, and names them."""

    def write(page, folder):
        folder.mkdir(exist_ok=True)
        text = (ROOT / "docs" / page).read_text()
        files = dict(re.findall(r"```(?:yaml|python)\n# (\S+)\n(.*?)```", text, re.S))
        for name, content in files.items():
            (folder / name).write_text(content)
        return set(files)

    return write


@pytest.fixture
def fresh(tmp_path):
    """A project that has not been run."""
    return Project.create(tmp_path / "project")


@pytest.fixture
def awkward(tmp_path):
    """A project that has not been run, in a folder with spaces and quotes."""
    return Project.create(tmp_path / 'Ann\'s "big" project')
