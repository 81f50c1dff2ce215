"""What a result comes to, in the words that the summary, the picture and the report share."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from fmra.data.units import prefixed
from fmra.estimators.checks.doubts import NO_SIGNAL
from fmra.results.columns import axis_names, axis_units, channel_labels
from fmra.results.detection import Detection
from fmra.results.fields import member_name
from fmra.results.types import Decomposition, Outcome, Result

# A gain of this many standard errors is seldom chance.
_CLEAR_ERRORS = 2
_PAIRS_LISTED = 6


@dataclass(frozen=True)
class Peak:
    """The sample at which the signal is furthest from its baseline, the median of its channel."""

    index: tuple[int, ...]
    channel: int | None
    place: tuple[float, ...]


def peak(result: Result) -> Peak:
    """Find the peak, which may be a trough."""
    shifted = tuple(range(-len(result.axes), 0))
    height = np.abs(result.signal - np.median(result.signal, axis=shifted, keepdims=True))
    if result.steering:  # the other channels may be in any unit
        height[np.setdiff1d(range(len(height)), result.steering)] = 0
    flat = np.argmax(np.nan_to_num(height))
    index = tuple(map(int, np.unravel_index(flat, height.shape)))
    place = tuple(float(axis[index[at]]) for axis, at in zip(result.axes, shifted, strict=True))
    return Peak(index, index[0] if result.channels else None, place)


def chief(outcome: Outcome | Detection) -> Result:
    """The result that stands for all: the commonest class, or the largest component."""
    if isinstance(outcome, Decomposition):
        return max(outcome.results, key=lambda each: float(np.abs(each.signal).max()))
    return outcome if isinstance(outcome, Result) else outcome.results[0]


def jitter_words(result: Result) -> str | None:
    """The shifts' spread with its interval, or that there is none; None if it is unknown."""
    if result.jitter is None or result.jitter_interval is None:
        return None
    parts = []
    for name, unit, spread, (low, high) in zip(
        axis_names(result), length_units(result), result.jitter, result.jitter_interval, strict=True
    ):
        unit, factor = prefixed(high, unit)
        spread, low, high, unit = factor * spread, factor * low, factor * high, f" {unit}".rstrip()
        words = f"s.d. {spread:.3g}{unit} (95% interval {low:.3g} to {high:.3g})"
        if low == 0:
            words = f"none detected (s.d. below {high:.3g}{unit})"
        parts.append(words if len(result.axes) == 1 else f"along {name}, {words}")
    return "; ".join(parts)


def length_units(result: Result) -> list[str]:
    """The unit of each axis. A spacing other than 1 may be in one that only the user knows."""
    counted = result.axis_names is None and set(result.spacing) == {1}
    return [unit or ("samples" if counted else "") for unit in axis_units(result)]


def gain_is_clear(result: Result) -> bool | None:
    """Whether the shifts help to predict held-out observations; None if that was not tried."""
    if result.held_out_gain is None or result.held_out_error is None:
        return None
    clear = result.held_out_gain > _CLEAR_ERRORS * result.held_out_error
    return clear and NO_SIGNAL not in result.warnings


def gain_words(result: Result) -> str | None:
    """The held-out gain and what it means; None if there is none."""
    if (clear := gain_is_clear(result)) is None:
        return None
    if NO_SIGNAL in result.warnings:
        return "failed, since no signal was detected"
    return (
        f"shifts predict held-out observations {'better' if clear else 'no better'} than none: "
        f"gain {result.held_out_gain:z.3g} +/- {result.held_out_error:.2g} nats each"
    )


def model_words(result: Result) -> str | None:
    """The terms that the model has beside the signal and its shifts; None if it has none."""
    terms = ["shifts that wrap round"] if result.periodic else []
    if result.ordered:
        terms.append("shifts that drift")
    if result.amplitudes is not None and np.isfinite(result.amplitudes).any():
        terms.append(f"amplitudes that vary by {np.nanstd(result.amplitudes):.0%}")
    if result.fixed is not None:
        terms.append("a fixed part")
    return ", ".join(terms) or None


def parts_words(decomposition: Decomposition) -> str:
    """How many components there are, and what one more would have gained."""
    count, gains = len(decomposition.results), decomposition.held_out_gains
    words = f"{count} moving, and {'none' if decomposition.fixed is None else 'one'} fixed"
    if len(gains):
        tried = ", ".join(f"{gain:z.2g} +/- {error:.1g}" for gain, error in gains)
        words += f"; each that was tried gained {tried} nats for a held-out observation"
    return words


def peak_words(result: Result) -> str:
    """The height and the place of a trace's peak."""
    found = peak(result)
    unit, factor = prefixed(abs(height := float(result.signal[found.index])), result.units or "")
    place = f"{found.place[0]:.4g} {length_units(result)[0]}".strip()
    words = f"peak {factor * height:.3g} {unit}".strip() + f" at {place}"
    return words + ("" if found.channel is None else f" on {channel_labels(result)[found.channel]}")


def correlation_words(decomposition: Decomposition) -> str:
    """The pairs of components whose shifts correlate most, as ``0.62 (0 and 2)``."""
    matrix = decomposition.correlations
    pairs = sorted(combinations(range(len(matrix)), 2), key=lambda pair: -abs(matrix[pair]))
    return ", ".join(f"{matrix[a, b]:z.2f} ({a} and {b})" for a, b in pairs[:_PAIRS_LISTED])


def events_words(detection: Detection) -> str:
    """How many events were found, and how surely."""
    within = f"in a record of {detection.duration:,.6g} {detection.time_unit}".strip()
    if not detection.results:
        return f"no events {within}"
    return (
        f"{len(detection.times):,} events listed and {detection.count:,.0f} expected {within}; "
        f"{detection.gain:,.0f} nats more evidence than for noise alone"
    )


def class_words(detection: Detection, label: int) -> str:
    """One class's count, peak, usual gap and precision in time."""
    result, own = detection.results[label], detection.labels == label
    unit = f" {detection.time_unit}".rstrip()
    height = (result.signal - np.median(result.signal, axis=-1, keepdims=True))[peak(result).index]
    parts = [f"about {detection.counts[label]:,.0f}", f"peak {height:.3g} {result.units or ''}"]
    if own.sum() > 1:
        parts.append(f"median gap {np.median(np.diff(detection.times[own])):.3g}{unit}")
        parts.append(f"median time error {np.median(detection.time_errors[own]):.2g}{unit}")
    return ", ".join(map(str.strip, parts))


def effect_words(result: Result) -> list[str]:
    """A line for each effect, as ``task=hard: shift +6.1 ms (4.2 to 8), p = 0.0003``."""
    found = []
    for effect in result.effects:
        size, factor = f"times {effect.estimate:.3g}", 1.0
        if effect.on.startswith("shift"):
            unit = length_units(result)[int(effect.on.removeprefix("shift") or 1) - 1]
            unit, factor = prefixed(max(-effect.low, effect.high), unit)
            size = f"{factor * effect.estimate:+.3g} {unit}".strip()
        each = " for each unit" * (effect.covariate in (result.covariates or ()))
        found.append(
            f"{effect.covariate}: {effect.on} {size}{each} (95% interval {factor * effect.low:.3g} "
            f"to {factor * effect.high:.3g}), {p_words(effect.p_value)}"
        )
    return found


def p_words(p_value: float) -> str:
    """Far in its tail, a p-value rests on the approximation alone."""
    return "p < 0.0001" if p_value < 1e-4 else f"p = {p_value:.2g}"


def doubts(outcome: Outcome) -> list[str]:
    """Every warning once. One that only some classes or components have names them."""
    if isinstance(outcome, Result):
        return list(outcome.warnings)
    classes = {text: list[str]() for text in outcome.warnings}
    for label, result in enumerate(outcome.results):
        for text in result.warnings:
            if text not in outcome.warnings:
                classes.setdefault(text, []).append(str(label))
    kind = member_name(outcome).capitalize()
    return [
        f"{kind} {', '.join(labels)}: {text}" if 0 < len(labels) < len(outcome.results) else text
        for text, labels in classes.items()
    ]
