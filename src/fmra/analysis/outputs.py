"""Writing the files that a request asks for."""

from dataclasses import asdict
from typing import Any

import numpy as np

from fmra.analysis.request import AnalysisRequest
from fmra.analysis.run import Analysis
from fmra.api.alignment import aligned_chunks
from fmra.data.windows import Windows
from fmra.io.text_safety import printable
from fmra.io.writers.observations import STACK_WRITERS, save_table
from fmra.io.writers.results import save_result
from fmra.io.writers.stack import Stack
from fmra.moments.observations import Progress
from fmra.plots.saving import write_plot
from fmra.results import columns
from fmra.results.types import classes_of

# The end of a long path says most, and this much of it fits a picture's title.
_TITLE_LETTERS = 70


def write_outputs(
    request: AnalysisRequest,
    analysis: Analysis,
    title: str | None = None,
    progress: Progress | None = None,
) -> None:
    """Write the result first, so that a fault in another output does not lose it."""
    data, outcome, outputs = analysis.data, analysis.outcome, request.outputs
    provenance: dict[str, Any] = {
        "sources": data.sources,
        "reading": asdict(request.reading),
        "notes": data.notes,
    }
    provenance |= {"dropped": data.dropped, "noise": analysis.noise_origin}
    if request.cutting:
        provenance["cutting"] = asdict(request.cutting)
    if request.covariates:
        provenance["covariates"] = str(request.covariates)
    if request.known_shifts:
        provenance["known_shifts"] = [str(request.known_shifts), request.known_columns]
    save_result(outcome, outputs["out"], provenance | {"arguments": request.arguments})
    if "plot" in outputs:
        from fmra.plots.recovery import plot_result  # slow to import

        title = short_title(title or analysis.name)
        write_plot(
            plot_result(outcome, data, title=title, channel=request.plot_channel), outputs["plot"]
        )
    result = classes_of(outcome)[0]
    if "shifts" in outputs:
        save_table(_table_of_shifts(analysis), result, outputs["shifts"])
    if "effects" in outputs:
        save_table(columns.effect_columns(outcome), result, outputs["effects"], "effects")
    if path := outputs.get("aligned"):
        stack = Stack(result, len(data), aligned_chunks(data, outcome, progress), data.dtype)
        STACK_WRITERS[path.suffix.lower()](stack, path)


def short_title(name: str) -> str:
    """As much of a recording's name as fits a picture."""
    return printable(name[-_TITLE_LETTERS:])


def _table_of_shifts(analysis: Analysis) -> columns.Columns:
    """Its rows are numbered as in the files, so that it joins the user's own table of trials."""
    data = analysis.data
    positions = np.delete(np.arange(len(data) + len(data.dropped)), data.dropped)
    table = columns.observation_columns(analysis.outcome) | {"observation": positions}
    if isinstance(data, Windows):
        shifts = [name for name in table if name.startswith("shift") and "error" not in name]
        table["time"] = data.times
        table |= {n.replace("shift", "corrected_time"): data.times + table[n] for n in shifts}
    elif len(data.sources) == len(data) + len(data.dropped):
        table["file"] = np.array(data.sources)[positions]
    return table
