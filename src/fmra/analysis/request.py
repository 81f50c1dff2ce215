"""What to analyse and how, checked before any file is read."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from fmra.analysis import options
from fmra.analysis.noise import noise_model
from fmra.analysis.option import Option
from fmra.api.workers import checked_workers
from fmra.data.options import ReadOptions
from fmra.errors import InputError, OptionError, blaming
from fmra.estimators.registry import METHODS, method_for
from fmra.io.readers.detect import files_in, without_folders
from fmra.io.writers.destinations import check_destination
from fmra.io.writers.detections import DETECTION_SUFFIXES
from fmra.io.writers.observations import STACK_WRITERS, TABLE_SUFFIXES
from fmra.io.writers.results import RESULT_SUFFIXES
from fmra.model.noise import Noise
from fmra.plots.saving import PLOT_SUFFIXES

OUTPUT_SUFFIXES = {
    "out": RESULT_SUFFIXES,
    "plot": PLOT_SUFFIXES,
    "aligned": tuple(STACK_WRITERS),
    "shifts": TABLE_SUFFIXES,
    "effects": TABLE_SUFFIXES,
}
"""The formats of each of `options.OUTPUTS`."""

DETECTION_OUTPUT_SUFFIXES = {
    "out": DETECTION_SUFFIXES,
    "plot": PLOT_SUFFIXES,
    "times": TABLE_SUFFIXES,
}
"""The formats of each of `options.DETECTION_OUTPUTS`."""


@dataclass(frozen=True)
class Cutting:
    """Where to cut one long record: `options.CUTTING`."""

    events: str
    window: tuple[float, ...]
    pick: str | None

    @classmethod
    def of(cls, events: str | None, window: Any, pick: str | None) -> Self | None:
        """None if the files hold observations already."""
        if events is not None and window is not None:
            return cls(events, window, pick)
        if (events, window, pick) != (None, None, None):
            raise OptionError(
                "To cut a long record, give both --events and --window.",
                ("events", "window", "pick"),
            )
        return None

    @property
    def table(self) -> Path | None:
        """The file that ``events`` names, if there is one."""
        return Path(self.events) if Path(self.events).is_file() else None


@dataclass(frozen=True, kw_only=True)
class AnalysisRequest:
    """What to read, what to ask of the function that the ``command`` names, and what to write.

    ``outputs`` has a path for each of `options.OUTPUTS` that was given. ``arguments`` are the
    options that no other field takes: they go to the function as they are, and are stored with the
    result.
    """

    command: str
    files: tuple[Path, ...]
    reading: ReadOptions
    cutting: Cutting | None
    spacing: tuple[float, ...] | None
    noise: Noise | None
    noise_file: Path | None
    noise_kind: str | None
    noise_dataset: str | None
    covariates: Path | None
    use: tuple[str, ...] | None
    known_shifts: Path | None
    known_columns: tuple[str, ...] | None
    outputs: dict[str, Path]
    plot_channel: str | None
    workers: int
    verbose: bool
    arguments: dict[str, Any]

    @classmethod
    def of(cls, files: Sequence[Path], values: Mapping[str, Any], command: str) -> Self:
        """Sort the options' values, by name. One that is absent or None keeps its default.

        Raises
        ------
        OptionError
            For options that are out of range, or contradict each other.
        """
        defaults = {option.name: option.default for option in options.OF_COMMAND[command]}
        given = _without_none(defaults) | _without_none(values)

        def take(group: Iterable[Option]) -> dict[str, Any]:
            return {option.name: given.pop(option.name, None) for option in group}

        request = cls(
            command=command,
            reading=ReadOptions(**take(options.READING)),
            cutting=Cutting.of(**take(options.CUTTING)),
            # A folder's files stand in its place, so that no output is written over one of them.
            files=tuple(without_folders(files)),
            spacing=given.pop("spacing", None),
            noise=noise_model(**take(options.NOISE)),
            noise_file=Path(given.pop("noise_file")) if "noise_file" in given else None,
            noise_kind=given.pop("noise_kind", None),
            noise_dataset=given.pop("noise_dataset", None),
            covariates=Path(given.pop("covariates")) if "covariates" in given else None,
            use=given.pop("use", None),
            known_shifts=Path(given.pop("known_shifts")) if "known_shifts" in given else None,
            known_columns=given.pop("known_columns", None),
            outputs={
                name: Path(path) for name, path in _without_none(take(options.OUTPUTS)).items()
            },
            plot_channel=given.pop("plot_channel", None),
            workers=checked_workers(given.pop("workers", None)),
            verbose=given.pop("verbose", False),
            arguments=given,
        )
        request._check_noise()
        request._check_covariates()
        if command == "recover":
            request._check_method()
        return request

    def check_paths(self) -> None:
        """Find a mistyped name, or an output that cannot be written, before any long work."""
        events = self.cutting.table if self.cutting else None
        others = filter(None, [self.noise_file, self.covariates, self.known_shifts, events])
        check_outputs(self.outputs, [*files_in(self.files), *others], OUTPUT_SUFFIXES)

    def _check_noise(self) -> None:
        if self.noise and self.noise_file:
            raise OptionError(
                "--sigma and --noise-file both give the noise. Keep one.", ("sigma", "noise_file")
            )
        if (self.noise_kind or self.noise_dataset) and not self.noise_file:
            raise OptionError(
                "--noise-kind and --noise-dataset describe --noise-file. Give that too.",
                ("noise_kind", "noise_dataset"),
            )

    def _check_covariates(self) -> None:
        for name, given in (("use", self.use), ("effects", self.outputs.get("effects"))):
            if given and not self.covariates:
                raise OptionError(
                    f"--{name} needs a table of --covariates. Give that too.", (name,)
                )
        if self.known_columns and not self.known_shifts:
            raise OptionError(
                "--known-columns needs a table of --known-shifts. Give that too.",
                ("known_columns",),
            )

    def _check_method(self) -> None:
        name = self.arguments["method"]
        of_some_method = {option for method in METHODS.values() for option in method.options}
        for option, value in (self.arguments | {"covariates": self.covariates}).items():
            if value and option in of_some_method:
                with blaming("method", option):
                    method_for(name, (), [option])
        unmet = sorted({"aligned", "shifts"} & set(self.outputs))
        if unmet and not METHODS[name].shifts:
            raise OptionError(
                f'Method "{name}" finds no shifts for --{" and --".join(unmet)}. '
                "Use --method auto.",
                ("method", *unmet),
            )


def check_outputs(
    outputs: Mapping[str, Path], inputs: Sequence[Path], suffixes: Mapping[str, Sequence[str]]
) -> None:
    """Refuse an input that is not there, and an output that cannot or must not be written."""
    for path in inputs:
        path.stat()
    flags: dict[Path, str] = {}
    for flag, path in outputs.items():
        check_destination(path, suffixes[flag], inputs)
        if (other := flags.setdefault(path.resolve(), flag)) != flag:
            raise InputError(f"--{other} and --{flag} are both {path}. Give each its own file.")


def one_file(files: Sequence[Path]) -> Path:
    """That of a long record."""
    if len(files) != 1:
        raise InputError(
            f"A long record is one file, and {len(files):,} were given. Give each in turn, or give "
            "each a row of a sheet for fmra batch."
        )
    return files[0]


def one_spacing(spacing: Sequence[float] | None) -> float | None:
    """That of a long record."""
    if spacing is not None and len(spacing) > 1:
        raise OptionError("A long record has one axis. Give --spacing one value.", ("spacing",))
    return None if spacing is None else spacing[0]


def _without_none(values: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}
