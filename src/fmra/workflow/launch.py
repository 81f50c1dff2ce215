"""The shell commands of the workflow's rules, and the Python that runs them."""

import os
import sys
from pathlib import Path

from fmra.workflow.fingerprint import digest
from fmra.workflow.home import PACKAGE

_LINKS = Path(".snakemake/fmra/packages")


def python_command(*, conda: bool) -> str:
    """The start of a command, for the Python of Snakemake or else of the rule's environment.

    Paths go through the environment, since Snakemake reruns a job whose command has changed.
    """
    if not conda:
        os.environ["FMRA_PYTHON"] = sys.executable
        return '"$FMRA_PYTHON"'
    # The job must run the fmra that planned it, with none of the packages installed beside that.
    folder = _LINKS / digest(str(PACKAGE))
    folder.mkdir(parents=True, exist_ok=True)
    if not (folder / "fmra").is_symlink():
        (folder / "fmra").symlink_to(PACKAGE)
    os.environ["FMRA_PATH"] = str(folder)
    return 'PYTHONPATH="$FMRA_PATH" python'


def stage_command(python: str, stage: str) -> str:
    """For a rule with the parameters ``task`` and ``code``."""
    return (
        f"{python} -m fmra.workflow.study {stage} {{params.task:q}} --code {{params.code}}"
        " --threads {threads} --input {input:q} --output {output:q} --log {log:q}"
    )
