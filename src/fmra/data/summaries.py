"""Tell a table's summaries and other measures from its observations, by their names.

Files and data frames go by the same rules.
"""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from fmra.data.names import CHANNEL_KEY, GROUP, LABEL, ONE_CHANNEL, ONE_TRIAL, POSITION, TIME, TRIAL
from fmra.data.units import base_of, time_unit
from fmra.errors import InputError
from fmra.moments.observations import FEWEST_SAMPLES

_PLAIN = (
    r"(grand |row |column )?((sub)?total|sum|mean|average|avg|median|sd|std|std?\.? ?dev\.?"
    r"|standard deviation|mittelwert|summe|moyenne)s?"
)
# These are also initials and classes, so they count only beside a plain summary.
_DOUBTFUL = r"sem?|std\.? ?err(or)?|var(iance)?|min(imum)?|max(imum)?|count|[257][05]%"
SUMMARY = re.compile(rf"(?:(?P<plain>{_PLAIN})|{_DOUBTFUL})\.?:?", re.IGNORECASE)
_MEASURE = re.compile(
    r"rt|(reaction|response)[ _.]?time|response|latency|onset|duration|amplitude|peak|area|auc|snr"
    r"|acc(uracy)?|correct|score|rating|age|sex|weight|dose|temperature",
    re.IGNORECASE,
)

# A label on so many rows, and on such a share of them, names a condition.
_CONDITION_ROWS, _CONDITION_SHARE = 3, 0.19
# Numbered names are those of samples if there are this many, and they are this share of all.
_SERIES_LENGTH, _SERIES_SHARE = 8, 0.6


def summary_labels(counts: Mapping[str, int], rows: int) -> set[str]:
    """Those of the labels, each with its count among so many rows, that head summaries."""
    rare = {
        label: match
        for label, count in counts.items()
        if (match := SUMMARY.fullmatch(label.strip()))
        and (count < _CONDITION_ROWS or count < _CONDITION_SHARE * rows)
    }
    return set(rare) if any(match["plain"] for match in rare.values()) else set()


def rows_note(labels: Sequence[str]) -> str:
    """For the rows of these labels."""
    listed = ", ".join(map(repr, dict.fromkeys(labels)))
    return f"left out {len(labels):,} {'rows' if labels[1:] else 'row'} of summaries: {listed}"


class Extra(NamedTuple):
    """Columns that are no samples, and a warning of any that may not be."""

    columns: frozenset[int] = frozenset()
    warnings: tuple[str, ...] = ()


def extra_columns(names: Sequence[str], source: str, samples_across: bool) -> Extra:
    """The columns that are summaries or, beside the samples, other measures.

    `samples_across` is False if the rows are known to be the samples.
    """
    stems = [re.sub(r"[\W\d_]", "", name.lower()) for name in names]
    across = samples_across and not any(map(TIME.fullmatch, names))
    run = [at for at, name in enumerate(names) if POSITION.fullmatch(name.strip())]
    placed = len(run) >= max(FEWEST_SAMPLES, _SERIES_SHARE * len(names))
    if not placed:
        run = _numbered_samples(names, stems) if across else []
    elif not across and not _are_times([names[at] for at in run]):  # but trials' numbers or doses
        run = []
    labels, counts = summary_labels(Counter(names), len(names)), Counter(stems)
    outer = (*range(run[0]), *range(run[-1] + 1, len(names))) if run else ()
    # Another series, as `pre1` beside `post1`, holds samples too.
    odd = {at for at in outer if stems[at] and counts[stems[at]] < _CONDITION_ROWS}
    extra = {at for at in odd if placed or _is_measure(names[at])}
    extra |= {at for at, name in enumerate(names) if name in labels} - set(run)
    if len(names) - len(extra) < FEWEST_SAMPLES:  # a capture's few channels may be named anything
        return Extra()
    if inner := [at for at in extra if run and run[0] < at < run[-1]]:
        raise InputError(
            f"{source}: the column {names[min(inner)]!r} is a summary among the samples. Delete "
            "it, or move it to the end."
        )
    doubts = tuple(
        f"The column {names[at]!r} is not named as the others are, and was taken for a sample. If "
        "it is another measure, drop it, or choose the samples with --columns."
        for at in sorted(odd - extra)[:1]
    )
    return Extra(frozenset(extra), doubts)


def _are_times(names: Sequence[str]) -> bool:
    units = {time_unit(match[2]) for name in names if (match := POSITION.fullmatch(name.strip()))}
    return set(map(base_of, units)) == {"s"} and len(names) >= _SERIES_LENGTH


def _is_measure(name: str) -> bool:
    kinds = (SUMMARY, _MEASURE, LABEL, TRIAL, GROUP, CHANNEL_KEY)
    return any(kind.fullmatch(name.strip()) for kind in kinds)


def _numbered_samples(names: Sequence[str], stems: Sequence[str]) -> list[int]:
    """The columns named as ``s1``, ``s2``, ..., unless they could be channels or trials."""
    stem = Counter(stems).most_common(1)[0][0]
    run = [at for at, own in enumerate(stems) if own == stem]
    others = ONE_CHANNEL.fullmatch(names[run[0]]) or ONE_TRIAL.fullmatch(names[run[0]])
    few = len(run) < max(_SERIES_LENGTH, _SERIES_SHARE * len(names))
    return [] if not stem or others or few else run


def pooled_channels(name: str, labels: Sequence[object]) -> tuple[str, ...]:
    """Warn if a wide table's column of labels says that its rows are of a few channels."""
    count = len(set(labels))
    if not CHANNEL_KEY.fullmatch(name) or not 1 < count <= len(labels) / _CONDITION_ROWS:
        return ()
    return (
        f"The rows are of {count:,} channels, by {name!r}, and each was taken for an observation. "
        "To keep them apart, give a long table, with columns 'trial', 'channel' and 'time'.",
    )
