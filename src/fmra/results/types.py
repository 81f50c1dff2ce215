"""The results of a recovery, a separation and a decomposition, and of locating observations."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple, cast

import numpy as np

from fmra.model.arrays import TINY, Array
from fmra.model.grid import Grid
from fmra.results import columns, conversions
from fmra.results.fields import DecompositionFields, OutcomeFields, ResultFields, SeparationFields


class _Convertible:
    """The ways into other libraries, which are imported only when they are asked for."""

    def to_dataframe(self, rows: str = "samples") -> Any:
        """A ``pandas.DataFrame`` with a row for each sample, observation or effect.

        ``"samples"`` holds the estimate and its band, ``"observations"`` the shifts, and
        ``"effects"`` those of the covariates. The names and units are in its ``attrs``.
        """
        return conversions.to_dataframe(cast(OutcomeFields, self), rows)

    def to_xarray(self) -> Any:
        """An ``xarray.Dataset`` of the estimate and the shifts, on the input's own axes."""
        return conversions.to_xarray(cast(OutcomeFields, self))


@dataclass(frozen=True, eq=False, kw_only=True)
class Result(ResultFields, _Convertible):
    """An estimate of the signal, in the data's units and at the mean shift.

    Attributes
    ----------
    signal
        The estimate, shaped as one observation: the part that moves, at the mean amplitude, with
        any constant baseline.
    grid
        The samples' positions: the input's own, or else ``(arange(J) - J // 2) * spacing``. In
        2-D and 3-D, a tuple of them.
    lower, upper
        A pointwise 95% band.
    mean
        The plain mean of the observations used.
    spacing
        The distance between samples along each axis.
    n, left_out
        The number of observations used, and the positions, counting from 0, of any that were left
        out as empty, flat or artefacts.
    method, reason
        The method that made the estimate, and why it was used.
    noise, noise_estimated
        The noise used, and whether it came from the observations themselves.
    shift_grid, shift_law
        Shifts, laid out as ``grid`` is, and the probability of each; None where the method
        learns no law.
    shifts
        Each observation's shift, of shape (N,) or (N, d): observation i is the signal at
        ``t - shifts[i]``. NaN for one left out, and None where the method has none.
    shift_errors
        Each shift's posterior standard deviation, shaped as ``shifts``.
    jitter, jitter_interval
        The shifts' standard deviation along each axis, and its 95% interval. An interval that
        starts at zero means that no jitter was detected.
    held_out_gain, held_out_error
        How much better than a model with no shifts the fit predicts observations that it did not
        see, in nats for each observation, and the standard error of that.
    converged, history
        Whether the fit settled, and its objective at each iteration; None where the method does
        not report them.
    ordered
        Whether the shifts were taken to drift from one observation to the next.
    effects, covariates
        An `Effect` for each thing that a covariate may change; and the covariates by name, with
        NaN or an empty text for a missing value, or None.
    amplitudes
        Each observation's scale, of mean 1; None if the model has none.
    fixed
        The part that stays put, shaped as ``signal``; None if the model has none.
    channels, periodic
        Whether the first axis of ``signal`` holds channels, and whether shifts wrap round.
    channel_names, units, axis_names, axis_units
        The input's labels for the channels, the values and each shifted axis, or None.
    selection
        For MNE's epochs, each one's number among the events, as ``Epochs.selection`` has it.
    mne_labels, bad_signal
        For data from MNE, what `to_evoked` needs: the channels' types and the baseline, and the
        aligned average of each bad channel. Channels that ``Epochs.average()`` leaves out, such as
        EOG, have no say in the shifts, and their rows of ``signal`` are aligned averages.
    model
        The fitted model as named arrays, which `locate` reads; None where the method has none.
    settings
        The values that the method ran with, given or chosen.
    warnings
        Doubts about the estimate.
    """

    def to_evoked(self, info: Any = None, picks: Any = None) -> Any:
        """The signal of traces as an ``mne.Evoked``, in seconds and in volts or teslas.

        For data from MNE it has the channels, the bad channels and the baseline that
        ``Epochs.average()`` gives; ``picks`` chooses others, as there. Give the ``info`` of the
        epochs to put back the sensors' positions, which a saved result lacks.
        """
        return conversions.to_evoked(self, info, picks)


@dataclass(frozen=True, eq=False, kw_only=True)
class Separation(SeparationFields, _Convertible):
    """Observations sorted into classes, each with a shape of its own.

    Attributes
    ----------
    results
        A `Result` for each class, commonest first. Its ``shifts``, ``shift_errors`` and
        ``amplitudes`` have a row for every observation, NaN for those of other classes.
    weights
        The classes' shares, which sum to 1.
    labels
        Each observation's likeliest class, counting from 0; -1 for one left out.
    probabilities
        Shape (N, classes): each observation's probability of each class; NaN for one left out.
    warnings
        Doubts about the separation.
    """

    results: tuple[Result, ...]


@dataclass(frozen=True, eq=False, kw_only=True)
class Decomposition(DecompositionFields, _Convertible):
    """A signal taken apart into components that move separately.

    Attributes
    ----------
    results
        A `Result` for each component, from first to last. Its ``signal`` lies at its own mean
        shift, and has no baseline.
    fixed
        The part that stays put, shaped as an observation; None if the data show none.
    baseline
        Each channel's constant level, shaped to add to an observation.
    held_out_gains
        If the data chose the number of components: a row for each that was tried, with how much
        better it made held-out observations' prediction, in nats each, and the standard error.
    warnings
        Doubts about the decomposition.
    """

    results: tuple[Result, ...]

    @property
    def signal(self) -> Array:
        """The sum of the baseline, the fixed part and the components: an observation with no
        jitter and no noise. MNE's channels that were not decomposed have their plain mean."""
        moving = sum(result.signal for result in self.results)
        total = self.baseline + (0 if self.fixed is None else self.fixed) + moving
        first = self.results[0]
        if first.steering is None:
            return total
        return np.where(np.isin(range(len(total)), first.steering)[:, None], total, first.mean)

    @property
    def correlations(self) -> Array:
        """Of the components' shifts with one another. The shifts' errors bring them nearer zero."""
        shifts = np.array([result.shifts for result in self.results])
        shifts = shifts[:, ~columns.left_out(self)]
        shifts -= shifts.mean(axis=1, keepdims=True)
        shifts /= np.linalg.norm(shifts, axis=1, keepdims=True) + TINY
        return shifts @ shifts.T


class Location(NamedTuple):
    """What `locate` finds for each observation, laid out as the same fields of `Result` are."""

    shifts: Array
    shift_errors: Array
    amplitudes: Array | None


Outcome = Result | Separation | Decomposition
"""What can be saved and drawn."""


def classes_of(outcome: Outcome) -> tuple[Result, ...]:
    """The results of a separation or a decomposition, or the one result. They share their axes and
    labels."""
    return (outcome,) if isinstance(outcome, Result) else outcome.results


def with_all_shifts(outcome: Result | Separation) -> Result:
    """A result by which to align every observation, each to the signal of its own class."""
    if isinstance(outcome, Result):
        return outcome
    merged: dict[str, Any] = {
        name: columns.per_observation(outcome, name) for name in columns.PER_OBSERVATION
    }
    absent = tuple(np.flatnonzero(columns.left_out(outcome)).tolist())
    return replace(
        outcome.results[0], n=len(outcome.labels) - len(absent), left_out=absent, **merged
    )


def centred_grid(result: Result) -> Grid:
    """The result's window about zero, whatever positions the input gave it."""
    return Grid(tuple(map(len, result.axes)), result.spacing)
