"""The workflow's jobs, as Snakemake needs to know them."""

import json
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from fmra.io.atomic import atomic_path
from fmra.workflow.fingerprint import code_digest, digest

BASE_MEGABYTES = 400
"""What any job takes, for Python and the libraries."""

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
    choices
        The signals, shift laws and noises that it uses.
    """

    stage: str
    task: Mapping[str, Any]
    inputs: Sequence[str] = ()
    modules: Sequence[str] = ()
    seconds: float = 5
    megabytes: float = BASE_MEGABYTES
    choices: frozenset[str] = frozenset()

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
        stage = f"fmra.workflow.study.stages.{self.stage}"
        return code_digest(stage, *self.modules, choices=self.choices)

    def mem_mb(self, attempt: int) -> int:
        return 100 * math.ceil(self.megabytes / 100) * 2 ** (attempt - 1)

    def minutes(self, attempt: int) -> int:
        return (_START_MINUTES + math.ceil(_TIME_MARGIN * self.seconds / 60)) * 2 ** (attempt - 1)


@dataclass
class Plan:
    """All jobs by their first output, and the files that each named target asks for.

    It keeps the checked ``config``, and the ``folders`` in which the user's own files may lie.
    """

    results: str
    config: Mapping[str, Any]
    folders: Sequence[Path]
    jobs: dict[str, Job] = field(default_factory=dict)
    targets: dict[str, list[str]] = field(default_factory=dict)
    _blocks: dict[str, dict[int, range]] = field(default_factory=dict)

    def reports(self, asked: Iterable[str] | None) -> list[Path]:
        """The reports among the targets asked for, each a name or a file; by default, `all`."""
        files = (file for target in asked or ["all"] for file in self.targets.get(target, [target]))
        return [Path(file) for file in dict.fromkeys(files) if Path(file).name == "report.html"]

    def seed_files(self, folder: str, seeds: int, most: int) -> Iterator[tuple[str, range]]:
        """Files that cover the seeds: those in the folder, and new ones only where it has none."""
        if folder not in self._blocks:
            names = sorted(path.name for path in Path(folder).glob("seeds-*.h5"))
            found = filter(None, (re.fullmatch(r"seeds-(\d+)-(\d+)\.h5", name) for name in names))
            self._blocks[folder] = {int(m[1]): range(int(m[1]), int(m[2]) + 1) for m in found}
        blocks = self._blocks[folder]
        start = 0
        while start < seeds:
            if start not in blocks:
                limit = min(start + most, seeds)
                stop = next((seed for seed in range(start, limit) if seed in blocks), limit)
                blocks[start] = range(start, stop)
            block = blocks[start]
            yield f"{folder}/seeds-{block[0]}-{block[-1]}.h5", block
            start = block.stop
