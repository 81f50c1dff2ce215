"""A command line of ``fmra recover`` or ``fmra separate``, checked before any file is read."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import click

from fmra.cli import values
from fmra.cli.drawing import PLOT_SUFFIXES
from fmra.data.options import ReadOptions
from fmra.errors import InputError
from fmra.estimators.registry import METHODS, method_for
from fmra.io.readers.detect import files_in
from fmra.io.writers.destinations import check_destination
from fmra.io.writers.observations import STACK_WRITERS, TABLE_SUFFIXES
from fmra.io.writers.results import RESULT_SUFFIXES
from fmra.model.noise import Noise

OUTPUT_SUFFIXES = {
    "out": RESULT_SUFFIXES,
    "plot": PLOT_SUFFIXES,
    "aligned": tuple(STACK_WRITERS),
    "shifts": TABLE_SUFFIXES,
}
"""The flags that name outputs, and the formats of each."""


@dataclass(frozen=True, kw_only=True)
class Invocation:
    """What to read, what to ask of `fmra.recover` or `fmra.separate`, and what to write.

    ``outputs`` has a path for each of `OUTPUT_SUFFIXES` that was given, and ``arguments`` are
    those that go to the function as they are.
    """

    separate: bool
    files: tuple[Path, ...]
    reading: ReadOptions
    spacing: tuple[float, ...] | None
    noise: Noise | None
    noise_file: Path | None
    noise_kind: str | None
    noise_dataset: str | None
    outputs: dict[str, Path]
    arguments: dict[str, Any]

    @classmethod
    def of(cls, flags: dict[str, Any], *, separate: bool) -> Self:
        """Sort a command's flags, and refuse those that contradict each other."""
        given = {name: value for name, value in flags.items() if value is not None}

        def take(*names: str) -> dict[str, Any]:
            return {name: given.pop(name, None) for name in names}

        invocation = cls(
            separate=separate,
            reading=replace(given.pop("reading"), **take("dataset", "stack")),
            noise=values.noise_model(**take("sigma", "lengthscale", "nu")),
            outputs={name: given.pop(name) for name in OUTPUT_SUFFIXES if name in given},
            **take("files", "spacing", "noise_file", "noise_kind", "noise_dataset"),
            arguments=given,
        )
        if invocation.noise and invocation.noise_file:
            raise InputError("--sigma and --noise-file both give the noise. Keep one.")
        if (invocation.noise_kind or invocation.noise_dataset) and not invocation.noise_file:
            raise InputError(
                "--noise-kind and --noise-dataset describe --noise-file. Give that too."
            )
        if "method" in given:
            options = {option for method in METHODS.values() for option in method.options}
            method = method_for(
                given["method"], (), [name for name in given if name in options and given[name]]
            )
            if not method.shifts and (unmet := {"aligned", "shifts"} & set(invocation.outputs)):
                raise InputError(
                    f'Method "{given["method"]}" finds no shifts for '
                    f"--{' and --'.join(sorted(unmet))}. Use --method auto."
                )
        return invocation

    def check_paths(self) -> None:
        """Find a mistyped name, or an output that cannot be written, before any long work."""
        inputs = [*files_in(self.files), *filter(None, [self.noise_file])]
        for path in inputs:
            path.stat()
        flags: dict[Path, str] = {}
        for flag, path in self.outputs.items():
            check_destination(path, OUTPUT_SUFFIXES[flag], inputs)
            if (other := flags.setdefault(path.resolve(), flag)) != flag:
                raise InputError(f"--{other} and --{flag} are both {path}. Give each its own file.")


def invocation_of(command: click.Command, arguments: list[str]) -> Invocation:
    """What ``fmra recover`` or ``fmra separate`` would carry out, given these arguments."""
    received: list[Invocation] = []
    with command.make_context(command.name, arguments, obj=received.append) as context:
        command.invoke(context)
    return received[0]
