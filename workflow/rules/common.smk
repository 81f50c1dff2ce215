# The plan says what each job does. The rules say where its files go.

import sys
from pathlib import Path

from snakemake.exceptions import WorkflowError
from snakemake.settings.types import DeploymentMethod
from snakemake.sourcecache import LocalSourceFile

try:
    from fmra.errors import InputError
except ModuleNotFoundError:
    raise WorkflowError(
        "The package fmra plans this workflow, and must be installed beside Snakemake."
        " Run `pip install .` in a clone of the same version."
    ) from None

from fmra.workflow import home, launch
from fmra.workflow.study.config.layers import SHIPPED, layered, merged
from fmra.workflow.study.console import Console, warn_of_upgrades
from fmra.workflow.study.plan.lock import take_over
from fmra.workflow.study.plan.studies import make_plan

# A remote module brings only its rules; the installed package has the rest.
ROOT = home.ROOT
if isinstance(workflow.current_basedir, LocalSourceFile):
    ROOT = Path(str(workflow.current_basedir)).resolve().parents[1]

IS_MODULE = not workflow.modifier.is_main_snakefile()
SHIPPED_CONFIGS = [ROOT / "config" / name for name in SHIPPED]
if workflow.config_settings.replace_workflow_config and not IS_MODULE:
    SHIPPED_CONFIGS = []
OWN_CONFIGS = [Path(path).absolute() for path in workflow.configfiles]
try:
    if IS_MODULE:
        CONFIG = merged(layered(SHIPPED_CONFIGS), config)
    else:
        CONFIG = layered(
            SHIPPED_CONFIGS + OWN_CONFIGS, workflow.config_settings.config_args
        )
    PLAN = make_plan(CONFIG, ROOT / "workflow", OWN_CONFIGS)
except InputError as error:
    print(f"Error in the config:\n{error}", file=sys.stderr)
    sys.exit(2)

# The captions of Snakemake's report read it.
config = PLAN.config

RESULTS = PLAN.results
ENVIRONMENT = "../envs/fmra.yaml"
IN_CONDA = DeploymentMethod.CONDA in workflow.deployment_settings.deployment_method
PYTHON = launch.python_command(conda=IN_CONDA)

CONSOLE = Console(lambda: PLAN.reports(workflow.dag_settings.targets))
if not (
    IS_MODULE or workflow.output_settings.dryrun or workflow.output_settings.verbose
):
    CONSOLE.attach(logger)
# Snakemake itself reruns the jobs of an environment that has changed.
if workflow.is_main_process and not IN_CONDA:
    warn_of_upgrades(PLAN.reports(PLAN.targets))


wildcard_constraints:
    study="|extensions/|theory/|comparison/",
    name="[^/]+",
    seeds="[^/]+",


class Planned:
    """The functions that give a stage's job its inputs, parameters and resources.

    `task` and `code` are digests of the job's settings and of its syntax trees, so that Snakemake
    reruns it exactly when one of them changes.
    """

    def __init__(self, stage, pattern):
        self.command = launch.stage_command(PYTHON, stage)
        self.output = result(pattern)

    def job(self, wildcards):
        path = self.output.format(**wildcards)
        if path not in PLAN.jobs:
            raise WorkflowError(f"No experiment in the config makes {path}.")
        return PLAN.jobs[path]

    def inputs(self, wildcards):
        return self.job(wildcards).inputs

    def task(self, wildcards):
        return self.job(wildcards).task_file()

    def code(self, wildcards):
        return self.job(wildcards).code()

    def mem_mb(self, wildcards, attempt):
        return self.job(wildcards).mem_mb(attempt)

    def runtime(self, wildcards, attempt):
        return self.job(wildcards).minutes(attempt)


class PlannedArchive(Planned):
    """It reads all the source, so it is planned only in a run that asks for it."""

    def job(self, wildcards):
        from fmra.workflow.study.plan.archive import archive_job

        if self.output not in PLAN.jobs:
            asked = list(workflow.dag_settings.targets)
            PLAN.jobs[self.output] = archive_job(PLAN, ROOT, asked)
        return PLAN.jobs[self.output]


def result(pattern):
    return f"{RESULTS}/{pattern}"


def study_of(wildcards):
    return wildcards.study[:-1].capitalize() or "Main study"


def figure_labels(wildcards):
    study = config[wildcards.study[:-1]] if wildcards.study else config
    return {"Figure": study["experiments"][wildcards.name].get("title", wildcards.name)}


def reported(pattern, name):
    """A table, marked for Snakemake's report."""
    return report(
        result(pattern),
        caption=f"../report/{name}.rst",
        category=study_of,
        subcategory="Tables",
        labels={"Table": name.capitalize()},
    )


onstart:
    try:
        take_over(Path(RESULTS))
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    CONSOLE.start(log)


onsuccess:
    CONSOLE.finish()


onerror:
    print(
        "The run stopped at the error above. Finished work is kept:"
        " put the cause right, and run the same command again.",
        file=sys.stderr,
    )
