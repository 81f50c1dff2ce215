"""``fmra recover``: from users' files to an estimate and a picture."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from fmra.cli import values
from fmra.cli.analysis import carry_out
from fmra.cli.flags import file_flags, model_flags, output_flags
from fmra.cli.invocation import Invocation
from fmra.estimators.paper.kernels import KERNELS
from fmra.estimators.registry import METHODS


@click.command("recover")
@click.argument("files", nargs=-1, required=True, type=Path, metavar="FILE...")
@output_flags
@model_flags
@click.option(
    "--method",
    default="auto",
    type=click.Choice(list(METHODS)),
    metavar="METHOD",
    help=f"One of {', '.join(METHODS)}.  [default: auto]",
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
@file_flags
@click.pass_obj
def command(receive: Callable[[Invocation], None] | None, /, **flags: Any) -> None:
    """Estimate a signal from noisy copies of it with unknown shifts.

    Each FILE holds signals (one a row), images or volumes: CSV or other text, .xlsx, .npy, .npz,
    HDF5, MATLAB, TIFF, MRC, FITS, or EEGLAB's or MNE's epochs. Several files make one data set.
    The noise and all else come from the data unless you give them.

    \b
    Examples:
      fmra recover beats.csv --out beat.csv --plot beat.png
      fmra recover day1.mat day2.mat --dataset erp --transpose --spacing 1/250 --out erp.mat
      fmra recover trials.npy --channels --out erp.h5 --shifts latencies.csv
      fmra recover movie.tif --out cell.tif --aligned steady.tif
      fmra recover spikes.npy --noise-file quiet.npy --out spike.h5
      fmra recover particles.mrcs --sigma 1 --out particle.mrc
    """
    (receive or carry_out)(Invocation.of(flags, separate=False))
