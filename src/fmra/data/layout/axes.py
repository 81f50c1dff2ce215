"""Decide what each axis of an array counts: observations, channels or samples."""

from dataclasses import dataclass

from fmra.data.blocks import Window
from fmra.data.layout.margins import Margins
from fmra.data.long_tables import FEW_COLUMNS
from fmra.data.names import CHANNEL, OBSERVATION, ONE_CHANNEL, ONE_TRIAL, SAMPLE, is_series
from fmra.data.options import Request
from fmra.data.orientation import Smoothness, likely_roles, order_doubt
from fmra.data.stored import StoredArray
from fmra.errors import InputError
from fmra.moments.observations import FEWEST_OBSERVATIONS, FEWEST_SAMPLES


@dataclass(frozen=True)
class Roles:
    """A role for each axis. With none for observations, the array is a single one."""

    roles: tuple[str, ...]
    note: str = ""
    warning: str = ""


def find_roles(
    stored: StoredArray, window: Window, margins: Margins | None, request: Request
) -> Roles:
    """From the user's word, else from the file's, else the default if the values agree with it."""
    options, ndim = request.options, len(window.axes)
    if options.roles:
        return _given(stored, window, options.roles)
    own = tuple(role for axis in window.axes if (role := stored.labels[axis].role))
    if len(own) == ndim and (options.transpose is None or stored.single or stored.laid_out):
        return Roles(own)
    if stored.single or ndim < 2:
        return Roles((SAMPLE,) * ndim)
    if margins and (capture := _capture(stored, margins, request)):
        return capture
    samples = (SAMPLE,) * (ndim - 1)
    if options.transpose:
        return Roles((*samples, OBSERVATION))
    if options.transpose is not None or stored.laid_out:
        return Roles((OBSERVATION, *samples))
    return Roles((OBSERVATION, *samples), warning=_doubt(stored, window, margins, request))


def _given(stored: StoredArray, window: Window, roles: tuple[str, ...]) -> Roles:
    """The words may count the file's axes of length 1, or leave them out."""
    if len(roles) == len(window.axes):
        return Roles(roles)
    if len(roles) == len(window.box):
        return Roles(tuple(roles[axis] for axis in window.axes))
    raise InputError(
        f"{stored.source} has the shape {window.shape}, but --axes has {len(roles)} words. Give "
        f"one for each of its {len(window.axes)} axes, from observation, channel and sample."
    )


def _capture(stored: StoredArray, margins: Margins, request: Request) -> Roles | None:
    """Recognise a table of one observation, with times down it and a channel in each column."""
    untimed_and_wide = not margins.time_column and len(margins.columns) > FEWEST_SAMPLES
    if untimed_and_wide or margins.across.step or request.options.transpose is False:
        return None
    header = stored.table.header if stored.table else None
    columns = slice(margins.columns.start, margins.columns.stop)
    names = list(header.names[columns] if header else ())
    names += [""] * (len(margins.columns) - len(names))
    units = set(header.units[columns] if header else ())
    few = len(names) <= FEW_COLUMNS
    channels = len(set(names)) > 1 and all(map(ONE_CHANNEL.fullmatch, names))
    if not (margins.time_column or channels):
        return None
    trials = any(map(ONE_TRIAL.fullmatch, names)) or (all(names) and len(set(names)) == 1)
    how = "--axes sample,observation takes each column for an observation"
    if request.alone:
        too_few = channels and len(names) < FEWEST_OBSERVATIONS
        return Roles((SAMPLE, CHANNEL)) if too_few else None
    if not request.options.transpose:
        likely = channels or (not trials and (few or not is_series(names)))
        note = f"took each file for one observation, and its columns for channels ({how})"
        return Roles((SAMPLE, CHANNEL), note) if likely else None
    if channels:
        warning = f"The columns are channels, so they were kept apart despite --transpose; {how}."
        return Roles((SAMPLE, CHANNEL), warning=warning)
    if not trials and (few or len(units) > 1):
        return Roles(
            (SAMPLE, OBSERVATION),
            warning=f"The {len(names)} columns of each file were pooled as observations. If they "
            "are channels, give --axes sample,channel in place of --transpose.",
        )
    return None


def _doubt(stored: StoredArray, window: Window, margins: Margins | None, request: Request) -> str:
    """Ask if the observations plainly lie along another axis, and warn if they may."""
    if margins and margins.across.step:
        return ""
    shape, smooth = window.shape, Smoothness(window)
    timed = bool(margins and margins.time_column) and not smooth.exceeds(-1, 0)
    if timed or smooth.exceeds(0, -1):
        raise _question(stored, shape, margins is not None, smooth, request)
    if len(shape) == 2:
        many_squares = request.files >= FEWEST_OBSERVATIONS and shape[0] == shape[1]
        both_ways = not request.alone and smooth.along(0, 1) > smooth.chance
        if (many_squares or both_ways) and not smooth.exceeds(1, 0):
            return (
                "Each row was taken for an observation, but the file looks like one image. Give "
                "--axes sample,sample if it is, or --axes observation,sample if not."
            )
        return ""
    return order_doubt(shape, smooth, by_custom=request.alone)


def _question(
    stored: StoredArray, shape: tuple[int, ...], table: bool, smooth: Smoothness, request: Request
) -> InputError:
    along = "down the columns" if table else "along the first axis"
    evidence = (
        f"its values run on smoothly {along}"
        if smooth.exceeds(0, -1)
        else "it has a column of times"
    )
    further = ""
    if len(shape) == 3:
        roles = ",".join(likely_roles(shape, smooth))
        further = f" If one axis holds channels, say which, as with --axes {roles}."
    elif len(shape) == 2 and not request.alone:
        further = (
            " If each file is one observation, give --axes sample,channel for a channel in each "
            "column, or --axes sample,sample for an image."
        )
    return InputError(
        f"{stored.source} has the shape {shape} and {evidence}, so its observations are probably "
        f"{'in columns' if table else 'along the last axis'}. Add --transpose if there are "
        f"{shape[-1]:,} observations, or --no-transpose if there are {shape[0]:,}.{further}"
    )
