"""Names for the array types used throughout."""

from typing import Any

from numpy.typing import NDArray

# Precision varies: bulk work runs in single, sums and fits in double.
Array = NDArray[Any]

Index = tuple[Any, ...]
