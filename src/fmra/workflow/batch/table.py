"""The table with a row for each recording, and the lines that close a run."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from fmra.io.writers.text import write_rows
from fmra.workflow.batch.record import Record
from fmra.workflow.batch.recording import Places, Recording

STATUSES = ("failed", "doubtful", "ok")
"""Worst first."""

_FOR_EACH_AXIS = ("jitter", "jitter_low", "jitter_high", "peak_at", "axis_unit")
_ALWAYS = ["n", "left_out", *_FOR_EACH_AXIS, "peak", "peak_low", "peak_high", "units"]
_ALWAYS += ["held_out_gain", "held_out_error", "method"]
_WHERE_USED = ["peak_channel", "classes", "shares", "components", "expected_events"]
_WHERE_USED += [f"{name}_{axis}" for axis in (2, 3) for name in _FOR_EACH_AXIS]
# Far more digits than the noise leaves, and few enough to be the same on every processor.
_DIGITS = 6
_MOST_FAILURES_LISTED = 20


@dataclass(frozen=True)
class Entry:
    """A row of the sheet, and what came of it."""

    recording: Recording
    group: str
    notes: dict[str, str]
    record: Record

    @property
    def status(self) -> str:
        return "failed" if self.record.failure else "doubtful" if self.record.warnings else "ok"


def entries_of(task: Mapping[str, Any], places: Places) -> list[Entry]:
    """The report's task with the records. A job that left none counts as failed."""
    entries = []
    for text, group, notes in task["rows"]:
        recording = Recording.parse(text)
        record = Record.read(places.record(recording.key))
        if record is None or record.task != recording.task:
            record = Record(failure=_unfinished(recording, places))
        entries.append(Entry(recording, group, notes, record))
    return entries


def write_table(entries: Sequence[Entry], places: Places) -> None:
    """In the sheet's order."""
    used = {name for entry in entries for name in entry.record.facts}
    facts = [*_ALWAYS, *(name for name in _WHERE_USED if name in used)]
    headings = ["name", "group", "file", "status", *facts, "warnings", "error"]
    notes = [f"#{note}" if note in headings else note for note in entries[0].notes]
    rows = [
        [
            *(entry.recording.name, entry.group, entry.recording.file, entry.status),
            *(_rounded(name, entry.record.facts.get(name)) for name in facts),
            *(" | ".join(entry.record.warnings), entry.record.failure, *entry.notes.values()),
        ]
        for entry in entries
    ]
    places.table.parent.mkdir(parents=True, exist_ok=True)
    write_rows([headings + notes, *rows], places.table)


def count_words(entries: Sequence[Entry]) -> str:
    """As ``12 recordings: 1 failed, 2 doubtful, 9 ok``."""
    counts = Counter(entry.status for entry in entries)
    parts = ", ".join(f"{counts[status]:,} {status}" for status in STATUSES if counts[status])
    return f"{len(entries):,} recording{'s' * (len(entries) > 1)}: {parts}"


def closing_lines(entries: Sequence[Entry], places: Places) -> list[str]:
    """The failures, the counts, and where to look."""
    failed = [entry for entry in entries if entry.record.failure]
    lines = [f"Failed: {entry.recording.name}: {entry.record.failure}" for entry in failed]
    if any("--" in line for line in lines):
        hint = ["A flag that a message asks for is a column of the sheet, such as transpose: yes."]
    else:
        hint = []
    ending = [f"{count_words(entries)}.", f"Table: {places.table}", f"Report: {places.report}"]
    return lines[:_MOST_FAILURES_LISTED] + hint + ending


def _rounded(name: str, value: Any) -> Any:
    """A place keeps more digits, since its axis may start far from zero."""
    digits = 2 * _DIGITS if name.startswith("peak_at") else _DIGITS
    return float(f"{value:.{digits}g}") if isinstance(value, float) else value


def _unfinished(recording: Recording, places: Places) -> str:
    path = places.cause(recording.key)
    said = path.read_text(encoding="utf-8", errors="replace") if path.exists() else ""
    cause = said or "It may have run out of memory or time."
    return f"The job did not finish, and the same command tries it again. {cause}"
