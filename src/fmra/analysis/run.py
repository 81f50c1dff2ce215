"""Running a request: read the files, and estimate."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from fmra.analysis.request import AnalysisRequest, one_file, one_spacing
from fmra.api.cutting import cut
from fmra.api.decomposition import decompose
from fmra.api.recovery import recover
from fmra.api.separation import separate
from fmra.api.workers import threads_at_most
from fmra.data.names import name_some
from fmra.data.windows import Windows
from fmra.errors import InputError, RecoveryWarning
from fmra.io.covariates import read_covariates
from fmra.io.event_times import read_event_times
from fmra.io.noise_files import read_noise
from fmra.io.observations import FileObservations, read_observations
from fmra.io.recordings import read_recording
from fmra.io.writers import workbook
from fmra.io.writers.observations import check_stack_fits
from fmra.moments.observations import Progress
from fmra.results.types import Outcome

_FUNCTIONS: dict[str, Callable[..., Outcome]] = {
    "recover": recover,
    "separate": separate,
    "decompose": decompose,
}


@dataclass(frozen=True)
class Analysis:
    """The observations, what was found in them, and where the noise model came from."""

    data: FileObservations | Windows
    outcome: Outcome
    noise_origin: str
    noise_notes: tuple[str, ...]

    @property
    def name(self) -> str:
        return name_some(self.data.sources)


def analyse(request: AnalysisRequest, progress: Progress | None = None) -> Analysis:
    """Read the files and estimate. Doubts are not issued as warnings: the outcome has them."""
    request.check_paths()
    noise = request.noise
    notes: tuple[str, ...] = ()
    origin = "as given" if noise else "estimated from the observations"
    with warnings.catch_warnings(action="ignore", category=RecoveryWarning):
        data = _read(request, progress)
        channels = data.channels or "channels" in request.arguments
        _check_outputs_fit(request, data, channels)
        if request.noise_file:
            options = replace(request.reading, dataset=request.noise_dataset)
            with threads_at_most(request.workers):
                noise, origin, notes = read_noise(
                    request.noise_file,
                    data.shape[1 + channels :],
                    request.noise_kind,
                    options,
                    progress,
                )
        arguments = request.arguments | _of_rows_kept(request, data)
        if arguments.get("components") == "auto":
            del arguments["components"]
        try:
            outcome = _FUNCTIONS[request.command](
                data, noise=noise, workers=request.workers, progress=progress, **arguments
            )
        except InputError as error:
            name = name_some(data.sources)
            listed = "".join(f"\n  - {note}" for note in (*data.notes, *data.warnings))
            raise InputError(f"{name}, read as {data.shape}: {error}{listed}") from error
    return Analysis(data, outcome, origin, notes)


def _of_rows_kept(request: AnalysisRequest, data: FileObservations | Windows) -> dict[str, Any]:
    """The options that count the files' rows, with those that were dropped."""
    kept = np.delete(np.arange(len(data) + len(data.dropped)), data.dropped).tolist()
    found: dict[str, Any] = {}
    if request.covariates:
        table = read_covariates(request.covariates, request.use, len(kept) + len(data.dropped))
        found["covariates"] = {
            name: [column[row] for row in kept] for name, column in table.items()
        }
    if request.known_shifts:
        total = len(kept) + len(data.dropped)
        table = read_covariates(request.known_shifts, request.known_columns, total)
        found["known_shifts"] = [[column[row] for column in table.values()] for row in kept]
    if (reference := request.arguments.get("reference")) is not None and len(data.dropped):
        if reference not in kept:
            raise InputError(
                f"--reference {reference} is no observation that was read. Choose another."
            )
        found["reference"] = kept.index(reference)
    return found


def _read(request: AnalysisRequest, progress: Progress | None) -> FileObservations | Windows:
    if (cutting := request.cutting) is None:
        return read_observations(request.files, request.reading, request.spacing, progress)
    path, spacing = one_file(request.files), one_spacing(request.spacing)
    record = read_recording(path, request.reading, spacing, cutting.pick)
    events: Any = cutting.events
    if events not in record.markers and cutting.table:
        events = read_event_times(cutting.table, record, request.reading.decimal)
    elif events not in record.markers and Path(events).suffix and not record.markers:
        Path(events).stat()  # it can only be a file's name, mistyped
    windows = cut(record, events, cutting.window)
    return windows.complete() if request.reading.drop_missing else windows


def _check_outputs_fit(
    request: AnalysisRequest, data: FileObservations | Windows, channels: bool
) -> None:
    for flag, path in request.outputs.items():
        if flag == "aligned":
            check_stack_fits(path, data.shape, data.dtype, channels)
        elif path.suffix.lower() == ".xlsx" and flag != "effects":
            rows = len(data) if flag == "shifts" else int(np.prod(data.shape[1:]))
            workbook.check_fits(path, rows)
