"""Make one data set of many arrays: one shape, one unit and one set of positions."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fmra.data import units
from fmra.data.blocks import Joined, Reordered, scaled
from fmra.data.description import Axis
from fmra.data.layout.arrange import Arranged
from fmra.data.layout.placing import on_one_axis
from fmra.data.names import SAMPLE, name_some
from fmra.data.stored import check_size
from fmra.errors import InputError
from fmra.moments.observations import FEWEST_OBSERVATIONS

# Headers round their spacings to a few digits.
EQUAL_SPACINGS = 0.01


@dataclass(frozen=True)
class Pooled:
    """All the observations, the labels of the axes after the first, and what was done."""

    array: Joined
    axes: tuple[Axis, ...]
    units: str
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def fitted(part: Arranged, first: Arranged, gaps: bool) -> Arranged:
    """An array with its channels in the first one's order. Only single traces may be longer."""
    shape, wanted = part.array.shape[1:], first.array.shape[1:]
    traces = gaps and part.single and first.single and len(shape) - part.channels == 1
    compared = slice(-1 if traces else None)
    if part.channels != first.channels or shape[compared] != wanted[compared]:
        turn = "" if part.single else ", or add --transpose if observations are in columns"
        raise InputError(
            f"{part.source} has observations of shape {shape}, but {first.source} has {wanted}. "
            f"Cut them all to one size{turn}."
        )
    names, first_names = (one.axes[0].names or () for one in (part, first))
    own, firsts = ([name.casefold() for name in some] for some in (names, first_names))
    if not (part.channels and own and firsts) or own == firsts:
        return part
    if set(own) != set(firsts) or len(set(own)) < len(own):
        raise InputError(
            f"{part.source} has the channels {names}, but {first.source} has {first_names}. "
            "Give files with the same channels."
        )
    order = list(map(own.index, firsts))
    in_order = tuple(part.units[index] for index in order)
    axes = (first.axes[0], *part.axes[1:])

    def place(index: Sequence[int]) -> str:
        return part.place((index[0], order[index[1]], *index[2:]))

    return replace(part, array=Reordered(part.array, order), axes=axes, units=in_order, place=place)


def pool(parts: Sequence[Arranged], spacing_given: bool) -> Pooled:
    """Join arrays that were `fitted`. With `spacing_given`, their spacings may disagree."""
    notes = _merged(parts, lambda part: part.notes)
    doubts = _merged(parts, lambda part: part.warnings)
    factors, wanted = _common_units(parts, notes, doubts)
    arrays = [scaled(part.array, own, axis=1) for part, own in zip(parts, factors, strict=True)]

    doubts += _mixed_traits(parts)

    axes = list(parts[0].axes)
    shifted = [index for index, axis in enumerate(axes) if axis.role == SAMPLE]
    for index in shifted:
        axes[index], moved = _common_axis(parts, index, spacing_given)
        if moved and len(shifted) > 1:  # an image's origin says where its box was cut
            axes[index] = replace(axes[index], start=None)
            notes.append("the observations start at different places, so 0 is the window's middle")
    if len(shifted) == 1:
        arrays, axes[-1] = on_one_axis(arrays, [part.axes[-1] for part in parts], axes[-1], notes)
    array = Joined(arrays)
    check_size(parts[0].source, array.shape)
    kinds = list(dict.fromkeys(filter(None, wanted)))
    if len(kinds) > 1:
        notes.append(f"the channels are in {', '.join(unit or '?' for unit in wanted)}")
    unit = kinds[0] if len(kinds) == 1 and all(wanted) else ""
    return Pooled(array, tuple(axes), unit, tuple(notes), tuple(doubts))


def _merged(parts: Sequence[Arranged], texts: Callable[[Arranged], Sequence[str]]) -> list[str]:
    """Each text once, with the files that it is about unless that is all of them."""
    sources: dict[str, dict[str, None]] = defaultdict(dict)
    for part in parts:
        for text in texts(part):
            sources[text][part.source] = None
    everyone = len({part.source for part in parts})
    return [
        text if len(own) == everyone else f"{name_some(list(own))}: {text}"
        for text, own in sources.items()
    ]


def _mixed_traits(parts: Sequence[Arranged]) -> list[str]:
    """Warn of a few kinds of file, each with many observations. One apiece is only a numbering."""
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for part in parts:
        for trait, kind in part.traits.items():
            counts[trait][kind] += part.array.shape[0] if kind else 0
    return [
        f"The files differ in their {trait} ({name_some(list(kinds))}), and were pooled. If they "
        "do not show one signal, give those of one kind at a time."
        for trait, all_kinds in counts.items()
        if 1 < len(kinds := +all_kinds) <= kinds.total() / FEWEST_OBSERVATIONS
    ]


def _common_units(
    parts: Sequence[Arranged], notes: list[str], doubts: list[str]
) -> tuple[list[list[float]], list[str]]:
    """Each array's factor for each channel, and the channels' units after them."""
    count = len(parts[0].units)
    for channel in range(count):
        _check_one_kind(parts, [part.units[channel] for part in parts], "values")
    seen = list(dict.fromkeys(unit for part in parts for unit in part.units))
    target = dict(zip(seen, units.unified(seen), strict=True))
    wanted = [
        next((target[part.units[channel]] for part in parts if part.units[channel]), "")
        for channel in range(count)
    ]
    converted = [unit for unit in seen if units.factor(unit, target[unit]) != 1]
    notes += [f"converted {unit} to {target[unit]}" for unit in converted]
    if any(wanted) and (bare := [part.source for part in parts if not any(part.units)]):
        doubts.append(
            f"{name_some(bare)}: no unit is given, so the values were taken to be in "
            f"{next(filter(None, wanted))}, as those of the other files are."
        )
    return [list(map(units.factor, part.units, wanted)) for part in parts], wanted


def _check_one_kind(parts: Sequence[Arranged], own: Sequence[str], what: str) -> None:
    given = [(part.source, unit) for part, unit in zip(parts, own, strict=True) if unit]
    for source, unit in given:
        if units.base_of(unit) != units.base_of(given[0][1]):
            raise InputError(
                f"{source} gives its {what} in {unit}, but {given[0][0]} in {given[0][1]}. "
                "Give files of one kind."
            )


def _common_axis(parts: Sequence[Arranged], index: int, spacing_given: bool) -> tuple[Axis, bool]:
    """One of the axes of samples, from the earliest start, and whether the starts differ."""
    axes = [part.axes[index] for part in parts]
    uneven = any(axis.uneven for axis in axes)
    stepped = [(part, axis) for part, axis in zip(parts, axes, strict=True) if axis.step]
    if not stepped:
        return replace(axes[0], uneven=uneven), False
    if not spacing_given:
        _check_one_kind(parts, [axis.unit for axis in axes], "positions")
    first_part, first = stepped[0]
    unit = next(filter(None, units.unified([axis.unit for _, axis in stepped])), "")
    steps = [(axis.step or 1) * units.factor(axis.unit, unit) for _, axis in stepped]
    for (part, _), step in zip(stepped, steps, strict=True):
        if abs(step / steps[0] - 1) <= EQUAL_SPACINGS:
            continue
        if step * steps[0] < 0:
            raise InputError(
                f"The positions rise in one of {part.source} and {first_part.source}, and fall in "
                "the other. Save them all in one direction."
            )
        if spacing_given:
            return Axis(SAMPLE), False
        raise InputError(
            f"{part.source} records the spacing {abs(step)}{unit and ' '}{unit}, but "
            f"{first_part.source} records {abs(steps[0])}. Resample to one spacing or, if a "
            "header is wrong, give --spacing."
        )
    starts = np.array(
        [
            np.nan if axis.start is None else axis.start * units.factor(axis.unit, unit)
            for axis in axes
        ]
    )
    start, moved = None, False
    if np.isfinite(starts).any():
        middle = np.nanquantile(starts, 0.5, method="lower")
        samples = np.nan_to_num((starts - middle) / steps[0])
        moved = bool(np.ptp(np.round(samples)))
        start = float(middle + round(samples.min()) * steps[0])
    return replace(first, step=steps[0], start=start, unit=unit, uneven=uneven), moved
