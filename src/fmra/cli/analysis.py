"""What ``fmra recover``, ``separate`` and ``decompose`` do with a request."""

import click

from fmra.analysis.outputs import write_outputs
from fmra.analysis.request import AnalysisRequest
from fmra.analysis.run import Analysis, analyse
from fmra.analysis.summary import summary
from fmra.cli.progress import progress_bar
from fmra.cli.summary import listed, say
from fmra.io.writers.results import VALUES_ALONE
from fmra.results import columns, findings


def carry_out(request: AnalysisRequest) -> None:
    """Run it, write its outputs, and sum up."""
    with progress_bar(request.verbose) as progress:
        analysis = analyse(request, progress)
        write_outputs(request, analysis, progress=progress)
    _sum_up(request, analysis)


def _sum_up(request: AnalysisRequest, analysis: Analysis) -> None:
    outcome = analysis.outcome
    click.echo(click.format_filename("\n".join(summary(analysis))))
    out, notes = request.outputs["out"], []
    if out.suffix.lower() in VALUES_ALONE and columns.curve(outcome, "fixed") is not None:
        notes.append(f"{out} holds the part that moves; .h5 and .csv hold the fixed part too")
    say("Wrote", listed(request.outputs.values()), notes)
    for doubt in findings.doubts(outcome):
        say("Warning", doubt, err=True)
