"""`detect`: check the arguments, search a long record for events, and report."""

import warnings
from typing import Any

import numpy as np

from fmra.api.workers import checked_workers, threads_at_most
from fmra.data.recording import Recording, recording_of
from fmra.errors import InputError, RecoveryWarning
from fmra.model.checks import instance, positive, whole
from fmra.moments.observations import FEWEST_SAMPLES, Progress
from fmra.results.detection import Detection, Template
from fmra.results.types import Result

MOST_SAMPLES = 4096
"""In an event."""


def detect(
    recording: Any,
    length: float | None = None,
    *,
    spacing: float | None = None,
    channels: bool = False,
    classes: int = 1,
    template: Template | None = None,
    amplitudes: bool | None = None,
    seed: int = 0,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Detection:
    """Learn the shape of the events in one long record, and find them, with no markers.

    The events' times are summed out, so the shape can be learned where no single event can be seen.
    The noise and the law of the gaps between events are learned with it.

    Parameters
    ----------
    recording
        Shape (T,), or with ``channels`` (C, T): an array, a memory map or an HDF5 dataset. It is
        read in stretches and never changed. NaN and masked values are missing samples. An
        ``mne.io.Raw`` and what `load_recording` returns bring their own spacing and labels.
    length
        About how long an event lasts, in the unit of the spacing. Events of one class are taken to
        be at least half of this apart. With a template, it is the template's.
    spacing
        The time between samples. By default the record's own, or else 1.
    channels
        The rows of an array are channels, which share the events' times.
    classes
        The most shapes to look for. Events of different classes may overlap.
    template
        An earlier `Result`, `Separation` or `Detection` at the same spacing, whose shapes are used
        unchanged.
    amplitudes
        Whether each event has a scale of its own. By default the data decide.
    seed, workers, progress
        As for `recover`.

    Returns
    -------
    Detection
        The shapes and the events. In noise alone it has neither, and a warning says so.

    Raises
    ------
    InputError
        For bad input; it is a ValueError. Doubts are issued as `RecoveryWarning`.
    """
    record = recording_of(recording, spacing)
    for name, value in (("channels", channels), ("amplitudes", amplitudes)):
        if not isinstance(value, bool | np.bool_ | None):
            raise InputError(f"{name} is {value!r}; give True or False.")
    if record.count > 1 and not (channels or record.channel_names):
        raise InputError(
            f"The record has shape {record.shape}; give channels=True (--channels) if those are "
            f"{record.count:,} channels. If they are trials, give them to recover."
        )
    classes, seed = whole("classes", classes, 1), whole("seed", seed, 0)
    templates = () if template is None else _checked_templates(template, record)
    samples = len(templates[0].axes[0]) if templates else _samples(length, record.spacing or 1.0)
    # They are slow to import, and may load another BLAS, which the bound must reach.
    from fmra.api.detection_report import reported
    from fmra.events.search import search
    from fmra.events.stretches import Stretches

    with threads_at_most(checked_workers(workers)):
        data = Stretches.of(record, samples)
        shapes = [np.atleast_2d(each.signal) for each in templates]
        amplitudes = None if amplitudes is None else bool(amplitudes)
        found = search(data, classes, shapes, amplitudes, seed, progress)
        detection = reported(found, len(templates) or classes, templates)
    for doubt in detection.warnings:
        warnings.warn(doubt, RecoveryWarning, stacklevel=2)
    return detection


def _samples(length: float | None, spacing: float) -> int:
    samples = round(positive("length", length) / spacing)
    if not FEWEST_SAMPLES <= samples <= MOST_SAMPLES:
        raise InputError(
            f"length is {length:g}, which at a spacing of {spacing:g} is {samples:,} samples; give "
            f"from {FEWEST_SAMPLES} to {MOST_SAMPLES:,}. It is in the unit of the spacing, which "
            "for most files is seconds. For longer events, bin the record."
        )
    return samples


def _checked_templates(template: Any, record: Recording) -> tuple[Result, ...]:
    remedy = "give what recover, separate or detect returned, or fmra.load_result(path)"
    instance("template", template, Template, remedy)  # type: ignore[arg-type]
    results = (template,) if isinstance(template, Result) else template.results
    if not results:
        raise InputError("The template is a detection in which nothing was found; leave it out.")
    first, spacing = results[0], record.spacing or 1.0
    if len(first.axes) > 1 or len(np.atleast_2d(first.signal)) != record.count:
        raise InputError(
            f"The template has shape {first.signal.shape}, and the record {record.shape}; give a "
            "trace with the record's channels."
        )
    if first.channel_names and record.channel_names not in (None, first.channel_names):
        raise InputError(
            f"The template has the channels {first.channel_names}, and the record "
            f"{record.channel_names}; choose the same ones, in the same order."
        )
    if not np.isclose(first.spacing[0], spacing, rtol=1e-3, atol=0):
        raise InputError(
            f"The template has a spacing of {first.spacing[0]:g}, and the record {spacing:g}; give "
            "the record's spacing, or resample it."
        )
    if first.units and record.units not in (None, first.units):
        raise InputError(
            f"The template is in {first.units}, and the record in {record.units}; convert one."
        )
    if not all(np.isfinite(each.signal).all() and np.ptp(each.signal) for each in results):
        raise InputError("The template is flat or has missing samples; give one with a shape.")
    return results
