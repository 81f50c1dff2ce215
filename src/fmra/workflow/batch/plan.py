"""From a sheet to the jobs that Snakemake runs."""

import sys
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from fmra.analysis.failures import EXPLAINED, explain
from fmra.errors import InputError
from fmra.estimators.registry import METHODS
from fmra.workflow.batch.files import Inputs
from fmra.workflow.batch.record import Record, standing
from fmra.workflow.batch.recording import Places, Recording
from fmra.workflow.batch.sheet import read_sheet
from fmra.workflow.batch.table import closing_lines, entries_of
from fmra.workflow.fingerprint import code_digest
from fmra.workflow.study.plan.jobs import Job

# What a job takes, from its files' size. Observations stream, so memory levels off; the formats
# that are read whole, and compressed ones, are why it grows at all.
_BASE_MEGABYTES, _MEMORY_FACTOR, _MOST_HELD_MEGABYTES = 1000, 8, 1000
_BASE_SECONDS, _SECONDS_PER_MEGABYTE = 60, 1.0
_SEPARATING_FACTOR = 10
_REPORT_SECONDS_PER_ROW = 0.2


@dataclass(frozen=True)
class SheetPlan:
    """Each recording and its job by its key, and the job that makes the table and the report."""

    places: Places
    recordings: dict[str, Recording]
    inputs: dict[str, Inputs]
    threads: dict[str, int]
    jobs: dict[str, Job]
    report: Job

    def code(self, key: str | None = None) -> str:
        """A digest of the code that a recording's job runs, or else the report's."""
        return code_digest(*(self.jobs[key] if key else self.report).modules)

    @property
    def outdated(self) -> list[str]:
        """The keys of the recordings that have no record that stands."""
        return [key for key, record in self._standing.items() if record is None]

    @property
    def has_failures(self) -> bool:
        """Whether an earlier run's failure stands."""
        return any(record and record.failure for record in self._standing.values())

    @cached_property
    def _standing(self) -> dict[str, Record | None]:
        return {
            key: standing(recording, self.inputs[key], self.places)
            for key, recording in self.recordings.items()
        }

    def close(self) -> bool:
        """Say how the recordings went, and return whether any failed."""
        entries = entries_of(self.report.task, self.places)
        print(*closing_lines(entries, self.places), sep="\n", file=sys.stderr)
        return any(entry.record.failure for entry in entries)

    def salvage(self) -> None:
        """After a job was killed, or ran out of memory or room, report on the others."""
        from fmra.workflow.batch import report  # slow to import

        try:
            report.run(self.report.task, self.places)
        except EXPLAINED as error:
            print(f"Error: there is no report. {explain(error)}", file=sys.stderr)
        else:
            self.close()


def plan_sheet(sheet: Path, results: Path, template: Path) -> SheetPlan:
    """Check a sheet, and list its jobs."""
    places = Places.of(sheet, results)
    try:
        rows = read_sheet(sheet, places)
        recordings = {row.recording.key: row.recording for row in rows}
        inputs = {key: recording.inputs(places) for key, recording in recordings.items()}
    except OSError as error:
        raise InputError(explain(error)) from error
    threads = {row.recording.key: row.workers for row in rows}
    jobs = {key: _job(recordings[key], inputs[key].size / 1e6) for key in recordings}
    task = {
        "sheet": sheet.name,
        "rows": [[row.recording.task, row.group, row.notes] for row in rows],
        "template": template.read_text(encoding="utf-8"),
    }
    seconds = _BASE_SECONDS + _REPORT_SECONDS_PER_ROW * len(rows)
    report = Job("recordings", task, (), ["fmra.workflow.batch.report"], seconds, _BASE_MEGABYTES)
    return SheetPlan(places, recordings, inputs, threads, jobs, report)


def _job(recording: Recording, megabytes: float) -> Job:
    # The method is imported by name, which the job's own source does not show.
    method = recording.options.get("method", "auto")
    seconds = _BASE_SECONDS + _SECONDS_PER_MEGABYTE * megabytes
    return Job(
        "recording",
        {},
        modules=["fmra.workflow.batch.job", METHODS[method].module],
        seconds=seconds * (_SEPARATING_FACTOR if recording.command != "recover" else 1),
        megabytes=_BASE_MEGABYTES + _MEMORY_FACTOR * min(megabytes, _MOST_HELD_MEGABYTES),
    )
