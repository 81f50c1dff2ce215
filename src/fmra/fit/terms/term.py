"""What a term of the model provides: its statistics, its update, and its prior."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple

import numpy as np

from fmra.fit.inference.curvature import Curvature
from fmra.fit.inference.gaussian import GaussianPosterior
from fmra.fit.inference.residuals import Rows
from fmra.fit.model.model import Model


class Update(NamedTuple):
    """A model with the term's new values, and two estimates in nats, which need not be exact.

    ``gain`` is the rise in the objective from the term's present values; the loop goes on while
    gains are large. ``evidence`` is the rise from having no such term at all, net of its prior. It
    only decides which changes of the terms are worth a trial.
    """

    model: Model
    gain: float
    evidence: float


class Term(ABC):
    """A term keeps its values in the `Model`. Where it is absent, they are the defaults."""

    reads_rows: ClassVar[bool] = False
    """Whether its statistics come from `of_rows`, and not from `statistics`."""

    stands_in_for: ClassVar[tuple[type["Term"], ...]] = ()
    """Terms for which it would hide the need. If they promise anything, they are tried first."""

    def statistics(self, posterior: GaussianPosterior) -> Any:
        """What the update needs from one block. `fmra.fit.numerics.sums.total` adds them up."""
        return None

    def of_rows(self, rows: Rows, n: int) -> Any:
        """The same from the products of residuals alone, for some of ``n`` observations."""
        return None

    @abstractmethod
    def update(self, model: Model, statistics: Any, curvature: Curvature) -> Update:
        """The M-step. It is also asked of an absent term, and then gives its first values."""

    @abstractmethod
    def log_prior(self, model: Model, n: int) -> float:
        """The term's share of the objective, for ``n`` observations."""

    @abstractmethod
    def removed(self, model: Model) -> Model:
        """The model without the term."""

    def is_identified(self, model: Model) -> bool:
        """Whether its values can be told from the rest of the model. If not, it is not kept."""
        return True

    def __str__(self) -> str:
        return type(self).__name__.lower()


def schwarz(unknowns: int, n: float) -> float:
    """The log prior, with its Occam factor, of unknowns whose prior is worth one observation."""
    return -unknowns * float(np.log(n)) / 2
