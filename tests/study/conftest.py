"""Plans made from the shipped config, and their jobs run in this process."""

import sys
from importlib import import_module
from pathlib import Path

import pytest
import yaml
from snakemake.utils import update_config

from fmra.workflow.study.plan.studies import make_plan

ROOT = Path(__file__).parents[2]
# The further outputs of a stage, from the folder of its first.
BESIDE = {
    "aggregate": ["summary.csv", "controls.csv", "times.csv", "provenance.json"],
    "combine": ["summary.csv", "times.csv", "../provenance.json"],
    "settings": ["../config.yaml"],
}


@pytest.fixture
def plan(tmp_path, monkeypatch):
    """A function from an experiment, called `mine`, and other top-level keys to a plan."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    defaults = yaml.safe_load((ROOT / "config/paper.yaml").read_text())["defaults"]

    def make(experiment, **top):
        mine = {"signal": "f1", "spacing": 0.125, "n": 200, "methods": "mean", **experiment}
        study = {"seeds": 1, "defaults": defaults}
        config = {
            **study,
            "results": "results",
            "experiments": {"mine": mine},
            "extensions": {**study, "experiments": {"other": {"methods": "mean"}}},
        }
        update_config(config, top)
        return make_plan(config, ROOT / "workflow")

    yield make
    for path in tmp_path.glob("*.py"):  # another test may have a file of the same name
        sys.modules.pop(path.stem, None)


@pytest.fixture
def build():
    """A function that runs the job whose first output is given, after those it needs."""

    def run(plan, *outputs):
        job = plan.jobs[outputs[0]]
        if len(outputs) == 1:
            outputs += tuple(Path(outputs[0]).parent / name for name in BESIDE.get(job.stage, []))
        for path in job.inputs:
            if path in plan.jobs and not Path(path).exists():
                run(plan, path)
        for output in outputs:
            Path(output).parent.mkdir(parents=True, exist_ok=True)
        stage = import_module(f"fmra.workflow.study.stages.{job.stage}")
        stage.run(
            {**job.task, "code": job.code(), "threads": 1},
            [*map(Path, job.inputs)],
            [*map(Path, outputs)],
        )

    return run


@pytest.fixture
def tabulate(build):
    """A function that makes the tables of the experiment `mine`, and returns their paths."""

    def run(plan):
        build(plan, errors := "results/tables/experiments/mine/errors.csv")
        return [Path(errors), Path(errors).with_name("summary.csv")]

    return run
