"""From a fit of events, in samples and scaled values, to a `Detection` in the record's units."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fmra.estimators.problem import NOT_CONVERGED, Z_95
from fmra.events.listing import Listing, list_events
from fmra.events.loop import Fit
from fmra.events.profile import profile
from fmra.events.search import Found
from fmra.model.arrays import Array
from fmra.model.noise import StationaryNoise
from fmra.results.detection import Detection
from fmra.results.types import Result

NOTHING = (
    "No events were found: the record cannot be told from noise. Check that length is about an "
    "event's, in the unit of the spacing, or give a longer record or a template."
)
FEWER = "The record supports only {found} of the {asked} classes asked for."
FAINT = (
    "Most events{of} are too faint to list: {listed:,} of about {count:,.0f} are more likely than "
    "not. The shape rests on them all."
)
CROWDED = (
    "{share:.0%} of the gaps{of} are near the least allowed, {least:.3g}, so closer events were "
    "probably missed. Give a shorter length."
)
CLOCKWORK = (
    "The events{of} keep to a clock with a period of {period:.4g}, as mains hum or a stimulus "
    "does. Check that they are what you seek."
)
NARROW = (
    "The events{of} stand out of the noise in little more than one sample, and have no rhythm. "
    "Strongly skewed noise looks the same; try a stretch that has no events."
)
FLAT = "Left out the channels that are flat or all missing ({})."

CROWDED_SHARE, NEAR_THE_LEAST = 0.2, 1.25
"""`CROWDED` is said if that share of the listed gaps are within this factor of the least."""

NARROW_SHARE = 0.6
"""`NARROW` is said if one sample has this share of a whitened shape's energy."""

FEWEST_FOR_A_CLOCK = 100
"""Gaps. With fewer, a free rhythm has not drifted enough to be told from `CLOCKWORK`."""

EXCERPT_GAPS, EXCERPT_LENGTHS = 8, (16, 64)
"""The excerpt holds about so many events, within these bounds on its length in events' lengths."""

# The peak is placed to one part in this many of a sample.
_PEAK_STEPS = 32
# The laws of the gaps are given up to this many of the longest mean gap, at so many points.
_GAP_REACH, _GAP_POINTS = 4, 512


def reported(found: Found, asked: int, templates: Sequence[Result]) -> Detection:
    """Classes are ordered by their counts, or as the ``templates`` are."""
    fit, record = found.fit, found.fit.data.recording
    step, classes = record.spacing or 1.0, range(len(fit.model.trains))
    anchors = [_zero_of(templates[k]) if templates else _peak(fit, k) for k in classes]
    listings = list_events(fit, anchors) if classes else []
    order = sorted(classes, key=lambda k: k if templates else -listings[k].expected)
    results = [_result(fit, k, anchors[k], listings[k]) for k in order]
    if templates:
        results = list(map(_as_given, results, templates))

    def joined(name: str) -> Array:
        return np.concatenate([np.empty(0), *(getattr(listings[k], name) for k in order)])

    times = joined("times")
    rank = np.argsort(times, kind="stable")
    labels = np.repeat(classes, [len(listings[k].times) for k in order]).astype(int)
    gap_grid, gap_laws = _gap_laws(fit, order)
    span = _excerpt(fit, times[rank])
    return Detection(
        results=tuple(results),
        times=times[rank] * step,
        time_errors=joined("time_errors")[rank] * step,
        probabilities=joined("probabilities")[rank],
        amplitudes=joined("amplitudes")[rank],
        labels=labels[rank],
        counts=np.array([listings[k].expected for k in order]),
        gap_grid=gap_grid * step,
        gap_laws=gap_laws / step,
        gain=found.gain,
        duration=record.samples * step,
        spacing=step,
        time_unit=record.time_unit or ("samples" if record.spacing is None else ""),
        excerpt=record.read(span.start, span.stop),
        excerpt_start=span.start * step,
        units=record.units,
        channel_names=record.channel_names,
        warnings=tuple(_doubts(fit, asked, order, listings)),
    )


def _peak(fit: Fit, index: int) -> float:
    """The position at which a shape is furthest from zero, in the record's own units."""
    basis = fit.model.basis
    positions = np.arange(1, basis.length * _PEAK_STEPS) / _PEAK_STEPS
    shape = fit.data.scale * fit.model.trains[index].shape
    coarse = positions[:: _PEAK_STEPS // 4]
    near = coarse[np.abs(basis.at(coarse) @ shape.T).max(axis=1).argmax()]
    positions = positions[np.abs(positions - near) < 1]
    return float(positions[np.abs(basis.at(positions) @ shape.T).max(axis=1).argmax()])


def _zero_of(template: Result) -> float:
    """The position of time 0 in a template, whose sample j is at j + 1 / 2."""
    return 0.5 - float(template.axes[0][0]) / template.spacing[0]


def _result(fit: Fit, index: int, anchor: float, listing: Listing) -> Result:
    data, model, record = fit.data, fit.model, fit.data.recording
    train, step, length = model.trains[index], record.spacing or 1.0, model.basis.length
    signal, variance, mean, baseline = profile(fit, index, anchor % 1)
    half_width = Z_95 * np.sqrt(variance)

    def in_units(values: Array) -> Array:
        whole = np.repeat(data.level, length, axis=1)
        whole[data.live] += data.scale * values
        return whole if record.channels else whole[0]

    lags = np.mean(data.scale**2 * model.noise.autocovariances(length), axis=0)
    return Result(
        signal=in_units(signal),
        grid=(np.arange(length) - int(anchor)) * step,
        lower=in_units(signal - half_width),
        upper=in_units(signal + half_width),
        mean=in_units(mean),
        spacing=(step,),
        n=round(listing.expected),
        method="detect",
        reason="the events' times are summed out",
        noise=StationaryNoise(np.append(lags[:0:-1], lags)),
        noise_estimated=True,
        converged=fit.settled,
        history=np.array(fit.history),
        channels=record.channels,
        channel_names=record.channel_names,
        units=record.units,
        axis_names=("time",) if record.time_unit else None,
        axis_units=(record.time_unit,) if record.time_unit else None,
        settings={
            "length": length * step,
            "least_gap": train.gaps.least * step,
            "amplitude_spread": train.spread,
            "baseline": (data.level[data.live] + data.scale * baseline[:, None]).ravel().tolist(),
        },
    )


def _as_given(result: Result, template: Result) -> Result:
    own = {name: getattr(template, name) for name in ("signal", "lower", "upper")}
    shaped = {name: values.reshape(result.signal.shape) for name, values in own.items()}
    return replace(result, grid=template.grid, reason="its shape is the template's", **shaped)


def _gap_laws(fit: Fit, order: list[int]) -> tuple[Array, Array]:
    width = fit.model.basis.cell_width
    laws = [fit.model.trains[k].gaps.on_cells(width) for k in order]
    if not laws:
        return np.empty(0), np.empty((0, 0))
    cells = np.linspace(0, _GAP_REACH * max(law.mean for law in laws), _GAP_POINTS)
    return cells * width, np.array([law.density(cells) for law in laws]) / width


def _excerpt(fit: Fit, times: Array) -> range:
    """A piece about the middle event, or of the middle stretch."""
    data, middle = fit.data, fit.data.spans[len(fit.data.spans) // 2]
    gap = np.median(np.diff(times)) if len(times) > 1 else np.inf
    size = int(np.clip(EXCERPT_GAPS * gap, *np.multiply(EXCERPT_LENGTHS, data.length)))
    centre = int(times[len(times) // 2]) if len(times) else middle[len(middle) // 2]
    start = max(min(centre - size // 2, data.recording.samples - size), 0)
    return range(start, min(start + size, data.recording.samples))


def _doubts(fit: Fit, asked: int, order: list[int], listings: list[Listing]) -> list[str]:
    record, found = fit.data.recording, []
    if not fit.data.live.all():
        names = np.array(record.channel_names or range(record.count))[~fit.data.live]
        found.append(FLAT.format(", ".join(map(str, names))))
    if not order:
        return [*found, NOTHING]
    if len(order) < asked:
        found.append(FEWER.format(found=len(order), asked=asked))
    if not fit.settled:
        found.append(NOT_CONVERGED.partition(";")[0] + "; a template or a longer record may help.")
    for label, k in enumerate(order):
        of, listing = f" of class {label}" * (len(order) > 1), listings[k]
        if 2 * len(listing.times) < listing.expected:
            found.append(FAINT.format(of=of, listed=len(listing.times), count=listing.expected))
        least = fit.model.trains[k].gaps.least
        share = np.sum(np.diff(listing.times) < NEAR_THE_LEAST * least) / max(listing.expected, 1)
        if share > CROWDED_SHARE:
            found.append(CROWDED.format(share=share, of=of, least=least * (record.spacing or 1)))
        if fit.model.is_impulse(k, NARROW_SHARE):
            found.append(NARROW.format(of=of))
        if period := _clock_period(listing.times):
            found.append(CLOCKWORK.format(of=of, period=period * (record.spacing or 1)))
    return found


def _clock_period(times: Array) -> float | None:
    """The period, if the events keep to a clock: a free rhythm drifts from one by far more than
    one gap varies."""
    gaps = np.diff(times)
    if len(gaps) < FEWEST_FOR_A_CLOCK or np.ptp(np.quantile(gaps, [0.25, 0.75])) > gaps.mean() / 8:
        return None
    ticks = np.append(0, np.cumsum(np.rint(gaps / np.median(gaps))))
    period, start = np.polyfit(ticks, times, 1)
    drift = times - start - period * ticks
    return float(period) if drift.std() <= np.diff(drift).std() else None
