"""A search for events, as ``fmra detect`` and a sheet's jobs run it."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Self

from fmra.analysis import options
from fmra.analysis.outputs import short_title
from fmra.analysis.request import DETECTION_OUTPUT_SUFFIXES, check_outputs, one_file, one_spacing
from fmra.analysis.wording import describe_record, lines
from fmra.api.detection import detect
from fmra.api.workers import checked_workers
from fmra.data.options import ReadOptions
from fmra.data.recording import Recording
from fmra.errors import InputError, OptionError, RecoveryWarning
from fmra.io.recordings import read_recording
from fmra.io.writers.detections import write_events
from fmra.io.writers.hdf5_files import load_result
from fmra.io.writers.results import save_result
from fmra.moments.observations import Progress
from fmra.plots.saving import write_plot
from fmra.results import findings
from fmra.results.detection import Detection


@dataclass(frozen=True, kw_only=True)
class DetectionRequest:
    """What to read, what to ask of `fmra.detect`, and what to write. See `AnalysisRequest`."""

    files: tuple[Path, ...]
    reading: ReadOptions
    spacing: float | None
    pick: str | None
    plot_channel: str | None
    template: Path | None
    outputs: dict[str, Path]
    workers: int
    verbose: bool
    arguments: dict[str, Any]

    @classmethod
    def of(cls, files: Sequence[Path], values: Mapping[str, Any]) -> Self:
        """Sort the options' values, by name. One that is absent or None keeps its default."""
        given = {name: value for name, value in values.items() if value is not None}
        if ("length" in given) == ("template" in given):
            raise OptionError(
                "Give either --length, about how long an event lasts, or --template.",
                ("length", "template"),
            )
        outputs = [option.name for option in options.DETECTION_OUTPUTS if option.name in given]
        reading = {option.name: given.pop(option.name, None) for option in options.RECORD_READING}
        return cls(
            files=tuple(files),
            reading=ReadOptions(**reading),
            spacing=one_spacing(given.pop("spacing", None)),
            pick=given.pop("pick", None),
            plot_channel=given.pop(options.CHANNEL.name, None),
            template=Path(given.pop("template")) if "template" in given else None,
            outputs={name: Path(given.pop(name)) for name in outputs},
            workers=checked_workers(given.pop("workers", None)),
            verbose=given.pop("verbose", False),
            arguments=given,
        )


@dataclass(frozen=True)
class Search:
    """A record, and what was found in it."""

    recording: Recording
    detection: Detection

    def summary(self) -> list[str]:
        """The lines that say what was read and what was found."""
        record, detection = self.recording, self.detection
        found = lines("Read", f"{record.source}: {describe_record(record)}", record.notes)
        found += lines("Found", findings.events_words(detection))
        for label in range(len(detection.results)):
            heading = f"Class {label}" if len(detection.results) > 1 else "Events"
            found += lines(heading, findings.class_words(detection, label))
        return found


def search(request: DetectionRequest, progress: Progress | None = None) -> Search:
    """Read the file and detect. Doubts are not issued as warnings: the detection has them."""
    path = one_file(request.files)
    inputs = [path, *filter(None, [request.template])]
    check_outputs(request.outputs, inputs, DETECTION_OUTPUT_SUFFIXES)
    recording = read_recording(path, request.reading, request.spacing, request.pick)
    template = load_result(request.template) if request.template else None
    with warnings.catch_warnings(action="ignore", category=RecoveryWarning):
        try:
            detection = detect(
                recording,
                template=template,
                workers=request.workers,
                progress=progress,
                **request.arguments,
            )
        except InputError as error:
            listed = "".join(f"\n  - {note}" for note in recording.notes)
            read = describe_record(recording)
            raise InputError(f"{recording.source}, read as {read}: {error}{listed}") from error
    return Search(recording, detection)


def write_search(request: DetectionRequest, found: Search, title: str | None = None) -> None:
    """Write the detection first, so that a fault in another output does not lose it."""
    record, outputs = found.recording, request.outputs
    provenance = {
        "sources": [record.source],
        "reading": asdict(request.reading) | {"pick": request.pick},
        "notes": record.notes,
        "arguments": request.arguments | {"template": request.template},
    }
    save_result(found.detection, outputs["out"], provenance)
    if "times" in outputs:
        write_events(found.detection, outputs["times"])
    if "plot" in outputs:
        from fmra.plots.recovery import plot_result  # slow to import

        title = short_title(title or record.source)
        figure = plot_result(found.detection, title=title, channel=request.plot_channel)
        write_plot(figure, outputs["plot"])
