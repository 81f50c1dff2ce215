"""What every estimator is given, and what it gives back."""

from dataclasses import dataclass, field

from fmra.estimators.paper.kernels import Kernel, sinc
from fmra.model.arrays import Array
from fmra.model.grid import Grid
from fmra.model.noise import Noise
from fmra.moments.averages import Summary
from fmra.moments.observations import Observations

Z_95 = 1.959964
"""The half-width of a 95% interval, in standard deviations of a normal law."""

NOT_CONVERGED = (
    "The fit did not converge, so the estimate and its band are rough; give max_shift, support "
    "or the noise, or collect more observations."
)


@dataclass(frozen=True, eq=False)
class Problem:
    """Observations and the caller's choices; None asks the estimator to choose from the data.

    `fmra.recover` describes the options.
    """

    data: Observations
    grid: Grid
    noise: Noise | None = None
    bandwidth: float | None = None
    regularization: float | None = None
    threshold: float | None = None
    zero_window: float | None = None
    kernel: Kernel = sinc
    support: tuple[tuple[float, float], ...] | None = None
    max_shift: tuple[float, ...] | None = None
    seed: int = 0


@dataclass(frozen=True, eq=False)
class Estimate:
    """A signal, the half-width of its 95% band, and what else the method learned.

    The shift law is the probability of each point of the mesh of ``shift_axes``; ``shifts`` has
    shape (N, d). Both are in the unit of the spacing. ``chosen`` is the method that `auto` picked
    and its reason, and ``left_out`` the positions of the observations that it did not use.
    ``baseline_half_width`` is a further part of the band that says nothing against the shape.
    """

    signal: Array
    half_width: Array
    summary: Summary
    noise: Noise
    shift_axes: tuple[Array, ...] | None = None
    shift_law: Array | None = None
    shifts: Array | None = None
    settings: dict[str, float] = field(default_factory=dict)
    doubts: tuple[str, ...] = ()
    chosen: tuple[str, str] | None = None
    left_out: tuple[int, ...] = ()
    baseline_half_width: float = 0.0
