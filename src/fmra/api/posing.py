"""From a caller's arguments to a `Problem`, and from its `Estimate` to a `Result`."""

import logging
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from fmra.api.carried import steering_part, with_carried
from fmra.api.spot_check import SpotCheck
from fmra.api.workers import checked_workers
from fmra.data import Described, described
from fmra.data.covariates import Covariate, covariates_of, design_of
from fmra.data.orientation import axes_doubt, channels_last_doubt
from fmra.errors import InputError
from fmra.estimators import jackknife, screening
from fmra.estimators.checks import doubts
from fmra.estimators.paper import kernels
from fmra.estimators.problem import Estimate, Problem
from fmra.estimators.registry import METHODS, Method, method_for
from fmra.model.arrays import Array
from fmra.model.checks import instance, positive, whole
from fmra.model.design import Effect
from fmra.model.grid import Grid, per_axis, unwrapped
from fmra.model.noise import Noise
from fmra.moments.lag_sums import LagSums, by_blas
from fmra.moments.observations import Observations, Progress
from fmra.results.types import Result

_LOG = logging.getLogger(__name__)

_NOISE_MODELS = (
    "give a model such as fmra.WhiteNoise(sigma), fmra.CovarianceNoise(matrix) or "
    "fmra.estimate_noise(recordings), or leave it out"
)
_BLANK = "that are flat or all missing ({})"
_ARTEFACTS = 'as artefacts, far larger than the rest ({}). Any method but "auto" keeps them'
_SWITCHES = ("channels", "periodic", "amplitudes", "fixed", "ordered")


@dataclass(frozen=True, eq=False)
class Posed:
    """A problem without the ``blank`` observations, its method, and the input's labels."""

    problem: Problem
    name: str
    method: Method
    given: Described
    blank: Array
    settings: dict[str, object]
    covariates: list[Covariate]
    spot_check: SpotCheck

    @classmethod
    def of(
        cls,
        observations: Any,
        name: str,
        spacing: Any,
        noise: Noise | None,
        seed: int,
        workers: int | None,
        progress: Progress | None,
        **options: Any,
    ) -> Self:
        """Check the arguments of `fmra.recover`. Options that are None are left to the data."""
        workers = checked_workers(workers)
        given = described(observations)
        options = {key: value for key, value in options.items() if value is not None}
        for key in set(_SWITCHES) & set(options):
            if not isinstance(options[key], bool | np.bool_):
                raise InputError(f"{key} is {options[key]!r}; give True or False.")
        channels = bool(options.pop("channels", False) or given.channels)
        data = Observations(
            steering_part(given.values, given.mne), progress, channels=channels, gaps=True
        )
        spot_check = SpotCheck(given.values)
        grid = Grid.of(data.window, given.spacing or 1.0 if spacing is None else spacing)
        used = ["channels"] * channels + [
            key for key, value in options.items() if key not in _SWITCHES or value
        ]
        method = method_for(name, grid.shape, used)
        if given.max_shift and "max_shift" in method.options:
            scale = grid.spacing[0] / (given.spacing or grid.spacing)[0]
            options.setdefault("max_shift", given.max_shift * scale)
        given_covariates, reference = options.pop("covariates", None), options.get("reference")
        covariates = []
        if given_covariates is not None:
            covariates = covariates_of(given_covariates, observations, data.n)
        if reference is not None and whole("reference", reference, 0) >= data.n:
            raise InputError(
                f"reference is {reference}; give an observation's position, from 0 to {data.n - 1}."
            )
        settings = {
            key: _checked(key, value, grid)
            for key, value in options.items()
            if key in used or key != "periodic"
        }
        options = dict(settings)
        if "kernel" in options:
            options["kernel"] = kernels.resolve(settings["kernel"])
            settings["kernel"] = str(settings["kernel"])
        if noise is not None:
            instance("noise", noise, Noise, _NOISE_MODELS)
            noise.autocovariance(grid)  # a model of the wrong size raises before any work is done
        blank, gaps, batches = _screened(data, method)
        if gaps and not method.gaps:
            able = " or ".join(f'"{key}"' for key, each in METHODS.items() if each.gaps)
            raise InputError(
                f'Method "{name}" cannot take missing samples, and some are NaN or masked; choose '
                f"method {able}, or drop those observations (--drop-missing)."
            )
        seed = whole("seed", seed, 0)
        design = design_of(covariates, blank) if covariates else None
        problem = Problem(
            data, grid, noise, design=design, seed=seed, workers=workers, batches=batches, **options
        ).without(blank)
        _LOG.info(
            "Method %s, on %d observations of shape %s, with workers=%d",
            name,
            problem.data.n,
            data.shape,
            workers,
        )
        return cls(problem, name, method, given, blank, settings, covariates, spot_check)

    def input_doubts(self, estimate: Estimate) -> tuple[str, ...]:
        """The reader's doubts, the observations left out, and any doubt about the axes."""
        total, blank = self.problem.data.n + len(self.blank), self.blank.tolist()
        artefacts = sorted(set(estimate.among(self.blank).left_out) - set(blank))
        return (
            *self.given.warnings,
            *(() if self.covariates else self.given.pooled),
            *doubts.left_out(blank, total, _BLANK),
            *doubts.left_out(artefacts, total, _ARTEFACTS),
            *filter(None, [self._axes_doubt()]),
        )

    def _axes_doubt(self) -> str:
        data = self.problem.data
        if self.given.axes_settled or self.given.channels or len(data.shape) == 1:
            return ""
        if data.channels:
            traces = len(data.window) == 1
            return channels_last_doubt(data.sample(doubts.SAMPLE_VALUES)) if traces else ""
        return axes_doubt(data.sample(doubts.SAMPLE_VALUES), data.n + len(self.blank))

    @property
    def axes(self) -> tuple[Array, ...]:
        """The input's own, unless the caller gave another spacing."""
        given, grid = self.given, self.problem.grid
        own = given.spacing is not None and np.allclose(given.spacing, grid.spacing, atol=0)
        return given.axes if own and given.axes else grid.axes

    def result(self, estimate: Estimate, warnings: tuple[str, ...]) -> Result:
        """On those `axes`."""
        self.spot_check.check()
        problem, given, grid, axes = self.problem, self.given, self.problem.grid, self.axes
        estimate, own = estimate.among(self.blank), axes is given.axes
        signs = directions(axes)
        used, reason = estimate.chosen or (self.name, "it was asked for")
        half_width = np.hypot(estimate.half_width, estimate.baseline_half_width)
        jitter, (gain, gain_error) = estimate.jitter, estimate.gain or (None, None)
        shift_axes = estimate.shift_axes and tuple(
            sign * axis for sign, axis in zip(signs, estimate.shift_axes, strict=True)
        )
        result = Result(
            signal=estimate.signal,
            grid=unwrapped(axes),
            lower=estimate.signal - half_width,
            upper=estimate.signal + half_width,
            mean=estimate.summary.mean,
            spacing=grid.spacing,
            n=estimate.summary.n,
            left_out=estimate.left_out,
            method=used,
            reason=reason,
            noise=estimate.noise,
            noise_estimated=problem.noise is None,
            shift_grid=unwrapped(shift_axes) if shift_axes else None,
            shift_law=estimate.shift_law,
            shifts=None if estimate.shifts is None else per_observation(estimate.shifts * signs),
            shift_errors=None
            if estimate.shift_errors is None
            else per_observation(estimate.shift_errors),
            jitter=None if jitter is None else tuple(jitter[0].tolist()),
            jitter_interval=None if jitter is None else tuple(map(tuple, jitter[1:].T.tolist())),
            held_out_gain=gain,
            held_out_error=gain_error,
            converged=None if estimate.converged is None else bool(estimate.converged),
            history=estimate.history,
            ordered=estimate.ordered,
            effects=tuple(_in_units(each, signs * grid.spacing) for each in estimate.effects),
            covariates={each.name: each.values for each in self.covariates} or None,
            amplitudes=estimate.amplitudes,
            fixed=estimate.fixed,
            channels=problem.data.channels,
            periodic=problem.periodic,
            channel_names=given.channel_names,
            units=given.units,
            axis_names=given.axis_names,
            axis_units=given.axis_units if own or given.spacing == grid.spacing else None,
            model=estimate.model,
            settings=self.settings | estimate.settings,
            warnings=warnings,
        )
        if given.mne is None:
            return result
        in_samples = None if estimate.shifts is None else estimate.shifts / grid.spacing
        return with_carried(result, given.values, given.mne, in_samples)


def directions(axes: tuple[Array, ...]) -> Array:
    """1 for each axis that rises, and -1 for each that falls."""
    return np.array([np.sign(axis[-1] - axis[0]) for axis in axes])


def per_observation(values: Array) -> Array:
    """Rows (N, d) as results give them: in 1-D, (N,)."""
    return values[:, 0] if values.shape[1] == 1 else values


def _in_units(effect: Effect, steps: Array) -> Effect:
    """An effect on a shift in the unit of the spacing, whose ``steps`` fall if its axis does."""
    if not effect.on.startswith("shift"):
        return effect
    step = float(steps[int(effect.on.removeprefix("shift") or 1) - 1])
    low, high = sorted((effect.low * step, effect.high * step))
    return effect._replace(estimate=effect.estimate * step, low=low, high=high)


def _screened(data: Observations, method: Method) -> tuple[Array, bool, list[LagSums] | None]:
    """The blank observations, whether others have gaps, and any `Problem.batches`.

    Reading short traces costs a fifth of what their lag sums do, so one pass serves both ends.
    """
    watch, batches = screening.BlankWatch(data), None
    if method.lag_sums and by_blas(data.shape):
        batches = [
            LagSums.of(watch.chunks("moments", rows), data.shape)
            for rows in data.batches(jackknife.BATCHES)
        ]
    blank, gaps = watch.blanks()
    return blank, gaps, batches


def _checked(name: str, value: Any, grid: Grid) -> Any:
    if name == "support":
        return _intervals(value, grid)
    if name == "max_shift":
        return per_axis(name, value, grid.ndim)
    if name == "reference":
        return int(value)
    if name in _SWITCHES:
        return bool(value)
    return value if name == "kernel" else positive(name, value)


def _intervals(support: Any, grid: Grid) -> tuple[tuple[float, float], ...]:
    try:
        bounds = np.broadcast_to(np.asarray(support, dtype=float).reshape(-1, 2), (grid.ndim, 2))
    except (TypeError, ValueError) as error:
        raise InputError(
            f"support is {support!r}; give (low, high), or one such pair for each axis."
        ) from error
    for (low, high), axis in zip(bounds, grid.axes, strict=True):
        if np.count_nonzero((low <= axis) & (axis <= high)) < 2:
            raise InputError(
                f"The support ({low:g}, {high:g}) holds fewer than two points of the grid, which "
                f"runs from {axis[0]:g} to {axis[-1]:g}; give (low, high) in the grid's unit."
            )
    return tuple((float(low), float(high)) for low, high in bounds)
