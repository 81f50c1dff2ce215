"""The picture of a result: the estimate, the observations, their shifts and power spectra."""

from collections.abc import Callable
from typing import Any

from matplotlib.figure import Figure, SubFigure

from fmra.errors import InputError
from fmra.plots import style
from fmra.plots.decomposition import plot_components
from fmra.plots.detection import plot_detection
from fmra.plots.panels import images, labels, shifts, statistics, traces
from fmra.plots.panels.sample import Sample
from fmra.plots.panels.sorted_rows import draw_sorted
from fmra.plots.separation import plot_classes
from fmra.results import findings
from fmra.results.detection import Detection
from fmra.results.types import Decomposition, Outcome, Result, Separation

# The height in inches of the estimate's panels, by the number of dimensions, and of other rows.
_ESTIMATE_HEIGHTS = {1: 3.4, 2: 5.2, 3: 7.2}
_ROW_HEIGHT, _EFFECT_HEIGHT = 2.5, 0.3
# More panels beside the effects would be too narrow to read.
_MOST_COVARIATES = 3


def plot_result(
    result: Outcome | Detection,
    observations: Any = None,
    *,
    title: str | None = None,
    channel: int | str | None = None,
) -> Figure:
    """Draw any kind of result beside its observations, as the command's ``--plot`` does.

    Images are shown whole, and volumes by their central slices. A panel that has room for one
    channel shows ``channel``, a name or a position, and by default the one with the peak. The
    figure does not belong to pyplot: save it with its ``savefig`` method. `plot_panel` draws one
    panel alone. A detection needs no observations: it holds a piece of its record.
    """
    if isinstance(result, Detection):
        with style.styled():
            return plot_detection(result, title, channel)
    if observations is None:
        raise InputError("Only a detection is drawn alone; give the result's observations too.")
    if isinstance(result, Decomposition):
        with style.styled():
            return plot_components(result, observations, title, channel)
    sample = Sample.of(result, observations)
    with style.styled():
        if isinstance(result, Separation):
            return plot_classes(result, sample, title, channel)
        rows = _rows(result, sample, labels.chosen_channel(result, channel))
        heights = [height for height, _ in rows]
        figure = Figure(figsize=(labels.WIDTH, sum(heights)))
        parts = figure.subfigures(len(rows), squeeze=False, height_ratios=heights)[:, 0]
        for part, (_, draw) in zip(parts, rows, strict=True):
            draw(part)
        facts = (
            f"{result.n:,} observations; method: {result.method}; noise: {result.noise.describe()}"
        )
        jitter = findings.jitter_words(result)
        labels.caption(
            figure, [title, facts, jitter and f"jitter: {jitter}"], list(result.warnings)
        )
    return figure


def _rows(
    result: Result, sample: Sample, channel: int | None
) -> list[tuple[float, Callable[[SubFigure], None]]]:
    """The height of each row of panels, and what draws it."""
    ndim = len(result.axes)

    def estimate(part: SubFigure) -> None:
        if ndim > 1:
            (images.draw_images if ndim == 2 else images.draw_slices)(part, result, sample, channel)
            return
        left, right = part.subplots(1, 2)
        traces.draw_estimate(left, result, channel)
        if result.channels:
            traces.draw_channels(right, result)
        else:
            traces.draw_observations(right, result, sample)

    def aligning(part: SubFigure) -> None:
        panels = part.subplots(1, 2)
        if image := draw_sorted(panels, result, sample, channel):
            part.colorbar(
                image,
                ax=panels,
                pad=0.01,
                label=f"{labels.value_label(result)}, less each row's mean",
            )

    def effects(part: SubFigure) -> None:
        names = list(result.covariates or ())[:_MOST_COVARIATES]
        *left, right = part.subplots(
            1, len(names) + 1, squeeze=False, width_ratios=[1] * len(names) + [max(len(names), 1)]
        )[0]
        for axes, name in zip(left, names, strict=True):
            shifts.draw_covariate(axes, result, name)
        shifts.draw_effects(right, result)

    def laws(part: SubFigure) -> None:
        left, right = part.subplots(1, 2)
        statistics.draw_shift_law(left, result)
        statistics.draw_spectrum(right, result, sample)

    rows: list[tuple[float, Callable[[SubFigure], None]]] = [(_ESTIMATE_HEIGHTS[ndim], estimate)]
    if result.channels and ndim > 1:
        rows.append((_ROW_HEIGHT, lambda part: images.draw_channels(part, result)))
    if sample.aligned is not None:
        rows.append((_ROW_HEIGHT, aligning))
    if result.ordered:
        rows.append((_ROW_HEIGHT, lambda part: shifts.draw_drift(part.subplots(), result)))
    if result.effects:
        rows.append((max(_ROW_HEIGHT, _EFFECT_HEIGHT * (len(result.effects) + 3)), effects))
    return [*rows, (_ROW_HEIGHT, laws)]
