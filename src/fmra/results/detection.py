"""The result of a search for events in one long record."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fmra.errors import InputError
from fmra.model.arrays import Array
from fmra.model.checks import choice
from fmra.results import columns, conversions
from fmra.results.types import Outcome, Result

PER_EVENT = {
    "times": "time",
    "time_errors": "time_error",
    "probabilities": "probability",
    "amplitudes": "amplitude",
    "labels": "label",
}
"""The fields with a row for each event, and the names of their columns."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Detection:
    """The events in a record, and their shapes.

    Attributes
    ----------
    results
        A `Result` for each class of events, commonest first; none if nothing was found. Its grid is
        the time from the event, which is at the shape's peak, or at a template's own zero.
    times, time_errors
        Of the events that are more likely than not, from the record's first sample, in order; and
        each time's posterior standard deviation.
    probabilities
        That there is an event of this class near each of those times.
    amplitudes, labels
        Each event's scale, where 1 is its class's mean, and its class, counting from 0.
    counts
        The expected number of events in each class, including those too faint to list.
    gap_grid, gap_laws
        Lengths of a gap from one event to the next of its class, and for each class the probability
        density at those.
    gain
        The log evidence for the events over noise alone, in nats. If nothing was found, it is that
        of the best guess.
    duration, spacing, time_unit
        The record's length, the time between its samples, and the unit of all times, if known.
    excerpt, excerpt_start, units, channel_names
        A short piece of the record (C, n) for the picture, the time at which it starts, and the
        record's labels.
    warnings
        Doubts about the detection.
    """

    results: tuple[Result, ...]
    times: Array = field(repr=False)
    time_errors: Array = field(repr=False)
    probabilities: Array = field(repr=False)
    amplitudes: Array = field(repr=False)
    labels: Array = field(repr=False)
    counts: Array
    gap_grid: Array = field(repr=False)
    gap_laws: Array = field(repr=False)
    gain: float
    duration: float
    spacing: float
    time_unit: str = ""
    excerpt: Array = field(repr=False)
    excerpt_start: float = field(repr=False)
    units: str | None = None
    channel_names: tuple[str, ...] | None = None
    warnings: tuple[str, ...] = ()

    @property
    def count(self) -> float:
        """The expected number of events, including those too faint to list."""
        return float(self.counts.sum())

    def to_dataframe(self, rows: str = "events") -> Any:
        """A ``pandas.DataFrame`` with a row for each of the ``"events"``, or for each class and
        each of the ``"samples"`` of its shape. The units are in its ``attrs``."""
        tables = {"events": event_columns, "samples": shape_columns}
        table = conversions.library("pandas").DataFrame(choice("rows", rows, tables)(self))
        labels = {"units": self.units, "time_unit": self.time_unit}
        table.attrs = {name: label for name, label in labels.items() if label}
        return table

    def to_xarray(self) -> Any:
        """An ``xarray.Dataset`` of the shapes, the events and the laws of the gaps.

        Each class has a grid of its own, so ``t`` has the dimensions ``class`` and ``sample``.
        """
        dataset = conversions.library("xarray").Dataset(attrs={"method": "detect"})
        timed = {"units": self.time_unit} if self.time_unit else {}
        for name, values in event_columns(self).items():
            dataset[name] = ("event", values, timed if name.startswith("time") else {})
        if not self.results:
            return dataset
        first, valued = self.results[0], {"units": self.units} if self.units else {}
        dimensions = ["class", *["channel"] * first.channels, "sample"]
        for name in columns.CURVES:
            if getattr(first, name) is not None:
                dataset[name] = (dimensions, [getattr(r, name) for r in self.results], valued)
        dataset["count"] = ("class", self.counts)
        dataset["gap_law"] = (("class", "gap"), self.gap_laws)
        dataset.coords["class"] = np.arange(len(self.results))
        dataset.coords["gap"] = ("gap", self.gap_grid, timed)
        dataset.coords["t"] = (("class", "sample"), [r.grid for r in self.results], timed)
        if first.channels:
            dataset.coords["channel"] = columns.channel_labels(first)
        return dataset

    def to_annotations(self) -> Any:
        """The events as ``mne.Annotations`` named ``event/0``, ``event/1`` and so on by class.

        Their onsets count from the first sample, as ``raw.set_annotations`` expects.
        """
        seconds = conversions.scale(self.time_unit or "s", "s")
        if seconds is None:
            raise InputError(
                f"Annotations are in seconds, and these times are in {self.time_unit}. Give "
                "detect the spacing in seconds, or use to_dataframe."
            )
        names = [f"event/{label}" for label in self.labels]
        return conversions.library("mne").Annotations(self.times * seconds, 0.0, names)


def event_columns(detection: Detection) -> columns.Columns:
    """A row for each event that is listed."""
    found = {name: getattr(detection, field) for field, name in PER_EVENT.items()}
    return {"event": np.arange(len(detection.times))} | found


def shape_columns(detection: Detection) -> columns.Columns:
    """A row for each class, channel and time from the event; none if nothing was found."""
    tables = [
        {"class": np.full(result.signal.size, label)} | columns.sample_columns(result)
        for label, result in enumerate(detection.results)
    ]
    if not tables:
        return {name: np.empty(0) for name in ("class", "t", "signal", "lower", "upper", "mean")}
    return {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}


Template = Outcome | Detection
"""What can lend `fmra.detect` its shapes."""
