"""The Fisher information on the core modes and the mixing parameters.

With the shifts known it has a closed form. What their uncertainty takes away is measured on
observations drawn from the model, within the core, so its cost does not grow with N or J.
"""

from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
from scipy import fft, linalg

from fmra.fit.inference.expectations import Expectations
from fmra.fit.inference.missing_information import Nodes, score_products
from fmra.fit.model.model import Model
from fmra.fit.numerics.algebra import block_diagonal, cholesky, outer, root, whiten
from fmra.fit.numerics.interpolation import phases
from fmra.fit.numerics.modes import Kernel, Modes, real_form
from fmra.model.arrays import TINY, Array, Index

NODES = {1: 192, 2: 28, 3: 10}
"""By dimension, the most shifts along an axis of the drawn observations."""

RARE = 1e-4
"""Shifts this much rarer than the commonest are not drawn."""

ROUNDING = 1e-12
"""A count, or a share of a direction's information, that stands for none."""


@dataclass(frozen=True, eq=False)
class Information:
    """For the unknowns in the order: each class's core, the log weights, each law."""

    model: Model
    expectations: Expectations
    modes: Modes
    seed: int

    @cached_property
    def _kernel(self) -> Kernel:
        modes, lattice = self.modes, self.model.lattice
        if not modes.size:
            return np.zeros((0, 0)), np.zeros((0, 0))
        masked = self.expectations.masked
        at: Index = (..., *modes.index[1:])
        gains = (self.model.noise.unmixing @ modes.basis)[:, modes.index[0]]
        filtered = self.model.noise.responses(lattice.sizes)[masked.precision.lowest :][at] * gains
        trends = masked.precision.nuisance
        masks = fft.fftn(masked.precision.masks.mean(axis=0), lattice.sizes, lattice.axes)
        rows = (
            lattice.transform(trends.reshape(*trends.shape[:3], *lattice.window))[at]
            * gains[:, None]
        )
        rows = rows.reshape(-1, rows.shape[-1]) / np.sqrt(len(rows))
        head = self.model.noise.initial[0] * np.sqrt(masked.precision.whole_start.mean())
        waves = phases(lattice.sizes[0], modes.frequencies[0], -np.arange(head.shape[1]))
        heads = (head @ waves * gains[:, None]).reshape(-1, rows.shape[-1])
        rows, signed = np.vstack([rows, heads]), np.vstack([-rows, heads]).T
        near, far = signed @ rows.conj(), signed @ rows
        for each, mask in zip(filtered, masks.reshape(len(masks), -1), strict=True):
            near += each.T.conj() @ each * mask[modes.places[0]]
            far += (each.T @ each).conj() * mask[modes.places[1]]
        return near / lattice.volume, far / lattice.volume

    @cached_property
    def precision(self) -> Array:
        """One unshifted observation's information on the core."""
        return real_form(self._kernel)

    @cached_property
    def _shares(self) -> list[list[Array]]:
        """By class and axis: halfway between the law and where the observations were found."""
        return [
            [
                (seen / (seen.sum() + TINY) + law.probabilities) / 2
                for seen, law in zip(
                    self.model.lattice.marginals(counts), component.laws, strict=True
                )
            ]
            for counts, component in zip(
                self.expectations.counts, self.model.components, strict=True
            )
        ]

    @cached_property
    def counts(self) -> Array:
        return self.expectations.counts.sum(self.model.lattice.axes) + ROUNDING

    @cached_property
    def weights(self) -> Array:
        return self.expectations.second.sum(self.model.lattice.axes) + ROUNDING

    @cached_property
    def complete(self) -> Array:
        """Were each observation's class and shift known."""
        model, lattice, signals, laws = self.model, self.model.lattice, [], []
        for component, shares, weight, count in zip(
            model.components, self._shares, self.weights, self.counts, strict=True
        ):
            near, far = self._kernel
            for axis, (share, points, law) in enumerate(
                zip(shares, lattice.to_shifts.axes, component.laws, strict=True)
            ):
                comb = np.bincount(np.array(points.nodes) % points.period, share, points.period)
                waves = fft.ifft(comb, norm="forward")
                near = near * waves[self.modes.pairs[0][axis] % points.period]
                far = far * waves[self.modes.pairs[1][axis] % points.period]
                centred = law.basis - share @ law.basis
                laws.append(count * (centred.T * share) @ centred)
            signals.append(weight * real_form((near, far)))
        by_weight = np.diag(self.counts) - np.outer(self.counts, self.counts) / self.counts.sum()
        return block_diagonal(*signals, by_weight, *laws)

    @cached_property
    def nodes(self) -> list[Nodes]:
        model, modes, found = self.model, self.modes, []
        cores = modes.core(modes.coordinates(model.spectra)).view(complex)
        for component, shares, core, weight, count, squares in zip(
            model.components,
            self._shares,
            cores,
            model.weights,
            self.counts,
            self.weights,
            strict=True,
        ):
            priors, real, features, delays = [], [], [], []
            for law, share, k, size in zip(
                component.laws, shares, modes.frequencies, model.lattice.sizes, strict=True
            ):
                kept = np.flatnonzero(share > RARE * share.max())
                starts = np.arange(0, len(kept), -(-len(kept) // NODES[model.lattice.ndim]))
                columns = np.column_stack(
                    [law.probabilities, share, share * law.shifts, share[:, None] * law.features]
                )
                sums = np.add.reduceat(columns[kept], starts)
                priors.append(sums[:, 0])
                real.append(sums[:, 1])
                features.append(sums[:, 3:] / sums[:, 1:2])
                delays.append(np.exp(-2j * np.pi / size * np.outer(sums[:, 2] / sums[:, 1], k)))
            places = np.indices(tuple(map(len, priors))).reshape(len(priors), -1)
            delay = reduce(np.multiply, (each[at] for each, at in zip(delays, places, strict=True)))
            found.append(
                Nodes(
                    weight * outer(priors).ravel(),
                    count * outer(real).ravel(),
                    np.hstack([each[at] for each, at in zip(features, places, strict=True)]),
                    delay,
                    (delay * core).view(float),
                    np.sqrt(squares / count),
                    np.sqrt(np.log1p(component.amplitudes.variance)),
                )
            )
        return found

    def _by_coherence(self) -> Array:
        """Observations with priors of their own cannot be drawn from one law, so each mode keeps
        the share of its information that its coherence says."""
        coherence = self.expectations.coherence[0][self.modes.index[1:]]
        roots = np.ones(len(self.complete))
        roots[: self.modes.size] = np.repeat(np.sqrt(np.clip(coherence, ROUNDING, 1)), 2)
        return self.complete * np.outer(roots, roots)

    def observed(self, prior: Array) -> Array:
        """With the classes and shifts summed out, given the priors' precision."""
        if not self.modes.size or self.expectations.counts.size == 1:
            return self.complete
        if self.expectations.information:
            return self.expectations.information(self)
        if self.model.own_prior:
            return self._by_coherence()
        measured, known, lost = score_products(
            self.nodes, self.precision, root(self.precision, ROUNDING)[0], self.seed
        )
        # In directions that lose little, the draws' error is much that of the closed form's draws,
        # and can be taken out: a control variate.
        factor = cholesky(self.complete + prior)

        def whitened(matrix: Array) -> Array:
            return whiten(factor, whiten(factor, matrix).T)

        losses, directions = linalg.eigh(whitened(lost), check_finite=False, driver="evd")
        trusted = (directions * np.maximum(1 - 2 * losses, 0)) @ directions.T
        corrected = whitened(measured) + trusted @ whitened(self.complete - known) @ trusted
        gains, directions = linalg.eigh(corrected, check_finite=False, driver="evd")
        columns = factor @ directions * np.sqrt(np.abs(gains))
        return columns @ columns.T
