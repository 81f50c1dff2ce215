"""Everything that the likelihood reads: the classes, the noise, and the part that stays put."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, Self

import numpy as np
from scipy import special

from fmra.fit.model.hyperparameters import Hyperparameters
from fmra.fit.model.own_priors import RandomWalk, Regression
from fmra.fit.model.shift_law import ShiftLaw
from fmra.fit.noise.counts import CountLaw
from fmra.fit.noise.model import NoiseModel
from fmra.fit.numerics.algebra import mixed, outer, power
from fmra.fit.numerics.lattice import Lattice
from fmra.model.arrays import TINY, Array

WIDEST_NORMAL = 0.06
"""The largest variance of the amplitudes at which a normal law stands for the log-normal one."""

LEAST_SPREAD = 0.05
"""In samples: added to that of a law that describes counts, which may all be at one shift."""

COPY = 0.6
"""The correlation with the signal from which a fixed part is a copy of it."""

NODES, NODE_WEIGHTS = special.roots_hermitenorm(5)
WITHIN_NODE = 0.25
"""The share of the variance of the log amplitude that lies within each node's normal law; with
less, they would not overlap."""


@dataclass(frozen=True)
class AmplitudeLaw:
    """Log-normal, of this ``mean`` and of ``variance`` times its square. By default, always 1."""

    mean: float = 1.0
    variance: float = 0.0

    def mixture(self, nudge: float = 0.0) -> Array:
        """As normal laws, in which the likelihood has a closed form: their weights, means and
        variances. ``nudge`` is added to the variance."""
        variance = self.variance + nudge
        if self.variance <= WIDEST_NORMAL:
            return np.array([[1], [self.mean], [self.mean**2 * variance]])
        spread, weights = np.log1p(variance), NODE_WEIGHTS / NODE_WEIGHTS.sum()
        means = np.exp(NODES * np.sqrt(spread * (1 - WITHIN_NODE)))
        means *= self.mean / (weights @ means)
        return np.array([weights, means, means**2 * np.expm1(spread * WITHIN_NODE)])


@dataclass(frozen=True, eq=False)
class Curve:
    """A ``signal`` (C, domain...), and the hyperparameters of its prior."""

    signal: Array
    hyperparameters: Hyperparameters


@dataclass(frozen=True, eq=False)
class Component(Curve):
    """One class of the mixture: a curve, a shift law for each axis, amplitudes, and a log
    weight."""

    laws: tuple[ShiftLaw, ...]
    amplitudes: AmplitudeLaw = AmplitudeLaw()
    log_weight: float = 0.0

    @property
    def mean_shift(self) -> Array:
        return np.array([law.deviations()[0] for law in self.laws])

    @cached_property
    def law(self) -> Array:
        """The probability of each shift."""
        return outer([law.probabilities for law in self.laws])


@dataclass(frozen=True, eq=False)
class Model:
    """The unknowns of y = fixed + amplitude signal(t - shift) + noise.

    The fixed part is a smooth ``background`` plus ``spikes`` (C, J...). With ``counts``, the signal
    gives their mean, and the noise is only the white one that describes their information. A
    model of one class may give each observation its ``own_prior``.
    """

    lattice: Lattice
    noise: NoiseModel
    components: tuple[Component, ...]
    background: Curve | None = None
    spikes: Array | None = None
    counts: CountLaw | None = None
    own_prior: RandomWalk | Regression | None = None

    @cached_property
    def fixed(self) -> Array | None:
        if self.background is None:
            return self.spikes
        smooth = self.background.signal[self.lattice.shown]
        smooth = smooth - smooth.mean(self.lattice.axes, keepdims=True)
        return smooth if self.spikes is None else smooth + self.spikes

    @property
    def fixed_copies_signal(self) -> bool:
        """Such a fixed part is the signal itself, in the observations that do not move. The shifts
        then follow other events in the window."""
        lattice, component = self.lattice, self.components[0]
        if self.fixed is None or not any(lattice.max_shift):
            return False
        moving = lattice.delayed(component.signal, lattice.mesh[component.law.argmax()])
        pair = np.array([moving[lattice.shown], self.fixed])
        moving, fixed = (pair - pair.mean(lattice.axes, keepdims=True)).reshape(2, -1)
        return bool(moving @ fixed > COPY * np.linalg.norm(moving) * np.linalg.norm(fixed))

    def blur(self, whitened: bool) -> Array:
        """(d,): the first class's jitter times its signal's typical frequency."""
        lattice, noise, spectra = self.lattice, self.noise, self.spectra[0]
        if whitened:
            spectra = (
                mixed(noise.unmixing, spectra, lattice.ndim) * noise.responses(lattice.sizes)[-1]
            )
        energies = lattice.multiplicity * power(spectra).sum(axis=0)
        energies.flat[0] = 0
        squares = [np.sum(energies * omega**2) for omega in lattice.angular_frequencies]
        spreads = [law.spread for law in self.components[0].laws]
        return spreads * np.sqrt(np.divide(squares, energies.sum() + TINY))

    @cached_property
    def weights(self) -> Array:
        return special.softmax([each.log_weight for each in self.components])

    @cached_property
    def signals(self) -> Array:
        return np.array([each.signal for each in self.components])

    @property
    def means(self) -> Array:
        """What the signals add to an observation on average."""
        return self.signals if self.counts is None else self.counts.mean(self.signals)[0]

    @property
    def blurred_mean(self) -> Array:
        """(C, J...): the first class's share of the plain mean, at amplitude 1."""
        lattice, law = self.lattice, self.components[0].law
        return lattice.inverse(lattice.transform(self.means[0]) * lattice.comb(law))[lattice.shown]

    @cached_property
    def spectra(self) -> Array:
        """The signals' transforms."""
        return self.lattice.transform(self.signals)

    @cached_property
    def laws(self) -> list[ShiftLaw]:
        return [law for each in self.components for law in each.laws]

    @cached_property
    def log_prior(self) -> Array:
        """(classes, shifts...): of an observation's class and shift."""
        laws = [
            weight * each.law for weight, each in zip(self.weights, self.components, strict=True)
        ]
        return np.log(np.array(laws) + np.finfo(float).tiny)

    @cached_property
    def mixing(self) -> Array:
        """The mixing parameters: the classes' log weights, and then each law's values."""
        weights = [each.log_weight for each in self.components]
        return np.concatenate([weights, *(law.values for law in self.laws)])

    @cached_property
    def law_places(self) -> list[slice]:
        """Where each law's values lie among the mixing parameters."""
        ends = np.cumsum([len(self.components), *(len(law.values) for law in self.laws)])
        return [slice(start, stop) for start, stop in pairwise(ends)]

    def mixing_scores(self, counts: Array) -> Array:
        """The gradient of the sum of counts * `log_prior`, in the mixing parameters."""
        totals = counts.sum(self.lattice.axes)
        marginals = (marginal for each in counts for marginal in self.lattice.marginals(each))
        by_law = (each @ law.features for each, law in zip(marginals, self.laws, strict=True))
        return np.concatenate([totals - totals.sum() * self.weights, *by_law])

    def with_noise(self, **changes: Any) -> Self:
        return replace(self, noise=replace(self.noise, **changes))

    def with_components(self, **changes: Any) -> Self:
        """With new values of the components' fields, each given as one for every class."""
        components = (
            replace(each, **{name: values[index] for name, values in changes.items()})
            for index, each in enumerate(self.components)
        )
        return replace(self, components=tuple(components))

    def with_laws(self, laws: list[ShiftLaw]) -> Self:
        ndim = self.lattice.ndim
        return self.with_components(
            laws=[tuple(laws[start : start + ndim]) for start in range(0, len(laws), ndim)]
        )

    def with_copy(self, fixed: Array) -> Self:
        """With signals that take over a fixed part (C, domain...), at their mean shifts."""
        copies = (
            self.lattice.delayed(fixed, -each.mean_shift) / each.amplitudes.mean
            for each in self.components
        )
        return self.with_components(signal=self.signals + np.array(list(copies)))

    def described_by(self, counts: Array) -> Self:
        """With normal laws of the mean and the spread of these counts (classes, shifts...)."""
        lattice, laws = self.lattice, []
        seen = (marginal for each in counts for marginal in lattice.marginals(each))
        for law, weights in zip(self.laws, seen, strict=True):
            centre, distances = law.deviations(weights)
            spread = np.sqrt(weights @ distances**2 / weights.sum() + LEAST_SPREAD**2)
            normal = ShiftLaw.normal(law.shifts, law.period, lattice.ndim, spread, centre)
            laws.append(replace(normal, stiffness=law.stiffness))
        return self.with_laws(laws)

    def stepped(self, signals: Array, mixing: Array, background: Array | None = None) -> Self:
        """With these added."""
        values = self.mixing + mixing
        places = zip(self.laws, self.law_places, strict=True)
        model = self.with_laws([law.with_values(values[at]) for law, at in places])
        model = model.with_components(signal=self.signals + signals, log_weight=values)
        if self.background is None or background is None:
            return model
        moved = replace(self.background, signal=self.background.signal + background)
        return replace(model, background=moved)

    def on(self, lattice: Lattice, offsets: Array | None = None) -> Self:
        """The same model on another lattice, each signal delayed by whole samples (classes, d)."""
        old, still = self.lattice, np.zeros(lattice.ndim, int)

        def carried(curve: Any, offset: Array) -> Any:
            signal = lattice.carried(np.roll(curve.signal, offset, lattice.axes), old)
            hyperparameters = curve.hyperparameters.moved(old, lattice, offset)
            return replace(curve, signal=signal, hyperparameters=hyperparameters)

        components = []
        for index, each in enumerate(self.components):
            offset = still if offsets is None else offsets[index]
            axes = zip(each.laws, lattice.shifts, offset, strict=True)
            laws = tuple(law.moved(shifts, lattice.ndim, by) for law, shifts, by in axes)
            components.append(replace(carried(each, offset), laws=laws))
        background = self.background and carried(self.background, still)
        own = self.own_prior and self.own_prior.moved(still if offsets is None else offsets[0])
        return replace(
            self,
            lattice=lattice,
            components=tuple(components),
            background=background,
            own_prior=own,
        )


def normal_laws(lattice: Lattice, spreads: Array) -> tuple[ShiftLaw, ...]:
    """Centred laws with these standard deviations."""
    return tuple(
        ShiftLaw.normal(shifts, period, lattice.ndim, spread)
        for shifts, period, spread in zip(lattice.shifts, lattice.periods, spreads, strict=True)
    )
