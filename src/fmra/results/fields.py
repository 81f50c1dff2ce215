"""What results hold. `fmra.results.types` describes each field, and adds the conversions.

Tables and conversions are built from these, so that the public types can import them.
"""

from dataclasses import dataclass, field

from fmra.data.mne_labels import MneLabels
from fmra.model.arrays import Array
from fmra.model.design import Effect
from fmra.model.grid import axes_of
from fmra.model.noise import Noise


@dataclass(frozen=True, eq=False, kw_only=True)
class ResultFields:
    """The fields of `fmra.Result`."""

    signal: Array = field(repr=False)
    grid: Array | tuple[Array, ...] = field(repr=False)
    lower: Array = field(repr=False)
    upper: Array = field(repr=False)
    mean: Array = field(repr=False)
    spacing: tuple[float, ...]
    n: int
    left_out: tuple[int, ...] = field(default=(), repr=False)
    method: str
    reason: str
    noise: Noise
    noise_estimated: bool
    shift_grid: Array | tuple[Array, ...] | None = field(default=None, repr=False)
    shift_law: Array | None = field(default=None, repr=False)
    shifts: Array | None = field(default=None, repr=False)
    shift_errors: Array | None = field(default=None, repr=False)
    jitter: tuple[float, ...] | None = None
    jitter_interval: tuple[tuple[float, float], ...] | None = None
    held_out_gain: float | None = None
    held_out_error: float | None = None
    converged: bool | None = None
    history: Array | None = field(default=None, repr=False)
    ordered: bool = False
    effects: tuple[Effect, ...] = ()
    covariates: dict[str, Array] | None = field(default=None, repr=False)
    amplitudes: Array | None = field(default=None, repr=False)
    fixed: Array | None = field(default=None, repr=False)
    channels: bool = False
    periodic: bool = False
    channel_names: tuple[str, ...] | None = None
    units: str | None = None
    axis_names: tuple[str, ...] | None = None
    axis_units: tuple[str, ...] | None = None
    selection: Array | None = field(default=None, repr=False)
    mne_labels: MneLabels | None = field(default=None, repr=False)
    bad_signal: Array | None = field(default=None, repr=False)
    model: dict[str, Array] | None = field(default=None, repr=False)
    settings: dict[str, object] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()

    @property
    def axes(self) -> tuple[Array, ...]:
        """``grid`` as a tuple, in any number of dimensions."""
        return axes_of(self.grid)

    @property
    def steering(self) -> list[int] | None:
        """The positions of the channels that decided the shifts; None if all did."""
        if self.mne_labels is None or not self.channels:
            return None
        steering = self.mne_labels.steering
        return steering if len(steering) < len(self.signal) else None


@dataclass(frozen=True, eq=False, kw_only=True)
class SeparationFields:
    """The fields of `fmra.Separation`."""

    results: tuple[ResultFields, ...]
    weights: Array
    labels: Array = field(repr=False)
    probabilities: Array = field(repr=False)
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False, kw_only=True)
class DecompositionFields:
    """The fields of `fmra.Decomposition`."""

    results: tuple[ResultFields, ...]
    fixed: Array | None = field(repr=False)
    baseline: Array = field(repr=False)
    held_out_gains: Array = field(repr=False)
    warnings: tuple[str, ...] = ()


OutcomeFields = ResultFields | SeparationFields | DecompositionFields


def first_class(outcome: OutcomeFields) -> ResultFields:
    """The one result, or the first of several, whose axes and labels they all share."""
    return outcome if isinstance(outcome, ResultFields) else outcome.results[0]


def member_name(outcome: OutcomeFields) -> str:
    """What each of its results is."""
    return "component" if isinstance(outcome, DecompositionFields) else "class"
