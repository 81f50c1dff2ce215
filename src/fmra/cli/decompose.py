"""``fmra decompose``: from users' files to components, each with its own shifts."""

from pathlib import Path
from typing import Any

import click

from fmra.analysis import options
from fmra.analysis.request import AnalysisRequest
from fmra.cli.analysis import carry_out
from fmra.cli.flags import flags


@click.command("decompose")
@click.argument("files", nargs=-1, required=True, type=Path, metavar="FILE...")
@flags(options.DECOMPOSE)
def command(files: tuple[Path, ...], **values: Any) -> None:
    """Take noisy traces apart into parts that move separately, and a part that stays put.

    FILE is as for 'fmra recover'. The parts count from 0, from first to last. The table of
    --shifts has the columns shift_0, shift_1 and so on, and --aligned moves each part back by its
    own shift.

    \b
    Examples:
      fmra decompose trials-epo.fif --out parts.h5 --plot parts.png --shifts latencies.csv
      fmra decompose trials.npy --channels --known-shifts log.csv --known-columns rt --out parts.mat
      fmra decompose spectra.csv --components=-310:-240,55:120 --out peaks.h5 --aligned aligned.csv
    """
    carry_out(AnalysisRequest.of(files, values, "decompose"))
