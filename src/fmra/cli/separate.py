"""``fmra separate``: from users' files to classes, each with its own estimate."""

from pathlib import Path
from typing import Any

import click

from fmra.analysis import options
from fmra.analysis.request import AnalysisRequest
from fmra.cli.analysis import carry_out
from fmra.cli.flags import flags


@click.command("separate")
@click.argument("files", nargs=-1, required=True, type=Path, metavar="FILE...")
@flags(options.SEPARATE)
def command(files: tuple[Path, ...], **values: Any) -> None:
    """Sort shifted, noisy copies of several shapes into classes, and estimate each shape.

    FILE is as for 'fmra recover'. Classes count from 0, commonest first. The table of --shifts
    has each observation's class as 'label', and that class's probability.

    \b
    Examples:
      fmra separate beats.csv --out beats.h5 --plot beats.png --shifts labels.csv
      fmra separate spikes.npy --channels --classes 3 --out units.mat
    """
    carry_out(AnalysisRequest.of(files, values, "separate"))
