"""Sampling error by the grouped jackknife, for estimators that are functions of averages."""

from collections.abc import Iterator, Sequence
from functools import reduce
from operator import add
from typing import TypeVar

import numpy as np

from fmra.model.arrays import Array
from fmra.moments.averages import Averages

A = TypeVar("A", bound=Averages)

# Each costs another run of the estimator, and more would narrow the band little.
BATCHES = 8
# The 97.5% points of Student's t law, by the number of batches less one. A table spares the
# fastest methods the import of scipy.special.
STUDENT = {2: 4.303, 3: 3.182, 4: 2.776, 5: 2.571, 6: 2.447, 7: 2.365}


def leave_each_out(batches: Sequence[A]) -> Iterator[A]:
    """The statistic of all batches but the first, all but the second, and so on."""
    total = reduce(add, batches)
    return (total - batch for batch in batches)


def variance(replicates: Sequence[Array] | Array) -> Array:
    """An estimator's variance, from its values with each batch left out."""
    return np.var(replicates, axis=0) * (len(replicates) - 1)


def half_width(replicates: Sequence[Array]) -> Array:
    """The half-width of a 95% interval, from the same values."""
    return STUDENT[len(replicates) - 1] * np.sqrt(variance(replicates))
