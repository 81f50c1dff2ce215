"""All that a fit's residuals show."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from fmra.estimators.noise_estimation import residual_noise, valid_noise
from fmra.fit.data import Data
from fmra.fit.inference.sample import Sample, residual_sample
from fmra.fit.numerics.lattice import Lattice
from fmra.fit.optimise.loop import Fit
from fmra.fit.output.misfit import variation
from fmra.fit.output.misfit.corrections import Alias, Bias, aliased_shift_variances
from fmra.fit.output.misfit.residuals import FEWEST, AlignedResiduals
from fmra.model.arrays import Array
from fmra.model.noise import Noise

VALUES = 2**19
"""The residuals of so many values are used."""


@dataclass(frozen=True, eq=False)
class ClassMisfit:
    """Of one class. See `corrections` for the first two fields, and `variation` for the rest."""

    bias: Bias | None = None
    aliases: list[Alias] = field(default_factory=list)
    shift_variances: Array | float = 0.0
    blur: float = 0.0
    dominant: bool = False

    @classmethod
    def of(cls, fit: Fit, sample: Sample, index: int) -> Self:
        residuals = AlignedResiduals.of(fit, sample, index)
        if len(residuals) < FEWEST:
            return cls()
        variances, blurs, dominant = np.array(variation.stretches(residuals)).T
        linear = not (fit.model.counts or fit.expectations.information)
        return cls(
            Bias(residuals, fit.curvature.gains[index, 0], bool(variances.any()))
            if linear
            else None,
            Alias.all_of(residuals) if linear else [],
            variances + aliased_shift_variances(fit.model, index),
            max(blurs.max(), variation.blur_of_parts(residuals)),
            linear and bool(dominant.any() or variation.hold_amplitudes(residuals)),
        )

    def correction(self, lattice: Lattice, shift: Array, surplus: float) -> Array | float:
        """(C, domain...): what the signal lacks, when it is shown at this shift, and at so much
        less than the mean of the observations' own amplitudes."""
        bias = self.bias.given(surplus) if self.bias else 0.0
        return bias + sum(lattice.inverse(each.at(shift)) for each in self.aliases)


@dataclass(frozen=True, eq=False)
class Misfit:
    """The ``noise`` of the residuals, pooled over the channels, their ``variances`` (C, J...), and
    each class's own misfit. A smooth fixed part that ``wanders`` is none."""

    noise: Noise
    variances: Array
    classes: list[ClassMisfit]
    wanders: bool

    @classmethod
    def of(cls, fit: Fit) -> Self:
        model, data = fit.model, fit.task.data
        sample = residual_sample(model, sampled(data))
        return cls(
            _noise(sample, data),
            np.square(sample.values).sum(0, float) / np.maximum(sample.present.sum(0), 1),
            [ClassMisfit.of(fit, sample, index) for index in range(len(model.components))],
            variation.fixed_part_wanders(model, sample),
        )

    @property
    def dominant(self) -> bool:
        """Whether shapes vary by more than the noise."""
        return any(each.dominant for each in self.classes)


def sampled(data: Data) -> Data:
    """The observations whose residuals are looked at."""
    return data.subset(max(VALUES // data.size, FEWEST))


def _noise(sample: Sample, data: Data) -> Noise:
    """Without what was added to the data."""
    present = sample.present[:1] if sample.present.all() else sample.present
    values = residual_noise(data.in_units(sample.values), present).values
    if data.dither:
        values.flat[values.size // 2] -= min(data.dither * np.mean(data.scale**2), values.max())
    return valid_noise(values)
