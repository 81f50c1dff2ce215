"""The best fit with shifts: the starts are optimised in turn, and the terms chosen for the best."""

import logging
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from fmra.fit.model.model import Model
from fmra.fit.numerics.algebra import mixed, power
from fmra.fit.optimise.consensus import agreed
from fmra.fit.optimise.loop import Fit, optimised
from fmra.fit.optimise.resolution import shift_precision
from fmra.fit.optimise.starts import narrow
from fmra.fit.select.temperature import overdispersion, tempered, with_own_temperature
from fmra.fit.select.terms import (
    DECISIVE,
    ROUGH,
    STEPPING_STONE,
    lead,
    preferred,
    with_best_terms,
    with_term,
)
from fmra.fit.setup import Setup
from fmra.fit.terms.amplitudes import Amplitudes
from fmra.fit.terms.background import Background, without_copy
from fmra.fit.terms.levels import Levels
from fmra.fit.terms.spikes import Spikes
from fmra.model.arrays import TINY, Array

logger = logging.getLogger(__name__)

CLEAR = 8.0
"""The clarity of an alignment that needs no rival start. Aligned noise reaches about half."""

UNCLEAR_ERRORS = 4.0
"""The standard errors by which any other alignment must lead, unless most observations show its
signal. It may have found a few large events in the noise, which gain much, but in few of them."""

PLAIN = 200.0
"""A signal-to-noise energy that aligned noise does not reach."""


PINNED = 0.5
"""In radians: the `Model.blur` below which a signal is barely blurred."""

IN_MEAN = 10.0
"""The energy that a faint signal leaves in the mean, over what as much noise would."""


def best_shifted(setup: Setup, null: Callable[[], Fit], earlier: Fit | None) -> Fit:
    """``null`` gives a Gaussian fit with no shifts, and ``earlier`` is the best on fewer data."""
    best = earlier and optimised(earlier, STEPPING_STONE)
    guesses: list[Array | None] = [setup.spikes]
    if Spikes() in setup.task.optional and setup.starts.spikes is not None:
        guesses.append(setup.starts.spikes)
    for spikes in guesses:
        if best and spikes is not None and plainly_moves(best).all():
            break
        for start, errors in _starts(setup, spikes, null, again=earlier is not None):
            best = raced(start, best, errors)
    assert best
    # What the first start left of the signal may have passed for overdispersion.
    if best.model.noise.temperature > 1 and overdispersion(best) == 1:
        best = optimised(tempered(best, 1.0), ROUGH)
    best = with_best_terms(best)
    for model in _with_background(setup, best):
        better = raced(_with_noise_of(setup.fit(model, Background()), best), best)
        if better is not best and not only_noise_moves(better):
            best = with_best_terms(better)
    if best.model.background and (purer := without_copy(best.model)):
        trial = optimised(
            Fit(best.task, purer, best.terms, tuned=True), ROUGH, rival=best.objective
        )
        best = preferred(best, trial)
    return best


def plainly_moves(fit: Fit) -> Array:
    """Along each axis, whether every observation shows the signal clearly, and their shifts differ
    by a sample or so, which is far beyond their errors."""
    spreads = np.array([law.spread for law in fit.model.components[0].laws])
    precisions = shift_precision(fit.model, with_prior=False)
    return (fit.energy > PLAIN) & (spreads**2 * precisions > PLAIN) & (spreads > 1 / 2)


def only_noise_moves(fit: Fit) -> bool:
    """Whether a background holds the signal, and what moves beside it is the noise's own: a rhythm,
    or its spikes. It is too faint to see singly, and leaves no more in the mean than chance."""
    model, n = fit.model, fit.task.data.n
    if model.background is None or fit.energy > CLEAR**2:
        return False
    lattice = model.lattice
    whitened = mixed(model.noise.unmixing, model.spectra[0], lattice.ndim)
    energies = power(whitened * model.noise.responses(lattice.sizes)[-1]).sum(axis=0)
    energies = energies * lattice.multiplicity + TINY
    energies.flat[0] = 0
    kept = np.average(power(lattice.comb(model.components[0].law)), weights=energies)
    return bool(n * kept * min(fit.energy, 1) < IN_MEAN)


def raced(start: Fit, best: Fit | None, errors: float = 1.0) -> Fit:
    """The start once optimised, if it then leads the best so far by so many standard errors."""
    if best is None:
        fit = optimised(with_own_temperature(start, ROUGH), ROUGH)
    else:
        fit = optimised(
            tempered(start, best.model.noise.temperature), ROUGH, rival=best.objective + errors**2
        )
    logger.info("A start reached %s", fit)
    errors = 1.0 if _median_energy(fit) > CLEAR**2 else errors
    return fit if best is None or lead(fit, best, errors) > 0 else best


def _median_energy(fit: Fit) -> float:
    """Under the log-normal law of the amplitudes."""
    return fit.energy / (1 + fit.model.components[0].amplitudes.variance) ** 2


def _starts(
    setup: Setup, spikes: Array | None, null: Callable[[], Fit], again: bool
) -> Iterator[tuple[Fit, float]]:
    """Each with the standard errors by which it must lead. The mean comes first, since it fits
    chance features least readily."""
    starts, terms = setup.starts, (Spikes(),) * (spikes is not None)
    aligned, clear = (None, False) if again else aligned_start(setup, spikes)
    if aligned and clear:
        yield aligned, 1
        return
    if len(starts.mean) > 1 and not starts.periodic:
        plain = null()
        model = plain.model if spikes is None else starts.without_spikes(plain.model, spikes)
        levels = (Levels(),) * (Levels() in plain.terms)
        task = replace(plain.task, optional=())
        yield setup.fit(agreed(Fit(task, narrow(model, starts.limits), ())), *terms, *levels), 1
        if aligned and aligned.energy < PLAIN:  # the consensus is the better alignment
            return
    else:
        for model in starts.from_mean(spikes)[: 1 if again else None]:
            yield setup.fit(model, *terms), 1
    if aligned:
        yield aligned, UNCLEAR_ERRORS


def aligned_start(setup: Setup, spikes: Array | None) -> tuple[Fit, bool]:
    """Align-and-average, and whether the alignment is clear."""
    model, clarity = setup.starts.average(spikes is not None)
    fit = setup.fit(model, *(Spikes(),) * (spikes is not None))
    # Sparse counts have heavy tails, whose chance matches would pass for clear ones.
    clear = clarity > CLEAR and (not setup.counts or fit.energy > CLEAR**2)
    # Amplitudes that vary widely must be there before the noise takes them up.
    if Amplitudes() in setup.task.optional and (clear or fit.energy > PLAIN / 2):
        fit = with_term(fit, Amplitudes()) if fit.update(Amplitudes()).evidence > DECISIVE else fit
    if len(setup.starts.mean) > 1 and not setup.counts:
        fit = Fit(fit.task, setup.starts.unmixed(fit.model), fit.terms)
    return fit, clear


def _with_background(setup: Setup, best: Fit) -> list[Model]:
    """Starts that have one from the first, if a background may have misled those that had none."""
    if Background() not in setup.task.optional:
        return []
    if Background() not in best.terms and _may_be_pinned(best):
        return [*filter(None, [setup.starts.blurred()]), setup.starts.varying()]
    wanted = Background() in best.terms or best.update(Background()).evidence > DECISIVE
    return [setup.starts.varying()] if wanted else []


def _with_noise_of(start: Fit, best: Fit) -> Fit:
    """With the best fit's noise levels, without which it could not catch up."""
    if Levels() not in best.terms:
        return start
    model = start.model.with_noise(degrees_of_freedom=best.model.noise.degrees_of_freedom)
    return Fit(start.task, model, (*start.terms, Levels()))


def _may_be_pinned(fit: Fit) -> bool:
    """Whether a part that stays put may be holding the shifts near zero, and passing for signal.

    The jitter is then too small to blur the signal, and what does move is left in the noise, which
    is coloured or uneven.
    """
    model = fit.model
    if (not model.noise.orders[-1] and model.noise.weights is None) or plainly_moves(fit).any():
        return False
    return bool((model.blur(whitened=True) < PINNED).any())
