"""The outputs of the benchmarks and of the workflow, and what computed them."""

import json
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from fmra.workflow.study.config.layers import SHIPPED, layered
from fmra.workflow.study.tables import read_table

ROOT = Path(__file__).parents[2]


class NotMeasured(Exception):
    """An output is absent or incomplete. The message says which."""


@dataclass
class Sources:
    """Reads one table's sources under a results folder, and remembers where they came from.

    A study is named by its target: ``"all"`` is the paper's.
    """

    results: Path
    _origins: list[dict[str, Any]] = field(default_factory=list)

    def benchmark(self, name: str) -> pd.DataFrame:
        """Its cells as they were printed, with its settings in ``attrs``."""
        saved = self._with_origins(self.results / "benchmarks" / f"{name}.json")
        table = pd.DataFrame(saved["rows"])
        table.attrs = saved["settings"]
        return table

    def experiment(self, study: str, name: str, table: str = "summary") -> pd.DataFrame:
        folder = self._folder(study) / "tables" / "experiments" / name
        self._with_origins(folder / "provenance.json")
        return self._read(folder / f"{table}.csv", read_table)

    def claims(self, study: str) -> pd.DataFrame:
        """All of a study's claims. After a run of only some, the tables would lose the rest."""
        self._with_origins(self._folder(study) / "provenance.json")
        claims = self._read(self._folder(study) / "tables" / "claims.csv", read_table)
        config = layered(ROOT / "config" / name for name in SHIPPED)
        if absent := set(config.get(study, config)["claims"]) - set(claims["name"]):
            raise NotMeasured(f"the run of '{study}' lacks {len(absent)} of its claims")
        return claims

    def values(self, study: str) -> pd.DataFrame:
        """Each value that a claim tests, with its interval."""
        values = self._read(self._folder(study) / "tables" / "claims" / "values.csv", read_table)
        return values[values["role"] == "test"].fillna({"what": ""})

    def figure(self, study: str, name: str) -> Path:
        return self._read(self._folder(study) / "figures" / f"{name}.png", Path)

    def origin(self) -> str:
        """A sentence on the code, and any processor, behind all that has been read.

        A + after a commit means that the source had changed since.
        """
        versions = sorted({each["versions"]["fmra"] for each in self._origins})
        commits = {
            each["commit"][:7] + "+" * each["modified"] for each in self._origins if each["commit"]
        }
        processors = sorted({each["processor"] for each in self._origins if "processor" in each})
        parts = [f"Measured with fmra {' and '.join(versions)}"]
        parts += [f"at commit {' and '.join(sorted(commits))}"] * bool(commits)
        return ", ".join([*parts, *(f"on {each}" for each in processors)]) + "."

    def _folder(self, study: str) -> Path:
        return self.results if study == "all" else self.results / study

    def _with_origins(self, path: Path) -> dict[str, Any]:
        content = json.loads(self._read(path, Path.read_bytes))
        self._origins += content["computed_by"]
        return content

    def _read(self, path: Path, reader: Callable[[Path], Any]) -> Any:
        if not path.exists():
            raise NotMeasured(f"there is no {path.relative_to(self.results)}")
        return reader(path)
