"""``fmra deconvolve``: from two files of measurements to densities and a picture."""

import warnings
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import click

from fmra.analysis import options, values
from fmra.cli.flags import flags
from fmra.cli.summary import say
from fmra.data.options import ReadOptions
from fmra.deconvolution.densities import deconvolve
from fmra.deconvolution.transforms import LATENT_METHODS
from fmra.errors import InputError, RecoveryWarning
from fmra.io.tables import read_tables
from fmra.io.writers.densities import WRITERS, save_densities
from fmra.io.writers.destinations import check_destination
from fmra.plots.saving import PLOT_SUFFIXES, write_plot

# The end of the files' names says most, and this much of it fits the picture's title.
_TITLE_LETTERS = 90


@click.command("deconvolve")
@click.argument("first", type=Path)
@click.argument("second", type=Path)
@click.option(
    "--out", required=True, type=Path, metavar="OUT", help="Ends in .h5, .csv, .npz or .mat."
)
@click.option("--plot", type=Path, metavar="FILE", help="Also draw them: .png, .pdf or .svg.")
@click.option(
    "--method",
    default="quotient",
    type=click.Choice(list(LATENT_METHODS)),
    help="kotlarski lets the two errors differ in law, but suits fewer latent laws.  "
    "[default: quotient]",
)
@click.option(
    "--bandwidth",
    type=values.positive_numbers,
    metavar="H[,H...]",
    help="Of the latent density, or one for each axis.  [default: from the data]",
)
@click.option(
    "--error-bandwidth",
    type=values.positive_numbers,
    metavar="H[,H...]",
    help="The same for the error's density.",
)
@click.option("--dataset", metavar="NAME", help="The array to read, in files that hold several.")
@click.option("--second-dataset", metavar="NAME", help="That for SECOND, if it differs.")
@flags(options.TABLE)
@click.option("--second-columns", metavar="FIRST:LAST", help="--columns for SECOND, if it differs.")
def command(
    first: Path,
    second: Path,
    out: Path,
    plot: Path | None,
    dataset: str | None,
    second_dataset: str | None,
    second_columns: str | None,
    **arguments: Any,
) -> None:
    """Estimate the densities of a quantity and of its measurement error from replicates.

    FIRST and SECOND hold two measurements of the same items: a row for each item, in the same
    order, and one to three columns. They may be CSV or other text, .npy, .npz, HDF5, MATLAB or
    MRC, and may be one file.

    \b
    Examples:
      fmra deconvolve monday.csv tuesday.csv --out density.csv --plot density.png
      fmra deconvolve visits.csv visits.csv --columns 2 --second-columns 3 --out density.h5
      fmra deconvolve pairs.mat pairs.mat --dataset z1 --second-dataset z2 --out density.mat
    """
    layout = {option.name: arguments.pop(option.name) for option in options.TABLE}
    reading = ReadOptions(dataset=dataset, **layout)
    check_destination(out, WRITERS, [first, second])
    if plot:
        check_destination(plot, PLOT_SUFFIXES, [first, second])
    second_reading = replace(
        reading, dataset=second_dataset or dataset, columns=second_columns or reading.columns
    )
    if first.samefile(second) and reading == second_reading:
        raise InputError(
            f"FIRST and SECOND are both {first}. Say where each measurement is in it, with "
            "--columns and --second-columns, or --dataset and --second-dataset."
        )
    tables = read_tables([(first, reading), (second, second_reading)])
    name = " and ".join(dict.fromkeys(tables.sources))
    # The doubts are on the result, and are shown below.
    with warnings.catch_warnings(action="ignore", category=RecoveryWarning):
        try:
            densities = deconvolve(*tables.values, **arguments)
        except InputError as error:
            notes = "".join(f"\n  - {note}" for note in tables.notes)
            raise InputError(f"{name}: {error}{notes}") from error

    provenance = {
        "sources": tables.sources,
        "reading": [asdict(reading), asdict(second_reading)],
        "notes": tables.notes,
        "arguments": arguments,
    }
    save_densities(densities, out, provenance)
    if plot:
        from fmra.plots.densities import plot_densities  # slow to import

        title = click.format_filename(name[-_TITLE_LETTERS:])
        write_plot(plot_densities(densities, *tables.values, title=title), plot)
    left_out = (
        [f"left out {densities.n_left_out:,} far from the rest"] if densities.n_left_out else []
    )
    pairs = f"{len(tables.values[0]):,} pairs in {densities.density.ndim}-D"
    say("Read", f"{name}: {pairs}", [*tables.notes, *left_out])
    latent, of_error = (
        ",".join(f"{one:.3g}" for one in bandwidth)
        for bandwidth in (densities.bandwidth, densities.error_bandwidth)
    )
    say("Method", f"{densities.method}, bandwidth {latent}, error bandwidth {of_error}")
    say("Wrote", f"{out} and {plot}" if plot else str(out))
    for doubt in densities.warnings:
        say("Warning", doubt, err=True)
