"""For each lemma or theorem, the rows that one run adds to the table.

A row has the error, the rate that is promised for it, the errors of the two controls, and the
grid's own bias: the error that is left with exact moments and no floor under Psi.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np

from fmra.estimators.paper import kotlarski, kotlarski_zeros
from fmra.estimators.paper.kernels import sinc
from fmra.estimators.paper.psi import Psi, Transform, default_padding
from fmra.model.arrays import Array
from fmra.model.grid import Grid, offsets
from fmra.model.signals import Signal
from fmra.moments.lag_sums import LagSums
from fmra.workflow.study import scoring
from fmra.workflow.study.bounds.errors import PADDING, Truth, zeros_error
from fmra.workflow.study.bounds.rates import RHO, Prescription
from fmra.workflow.study.solvers.lag_sums import deconvolved

Row = dict[str, Any]

# The cut-offs 1 / h that "best h" tries run from here to the grid's highest frequency, 8% apart
# on 256 samples.
_LOWEST_CUTOFF, _CUTOFFS = 4.0, 50
# "Best h and r" also tries the floor at these multiples of the prescribed one.
_FLOOR_FACTORS = (0.01, 0.1, 10, 100)
# With exact moments, power below this share of the peak is rounding.
_ROUNDING = 1e-14
# The threshold for exact moments, over the power that they have at a true zero.
_LIFT_MARGIN = 2
# Windows this much narrower leave an error of about 0.1% of the transform's peak.
_FINER = 16


class Reference:
    """What all the runs of one signal on one grid are compared with."""

    def __init__(self, signal: Signal, grid: Grid, exact: LagSums, tuning: Prescription) -> None:
        self.grid, self.tuning = grid, tuning
        self.exact = Psi.of(exact, grid, PADDING)
        self.truth = Truth.of(signal, grid, self.exact.frequencies[0])
        self.highest = np.pi / grid.cell
        self.bandwidths = tuple(1 / np.geomspace(_LOWEST_CUTOFF, self.highest, _CUTOFFS))
        self.zeros = self.truth.zeros(self.highest) if tuning.threshold else np.zeros(0)
        self._floor = _ROUNDING * self.exact.diagonal.max()
        # Aliasing lifts the power at each zero a little above 0.
        lift = self.exact.diagonal - np.abs(self.truth.transform) ** 2
        at_zeros = np.abs(np.interp(self.zeros, self.truth.frequencies, lift))
        self.exact_threshold = _LIFT_MARGIN * at_zeros.max(initial=self._floor)
        self.silence = self.psi_of(np.zeros(grid.size))
        self.on_grid = cache(self._on_grid)
        self.bias_in_space = cache(
            lambda **tuning: self.in_space(self.on_grid(**tuning), self.bandwidths).error
        )

    @cached_property
    def _finer(self) -> Psi:
        return Psi.of(self.exact.sums, self.grid, _FINER * PADDING)

    def psi_of(self, signal: Array) -> Psi:
        return Psi.of(LagSums.by_fft([signal[None]], signal.shape), self.grid, PADDING)

    def _on_grid(
        self, threshold: float | None = None, zero_window: float | None = None
    ) -> Transform:
        """The transform from exact moments, which has the grid's errors and no others.

        Algorithm 2's windows bring an error of their own, which is not the grid's. So they are made
        narrow on finer frequencies, and the cost of the integral's rule at `zero_window` is added.
        """
        if threshold is None:
            return _transform(self.exact, self._floor, {})

        def at(psi: Psi, width: float | None) -> Transform:
            tuning = {"threshold": threshold, "zero_window": width}
            return _transform(psi, self._floor, tuning)

        coarse = at(self.exact, zero_window)
        windows_own = at(self._finer, zero_window).values - at(self._finer, None).values
        return replace(coarse, values=coarse.values - windows_own[::_FINER])

    def in_space(self, transform: Transform, bandwidths: tuple[float, ...]) -> scoring.Score:
        """The best of these bandwidths. The paper's frequencies are enough for the last step."""
        stride = PADDING // default_padding(self.grid)
        thinned = Transform(self.grid, (transform.padded[0] // stride,), transform.values[::stride])
        estimates = deconvolved(thinned, bandwidths, sinc)
        return scoring.best_of(estimates, self.truth.signal, rescale=False)


@dataclass(frozen=True, eq=False)
class Trial:
    """One run's Psi, with the noise's share taken out, and the N for which it is tuned."""

    reference: Reference
    psi: Psi
    n: float

    def transform(self, tuning: Prescription, factor: float = 1) -> Transform:
        n = self.n
        return _transform(self.psi, factor * tuning.floor / np.sqrt(n), tuning.zero_tuning(n))

    def bandwidth(self, tuning: Prescription) -> float:
        return tuning.bandwidth_at(self.n)

    def exact_tuning(self, tuning: Prescription) -> dict[str, Any]:
        """For exact moments: no threshold that lets in false zeros, but one too low stays so."""
        own = tuning.zero_tuning(self.n)
        if threshold := own.get("threshold"):
            own["threshold"] = min(threshold, self.reference.exact_threshold)
        return own

    def tunings(self, *, fixed: bool) -> Iterator[tuple[str, Prescription]]:
        """The theorems prescribe no bandwidth for a signal that is smoother than any beta."""
        if fixed:
            yield "fixed h", self.reference.tuning.fixed()
        if self.reference.tuning.beta:
            yield "theorem's h", self.reference.tuning

    def control_signals(self) -> dict[str, Array]:
        """The two useless estimates. The next two methods give what follows from them."""
        return {"control_zero": np.zeros(self.psi.grid.size), "control_mean": self.psi.sums.mean}

    def control_psis(self) -> dict[str, Psi]:
        reference = self.reference
        mean = reference.psi_of(self.psi.sums.mean)
        return {"control_zero": reference.silence, "control_mean": mean}

    def control_transforms(self) -> dict[str, Transform]:
        mean, grid = self.psi.sums.mean, self.psi.grid
        padded = np.zeros(PADDING * grid.size)
        padded[offsets(grid.size)] = mean
        plain = Transform(grid, padded.shape, np.fft.rfft(padded) * grid.cell)
        return {"control_zero": replace(plain, values=0 * plain.values), "control_mean": plain}


def psi_rows(trial: Trial) -> Iterator[Row]:
    """The lemma on the concentration of Psi."""
    psis = {"error": trial.psi, "grid_bias": trial.reference.exact, **trial.control_psis()}
    columns = {column: trial.reference.truth.psi_errors(psi) for column, psi in psis.items()}
    for part in columns["error"]:
        yield {"label": part, "rate": RHO, **{name: each[part] for name, each in columns.items()}}


def transform_rows(trial: Trial) -> Iterator[Row]:
    """The theorems on recovery in the Fourier domain. The best h is the one best in space."""
    reference, tuning = trial.reference, trial.reference.tuning
    prescribed, controls = trial.transform(tuning), trial.control_transforms()
    best = reference.bandwidths[reference.in_space(prescribed, reference.bandwidths).index]

    def row(label: str, transform: Transform, bandwidth: float, used: Prescription) -> Row:
        def error(estimate: Transform) -> float:
            return reference.truth.transform_error(estimate, bandwidth)

        exact = reference.on_grid(**trial.exact_tuning(used))
        columns = {"error": error(transform), "grid_bias": error(exact)}
        columns |= {name: error(control) for name, control in controls.items()}
        return {"label": label, "rate": used.rate("transform"), **columns}

    for label, each in trial.tunings(fixed=True):
        transform = prescribed if each.shrinks or not each.threshold else trial.transform(each)
        yield row(label, transform, trial.bandwidth(each), each)
    chosen = {"uses_truth": "bandwidth", "best_bandwidth": best}
    yield row("best h", prescribed, best, tuning) | chosen


def signal_rows(trial: Trial) -> Iterator[Row]:
    """The theorems on recovery in space. Estimates keep their own scale."""
    reference, tuning = trial.reference, trial.reference.tuning
    shared = {
        "rate": tuning.rate("signal"),
        "grid_bias": reference.bias_in_space(**trial.exact_tuning(tuning)),
    }
    for name, control in trial.control_signals().items():
        shared[name] = scoring.best_of(control[None], reference.truth.signal, rescale=False).error
    prescribed = trial.transform(tuning)
    for label, each in trial.tunings(fixed=False):
        score = reference.in_space(prescribed, (trial.bandwidth(each),))
        yield {"label": label, "error": score.error, **shared}
    transforms = [prescribed, *(trial.transform(tuning, factor) for factor in _FLOOR_FACTORS)]
    scores = [reference.in_space(transform, reference.bandwidths) for transform in transforms]
    for label, used, score in (
        ("best h", "bandwidth", scores[0]),
        ("best h and r", "bandwidth regularization", min(scores, key=lambda each: each.error)),
    ):
        chosen = {"uses_truth": used, "best_bandwidth": reference.bandwidths[score.index]}
        yield {"label": label, "error": score.error, **chosen, **shared}


def zeros_rows(trial: Trial) -> Iterator[Row]:
    """The lemma on the perturbation of the zeros."""
    reference, controls = trial.reference, trial.control_psis()

    def row(label: str, tuning: Prescription) -> Row:
        threshold = tuning.zero_tuning(trial.n)["threshold"] or 0

        def error(psi: Psi, threshold: float = threshold) -> float:
            found = kotlarski_zeros.find_zeros(psi, threshold)
            return zeros_error(found, reference.zeros, trial.bandwidth(tuning))

        columns = {"error": error(trial.psi), "rate": tuning.rate("zeros")}
        columns["grid_bias"] = error(reference.exact, trial.exact_tuning(tuning)["threshold"])
        return {"label": label, **columns, **{name: error(psi) for name, psi in controls.items()}}

    return (row(*labelled) for labelled in trial.tunings(fixed=True))


BOUNDS: dict[str, Callable[[Trial], Iterator[Row]]] = {
    "psi": psi_rows,
    "transform": transform_rows,
    "signal": signal_rows,
    "zeros": zeros_rows,
}


def _transform(psi: Psi, floor: float, zero_tuning: dict[str, Any]) -> Transform:
    """By Algorithm 2 if it is tuned, and otherwise by Algorithm 1, with this floor under Psi."""
    regularization = psi.floor(1.0) / floor
    if zero_tuning:
        return kotlarski_zeros.transform(psi, regularization, **zero_tuning)
    return kotlarski.transform(psi, regularization)
