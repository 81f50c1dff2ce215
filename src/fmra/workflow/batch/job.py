"""One recording's job: what the command does, with a record in place of its summary."""

import traceback
from contextlib import chdir, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from fmra.analysis.detection import DetectionRequest, search, write_search
from fmra.analysis.failures import EXPLAINED, explain
from fmra.analysis.log import showing_log
from fmra.analysis.outputs import write_outputs
from fmra.analysis.request import AnalysisRequest
from fmra.analysis.run import Analysis, analyse
from fmra.analysis.summary import summary
from fmra.errors import InputError
from fmra.model.arrays import Array
from fmra.results import columns, findings
from fmra.results.types import Decomposition, Result, Separation
from fmra.workflow.batch.options import detects
from fmra.workflow.batch.record import Record, installed
from fmra.workflow.batch.recording import Places, Recording


def run(recording: Recording, places: Places, threads: int) -> None:
    """Write the outputs and the record, on the threads that Snakemake gave the job.

    A bad file is an outcome, which the record holds. A lack of memory or of room is raised, so
    that the job is tried again, and its cause is left for the table.
    """
    cause = places.cause(recording.key)
    cause.unlink(missing_ok=True)
    try:
        _record_of(recording, places, threads).write(places.record(recording.key))
    except EXPLAINED as error:
        with suppress(OSError):  # the disk may be full
            cause.write_text(explain(error), encoding="utf-8", errors="replace")
        raise


def _record_of(recording: Recording, places: Places, threads: int) -> Record:
    outputs = {flag: places.folder / path for flag, path in recording.outputs().items()}
    for path in outputs.values():
        path.unlink(missing_ok=True)  # a result of the file as it was must not pass for a new one
        path.parent.mkdir(parents=True, exist_ok=True)
    inputs = recording.inputs(places)
    record = Record(task=recording.task, stamp=inputs.stamp)
    contents = inputs.checksum()
    values = recording.options | outputs | {"workers": threads}
    try:
        # From there, messages and results name files as the sheet does, wherever it lies.
        with chdir(places.home):
            carry_out = _detect if detects(recording.options) else _analyse
            found = carry_out(recording, recording.paths(places), values)
    except (MemoryError, OSError):
        raise
    except Exception as error:
        traceback.print_exc()
        unforeseen = f"fmra failed with {error!r}. The job's log has the traceback."
        failure = str(error) if isinstance(error, InputError) else unforeseen
        return replace(record, failure=failure, packages=installed())
    else:
        return replace(record, checksum=contents, **found)


def _analyse(recording: Recording, paths: list[Path], values: dict[str, Any]) -> dict[str, Any]:
    """Write the outputs, and give the record's fields."""
    request = AnalysisRequest.of(paths, values, recording.command)
    with showing_log(request.verbose):
        analysis = analyse(request)
        write_outputs(request, analysis, title=recording.name)
    warnings = findings.doubts(analysis.outcome)
    return {"facts": _facts(analysis), "summary": summary(analysis), "warnings": warnings}


def _detect(recording: Recording, paths: list[Path], values: dict[str, Any]) -> dict[str, Any]:
    """As `_analyse`. The cells of a shape are the commonest class's, if anything was found."""
    request = DetectionRequest.of(paths, values)
    with showing_log(request.verbose):
        found = search(request)
        write_search(request, found, title=recording.name)
    detection = found.detection
    facts = {"n": len(detection.times), "expected_events": detection.count, "method": "detect"}
    if len(detection.results) > 1:
        facts |= _class_facts(detection.counts / detection.count)
    if detection.results:
        facts |= _shape_facts(detection.results[0])
    return {"facts": facts, "summary": found.summary(), "warnings": list(detection.warnings)}


def _facts(analysis: Analysis) -> dict[str, Any]:
    """The table's cells. Those of a shape are the commonest class's, or the largest component's."""
    outcome = analysis.outcome
    result, absent = findings.chief(outcome), columns.left_out(outcome)
    facts: dict[str, Any] = {"n": int(np.sum(~absent))}
    facts["left_out"] = int(absent.sum()) + len(analysis.data.dropped)
    if isinstance(outcome, Separation):
        facts |= _class_facts(outcome.weights)
    if isinstance(outcome, Decomposition):
        facts["components"] = len(outcome.results)
    return facts | _shape_facts(result)


def _class_facts(shares: Array) -> dict[str, Any]:
    return {"classes": len(shares), "shares": " ".join(f"{share:.3f}" for share in shares)}


def _shape_facts(result: Result) -> dict[str, Any]:
    facts: dict[str, Any] = {}
    peak = findings.peak(result)
    for column, name in (("peak", "signal"), ("peak_low", "lower"), ("peak_high", "upper")):
        facts[column] = float(getattr(result, name)[peak.index])
    if peak.channel is not None:
        facts["peak_channel"] = str(columns.channel_labels(result)[peak.channel])
    for axis, place in enumerate(peak.place):
        end = f"_{axis + 1}" if axis else ""
        facts[f"peak_at{end}"] = place
        facts[f"axis_unit{end}"] = findings.length_units(result)[axis]
        if result.jitter is not None and result.jitter_interval is not None:
            facts[f"jitter{end}"] = float(result.jitter[axis])
            low, high = map(float, result.jitter_interval[axis])
            facts |= {f"jitter_low{end}": low, f"jitter_high{end}": high}
    for name in ("held_out_gain", "held_out_error"):
        facts[name] = None if (value := getattr(result, name)) is None else float(value)
    return facts | {"units": result.units, "method": result.method}
