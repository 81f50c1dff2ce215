# The plan says what each job does. The rules say where its files go.

import sys

from snakemake.exceptions import WorkflowError

from fmra.errors import InputError
from fmra.workflow.study.config.layers import layered
from fmra.workflow.study.console import Console
from fmra.workflow.study.plan.lock import take_over
from fmra.workflow.study.plan.studies import make_plan

OWN_CONFIGS = list(workflow.overwrite_configfiles)
SHIPPED_CONFIGS = workflow.configfiles[len(OWN_CONFIGS) :]
if workflow.config_settings.replace_workflow_config:
    SHIPPED_CONFIGS = []
CONFIG = layered(SHIPPED_CONFIGS + OWN_CONFIGS, workflow.config_settings.config_args)

try:
    PLAN = make_plan(CONFIG, ROOT / "workflow", OWN_CONFIGS)
except InputError as error:
    print(f"Error in the config:\n{error}", file=sys.stderr)
    sys.exit(2)

RESULTS = PLAN.results
PYTHON = sys.executable
COMMAND = (
    "{PYTHON:q} -m fmra.workflow.study {rule} {params.task:q}"
    " --input {input:q} --output {output:q} --log {log:q}"
)

CONSOLE = Console(lambda: PLAN.reports(workflow.dag_settings.targets))
if not (workflow.output_settings.dryrun or workflow.output_settings.verbose):
    CONSOLE.attach(logger)


wildcard_constraints:
    study="|extensions/|theory/",
    name="[^/]+",
    seeds="[^/]+",


class Planned:
    """The functions that give a rule its job's inputs, parameters and resources.

    `task` and `code` are digests of the job's settings and of its syntax trees, so that Snakemake
    reruns it exactly when one of them changes.
    """

    def __init__(self, pattern):
        self.output = f"{RESULTS}/{pattern}"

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
