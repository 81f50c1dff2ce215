"""The flags that ``fmra recover`` and ``fmra separate`` share."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from fmra.cli import values
from fmra.cli.reading import reading_options
from fmra.io.noise_files import KINDS

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


def _together(*flags: Decorator) -> Decorator:
    def add(function: Callable[..., Any]) -> Callable[..., Any]:
        for flag in reversed(flags):
            function = flag(function)
        return function

    return add


output_flags = _together(
    click.option(
        "--out",
        required=True,
        type=Path,
        metavar="OUT",
        help="Ends in .h5, .csv, .xlsx, .mat, .npy, .tif or .mrc.",
    ),
    click.option(
        "--plot", type=Path, metavar="FILE", help="Also draw the result: .png, .pdf or .svg."
    ),
    click.option(
        "--aligned",
        type=Path,
        metavar="FILE",
        help="Also write the observations with their shifts undone, in a format of --out.",
    ),
    click.option(
        "--shifts",
        type=Path,
        metavar="FILE",
        help="Also write a table with a row for each observation: .csv or .xlsx.",
    ),
)

model_flags = _together(
    click.option(
        "--spacing",
        type=values.positive_numbers,
        metavar="DX[,DX...]",
        help="The distance between samples, as 0.004 or 1/250, or one for each axis.  "
        "[default: the file's, or 1]",
    ),
    click.option(
        "--channels",
        is_flag=True,
        default=None,
        help="The second axis holds channels, which share each observation's shift.",
    ),
    click.option(
        "--periodic", is_flag=True, default=None, help="Shifts wrap round the window, as phases do."
    ),
    click.option(
        "--amplitudes/--no-amplitudes",
        default=None,
        help="Each observation has a scale of its own.  [default: the data decide]",
    ),
    click.option(
        "--fixed/--no-fixed",
        default=None,
        help="A part stays put while the rest moves.  [default: the data decide]",
    ),
    click.option(
        "--support",
        type=values.intervals,
        metavar="LOW:HIGH[,...]",
        help="Where the signal can leave its baseline; 0 is the middle of the window.",
    ),
    click.option(
        "--max-shift",
        type=values.positive_numbers,
        metavar="D[,D...]",
        help="The largest distance of a shift from the mean shift.",
    ),
    values.noise_options,
    click.option(
        "--noise-file",
        type=Path,
        metavar="FILE",
        help="Noise-only recordings, or a covariance matrix.",
    ),
    click.option(
        "--noise-kind", type=click.Choice(KINDS), help="Which of the two that file holds."
    ),
    click.option("--noise-dataset", metavar="NAME", help="The array to read in that file."),
    click.option("--seed", default=0, metavar="S", help="For methods that draw random numbers."),
)

file_flags = _together(
    click.option(
        "--dataset", metavar="NAME", help="The array to read, in files that hold several."
    ),
    click.option(
        "--stack/--no-stack",
        default=None,
        help="A 3-D MRC or TIFF file is a stack of images, or one volume.",
    ),
    reading_options,
)
