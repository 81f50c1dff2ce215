"""From the array in a file to observations along the first axis, without margins."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

from fmra.data import units
from fmra.data.blocks import BlockArray, OneRow, Window, scaled, with_axes
from fmra.data.description import Axis
from fmra.data.layout.axes import find_roles
from fmra.data.layout.margins import Margins, axis_down, find_margins
from fmra.data.mne_labels import MneOrigin
from fmra.data.names import CHANNEL, OBSERVATION, SAMPLE, observations_first
from fmra.data.options import Request
from fmra.data.recording import ADVICE, ContinuousRecord
from fmra.data.stored import StoredArray, Table, check_size
from fmra.errors import InputError

_MOST_DIMENSIONS = 3


@dataclass(frozen=True)
class Arranged:
    """The observations of one array.

    Attributes
    ----------
    axes
        Those after the first: any of channels, then those of samples.
    units
        One for each channel, or one if there are no channels.
    place
        Says where in the file a value of `array` is.
    single
        The array was one observation.
    each_spacing
        The file gave a spacing for each axis, rather than one for all.
    axes_settled
        The user named the axes, the file gives each a unit, or one of the warnings is about them.
    copy
        The array is slow to read, or holds on to memory or an open file.
    mne
        That of the stored array, unless the user gave its axes other roles.
    traits
        Those of the stored array, and the name of its channel if it has just one.
    """

    array: BlockArray
    source: str
    axes: tuple[Axis, ...]
    units: tuple[str, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    place: Callable[[Sequence[int]], str]
    single: bool
    each_spacing: bool
    axes_settled: bool
    copy: bool
    mne: MneOrigin | None
    traits: Mapping[str, str]

    @property
    def channels(self) -> bool:
        """Whether axis 1 holds channels."""
        return self.axes[0].role == CHANNEL


def arrange(stored: StoredArray, request: Request, among_others: bool) -> Arranged:
    """Drop axes of length 1 and margins, and put observations first and channels second."""
    if stored.continuous and not (among_others or request.options.places_axes):
        raise ContinuousRecord(stored.source, "If its columns are trials, give --transpose.")
    stored, margins = trim(stored, request)
    box = box_of(stored, margins)
    # A stack of one image is still a stack, where the format says that it is.
    kept = [
        axis
        for axis, (part, label) in enumerate(zip(box, stored.labels, strict=True))
        if len(part) > 1 or (stored.laid_out and label.role != CHANNEL and not stored.single)
    ]
    window = Window(stored.array, box, tuple(kept))
    found = find_roles(stored, window, margins, request)
    roles = dict(zip(kept, found.roles, strict=True))
    order = [kept[index] for index in observations_first(found.roles)]
    single = OBSERVATION not in found.roles
    _check_roles(stored, window, found.roles, among_others)
    if stored.table and roles.get(0) == SAMPLE:
        _refuse_hidden_samples(stored.source, stored.table)

    labels = _labels(stored, margins, roles)
    window, own_units = _in_common_units(stored, replace(window, axes=tuple(order)), roles)
    axes = [replace(labels[axis], role=roles[axis]) for axis in order if roles[axis] != OBSERVATION]
    array = OneRow(window) if single else window
    if not request.continuous:
        check_size(stored.source, array.shape)
    measured = stored.laid_out and all(axis.unit for axis in axes if axis.role == SAMPLE)
    return Arranged(
        array,
        stored.source,
        _with_spacing(axes, stored.spacing or ()),
        own_units,
        (*stored.notes, *(margins.notes if margins else ()), *filter(None, [found.note])),
        (*stored.warnings, *(margins.warnings if margins else ()), *filter(None, [found.warning])),
        lambda index: stored.place(window.locate(index[1:] if single else index)),
        single,
        each_spacing=len(stored.spacing or ()) > 1,
        axes_settled=bool(request.options.roles or found.warning or measured),
        copy=stored.compressed or (stored.held and among_others),
        mne=stored.mne if all(stored.labels[axis].role == roles[axis] for axis in kept) else None,
        traits={**_lone_channel(stored, kept), **stored.traits},
    )


def _lone_channel(stored: StoredArray, kept: Sequence[int]) -> dict[str, str]:
    lone = [label for axis, label in enumerate(stored.labels) if axis not in kept]
    names = [label.names[0] for label in lone if label.role == CHANNEL and label.names]
    return {"channel": names[0]} if names else {}


def trim(stored: StoredArray, request: Request) -> tuple[StoredArray, Margins | None]:
    """Refuse an empty array, and find the margins of one that is a table."""
    shape, options = stored.array.shape, request.options
    if not shape or math.prod(shape) == 0:
        raise InputError(f"{stored.source} has the shape {shape}: no data. Check how it was saved.")
    image = options.roles == (SAMPLE, SAMPLE) and not (
        stored.table or options.columns or options.header_rows
    )
    if stored.laid_out or image:
        return stored, None
    long = [axis for axis, size in enumerate(shape) if size > 1]
    if len(shape) > 2 and len(long) == 2 and len(options.roles or ()) != len(shape):
        axes = tuple(stored.labels[axis] for axis in long)
        stored = replace(stored, array=with_axes(stored.array, long), axes=axes)
    if len(stored.array.shape) == 2:
        return stored, find_margins(stored, request)
    if options.header_rows or options.columns:
        raise InputError(
            f"{stored.source} has the shape {shape}, and is not a table. "
            "Leave out --header-rows and --columns."
        )
    return stored, None


def box_of(stored: StoredArray, margins: Margins | None) -> tuple[range, ...]:
    """The positions along each axis that hold data."""
    return (margins.rows, margins.columns) if margins else tuple(map(range, stored.array.shape))


def _check_roles(
    stored: StoredArray, window: Window, roles: Sequence[str], among_others: bool
) -> None:
    samples = roles.count(SAMPLE)
    if not samples or not (OBSERVATION in roles or among_others):
        image = samples > 1
        raise InputError(
            f"{stored.source} holds a single {'image' if image else 'recording'} of shape "
            f"{window.shape or (1,)}. fmra needs many: give all the files."
            + (
                ""
                if image
                else f" If it is one long record, fmra.load_recording opens it. {ADVICE}"
            )
            + (" If its rows are traces, add --axes observation,sample." if samples == 2 else "")
        )
    if samples > _MOST_DIMENSIONS or max(roles.count(CHANNEL), roles.count(OBSERVATION)) > 1:
        raise InputError(
            f"{stored.source} has the shape {window.shape}. Reshape it to (N, J), (N, J1, J2) or "
            "(N, J1, J2, J3), for N signals, images or volumes or, if one axis holds channels, "
            "name each axis with --axes."
        )


def _refuse_hidden_samples(source: str, table: Table) -> None:
    if inner := [line for line in table.hidden_rows if table.lines[0] < line < table.lines[-1]]:
        raise InputError(
            f"{source}: row {inner[0]} is hidden, and the rows are samples, so leaving it out "
            "would bend the times. Show all the rows, and empty the cells that are not to be used."
        )


def _labels(stored: StoredArray, margins: Margins | None, roles: dict[int, str]) -> list[Axis]:
    """The file's own labels for each axis, cut to the margins, and those that the margins give."""
    labels = list(stored.labels)
    if margins is None:
        return labels
    header = stored.table.header if stored.table else None
    down = axis_down(stored, margins) if roles.get(0) == SAMPLE else Axis()
    across = margins.across if margins.across.step or not header else header.sampling
    for axis, (part, found) in enumerate([(margins.rows, down), (margins.columns, across)]):
        own = labels[axis]
        if found.step or found.uneven or not own.step:
            labels[axis] = found if found != Axis() else own
        elif own.start is not None:
            labels[axis] = replace(own, start=own.start + part.start * own.step)
    if header and roles.get(1) == CHANNEL:
        names = tuple(header.names[margins.columns.start : margins.columns.stop])
        labels[1] = Axis(names=names if all(names) else None)
    return labels


def _in_common_units(
    stored: StoredArray, window: Window, roles: dict[int, str]
) -> tuple[Window, tuple[str, ...]]:
    """Bring a table's columns to one prefix, and give a unit for each channel."""
    channel = next((axis for axis, role in roles.items() if role == CHANNEL), None)
    count = 1 if channel is None else len(window.box[channel])
    if stored.table is None:
        return window, stored.units if len(stored.units) == count else stored.units[:1] * count
    columns = window.box[1]
    own = list(stored.table.header.units[columns.start : columns.stop])
    own += [""] * (len(columns) - len(own))
    wanted = units.unified(own)
    known = sorted(set(wanted) - {""})
    if channel != 1 and len(known) > 1:
        raise InputError(
            f"{stored.source} has columns in {known[0]} and in {known[1]}, which cannot be pooled. "
            "Choose those of one kind with --columns or, if each file is one capture, give "
            "--axes sample,channel."
        )
    factors = [1.0] * stored.array.shape[1]
    factors[columns.start : columns.stop] = map(units.factor, own, wanted)
    window = replace(window, base=scaled(stored.array, factors, axis=1))
    return window, tuple(wanted) if channel == 1 else tuple(known or [""]) * count


def _with_spacing(axes: Sequence[Axis], spacing: Sequence[float]) -> tuple[Axis, ...]:
    """Put a recorded spacing on the axes of samples. Positions that agree with it stay."""
    shifted = [axis for axis in axes if axis.role == SAMPLE]
    if len(spacing) not in (1, len(shifted)):
        return tuple(axes)
    steps = list(spacing) * (len(shifted) // len(spacing))
    spaced = [
        axis
        if axis.step and math.isclose(abs(axis.step), step, rel_tol=1e-5)
        else Axis(SAMPLE, step, name=axis.name)
        for axis, step in zip(shifted, steps, strict=True)
    ]
    return (*axes[: len(axes) - len(shifted)], *spaced)
