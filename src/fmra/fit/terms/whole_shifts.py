"""The shifts differ by whole samples, as when windows are cut from a longer record."""

from dataclasses import dataclass, replace

import numpy as np

from fmra.fit.inference.curvature import Curvature
from fmra.fit.inference.gaussian import GaussianPosterior
from fmra.fit.model.model import Model
from fmra.fit.terms.term import Term, Update
from fmra.model.arrays import TINY, Array

PRICE, ALIASED = 2.0, 0.08
"""Nats in all, and off a circle, for each observation. Under any shifts, a corner finer than a
sample lets whole ones gain half as much as that, and they would then blur it."""


@dataclass(frozen=True)
class WholeShifts(Term):
    """While it is present, the lattice is not made finer."""

    def statistics(self, posterior: GaussianPosterior) -> list[Array] | Array | None:
        """(classes, fractions...): the gain if only shifts with one fractional part were
        allowed."""
        lattice, shares = posterior.likelihood.model.lattice, posterior.probabilities
        for nodes, count in zip(lattice.nodes, lattice.oversampling, strict=True):
            fractions = np.equal.outer(np.array(nodes) % count, np.arange(count)) * count
            shares = np.tensordot(shares, fractions.astype(shares.dtype), (2, 0))
        members = shares.mean(lattice.axes, keepdims=True)
        return (members * np.log((shares + TINY) / (members + TINY))).sum(axis=0, dtype=float)

    def update(self, model: Model, statistics: Array, curvature: Curvature) -> Update:
        lattice, gains = model.lattice, statistics.reshape(len(statistics), -1)
        if max(lattice.oversampling) == 1:
            return Update(model, 0.0, 0.0)
        fractions = np.transpose(np.unravel_index(gains.argmax(axis=1), lattice.oversampling))
        pairs = zip(model.signals, fractions / lattice.oversampling, strict=True)
        model = model.with_components(signal=[lattice.delayed(*pair) for pair in pairs])
        model = model.on(replace(lattice, oversampling=(1,) * lattice.ndim))
        n = curvature.information.counts.sum()
        return Update(model, 0.0, gains.max(axis=1).sum() + self.log_prior(model, n))

    def log_prior(self, model: Model, n: int) -> float:
        return -PRICE - (0 if model.lattice.periodic else ALIASED * n)

    def removed(self, model: Model) -> Model:
        return model

    def __str__(self) -> str:
        return "whole shifts"
