"""Observations with their labels, and the labels of one axis."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fmra.data.mne_labels import MneOrigin
from fmra.data.names import CHANNEL, SAMPLE
from fmra.model.arrays import Array

# Printed times are rounded, by up to a good part of a step. Few values fit a line that loosely by
# chance, so they must fit better. Each pair is a least count and a share of the step.
_TOLERANCES = ((16, 0.4), (5, 0.02), (3, 1e-4))
# A misfit below this share of a step is the arithmetic's, so the step is known to many digits.
_EXACT = 1e-9


@dataclass(frozen=True, eq=False, kw_only=True)
class Described:
    """Observations as something that slices along its first axis, and their labels.

    ``spacing`` is positive. ``axes`` holds the evenly spaced positions along each shifted axis,
    which may fall. ``channels`` says that axis 1 holds channels, and ``warnings`` are the reader's
    doubts, which join the result's. ``axes_settled`` says that the axes need no further doubt: the
    user named them, or the reader has warned of them. ``max_shift`` keeps neighbouring events of
    one record apart. ``pooled`` are doubts about mixing kinds of trial, which covariates settle.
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
    axes_settled: bool = False
    max_shift: float | None = None
    mne: MneOrigin | None = None
    pooled: tuple[str, ...] = ()


@dataclass(frozen=True)
class Axis:
    """What is known of one axis of an array.

    Attributes
    ----------
    role
        Whether it counts observations, channels or samples.
    step, start
        The distance from one position to the next, negative if they fall, and the first position.
    name, unit
        Of the positions.
    names
        Of the channels.
    uneven
        Positions were given, but with no one step.
    """

    role: str | None = None
    step: float | None = None
    start: float | None = None
    name: str = ""
    unit: str = ""
    names: tuple[str, ...] | None = None
    uneven: bool = False

    @property
    def counts(self) -> bool:
        """Whether the positions only number the entries, from 0 or from 1."""
        return self.step == 1 and self.start in (0, 1)

    def at(self, positions: Any) -> "Axis":
        """This axis with the given positions, some of which may be NaN."""
        values = np.asarray(positions, float).ravel()
        index = np.flatnonzero(np.isfinite(values))
        known = values[index]
        tolerance = next((share for least, share in _TOLERANCES if len(known) >= least), None)
        if tolerance is None or 2 * len(known) <= len(values) or known[0] == known[-1]:
            return replace(self, uneven=True)
        step = (known[-1] - known[0]) / (index[-1] - index[0])
        misfit = np.max(np.abs((known - known[0]) / step - (index - index[0])))
        if misfit > tolerance:
            return replace(self, uneven=True)
        fitted = np.polyfit(index, known - known[0], 1)[0]
        step = float(f"{fitted:.{10 if misfit < _EXACT else 6}g}")
        return replace(self, step=step, start=float(known[0] - index[0] * step))

    def positions(self, size: int) -> Array:
        """Where the samples are: about zero, if no start is known."""
        step = self.step or 1.0
        if self.start is None:
            return (np.arange(size) - size // 2) * step
        return self.start + np.arange(size) * step


UNEVEN = "the times are unevenly spaced, but fmra takes the samples as even"


def describe(
    values: Any, axes: Sequence[Axis], units: str | None = None, warnings: Sequence[str] = ()
) -> Described:
    """Gather the labels of `values`. `axes` are those after the first, each with its role."""
    channel = next((axis for axis in axes if axis.role == CHANNEL), None)
    shifted = [axis for axis in axes if axis.role == SAMPLE]
    sizes = values.shape[len(values.shape) - len(shifted) :]
    stepped = any(axis.step for axis in shifted)
    placed = any(axis.start is not None for axis in shifted)
    names = tuple(axis.name for axis in shifted)
    # Without a step, positions count samples, whatever unit the input has.
    axis_units = tuple(axis.unit if axis.step else "" for axis in shifted)
    return Described(
        values=values,
        spacing=tuple(abs(axis.step or 1.0) for axis in shifted) if stepped else None,
        axes=tuple(map(Axis.positions, shifted, sizes)) if placed else None,
        channels=channel is not None,
        channel_names=channel.names if channel else None,
        units=units or None,
        axis_names=names if any(names) else None,
        axis_units=axis_units if any(axis_units) else None,
        warnings=(*warnings, *([UNEVEN] if any(axis.uneven for axis in shifted) else [])),
    )
