"""The unknowns: the noise, and for each class of events its shape, gaps and amplitudes."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from fmra.events.gaps import GapLaw
from fmra.events.noise import RecordNoise
from fmra.events.prior import ShapePrior
from fmra.events.shape import Basis
from fmra.model.arrays import Array


@dataclass(frozen=True, eq=False)
class Train:
    """The events of one class.

    Attributes
    ----------
    shape
        The coefficients (C, modes) of each channel.
    spread
        The standard deviation of the amplitudes, whose law is normal about 1.
    learned
        Whether the shape is fitted, and not given.
    prior
        That of the shape in the noise's components, once there is one.
    log_prior
        The shape's log prior, with its Occam factor.
    """

    shape: Array
    gaps: GapLaw
    spread: float = 0.0
    learned: bool = True
    prior: ShapePrior | None = None
    log_prior: float = 0.0


@dataclass(frozen=True, eq=False)
class EventModel:
    """With no ``trains``, it is the null model."""

    basis: Basis
    noise: RecordNoise
    trains: tuple[Train, ...] = ()

    @cached_property
    def whitened(self) -> list[Array]:
        """For each class, what an event adds to the innovations: (C, phases, length + order)."""
        return [self.whiten(train.shape) for train in self.trains]

    def whiten(self, shape: Array) -> Array:
        components = self.basis.samples(self.noise.unmixing @ shape)
        return np.array(
            [
                [np.convolve(phase, taps) for phase in component]
                for component, taps in zip(components, self.noise.taps, strict=True)
            ]
        )

    def is_impulse(self, index: int, share: float) -> bool:
        """Whether a class has no rhythm, and that share of its whitened energy in one sample."""
        energies = np.square(self.whitened[index]).sum(axis=0)
        narrow = (energies.max(axis=1) > share * energies.sum(axis=1)).any()
        return bool(narrow) and not self.trains[index].gaps.rhythmic

    def with_train(self, index: int, train: Train) -> Self:
        """With that class replaced, or added after the last."""
        return replace(self, trains=(*self.trains[:index], train, *self.trains[index + 1 :]))

    def log_prior(self, samples: float) -> float:
        """With Schwarz's price for the parameters that have no prior."""
        free = sum(train.gaps.parameters + (train.spread > 0) for train in self.trains)
        price = (free + self.noise.price) * np.log(samples) / 2
        return float(sum(train.log_prior for train in self.trains) - price)
