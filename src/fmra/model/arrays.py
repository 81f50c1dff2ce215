"""Names for the array types used throughout, and the least value that they divide by."""

from typing import Any

from numpy.typing import NDArray

# Precision varies: bulk work runs in single, sums and fits in double.
Array = NDArray[Any]

Index = tuple[Any, ...]

TINY = 1e-30
"""Keeps a quotient or a logarithm finite, also in single precision."""
