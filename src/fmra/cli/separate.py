"""``fmra separate``: from users' files to classes, each with its own estimate."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from fmra.cli import values
from fmra.cli.analysis import carry_out
from fmra.cli.flags import file_flags, model_flags, output_flags
from fmra.cli.invocation import Invocation


@click.command("separate")
@click.argument("files", nargs=-1, required=True, type=Path, metavar="FILE...")
@output_flags
@click.option(
    "--classes",
    type=values.count,
    metavar="K",
    help="How many shapes there are.  [default: the data decide]",
)
@model_flags
@file_flags
@click.pass_obj
def command(receive: Callable[[Invocation], None] | None, /, **flags: Any) -> None:
    """Sort shifted, noisy copies of several shapes into classes, and estimate each shape.

    FILE is as for 'fmra recover'. Classes count from 0, commonest first. The table of --shifts
    has each observation's class as 'label', and that class's probability.

    \b
    Examples:
      fmra separate beats.csv --out beats.h5 --plot beats.png --shifts labels.csv
      fmra separate spikes.npy --channels --classes 3 --out units.mat
    """
    (receive or carry_out)(Invocation.of(flags, separate=True))
