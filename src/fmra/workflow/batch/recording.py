"""One recording's task, and where its files go."""

import json
import re
from collections.abc import Container
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Self
from urllib.parse import quote

from fmra.io.companions import companions
from fmra.workflow.batch.files import Inputs, matching
from fmra.workflow.fingerprint import digest

# A slash would name a folder, and a leading dot hide the file.
_NOT_IN_A_FILE_NAME = re.compile(r"^\.|[/\x00-\x1f]")
_KEY_LETTERS = 40

FILE_OPTIONS = ("noise_file", "covariates", "known_shifts", "template")
"""The options that name a further file to read."""


def command_of(separate: bool, options: Container[str]) -> str:
    """For a row of observations that sets these options."""
    if separate:
        return "separate"
    return "decompose" if "components" in options or "known_shifts" in options else "recover"


@dataclass(frozen=True)
class Places:
    """The folder that holds the sheet, and the workflow's results. Both are absolute."""

    home: Path
    results: Path

    @classmethod
    def of(cls, sheet: Path, results: Path) -> Self:
        return cls(sheet.absolute().parent, results.resolve())

    @cached_property
    def folder(self) -> Path:
        return (self.results / "recordings").resolve()

    @property
    def table(self) -> Path:
        return self.results / "tables/recordings.csv"

    @property
    def groups(self) -> Path:
        return self.results / "tables/groups.csv"

    @property
    def report(self) -> Path:
        return self.folder / "report.html"

    def record(self, key: str) -> Path:
        return self.folder / f".records/{key}.json"

    def cause(self, key: str) -> Path:
        """Why a job did not finish. Its record cannot say, as Snakemake removes that."""
        return self.results / f"logs/recordings/{key}.cause"


@dataclass(frozen=True)
class Recording:
    """All in a row of the sheet that bears on its results.

    ``options`` has the value of each option that the row sets, and ``further`` the suffix of each
    further output.
    """

    name: str
    file: str
    separate: bool
    options: dict[str, Any]
    further: dict[str, str]

    @classmethod
    def parse(cls, task: str) -> Self:
        """The reverse of `task`."""
        fields = json.loads(task)
        options = {name: _with_tuples(value) for name, value in fields["options"].items()}
        return cls(**fields | {"options": options})

    @property
    def command(self) -> str:
        return command_of(self.separate, self.options)

    @property
    def task(self) -> str:
        return json.dumps(asdict(self), sort_keys=True)

    @property
    def stem(self) -> str:
        """The name as it is, but for what a file's name cannot hold."""
        return _NOT_IN_A_FILE_NAME.sub(lambda match: f"%{ord(match[0]):02X}", self.name)

    @property
    def key(self) -> str:
        """What Snakemake and SLURM know the recording by, since they read meaning into text."""
        return f"{re.sub('[^A-Za-z0-9]', '_', self.name)[:_KEY_LETTERS]}-{digest(self.name)}"

    def outputs(self) -> dict[str, str]:
        """The file for each of the request's outputs, within `Places.folder`."""
        further = {flag: f"{flag}/{self.stem}{suffix}" for flag, suffix in self.further.items()}
        return {"out": f"{self.stem}.h5", "plot": f"{self.stem}.png"} | further

    def links(self) -> dict[str, str]:
        """`outputs`, as addresses from the report."""
        return {flag: quote(path) for flag, path in self.outputs().items()}

    def paths(self, places: Places) -> list[Path]:
        """The observations' files, from the sheet's folder."""
        return matching(self.file, places.home, places.folder)

    def inputs(self, places: Places) -> Inputs:
        """Every file that the analysis reads."""
        paths = self.paths(places)
        named = [Path(self.options[name]) for name in FILE_OPTIONS if name in self.options]
        perhaps = [beside for path in paths for beside in companions(path)]
        perhaps += [Path(self.options["events"])] if "events" in self.options else []
        found = [path for path in perhaps if (places.home / path).is_file()]
        return Inputs.of([*paths, *named, *found], places.home)


def _with_tuples(value: Any) -> Any:
    """JSON has made lists of them."""
    return tuple(map(_with_tuples, value)) if isinstance(value, list) else value
