"""What a run shows: its progress, warnings and errors, and at the end where the report is.

Snakemake's own quiet modes hide errors too, and thin its log as well as the screen. So this is a
filter on its screen handler alone.
"""

import csv
import json
import logging
import sys
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from tqdm import tqdm

from fmra.workflow import provenance

_SCREEN_HANDLER = "DefaultStreamHandler"
_NOTHING_TO_DO = "Nothing to be done"
_ROUTINE_EVENTS = ("workflow_started", "run_info", "resources_info")
_ROUTINE_WORDS = ("Assuming unrestricted", "Using shell", "Conda environments: ignored")
_BAR = "{n} of {total} jobs done |{bar}| {elapsed}"
# Where there is no terminal to hold a bar, progress takes this many lines.
_LINES = 10


class Console(logging.Filter):
    """Shows progress in place of Snakemake's account of each job.

    `reports` lists those that were asked for, which is known only once the Snakefile is read.
    """

    def __init__(self, reports: Callable[[], list[Path]]) -> None:
        super().__init__()
        self._reports = reports
        self._bar: Any = None
        self._lines = 0
        self._running = False

    def attach(self, logger: logging.Logger) -> None:
        for handler in logger.handlers:
            if handler.name == _SCREEN_HANDLER:
                handler.addFilter(self)

    def start(self, logs: Sequence[str]) -> None:
        """From here on, Snakemake's routine messages go to its log alone."""
        self._running = True
        for log in logs:
            _say(f"Running. The details go to {log}")

    def finish(self) -> None:
        """Close the bar, and give each report's count of verdicts and its path."""
        if self._bar is not None:
            self._bar.close()
        for report in self._reports():
            if counts := _verdicts(report.parent / "tables/claims.csv"):
                _say(f"Claims: {counts}.")
            _say(f"Report: {report}")

    def filter(self, record: logging.LogRecord) -> bool:
        if record.levelno >= logging.WARNING:
            if self._bar is not None:
                self._bar.clear()
            return True
        if str(record.msg).startswith(_NOTHING_TO_DO):  # no hook runs in that case
            _say(record.msg)
            self.finish()
            return False
        event = getattr(record, "event", None)
        if event == "progress":
            self._advance(vars(record)["done"], vars(record)["total"])
        # Before any job starts, messages may be the very output that an option asked for.
        routine = event in _ROUTINE_EVENTS or str(record.msg).startswith(_ROUTINE_WORDS)
        return not (self._running or routine)

    def _advance(self, done: int, total: int) -> None:
        if self._bar is None:
            self._bar = tqdm(total=total, bar_format=_BAR, disable=None, mininterval=0)
        if not self._bar.disable:
            self._bar.update(done - self._bar.n)
        elif _LINES * done // total > self._lines:
            self._lines = _LINES * done // total
            _say(f"{done} of {total} jobs done")


def warn_of_upgrades(reports: Sequence[Path]) -> None:
    """Say if NumPy or SciPy has changed since the results behind these reports were computed."""
    for path in (report.with_name("provenance.json") for report in reports):
        try:
            found = provenance.upgrades(json.loads(path.read_bytes()))
        except (OSError, ValueError, KeyError):  # there are no results yet, or none to trust
            continue
        if found:
            _say(f"Warning: in {path}, {' '.join(found)} --forceall computes them again.")


def _verdicts(table: Path) -> str:
    if not table.exists():
        return ""
    with table.open(encoding="utf-8", newline="") as file:
        counts = Counter(row["verdict"] for row in csv.DictReader(file))
    return ", ".join(f"{count} {verdict}" for verdict, count in counts.most_common())


def _say(text: str) -> None:
    print(text, file=sys.stderr)
