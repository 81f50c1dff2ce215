"""``fmra recover``: from users' files to an estimate and a picture."""

import warnings
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import click

from fmra.cli import values
from fmra.cli.drawing import PLOT_SUFFIXES, write_plot
from fmra.cli.progress import progress_bar
from fmra.cli.reading import reading_options
from fmra.cli.summary import describe_set, say
from fmra.errors import InputError, RecoveryWarning
from fmra.estimators.paper.kernels import KERNELS
from fmra.estimators.registry import METHODS, method_for
from fmra.io.noise_files import KINDS, read_noise
from fmra.io.observations import FileObservations, read_observations
from fmra.io.options import ReadOptions
from fmra.io.writers.destinations import check_destination
from fmra.io.writers.results import RESULT_SUFFIXES, save_result
from fmra.recovery import recover


@click.command("recover")
@click.argument("files", nargs=-1, required=True, type=Path, metavar="FILE...")
@click.option(
    "--out", required=True, type=Path, metavar="OUT", help="Ends in .h5, .csv, .npy, .mat or .mrc."
)
@click.option("--plot", type=Path, metavar="FILE", help="Also draw the result: .png, .pdf or .svg.")
@click.option(
    "--spacing",
    type=values.positive_numbers,
    metavar="DX[,DX...]",
    help="The distance between samples, as 0.004 or 1/250, or one for each axis.  "
    "[default: the file's, or 1]",
)
@values.noise_options
@click.option(
    "--noise-file", type=Path, metavar="FILE", help="Noise-only recordings, or a covariance matrix."
)
@click.option("--noise-kind", type=click.Choice(KINDS), help="Which of the two that file holds.")
@click.option("--noise-dataset", metavar="NAME", help="The array to read in that file.")
@click.option(
    "--method",
    default="auto",
    type=click.Choice(list(METHODS)),
    metavar="METHOD",
    help=f"One of {', '.join(METHODS)}.  [default: auto]",
)
@click.option(
    "--support",
    type=values.intervals,
    metavar="LOW:HIGH[,...]",
    help="Where the signal can leave its baseline; 0 is the middle of the window.",
)
@click.option(
    "--max-shift",
    type=values.positive_numbers,
    metavar="D[,D...]",
    help="The largest distance of a shift from the mean shift.",
)
@click.option("--bandwidth", type=values.positive_number, metavar="H", help="Kotlarski's h.")
@click.option("--regularization", type=values.positive_number, metavar="R", help="Kotlarski's r.")
@click.option(
    "--threshold", type=values.positive_number, metavar="T", help="For kotlarski-zeros' zeros."
)
@click.option(
    "--zero-window",
    type=values.positive_number,
    metavar="E",
    help="How far kotlarski-zeros keeps from each zero, in radians per unit.",
)
@click.option("--kernel", type=click.Choice(list(KERNELS)), help="Kotlarski's kernel.")
@click.option("--seed", default=0, metavar="S", help="For methods that draw random numbers.")
@click.option("--dataset", metavar="NAME", help="The array to read, in files that hold several.")
@reading_options
@click.option(
    "--stack/--no-stack", default=None, help="A 3-D MRC file is a stack of images, or one volume."
)
def command(
    files: tuple[Path, ...],
    out: Path,
    plot: Path | None,
    spacing: tuple[float, ...] | None,
    sigma: float | None,
    lengthscale: float | None,
    nu: float | None,
    noise_file: Path | None,
    noise_kind: str | None,
    noise_dataset: str | None,
    method: str,
    seed: int,
    dataset: str | None,
    reading: ReadOptions,
    stack: bool | None,
    **tuning: Any,
) -> None:
    """Estimate a signal from noisy copies of it with unknown shifts.

    Each FILE holds signals (one a row), images or volumes, as CSV or other text, .npy, .npz, HDF5,
    MATLAB or MRC. Several files make one data set. The noise, the method and its tuning come from
    the data unless you give them.

    \b
    Examples:
      fmra recover beats.csv --out beat.csv --plot beat.png
      fmra recover day1.mat day2.mat --dataset erp --transpose --spacing 1/250 --out erp.mat
      fmra recover spikes.npy --noise-file quiet.npy --out spike.h5
      fmra recover particles.mrcs --sigma 1 --out particle.mrc
    """
    noise = values.noise_model(sigma, lengthscale, nu)
    if noise and noise_file:
        raise InputError("--sigma and --noise-file both give the noise. Keep one.")
    if (noise_kind or noise_dataset) and not noise_file:
        raise InputError("--noise-kind and --noise-dataset describe --noise-file. Give that too.")
    inputs = [*files, noise_file] if noise_file else files
    for path in inputs:
        path.stat()  # find a mistyped name before a long parse
    check_destination(out, RESULT_SUFFIXES, inputs)
    if plot:
        check_destination(plot, PLOT_SUFFIXES, inputs)
    tuning = {name: value for name, value in tuning.items() if value is not None}
    method_for(method, (), list(tuning))

    reading = replace(reading, dataset=dataset, stack=stack)
    origin = "as given" if noise else "estimated from the observations"
    noise_notes: tuple[str, ...] = ()
    with progress_bar() as progress, warnings.catch_warnings():
        warnings.simplefilter("ignore", RecoveryWarning)  # they are on the result, and shown below
        data = read_observations(files, reading, spacing, progress)
        if noise_file:
            options = replace(reading, dataset=noise_dataset)
            noise, origin, noise_notes = read_noise(
                noise_file, data.shape[1:], noise_kind, options, progress
            )
        arguments = {"method": method, "seed": seed, **tuning}
        try:
            result = recover(data, noise=noise, progress=progress, **arguments)
        except InputError as error:
            notes = "".join(f"\n  - {note}" for note in data.notes)
            raise InputError(f"{_name(data)}, read as {data.shape}: {error}{notes}") from error

    provenance = {"sources": data.sources, "reading": asdict(reading), "notes": data.notes}
    provenance |= {"dropped": data.dropped, "noise": origin, "arguments": arguments}
    save_result(result, out, provenance)
    if plot:
        from fmra.plots.recovery import plot_result  # slow to import

        write_plot(plot_result(result, data, title=click.format_filename(_name(data)[-70:])), plot)
    say("Read", f"{_name(data)}: {describe_set(data.shape, result.spacing)}", data.notes)
    say("Noise", f"{result.noise.describe()} ({origin})", noise_notes)
    say("Method", f"{result.method} ({result.reason})")
    say("Wrote", f"{out} and {plot}" if plot else str(out))
    for doubt in result.warnings:
        say("Warning", doubt, err=True)


def _name(data: FileObservations) -> str:
    first, *others = data.sources
    return f"{first} and {len(others):,} more" if others else first
