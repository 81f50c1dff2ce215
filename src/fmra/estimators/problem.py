"""What every estimator is given, and what it gives back."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from fmra.errors import InputError
from fmra.estimators.paper.kernels import Kernel, sinc
from fmra.model.arrays import Array
from fmra.model.design import Design, Effect
from fmra.model.grid import Grid
from fmra.model.noise import Noise
from fmra.moments.averages import Summary
from fmra.moments.lag_sums import LagSums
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

    `fmra.recover` describes the options. ``batches`` are the lag sums of the jackknife's batches,
    if they were gathered while the observations were screened.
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
    periodic: bool = False
    amplitudes: bool | None = None
    fixed: bool | None = None
    design: Design | None = None
    ordered: bool | None = None
    reference: int | None = None
    seed: int = 0
    workers: int = 1
    batches: list[LagSums] | None = None

    def without(self, absent: Array) -> Self:
        """Without the observations at these ascending positions."""
        if not len(absent):
            return self
        if self.reference in absent:
            raise InputError(
                "The reference observation is left out, as flat, missing or an artefact; choose "
                "another."
            )
        kept = np.delete(np.arange(self.data.n), absent)
        return replace(
            self,
            data=self.data.without(absent),
            design=self.design and self.design.only(kept),
            reference=self.reference and int(np.searchsorted(kept, self.reference)),
            batches=None,
        )


@dataclass(frozen=True, eq=False)
class Estimate:
    """A signal, the half-width of its 95% band, and what else the method learned.

    Fields are those of `fmra.Result`, with lengths in the unit of the spacing. The shift law is
    the probability of each point of the mesh of ``shift_axes``; ``shifts`` has shape (N, d), and
    ``jitter`` (3, d) holds the spread and the ends of its interval. ``chosen`` is the method that
    `auto` ran and its reason. ``baseline_half_width`` is a further part of the band that says
    nothing against the shape. The ``effects`` on shifts are in samples.
    """

    signal: Array
    half_width: Array
    summary: Summary
    noise: Noise
    shift_axes: tuple[Array, ...] | None = None
    shift_law: Array | None = None
    shifts: Array | None = None
    shift_errors: Array | None = None
    amplitudes: Array | None = None
    fixed: Array | None = None
    jitter: Array | None = None
    gain: tuple[float, float] | None = None
    model: dict[str, Array] | None = None
    settings: dict[str, float] = field(default_factory=dict)
    doubts: tuple[str, ...] = ()
    chosen: tuple[str, str] | None = None
    left_out: tuple[int, ...] = ()
    baseline_half_width: Array | float = 0.0
    converged: bool | None = None
    history: Array | None = None
    ordered: bool = False
    effects: tuple[Effect, ...] = ()

    def among(self, absent: Array) -> Self:
        """The estimate as one of more observations, of which those at ``absent`` were left out."""
        if not len(absent):
            return self
        rows = {name: getattr(self, name) for name in ("shifts", "shift_errors", "amplitudes")}
        padded: dict[str, Any] = {
            name: with_blanks(values, absent) for name, values in rows.items() if values is not None
        }
        inner = np.array(self.left_out, int)
        inner += np.searchsorted(absent - np.arange(len(absent)), inner, side="right")
        return replace(self, left_out=tuple(np.union1d(inner, absent).tolist()), **padded)


def with_blanks(rows: Array, absent: Array, blank: float = np.nan) -> Array:
    """The rows, with a blank one at each of the ascending positions ``absent``."""
    return np.insert(rows, absent - np.arange(len(absent)), blank, axis=0)
