"""Say beforehand that a fit will take minutes, or more memory than there is."""

import logging
import math
import os

from fmra.errors import InputError
from fmra.estimators.problem import Problem
from fmra.fit.select.search import FIRST_COUNTS

logger = logging.getLogger(__name__)

SECONDS_PER_VALUE = 5e-7
"""About what a fit of one class takes on one core, for each value of the observations."""

BYTES_PER_VALUE = {1: 900, 2: 900, 3: 1200}
"""By dimension, about the most that it holds for each value of one observation."""

MINUTES = 2.0
"""From which a fit is worth a warning."""


def announce(problem: Problem, classes: int = 1) -> None:
    """Warn through the logger of a long fit, and refuse one that cannot fit in memory."""
    data, size = problem.data, math.prod(problem.data.shape)
    needed = classes * size * (BYTES_PER_VALUE[len(data.window)] + 4 * min(data.n, FIRST_COUNTS[0]))
    if needed > (memory := _memory()):
        raise InputError(
            f"Observations of shape {data.shape} need about {needed / 1e9:.0f} GB to fit, and "
            f'this machine has {memory / 1e9:.0f}. Crop or bin them, or use method "align".'
        )
    minutes = classes**2 * data.n * size * SECONDS_PER_VALUE / 60
    if minutes > MINUTES:
        logger.warning(
            "Fitting %s observations of shape %s will take about %.0f minutes of processor time.",
            f"{data.n:,}",
            data.shape,
            minutes,
        )


def _memory() -> float:
    try:
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError):  # as on Windows
        return math.inf
