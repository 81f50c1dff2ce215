"""Carrying out an invocation: read the files, estimate, write the outputs, and sum up."""

import warnings
from dataclasses import asdict, dataclass, replace

import click
import numpy as np

from fmra.api.alignment import aligned_chunks
from fmra.api.recovery import recover
from fmra.api.separation import separate
from fmra.cli.drawing import write_plot
from fmra.cli.invocation import Invocation
from fmra.cli.progress import progress_bar
from fmra.cli.summary import describe_set, lines, say
from fmra.data.names import name_some
from fmra.errors import InputError, RecoveryWarning
from fmra.io.noise_files import read_noise
from fmra.io.observations import FileObservations, read_observations
from fmra.io.writers import workbook
from fmra.io.writers.observations import STACK_WRITERS, check_stack_fits, save_table
from fmra.io.writers.results import VALUES_ALONE, save_result
from fmra.io.writers.stack import Stack
from fmra.moments.observations import Progress
from fmra.results import columns, findings
from fmra.results.types import Outcome, Result, classes_of

# The end of a long path says most, and this much of it fits a picture's title.
_TITLE_LETTERS = 70


@dataclass(frozen=True)
class Analysis:
    """The observations, what was found in them, and where the noise model came from."""

    data: FileObservations
    outcome: Outcome
    noise_origin: str
    noise_notes: tuple[str, ...]

    @property
    def name(self) -> str:
        return name_some(self.data.sources)


def carry_out(invocation: Invocation) -> None:
    """Do all that the command does."""
    with progress_bar() as progress:
        analysis = analyse(invocation, progress)
        write_outputs(invocation, analysis, progress=progress)
    _sum_up(invocation, analysis)


def analyse(invocation: Invocation, progress: Progress | None = None) -> Analysis:
    """Read the files and estimate. Doubts are not issued as warnings: the outcome has them."""
    invocation.check_paths()
    noise = invocation.noise
    notes: tuple[str, ...] = ()
    origin = "as given" if noise else "estimated from the observations"
    with warnings.catch_warnings(action="ignore", category=RecoveryWarning):
        data = read_observations(invocation.files, invocation.reading, invocation.spacing, progress)
        channels = data.channels or "channels" in invocation.arguments
        _check_outputs_fit(invocation, data, channels)
        if invocation.noise_file:
            options = replace(invocation.reading, dataset=invocation.noise_dataset)
            noise, origin, notes = read_noise(
                invocation.noise_file,
                data.shape[1 + channels :],
                invocation.noise_kind,
                options,
                progress,
            )
        estimate = separate if invocation.separate else recover
        try:
            outcome = estimate(data, noise=noise, progress=progress, **invocation.arguments)
        except InputError as error:
            name = name_some(data.sources)
            listed = "".join(f"\n  - {note}" for note in (*data.notes, *data.warnings))
            raise InputError(f"{name}, read as {data.shape}: {error}{listed}") from error
    return Analysis(data, outcome, origin, notes)


def write_outputs(
    invocation: Invocation,
    analysis: Analysis,
    title: str | None = None,
    progress: Progress | None = None,
) -> None:
    """Write the result first, so that a fault in another output does not lose it."""
    data, outcome, outputs = analysis.data, analysis.outcome, invocation.outputs
    provenance = {
        "sources": data.sources,
        "reading": asdict(invocation.reading),
        "notes": data.notes,
    }
    provenance |= {"dropped": data.dropped, "noise": analysis.noise_origin}
    save_result(outcome, outputs["out"], provenance | {"arguments": invocation.arguments})
    if "plot" in outputs:
        from fmra.plots.recovery import plot_result  # slow to import

        title = click.format_filename((title or analysis.name)[-_TITLE_LETTERS:])
        write_plot(plot_result(outcome, data, title=title), outputs["plot"])
    result = classes_of(outcome)[0]
    if "shifts" in outputs:
        save_table(_table_of_shifts(analysis), result, outputs["shifts"])
    if path := outputs.get("aligned"):
        stack = Stack(result, len(data), aligned_chunks(data, outcome, progress), data.dtype)
        STACK_WRITERS[path.suffix.lower()](stack, path)


def _check_outputs_fit(invocation: Invocation, data: FileObservations, channels: bool) -> None:
    for flag, path in invocation.outputs.items():
        if flag == "aligned":
            check_stack_fits(path, data.shape, data.dtype, channels)
        elif path.suffix.lower() == ".xlsx":
            rows = len(data) if flag == "shifts" else int(np.prod(data.shape[1:]))
            workbook.check_fits(path, rows)


def _table_of_shifts(analysis: Analysis) -> columns.Columns:
    """Its rows are numbered as in the files, so that it joins the user's own table of trials."""
    data = analysis.data
    positions = np.delete(np.arange(len(data) + len(data.dropped)), data.dropped)
    table = columns.observation_columns(analysis.outcome) | {"observation": positions}
    if len(data.sources) == len(data) + len(data.dropped):
        table["file"] = np.array(data.sources)[positions]
    return table


def summary(analysis: Analysis) -> list[str]:
    """The lines that say what was read and what was found."""
    data, outcome = analysis.data, analysis.outcome
    result = classes_of(outcome)[0]
    read = describe_set(data.shape, result.spacing, result.channels, result.axis_units)
    noise = f"{result.noise.describe()} ({analysis.noise_origin})"
    found = lines("Read", f"{analysis.name}: {read}", data.notes)
    found += lines("Noise", noise, analysis.noise_notes)
    found += lines("Method", f"{result.method} ({result.reason})")
    if isinstance(outcome, Result):
        return found + [line for item in _findings(outcome).items() for line in lines(*item)]
    own = list(map(_findings, outcome.results))
    # The classes are checked together, so that line is the same for each.
    if len(checks := {each.get("Check") for each in own}) == 1 and (check := checks.pop()):
        found += lines("Check", check)
        own = [{key: words for key, words in each.items() if key != "Check"} for each in own]
    for label, each in enumerate(own):
        share = f"{outcome.weights[label]:.1%}, {np.sum(outcome.labels == label):,} observations"
        found += lines(f"Class {label}", share, (f"{key.lower()}: {each[key]}" for key in each))
    return found


def _sum_up(invocation: Invocation, analysis: Analysis) -> None:
    outcome = analysis.outcome
    click.echo(click.format_filename("\n".join(summary(analysis))))
    *others, last = map(str, invocation.outputs.values())
    out, notes = invocation.outputs["out"], []
    if out.suffix.lower() in VALUES_ALONE and columns.curve(outcome, "fixed") is not None:
        notes.append(f"{out} holds the part that moves; .h5 and .csv hold the fixed part too")
    say("Wrote", f"{', '.join(others)} and {last}" if others else last, notes)
    for doubt in findings.doubts(outcome):
        say("Warning", doubt, err=True)


def _findings(result: Result) -> dict[str, str]:
    said = {
        "Model": findings.model_words(result),
        "Jitter": findings.jitter_words(result),
        "Check": findings.gain_words(result),
    }
    return {heading: words for heading, words in said.items() if words}
