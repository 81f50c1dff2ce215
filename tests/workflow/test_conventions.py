"""What a user of Snakemake expects: a module, its report, and conda environments."""

import os
import re
import shutil
import subprocess
import sys
import zipfile

import pytest

pytestmark = pytest.mark.slow

SOLVER = next(filter(shutil.which, ["micromamba", "mamba", "conda"]), None)
needs_conda = pytest.mark.skipif(not SOLVER, reason="needs micromamba, mamba or conda")


def snakemake(project, folder, *arguments):
    command = [sys.executable, "-m", "snakemake", "--cores=2", *arguments]
    return subprocess.check_output(command, cwd=folder, env=project.environment, text=True)


def test_a_deployed_module_takes_its_own_config(fresh, undisturbed, tmp_path):
    """As snakedeploy lays it out, with the rules read from git and renamed."""
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.org"]
    for step in (["init"], ["add", "workflow"], ["commit", "--message=rules"], ["tag", "v1"]):
        subprocess.run(["git", *identity, *step], cwd=fresh.folder, check=True, capture_output=True)
    folder = tmp_path / "deployed"
    for name in ("config", "profiles"):
        shutil.copytree(fresh.folder / name, folder / name)
    with (folder / "config/config.yaml").open("w") as file:
        file.write((fresh.folder / "tiny.yaml").read_text())
    (folder / "workflow").mkdir()
    (folder / "workflow/Snakefile").write_text(
        'configfile: "config/config.yaml"\n'
        "module fmra:\n"
        f'    snakefile: gitfile({str(fresh.folder)!r}, path="workflow/Snakefile", tag="v1")\n'
        "    config: config\n"
        "use rule * from fmra as paper_*\n"
    )
    snakemake(fresh, folder)
    assert type(fresh)(folder).tables() == undisturbed.tables()
    assert "Nothing to be done" in snakemake(fresh, folder, "--dry-run")


def test_the_root_snakefile_is_a_module_too(fresh, tmp_path):
    (tmp_path / "Snakefile").write_text(
        "module fmra:\n"
        f"    snakefile: {str(fresh.folder / 'Snakefile')!r}\n"
        '    config: {"only": "overview", "results": "mine"}\n'
        "use rule * from fmra\n"
    )
    listing = snakemake(fresh, tmp_path, "--dry-run")
    assert set(re.findall(r"\S+/figures/\w+\.pdf", listing)) == {"mine/figures/overview.pdf"}


def test_snakemakes_report_has_the_figures_and_tables_with_captions(finished):
    caption = "experiments={sizes: {caption: 'Errors of *f1_ and f4', title: Both sizes}}"
    finished.run("--report=report.zip", "--config", caption)
    with zipfile.ZipFile(finished.folder / "report.zip") as report:
        names = {name.rpartition("/")[2] for name in report.namelist()}
        page = report.read("report/report.html").decode()
    assert names >= {"sizes.png", "baseline.png", "claims.csv", "summary.csv", "times.csv"}
    for words in ("Errors of *f1_ and f4", "Both sizes", "A row for each run"):
        assert words in page


@needs_conda
def test_the_conda_environment_runs_the_workflow_and_deploys_the_rules_own(fresh, tmp_path):
    prefix, conda = tmp_path / "environment", tmp_path / "conda"
    environment = {**fresh.environment, "PIP_NO_COMPILE": "0"}  # so pip spells "do not compile"
    del environment["PYTHONPATH"]
    # Snakemake deploys only with conda, which would hold Python back in the same environment.
    for command in (
        ["env", "create", "--file=environment.yml", "--prefix", prefix],
        ["create", "--override-channels", "--channel=conda-forge", "--prefix", conda, "conda"],
    ):
        subprocess.run(
            [SOLVER, *command, "--yes", "--quiet"], cwd=fresh.folder, env=environment, check=True
        )
    environment["PATH"] = f"{conda / 'condabin'}{os.pathsep}{environment['PATH']}"

    def pythons(results, *arguments):
        options = ["--configfile=tiny.yaml", "--config", "only=baseline", f"results={results}"]
        command = [prefix / "bin/fmra", "reproduce", "--", *arguments, *options]
        subprocess.run(command, cwd=fresh.folder, env=environment, check=True)
        provenance = (fresh.folder / results / "provenance.json").read_text()
        return re.findall(r'"python": "(\d+\.\d+)', provenance)

    assert pythons("plain") == ["3.14"]
    assert pythons("deployed", "--sdm=conda") == ["3.13"]
    for folder in (prefix, conda, fresh.folder / ".snakemake/conda"):
        shutil.rmtree(folder)
