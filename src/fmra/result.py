"""The result of a recovery."""

from dataclasses import dataclass, field

from fmra.model.arrays import Array
from fmra.model.noise import Noise


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """An estimate of the signal, in the data's units and at the mean shift.

    Attributes
    ----------
    signal
        The estimate, shaped as one observation. It includes any constant baseline.
    grid
        The positions ``(arange(J) - J // 2) * spacing``; in 2-D and 3-D, a tuple of them.
    lower, upper
        A pointwise 95% band.
    mean
        The plain mean of the observations used.
    spacing
        The distance between samples along each axis.
    n, left_out
        The number of observations used, and the positions, counting from 0, of any that ``auto``
        left out as artefacts.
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
    settings
        The values that the method ran with, given or chosen.
    warnings
        Doubts about the estimate.
    """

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
    settings: dict[str, object] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
