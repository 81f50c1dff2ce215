"""The wording that the commands' summaries share."""

from collections.abc import Iterable, Sequence

from fmra.data.recording import Recording


def lines(heading: str, text: str, notes: Iterable[str] = ()) -> list[str]:
    """One aligned line, and an indented line for each note."""
    return [f"{heading + ':':<8} {text}", *(f"{'':<9}- {note}" for note in notes)]


def describe_set(
    shape: Sequence[int],
    spacing: Sequence[float],
    channels: bool = False,
    units: Sequence[str] | None = None,
) -> str:
    """The count, shape and spacing of a set of observations."""
    steps = [
        f"{step:.6g} {unit}".strip()
        for step, unit in zip(spacing, units or [""] * len(spacing), strict=True)
    ]
    samples = f"{' x '.join(map(str, shape[1 + channels :]))} samples"
    return (
        f"{shape[0]:,} observations of {f'{shape[1]:,} channels by ' * channels}{samples}, "
        f"spacing {' x '.join(steps[:1] if len(set(steps)) == 1 else steps)}"
    )


def describe_record(record: Recording) -> str:
    """The channels, length and spacing of one long record."""
    channels = f"{record.count:,} channels by " * record.channels
    spacing = f"{record.spacing or 1:.6g} {record.time_unit}".strip()
    return f"{channels}{record.samples:,} samples, spacing {spacing}"
