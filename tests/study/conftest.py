"""Plans made from the shipped config, and their jobs run in this process."""

from importlib import import_module
from pathlib import Path

import pytest
import yaml
from snakemake.utils import update_config

from fmra.workflow.study.plan.studies import make_plan

ROOT = Path(__file__).parents[2]


@pytest.fixture
def plan(tmp_path, monkeypatch):
    """A function from an experiment, called `mine`, and other top-level keys to a plan."""
    monkeypatch.chdir(tmp_path)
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

    return make


@pytest.fixture
def build():
    """A function that runs the job whose first output is given, after those it needs."""

    def run(plan, *outputs):
        job = plan.jobs[outputs[0]]
        for path in job.inputs:
            if path in plan.jobs and not Path(path).exists():
                run(plan, path)
        for output in outputs:
            Path(output).parent.mkdir(parents=True, exist_ok=True)
        stage = import_module(f"fmra.workflow.study.stages.{job.stage}")
        stage.run(dict(job.task), [*map(Path, job.inputs)], [*map(Path, outputs)])

    return run


@pytest.fixture
def tabulate(build):
    """A function that makes the tables of the experiment `mine`, and returns their paths."""

    def run(plan):
        names = ("errors", "summary", "controls")
        paths = [f"results/tables/experiments/mine/{name}.csv" for name in names]
        build(plan, *paths)
        return [*map(Path, paths[:2])]

    return run
