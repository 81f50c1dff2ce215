"""The Fisher information on the core modes and the chances.

With the shifts known it has a closed form. What their uncertainty takes away is measured on
observations drawn from the model, within the core, so its cost does not grow with N or J.
"""

from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
from scipy import fft, linalg

from fmra.fit.inference.draws import Nodes, score_products
from fmra.fit.inference.gaussian import Tally
from fmra.fit.inference.whitened import Whitened
from fmra.fit.model.model import Model
from fmra.fit.noise.precision import outer
from fmra.fit.numerics.algebra import block_diagonal, cholesky, is_definite, root, whiten
from fmra.fit.numerics.interpolation import phases
from fmra.fit.numerics.modes import Kernel, Modes, real_form
from fmra.model.arrays import TINY, Array, Index

NODES = {1: 192, 2: 28, 3: 10}
"""By dimension, the most shifts along an axis of the drawn observations."""

RARE = 1e-4
"""Shifts this much rarer than the commonest are not drawn."""

MASKS = 64
"""The observations whose gaps stand for all."""

MARGIN = 0.5
"""A measured information is sound if this share of the priors' precision makes it definite. Nearer
to singular, it would give wild steps and a negative count of unknowns."""

ROUNDING = 1e-12
"""A count, or a share of a direction's information, that stands for none."""


def spectral_precision(whitened: Whitened) -> Array:
    """(C, frequencies...): the noise components' precision, averaged over the window."""
    precision = next(whitened.blocks("")).sight.precision
    shares = precision.masks[:MASKS].mean(axis=(0, *whitened.lattice.axes))
    shares[-1] += (
        precision.headed.mean() * whitened.noise.head[0].shape[1] / whitened.lattice.window[0]
    )
    return np.tensordot(shares, np.square(np.abs(whitened.responses[precision.lowest :])), 1)


@dataclass(frozen=True, eq=False)
class Information:
    """For the unknowns in the order: each class's core, the log weights, each law."""

    model: Model
    whitened: Whitened
    modes: Modes
    tally: Tally

    @cached_property
    def _kernel(self) -> Kernel:
        modes, lattice = self.modes, self.model.lattice
        sight = next(self.whitened.blocks("")).sight
        at: Index = (..., *modes.index[1:])
        gains = (self.model.noise.unmixing @ modes.basis)[:, modes.index[0]]
        filtered = self.whitened.responses[sight.precision.lowest :][at] * gains
        masks = fft.fftn(sight.precision.masks[:MASKS].mean(axis=0), lattice.sizes, lattice.axes)
        rows = sight.nuisance[:MASKS][at] * gains[:, None]
        rows = rows.reshape(-1, rows.shape[-1]) / np.sqrt(len(rows))
        head = self.model.noise.head[0] * np.sqrt(sight.precision.headed[:MASKS].mean())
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
                for seen, law in zip(self.model.lattice.marginals(counts), shape.laws, strict=True)
            ]
            for counts, shape in zip(self.tally.counts, self.model.shapes, strict=True)
        ]

    @cached_property
    def counts(self) -> Array:
        return self.tally.counts.sum(self.model.lattice.axes) + ROUNDING

    @cached_property
    def weights(self) -> Array:
        return self.tally.weights.sum(self.model.lattice.axes) + ROUNDING

    @cached_property
    def complete(self) -> Array:
        """Were each observation's class and shift known."""
        model, lattice, signals, laws = self.model, self.model.lattice, [], []
        for shape, shares, weight, count in zip(
            model.shapes, self._shares, self.weights, self.counts, strict=True
        ):
            near, far = self._kernel
            for axis, (share, points, law) in enumerate(
                zip(shares, lattice.zoom.axes, shape.laws, strict=True)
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
        cores = modes.core(modes.spectra(model.signals)).view(complex)
        for shape, shares, core, weight, count, squares in zip(
            model.shapes, self._shares, cores, model.weights, self.counts, self.weights, strict=True
        ):
            priors, real, features, delays = [], [], [], []
            for law, share, k, size in zip(
                shape.laws, shares, modes.frequencies, model.lattice.sizes, strict=True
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
                    np.sqrt(np.log1p(shape.variation)),
                )
            )
        return found

    def observed(self, prior: Array) -> Array:
        """With the classes and shifts summed out, given the priors' precision."""
        if self.tally.counts.size == 1:
            return self.complete
        measured, known, lost = score_products(
            self.nodes, self.precision, root(self.precision, ROUNDING)[0], self.whitened.data.seed
        )
        # In directions that lose little, the draws' error is much that of the closed form's draws,
        # and can be taken out.
        factor = cholesky(self.complete + prior)
        whitened = whiten(factor, whiten(factor, lost).T)
        losses, directions = linalg.eigh(whitened, check_finite=False, driver="evd")
        trusted = (factor @ directions * np.maximum(1 - 2 * losses, 0)) @ whiten(
            factor, directions, transposed=True
        ).T
        corrected = measured + trusted @ (self.complete - known) @ trusted.T
        if is_definite(corrected + MARGIN * prior):
            return corrected
        gains, directions = linalg.eigh(whiten(factor, whiten(factor, corrected).T))
        columns = factor @ directions
        return columns * np.abs(gains) @ columns.T
