"""Choose the observations among the arrays of a file: one array, or a sweep in each of many."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from pathlib import Path

from fmra.data import names
from fmra.data.blocks import read_rows, with_axes
from fmra.data.description import Axis
from fmra.data.names import CHANNEL, SAMPLE
from fmra.data.options import Request
from fmra.data.stored import Entry, StoredArray, check_any_order, check_size
from fmra.data.units import split_unit
from fmra.errors import InputError
from fmra.moments.observations import FEWEST_OBSERVATIONS, FEWEST_SAMPLES

_NAMES_SHOWN = 12


class NoSuchArray(InputError):
    """The file has no array of the name that was asked for."""


@dataclass
class Contents:
    """What a file holds, by name. Nested names are joined by slashes.

    Attributes
    ----------
    arrays, cells, texts
        Numeric arrays, MATLAB's cell arrays of them, and text or lists of it.
    unread
        What fmra cannot open, with the reason.
    """

    arrays: dict[str, Entry] = field(default_factory=dict)
    cells: dict[str, list[Entry]] = field(default_factory=dict)
    texts: dict[str, tuple[str, ...]] = field(default_factory=dict)
    unread: dict[str, str] = field(default_factory=dict)


def choose(path: Path, contents: Contents, request: Request) -> list[StoredArray]:
    """Open the data: one array of observations, or an array for each."""
    dataset = request.options.dataset
    sweeps = _sweeps(contents) if request.signals else {}
    shapes = {name: entry.shape for name, entry in contents.arrays.items()}
    notes: list[str] = []
    if dataset is None:
        name = _likeliest(path, contents, shapes, sweeps, request, notes)
    else:
        name = _named(path, dataset, contents, shapes, sweeps, request)
    notes += [f"could not read {other!r}: {why}" for other, why in contents.unread.items()][:3]
    if name in shapes:
        check_any_order(f"{path}:{name}", shapes[name])
        stored = _with_own_labels(contents.arrays[name].open(), name, contents, request)
        return [replace(stored, notes=(*notes, *stored.notes))]

    members = sweeps[name]
    largest = max((member.shape for member in members), key=math.prod)
    check_size(f"{path}:{name}", (len(members), *largest))
    notes.append(f"took each of the {len(members):,} arrays of {name!r} for an observation")
    timed = [own for other, own in sweeps.items() if _is_times_of(other, name)]
    times: Sequence[Entry | None] = [_times(contents, name, members[0].shape)] * len(members)
    if timed and len(timed[0]) == len(members):
        times = timed[0]
    trials = _is_fieldtrip(name, contents)
    channels = contents.texts.get(_beside(name, "label")) if trials else None
    return [
        _sweep(member.open(), f"{path}:{name}", own, trials, channels, notes)
        for member, own in zip(members, times, strict=True)
    ]


def unused_dataset(stored: StoredArray, dataset: str | None) -> StoredArray:
    """For a file with nothing to choose among. Other files of the data set may need the name."""
    doubt = (
        f"--dataset {dataset} chose nothing, since the file holds one array, and all of that was "
        "read. Leave it out."
    )
    return stored if dataset is None else replace(stored, warnings=(*stored.warnings, doubt))


def _rank(shape: Sequence[int]) -> int:
    return sum(size > 1 for size in shape)


def _leaf(name: str) -> str:
    return name.rpartition("/")[2]


def _beside(name: str, leaf: str) -> str:
    return name.removesuffix(_leaf(name)) + leaf


def _is_times(name: str) -> bool:
    return bool(names.TIME.fullmatch(_leaf(name).replace("*", "").rstrip("_")))


def _is_times_of(other: str, name: str) -> bool:
    return other != name and _is_times(other) and _beside(other, "") == _beside(name, "")


def _is_fieldtrip(name: str, contents: Contents) -> bool:
    """Whether these are the trials of a FieldTrip structure, with channels down each."""
    held = {*contents.arrays, *contents.cells, *contents.texts}
    return _leaf(name) == "trial" and any(
        _beside(name, leaf) in held for leaf in ("time", "fsample", "dimord")
    )


def are_alike(members: Sequence[Entry]) -> bool:
    """Whether arrays could be observations of one signal, if some of unequal length."""
    shapes = [[size for size in member.shape if size > 1] for member in members]
    ranks = set(map(len, shapes))
    return len(ranks) == 1 and ranks != {0} and min(map(max, shapes)) >= FEWEST_SAMPLES


def _sweeps(contents: Contents) -> dict[str, list[Entry]]:
    """Cell arrays, and arrays whose names differ only in numbers, under a pattern for them."""
    numbered = defaultdict(list)
    for name in sorted(contents.arrays, key=names.natural_order):
        numbered[re.sub(r"[0-9]+", "*", name)].append(contents.arrays[name])
    groups = {name: own for name, own in numbered.items() if len(own) >= FEWEST_OBSERVATIONS}
    groups |= contents.cells
    filled = {name: [one for one in own if 0 not in one.shape] for name, own in groups.items()}
    return {name: groups[name] for name, own in filled.items() if own and are_alike(own)}


def _listing(shapes: Mapping[str, tuple[int, ...]], sweeps: Mapping[str, list[Entry]]) -> str:
    items = [f"{name!r} ({len(own):,} of {own[0].shape})" for name, own in sweeps.items()]
    items += [
        f"{name!r} {tuple(shape)}"
        for name, shape in shapes.items()
        if re.sub(r"[0-9]+", "*", name) not in sweeps or len(shapes) <= _NAMES_SHOWN
    ]
    more = f" and {len(items) - _NAMES_SHOWN} more" if len(items) > _NAMES_SHOWN else ""
    return ", ".join(items[:_NAMES_SHOWN]) + more


def _likeliest(
    path: Path,
    contents: Contents,
    shapes: Mapping[str, tuple[int, ...]],
    sweeps: Mapping[str, list[Entry]],
    request: Request,
    notes: list[str],
) -> str:
    """Scalars are never candidates, nor vectors beside matrices if observations are wanted."""
    if "observations" in contents.unread or not (shapes or sweeps):
        reasons = "".join(f" {name!r} is {why}." for name, why in contents.unread.items())
        what = "cannot give its 'observations'" if shapes else "holds no numeric array"
        raise InputError(f"{path} {what}.{reasons} Save the data as a plain, dense array.")
    everything = [*shapes, *sweeps]
    if "observations" in everything or len(everything) == 1:
        return "observations" if "observations" in everything else everything[0]
    ranks = {name: _rank(shape) for name, shape in shapes.items()}
    ranks |= {name: 1 + _rank(own[0].shape) for name, own in sweeps.items() if not _is_times(name)}
    needed = 2 if request.signals and max(ranks.values(), default=0) >= 2 else 1
    candidates = [name for name, rank in ranks.items() if rank >= needed]
    # Numbered matrices may as well be a set of observations each, unless their names say.
    frames = [name for name in sweeps if names.ONE_TRIAL.fullmatch(name)]
    candidates = [n for n in candidates if n in sweeps or re.sub(r"[0-9]+", "*", n) not in frames]
    if trials := [name for name in candidates if _is_fieldtrip(name, contents)]:
        within = tuple(_beside(name, "") for name in trials)
        candidates = trials + [name for name in candidates if not name.startswith(within)]
    listing = _listing(shapes, sweeps)
    if len(sweeps) == 1 and len(candidates) == 1 + len(members := next(iter(sweeps.values()))):
        (pattern,) = sweeps
        raise InputError(
            f"{path} holds several arrays, {len(members):,} of shape {members[0].shape}. Give "
            f"--dataset '{pattern}' if each is one observation, or choose one, as with --dataset "
            f"{candidates[0]}."
        )
    if len(candidates) != 1:
        raise InputError(f"{path} holds several arrays: {listing}. Choose one with --dataset NAME.")
    notes.append(f"took {candidates[0]!r} among {listing} (--dataset chooses another)")
    return candidates[0]


def _named(
    path: Path,
    dataset: str,
    contents: Contents,
    shapes: Mapping[str, tuple[int, ...]],
    sweeps: dict[str, list[Entry]],
    request: Request,
) -> str:
    """The array of that name. A pattern or a group that holds sweeps joins `sweeps`."""
    # HDF5 writes a path into nested data with slashes, and MATLAB with dots.
    for name in (dataset, dataset.strip("/"), dataset.replace(".", "/")):
        if name in shapes or name in sweeps:
            return name
        if name in contents.unread:
            raise InputError(f"{path}: {name!r} is {contents.unread[name]}.")
        if f"{name}/trial" in sweeps:
            return f"{name}/trial"
        members = [
            contents.arrays[other]
            for other in sorted(shapes, key=names.natural_order)
            if fnmatchcase(other, name)
            or (_beside(other, "") == f"{name}/" and not _is_times(other))
        ]
        if request.signals and len(members) > 1 and are_alike(members):
            sweeps[name] = members
            return name
    raise NoSuchArray(
        f"{path} has no numeric array named {dataset!r}. It holds "
        f"{_listing(shapes, sweeps) or 'none'}. Choose one with --dataset NAME."
    )


def _times(contents: Contents, name: str, shape: Sequence[int]) -> Entry | None:
    """A vector of times beside an array, as long as one of its axes."""
    for other, entry in contents.arrays.items():
        near = _beside(name, "").startswith(_beside(other, ""))
        fits = _rank(entry.shape) == 1 and FEWEST_SAMPLES <= max(entry.shape) in shape
        if other != name and near and fits and _is_times(other):
            return entry
    return None


def _axis_of(times: Entry) -> Axis:
    stored = times.open()
    name, unit = split_unit(_leaf(stored.source.rpartition(":")[2]))
    axis = Axis(name=name if names.TIME.fullmatch(name) else "time", unit=stored.units[0] or unit)
    return axis.at(read_rows(stored.array, 0, stored.array.shape[0]))


def _with_own_labels(
    stored: StoredArray, name: str, contents: Contents, request: Request
) -> StoredArray:
    """Give an array the times beside it, and the order of axes that FieldTrip states."""
    shape, axes = stored.array.shape, list(stored.labels)
    if request.signals and (times := _times(contents, name, shape)):
        # A square array does not show which axis they belong to, and it is usually the last.
        index = max(axis for axis, size in enumerate(shape) if size == max(times.shape))
        if axes[index].step is None:
            axes[index] = replace(_axis_of(times), role=axes[index].role)
    order = "".join(contents.texts.get(_beside(name, "dimord"), ())).split("_")
    if len(order) == len(shape) and (roles := names.roles_of(order)):
        labels = contents.texts.get(_beside(name, "label"))
        axes = [
            replace(axis, role=role, names=labels) for axis, role in zip(axes, roles, strict=True)
        ]
    return replace(stored, axes=tuple(axes))


def _sweep(
    stored: StoredArray,
    source: str,
    times: Entry | None,
    fieldtrip: bool,
    channels: tuple[str, ...] | None,
    notes: Sequence[str],
) -> StoredArray:
    """One array as one observation."""
    shape, axes = stored.array.shape, list(stored.labels)
    long = [axis for axis, size in enumerate(shape) if size != 1]
    along = [axis for axis in long if times and shape[axis] == max(times.shape)][-1:]
    if times and along and axes[along[0]].step is None:
        axes[along[0]] = _axis_of(times)
    if fieldtrip:
        axes = [Axis(CHANNEL, names=channels), replace(axes[1], role=SAMPLE, unit="s")]
    elif len(long) == 2 and (along or min(shape[axis] for axis in long) < FEWEST_SAMPLES):
        # A matrix with one axis of times, or too thin for an image, has channels on the other.
        timed = along[0] if along else max(long, key=shape.__getitem__)
        for axis in long:
            axes[axis] = replace(axes[axis], role=SAMPLE if axis == timed else CHANNEL)
    return replace(
        stored,
        array=with_axes(stored.array, long),
        source=source,
        axes=tuple(axes[axis] for axis in long),
        notes=(*notes, *stored.notes),
        single=True,
        laid_out=True,
        held=True,
    )
