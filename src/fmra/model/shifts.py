"""Laws of the shifts. In 2-D and 3-D each axis is shifted by an independent draw."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fmra.model.arrays import Array
from fmra.model.signals import f1

# Enough to take an end point off the finest lattice, and too little to take a second.
_OPEN_END = 1e-8


@dataclass(frozen=True)
class ShiftLaw:
    """A law of mean zero on [low, high], given by a function proportional to its density."""

    density: Callable[[Array], Array]
    low: float = -1.0
    high: float = 1.0

    @property
    def radius(self) -> float:
        return max(-self.low, self.high)

    def stretched(self, factor: float) -> "ShiftLaw":
        """The law for a circle of length ``2 * factor``, whose upper end is its lower one."""
        high = self.high * factor * (1 - _OPEN_END)
        return ShiftLaw(lambda t: self.density(t / factor), self.low * factor, high)

    def on_lattice(self, step: float) -> tuple[Array, Array]:
        """The law restricted to multiples of ``step``: those integers and their probabilities."""
        slack = 1e-9  # keeps an end point that rounding would push off the lattice
        nodes = np.arange(np.ceil(self.low / step - slack), np.floor(self.high / step + slack) + 1)
        weights = self.density(nodes * step)
        return nodes.astype(np.int64), weights / weights.sum()


def lattice_quantile(law: ShiftLaw, step: float) -> Callable[[Array], Array]:
    """The map from uniform variates on [0, 1) to draws of ``law``, in multiples of ``step``."""
    nodes, probabilities = law.on_lattice(step)
    bounds = np.cumsum(probabilities)[:-1]
    return lambda uniform: nodes[np.searchsorted(bounds, uniform, side="right")]


SHIFT_LAWS: dict[str, ShiftLaw] = {
    "uniform": ShiftLaw(np.ones_like),
    "peaked": ShiftLaw(f1),
    "skewed": ShiftLaw(lambda t: np.maximum(1 - t, 0), low=-0.5),
    "narrow": ShiftLaw(lambda t: np.exp(-50 * t**2), low=-0.4, high=0.4),
    "zero": ShiftLaw(np.ones_like, low=0.0, high=0.0),
}
