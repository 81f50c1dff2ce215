"""A job of the workflow, as Snakemake needs to know it."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fmra.io.atomic import atomic_path
from fmra.study.fingerprint import code_digest, digest

_TASKS = Path(".snakemake/fmra")

# Run times are estimates for one core of a modest machine; a cluster is asked for more.
_TIME_MARGIN = 4
_START_MINUTES = 5


@dataclass(frozen=True)
class Job:
    """A stage, its settings and its inputs.

    Attributes
    ----------
    modules
        What the stage imports by name, which its own source does not show.
    seconds, megabytes
        Its estimated run time and peak memory.
    """

    stage: str
    task: Mapping[str, Any]
    inputs: Sequence[str] = ()
    modules: Sequence[str] = ()
    seconds: float = 5
    megabytes: float = 400

    def task_file(self) -> str:
        """The file from which the job reads its settings. Its name changes when they do."""
        # The order of keys counts: it is that of panels, curves and the report.
        text = json.dumps(self.task)
        path = _TASKS / f"{self.stage}-{digest(text)}.json"
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            with atomic_path(path) as temporary:
                temporary.write_text(text, encoding="utf-8")
        return str(path)

    def code(self) -> str:
        """A digest of all the code that the job runs."""
        return code_digest(f"fmra.study.{self.stage}", *self.modules)

    def mem_mb(self, attempt: int) -> int:
        return 100 * math.ceil(self.megabytes / 100) * 2 ** (attempt - 1)

    def minutes(self, attempt: int) -> int:
        return (_START_MINUTES + math.ceil(_TIME_MARGIN * self.seconds / 60)) * 2 ** (attempt - 1)
