"""One panel of a result's picture, on the caller's own axes."""

from collections.abc import Callable
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fmra.errors import InputError
from fmra.model.checks import choice, instance
from fmra.plots.panels import images, labels, shifts, statistics, traces
from fmra.plots.panels.prefixes import use_prefixes
from fmra.plots.panels.sample import Sample
from fmra.plots.panels.sorted_rows import draw_sorted
from fmra.results.types import Result


def plot_panel(
    result: Result,
    panel: str,
    observations: Any = None,
    *,
    ax: Axes | None = None,
    channel: int | str | None = None,
    covariate: str | None = None,
) -> Axes:
    """Draw one panel of `plot_result`'s picture, in the caller's own Matplotlib style.

    Parameters
    ----------
    result
        From `recover`, or one of a separation's results.
    panel
        ``"estimate"``, ``"shift-law"``, ``"drift"``, ``"covariate"`` or ``"effects"``; for traces
        with channels, ``"channels"``; for images and volumes, ``"mean"``, ``"band"`` and
        ``"fixed"``. With the observations, also ``"observations"``, ``"before"`` and ``"after"``
        aligning, and ``"spectrum"``.
    ax
        The axes to draw on; by default, those of a new figure that does not belong to pyplot.
    channel
        A name or a position; by default, the channel with the peak.
    covariate
        The one against which to draw the shifts; by default, the first.

    Returns
    -------
    Axes
        Their data are in the result's units, whatever prefix the labels show.
    """
    instance(
        "result",
        result,
        Result,
        "give what fmra.recover returned, or one of a separation's results",
    )
    axes = Figure(layout="constrained").subplots() if ax is None else ax
    shown = labels.chosen_channel(result, channel)

    def sample() -> Sample:
        if observations is None:
            raise InputError(f'The panel "{panel}" shows the observations; give them too.')
        return Sample.of(result, observations)

    def against_covariate() -> None:
        names = {name: name for name in result.covariates or ()}
        shifts.draw_covariate(
            axes, result, choice("covariate", covariate or next(iter(names)), names)
        )

    panels: dict[str, Callable[[], object]] = {
        "shift-law": lambda: statistics.draw_shift_law(axes, result),
        "spectrum": lambda: statistics.draw_spectrum(axes, result, sample()),
    }
    if len(result.axes) == 1:
        panels["estimate"] = lambda: traces.draw_estimate(axes, result, shown)
        panels["observations"] = lambda: traces.draw_observations(axes, result, sample(), shown)
        if result.channels:
            panels["channels"] = lambda: traces.draw_channels(axes, result)
    else:
        for name in ("estimate", "mean", "band", *["fixed"] * (result.fixed is not None)):
            panels[name] = lambda: images.draw_field(axes, result, panel, shown)
        panels["observations"] = lambda: images.draw_field(axes, result, panel, shown, sample())
    if result.shifts is not None:
        panels["drift"] = lambda: shifts.draw_drift(axes, result)
        panels["before"] = lambda: draw_sorted([axes, None], result, sample(), shown)
        panels["after"] = lambda: draw_sorted([None, axes], result, sample(), shown)
    if result.effects:
        panels["covariate"] = against_covariate
        panels["effects"] = lambda: shifts.draw_effects(axes, result)
    earlier = set(axes.figure.axes) - {axes}
    choice("panel", panel, panels)()
    for drawn in set(axes.figure.axes) - earlier:  # with any colour bar
        use_prefixes(drawn)
    return axes
