"""What an input says about itself: its axes, its channels and their names and units."""

from dataclasses import dataclass
from typing import Any

from fmra.model.arrays import Array


@dataclass(frozen=True, eq=False, kw_only=True)
class Described:
    """Observations as something that slices along its first axis, and their labels.

    ``spacing`` is positive. ``axes`` holds the evenly spaced positions along each shifted axis,
    which may fall. ``channels`` says that axis 1 holds channels, and ``warnings`` are the reader's
    doubts, which join the result's.
    """

    values: Any
    spacing: tuple[float, ...] | None = None
    axes: tuple[Array, ...] | None = None
    channels: bool = False
    channel_names: tuple[str, ...] | None = None
    units: str | None = None
    axis_names: tuple[str, ...] | None = None
    axis_units: tuple[str, ...] | None = None
    warnings: tuple[str, ...] = ()


def described(observations: Any) -> Described:
    """The values and labels of anything that `fmra.recover` takes."""
    return Described(values=observations, spacing=getattr(observations, "spacing", None) or None)
