"""From the array in a file to observations along the first axis, without margins."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from fmra.errors import InputError
from fmra.io.arrays import BlockArray, OneRow, Window, with_axes
from fmra.io.margins import Margins, find_margins
from fmra.io.options import ReadOptions
from fmra.io.orientation import observation_axis
from fmra.io.readers.stored import StoredArray
from fmra.moments.observations import MOST_SAMPLES

MOST_OBSERVATIONS = 2**28


@dataclass(frozen=True)
class Arranged:
    """One file's observations. `place` says where in the file a value of `array` is."""

    array: BlockArray
    source: str
    spacing: tuple[float, ...] | None
    notes: tuple[str, ...]
    place: Callable[[Sequence[int]], str]
    compressed: bool
    held: bool


def arrange(stored: StoredArray, options: ReadOptions, alone: bool) -> Arranged:
    """Drop axes of length 1 and margins, and put observations first.

    A file that holds one vector, image or volume is one observation among other files.
    """
    stored, margins = trim(stored, options, signals=True)
    shape = stored.array.shape
    box = (margins.rows, margins.columns) if margins else tuple(map(range, shape))
    axes = [axis for axis, part in enumerate(box) if stored.laid_out or len(part) > 1]
    window = Window(stored.array, box, tuple(axes))
    notes = stored.notes + (margins.notes if margins else ())

    single = stored.single or len(axes) < 2
    if not axes or (single and alone):
        raise InputError(
            f"{stored.source} holds a single {'image' if stored.single else 'recording'} of shape "
            f"{window.shape or (1,)}. fmra needs many: cut a window round each event and give "
            "each window a row, or a file of its own."
        )
    if len(axes) > 4:
        raise InputError(
            f"{stored.source} has the shape {shape}. Reshape it to (N, J), (N, J1, J2) or "
            "(N, J1, J2, J3), for N signals, images or volumes."
        )
    if not single and _is_transposed(stored, window, margins, options):
        window = replace(window, axes=(axes[-1], *axes[:-1]))

    spacing = stored.spacing
    if margins and not spacing:
        step = margins.step_down if window.axes[-1] == 0 else margins.step_across
        spacing = (step,) if step else None
        if not step and margins.time_column and window.axes[-1] == 0:
            notes += ("the times are unevenly spaced, but fmra takes the samples as even",)
    if spacing and len(spacing) not in (1, len(axes) - (not single)):
        spacing = None

    def place(index: Sequence[int]) -> str:
        return stored.place(window.locate(index[1:] if single else index))

    array = OneRow(window) if single else window
    check_size(stored.source, array.shape)
    return Arranged(array, stored.source, spacing, notes, place, stored.compressed, stored.held)


def check_size(source: str, shape: tuple[int, ...]) -> None:
    """Refuse a set of observations past the limits, before any of it is read or made."""
    samples = math.prod(shape[1:])
    if shape[0] > MOST_OBSERVATIONS or samples > MOST_SAMPLES:
        raise InputError(
            f"{source} has {shape[0]:,} observations of {samples:,} samples, and the limits are "
            f"{MOST_OBSERVATIONS:,} and {MOST_SAMPLES:,}. Use fewer, or crop or bin them."
        )


def trim(
    stored: StoredArray, options: ReadOptions, signals: bool
) -> tuple[StoredArray, Margins | None]:
    """Refuse an empty array, and find the margins of one that is a table."""
    shape = stored.array.shape
    if not shape or math.prod(shape) == 0:
        raise InputError(f"{stored.source} has the shape {shape}: no data. Check how it was saved.")
    if stored.laid_out:
        return stored, None
    long_axes = [axis for axis, size in enumerate(shape) if size > 1]
    if len(shape) > 2 and len(long_axes) == 2:
        stored = replace(stored, array=with_axes(stored.array, long_axes))
    if len(stored.array.shape) == 2:
        return stored, find_margins(stored, options, signals)
    if options.header_rows or options.columns:
        raise InputError(
            f"{stored.source} has the shape {shape}, and is not a table. "
            "Leave out --header-rows and --columns."
        )
    return stored, None


def _is_transposed(
    stored: StoredArray, window: Window, margins: Margins | None, options: ReadOptions
) -> bool:
    if options.transpose is not None or stored.laid_out:
        return bool(options.transpose)
    axis = observation_axis(window)
    if axis == 0 or (margins and margins.step_across):
        return False
    if axis is None and not (margins and margins.time_column):
        return False
    along = "down the columns" if margins else "along the first axis"
    evidence = f"its values run on smoothly {along}" if axis else "it has a column of times"
    first, last = window.shape[0], window.shape[-1]
    raise InputError(
        f"{stored.source} has the shape {window.shape} and {evidence}, so its observations are "
        f"probably {'in columns' if margins else 'along the last axis'}. Add --transpose if "
        f"there are {last:,} observations, or --no-transpose if there are {first:,}."
    )
