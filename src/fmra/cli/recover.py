"""``fmra recover``: from users' files to an estimate and a picture."""

from pathlib import Path
from typing import Any

import click

from fmra.analysis import options
from fmra.analysis.request import AnalysisRequest
from fmra.cli.analysis import carry_out
from fmra.cli.flags import flags


@click.command("recover")
@click.argument("files", nargs=-1, required=True, type=Path, metavar="FILE...")
@flags(options.RECOVER)
def command(files: tuple[Path, ...], **values: Any) -> None:
    """Estimate a signal from noisy copies of it with unknown shifts.

    Each FILE holds signals (one a row), images or volumes: CSV or other text, .xlsx, .npy, .npz,
    HDF5, MATLAB, TIFF, MRC, FITS, ABF, or EEGLAB's or MNE's epochs. Several files make one data
    set. With --events and --window, FILE is one long record, as for 'fmra detect'. The noise and
    all else come from the data unless you give them.

    \b
    Examples:
      fmra recover beats.csv --out beat.csv --plot beat.png
      fmra recover day1.mat day2.mat --dataset erp --transpose --spacing 1/250 --out erp.mat
      fmra recover trials.npy --channels --out erp.h5 --shifts latencies.csv
      fmra recover 100.hea --events N --window -0.25:0.45 --out beat.h5 --shifts times.csv
      fmra recover movie.tif --out cell.tif --aligned steady.tif
      fmra recover spikes.npy --noise-file quiet.npy --out spike.h5
      fmra recover particles.mrcs --sigma 1 --out particle.mrc
    """
    carry_out(AnalysisRequest.of(files, values, "recover"))
