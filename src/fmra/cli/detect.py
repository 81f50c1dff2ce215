"""``fmra detect``: from one long record to its events and their shape."""

from pathlib import Path
from typing import Any

import click

from fmra.analysis import options
from fmra.analysis.detection import DetectionRequest, search, write_search
from fmra.cli.flags import flags
from fmra.cli.progress import progress_bar
from fmra.cli.summary import listed, say


@click.command("detect")
@click.argument("file", type=Path)
@flags(options.DETECT)
def command(file: Path, **values: Any) -> None:
    """Learn the shape of the events in one long record, and find them, with no markers.

    FILE is EDF, BDF, BrainVision, FIF, EEGLAB, WFDB (.hea), ABF, NWB or WAV, or a table or an array
    with a sample in each row or column. If the events are marked already, use 'fmra recover' with
    --events and --window.

    \b
    Examples:
      fmra detect 100.hea --length 0.4 --out beats.h5 --plot beats.png --times beats.csv
      fmra detect abdomen.edf --length 0.2 --classes 2 --out hearts.h5
      fmra detect trace.npy --spacing 1/20000 --template current.h5 --out currents.xlsx
    """
    request = DetectionRequest.of([file], values)
    with progress_bar(request.verbose) as progress:
        found = search(request, progress)
        write_search(request, found)
    click.echo(click.format_filename("\n".join(found.summary())))
    say("Wrote", listed(request.outputs.values()))
    for doubt in found.detection.warnings:
        say("Warning", doubt, err=True)
