"""Channels that have no say in the shifts, and are aligned by those that the others give."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fmra.api.unshifting import unshifted
from fmra.data.blocks import row_blocks
from fmra.data.mne_labels import MneOrigin
from fmra.estimators.problem import Z_95
from fmra.model.arrays import Array
from fmra.moments.averages import Summary
from fmra.moments.observations import Observations
from fmra.results.types import Result


@dataclass(frozen=True)
class SomeChannels:
    """These channels of anything that slices along its first axis."""

    source: Any
    channels: Sequence[int]

    @property
    def shape(self) -> tuple[int, ...]:
        return self.source.shape[0], len(self.channels), *self.source.shape[2:]

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.source.dtype

    def __getitem__(self, rows: slice) -> Array:
        return self.source[rows][:, self.channels]


def steering_part(values: Any, origin: MneOrigin | None) -> Any:
    """The channels that are to be fitted."""
    if origin is None or len(steering := origin.labels.steering) == len(origin.labels.good):
        return values
    return SomeChannels(values, steering)


def on_all_channels(fitted: Array, origin: MneOrigin | None) -> Array:
    """Values for the channels of the `steering_part`, with zeros for the others."""
    if origin is None or len(steering := origin.labels.steering) == len(origin.labels.good):
        return fitted
    whole = np.zeros((len(origin.labels.good), *fitted.shape[1:]))
    whole[steering] = fitted
    return whole


def with_carried(result: Result, values: Any, origin: MneOrigin, shifts: Array | None) -> Result:
    """A result of the `steering_part` of ``values``, with the other channels put back.

    ``shifts`` (N, d) are in samples, and NaN for the observations that the result leaves out.
    """
    if shifts is None:
        shifts = np.zeros((values.shape[0], len(result.axes)))
        shifts[list(result.left_out)] = np.nan
    unmoved = 0 * shifts

    def average(chunks: Iterable[Array], by: Array) -> Summary:
        return Summary.of(unshifted(chunks, by, result.periodic))

    labels = origin.labels
    result = replace(result, mne_labels=labels, selection=origin.selection)
    if (bad := origin.bad_values) is not None:
        aligned = average((block for _, block in row_blocks(bad)), shifts)
        result = replace(result, bad_signal=np.nan_to_num(aligned.mean))
    carried = [index for index in range(len(labels.good)) if index not in labels.steering]
    if not carried:
        return result

    rows = Observations(SomeChannels(values, carried), channels=True, gaps=True)
    aligned, plain = (average(rows.chunks("aligning"), by) for by in (shifts, unmoved))
    # All the shifts may have one sign, and then no aligned observation reaches one of the ends.
    signal = np.where(np.isnan(aligned.mean), plain.mean, aligned.mean)
    error = np.where(np.isnan(aligned.mean), plain.standard_error, aligned.standard_error)

    def merged(fitted: Array, rest: Array) -> Array:
        whole = on_all_channels(fitted, origin)
        whole[carried] = rest
        return whole

    return replace(
        result,
        signal=merged(result.signal, signal),
        lower=merged(result.lower, signal - Z_95 * error),
        upper=merged(result.upper, signal + Z_95 * error),
        mean=merged(result.mean, plain.mean),
        fixed=None if result.fixed is None else on_all_channels(result.fixed, origin),
    )
