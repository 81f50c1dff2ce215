"""The tuning that the theorems prescribe, and the rates that they promise, for traces.

All are powers of rho, the error of Psi, which is proportional to N^(-1/2). The theorems leave
their constants open, so each value is given at one N and follows its power from there.
"""

from dataclasses import dataclass, replace
from typing import Self

RHO = -1 / 2
"""The power of N in rho."""

ANCHOR = 2**20
"""The N at which the constants are given: the paper's largest."""


@dataclass(frozen=True)
class Prescription:
    """The constants for one signal, at ``N = ANCHOR``.

    Attributes
    ----------
    floor
        Under Psi's diagonal, in continuous units, times sqrt(N).
    beta
        The transform decays as ``omega^-beta``. None stands for the limit of ever smoother signals.
    threshold, zero_window
        Algorithm 2's, for a signal whose transform has zeros.
    shrinks
        Whether the bandwidth follows the theorem's h*, or stays as it is.
    """

    bandwidth: float
    floor: float
    beta: float | None = None
    threshold: float | None = None
    zero_window: float | None = None
    shrinks: bool = True

    def fixed(self) -> Self:
        return replace(self, shrinks=False)

    def bandwidth_at(self, n: float) -> float:
        return self.bandwidth * _rho(n) ** self._h

    def zero_tuning(self, n: float) -> dict[str, float | None]:
        """The least threshold allowed, rho h^(-2 beta), and epsilon*, which is its fourth root."""
        if self.threshold is None:
            return {}
        scale = _rho(n) ** (1 - 2 * self._h_to_beta)
        window = self.zero_window and self.zero_window * scale ** (1 / 4)
        return {"threshold": self.threshold * scale, "zero_window": window}

    def rate(self, bound: str) -> float:
        """The power of N in the bound on the error of the transform, the signal or the zeros."""
        h, h_to_beta = self._h, self._h_to_beta
        at_zeros = 1 - 2 * h_to_beta  # rho h^(-2 beta)
        powers = {
            "zeros": at_zeros,
            "transform": (at_zeros / 4 if self.threshold else at_zeros) - h,
            "signal": h_to_beta - h,
        }
        return RHO * powers[bound]

    @property
    def _h_to_beta(self) -> float:
        """h* is rho^(1 / (3 beta + 1)), or with zeros rho^(1 / (6 beta + 4))."""
        inverse = 1 / self.beta if self.beta else 0
        return self.shrinks / (6 + 4 * inverse if self.threshold else 3 + inverse)

    @property
    def _h(self) -> float:
        return self._h_to_beta / self.beta if self.beta else 0


def _rho(n: float) -> float:
    return (n / ANCHOR) ** RHO
