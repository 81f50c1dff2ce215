"""The parts of the model of events, against enumeration and dense algebra."""

from itertools import combinations

import numpy as np
import pytest
from scipy import optimize, special, stats

from fmra.events.gaps import GapLaw, Peak
from fmra.events.inference import Match
from fmra.events.noise import Levels
from fmra.events.prior import ShapePrior
from fmra.events.renewal import CellLaw, Chain
from fmra.events.shape import Basis

LAW = CellLaw(least=2, head=np.array([0.1, 0.4, 0.2]), tail=0.12, decay=0.6)
CELLS = 11


def enumerated(scores):
    """Every set of cells, with the log of its prior times its likelihood ratio."""
    gaps = np.concatenate([[0, 0], LAW.head, LAW.tail * LAW.decay ** np.arange(200)])
    at_least, mean = np.cumsum(gaps[::-1])[::-1], gaps @ np.arange(len(gaps))
    found = {(): np.log(at_least[CELLS + 1 :].sum() / mean)}
    for count in range(1, 7):
        for cells in combinations(range(CELLS), count):
            ends = at_least[cells[0] + 1] / mean * at_least[CELLS - cells[-1]]
            if prior := ends * np.prod(gaps[np.diff(cells)]):
                found[cells] = np.log(prior) + scores[list(cells)].sum()
    return found


@pytest.mark.parametrize("size", [0, 1, 3000])
def test_the_recursions_sum_over_every_set_of_events_however_strong(size):
    scores = size * np.random.default_rng(1).normal(size=CELLS)
    sets, chain = enumerated(scores), Chain(scores, LAW)
    total = special.logsumexp(list(sets.values()))
    assert chain.log_ratio == pytest.approx(total, abs=1e-9)
    expected = [sum(np.exp(sets[s] - total) for s in sets if cell in s) for cell in range(CELLS)]
    np.testing.assert_allclose(chain.marginals()[0], expected, atol=1e-9)


def test_draws_follow_the_posterior():
    chain, generator = Chain(np.sin(np.arange(CELLS) * 2.0), LAW), np.random.default_rng(0)
    drawn = np.concatenate([chain.draw(generator) for _ in range(5000)])
    np.testing.assert_allclose(np.bincount(drawn) / 5000, chain.marginals()[0], atol=0.03)


def test_with_no_evidence_the_counts_of_gaps_are_the_law():
    probabilities, counts = Chain(np.zeros(1000), LAW).marginals()
    np.testing.assert_allclose(probabilities, 1 / LAW.mean)
    np.testing.assert_allclose(counts, np.append(LAW.head, 0.3) * 1000 / LAW.mean)


@pytest.mark.parametrize(
    ("start", "gaps"),
    [
        (GapLaw(5, 200), lambda random: 5 + random.exponential(40, 2000)),
        (GapLaw(5, 50, (Peak(0.8, 45, 0.2),)), lambda random: random.lognormal(3.9, 0.1, 2000)),
    ],
)
def test_the_law_of_the_gaps_is_learned(start, gaps):
    gaps, law = gaps(np.random.default_rng(0)), start
    scores = np.full(int(gaps.sum()) + 2, -50.0)
    scores[np.rint(np.cumsum(gaps)).astype(int)] = 50
    for _ in range(8):
        law = law.refitted(Chain(scores, law.on_cells(1)).marginals()[1], len(scores), 1)
    learned = np.cumsum(law.on_cells(1).density(np.arange(2000)))
    assert learned[-1] == pytest.approx(1)
    assert np.abs(learned - [np.mean(gaps < gap + 0.5) for gap in range(2000)]).max() < 0.03


def test_a_score_is_the_likelihood_ratio_with_the_amplitude_summed_out():
    random = np.random.default_rng(0)
    values, weights, shape = (
        random.normal(size=(2, 9)),
        random.random((2, 9)),
        random.random((2, 2, 4)),
    )
    scores = Match.of(values, weights, shape, Basis(4, 2)).scores(0.3).ravel()
    for onset, score in enumerate(scores):
        start, phase = divmod(onset, 2)
        event = np.pad(shape[:, phase], [(0, 0), (start, 5 - start)]).ravel()
        noise = np.diag(1 / weights.ravel())
        with_it = stats.multivariate_normal(event, noise + 0.09 * np.outer(event, event))
        without = stats.multivariate_normal(cov=noise)
        assert score == pytest.approx(
            with_it.logpdf(values.ravel()) - without.logpdf(values.ravel())
        )


def test_blocks_of_innovations_follow_students_law():
    values, usable = np.random.default_rng(0).normal(size=(1, 7)), np.arange(7) != 1
    blocks = values[0, [0, 2, 3]], values[0, 4:]
    expected = stats.multivariate_t(np.zeros(3), df=5).logpdf(blocks).sum()
    assert Levels(4, 5.0).log_density(values, usable) == pytest.approx(expected)


@pytest.mark.parametrize("block", [1, 4])
def test_the_gain_at_fixed_weights_is_corrected_to_the_exact_one(block):
    random, levels, usable = np.random.default_rng(0), Levels(block, 3.0), np.ones(16, bool)
    event = np.pad(5 * random.normal(size=(2, 6)), [(0, 0), (3, 7)])
    before = event + random.normal(size=(2, 16))
    changes = levels.weights(before, usable) * ((before - event) ** 2 - before**2)
    exact = levels.log_density(before - event, usable) - levels.log_density(before, usable)
    missed = levels.understatement(changes[:, None, 3:9], np.array([3]))
    assert missed - changes.sum() / 2 == pytest.approx([exact])


def test_the_priors_evidence_and_its_gradient():
    random = np.random.default_rng(0)
    roots, readings = random.normal(size=(2, 12, 30)), random.normal(size=(2, 12))
    information = roots @ roots.mT
    vector = np.vecdot(information, readings[:, None])
    prior = ShapePrior.suiting(information, vector)
    errors = np.linalg.inv(information)
    evidence = sum(
        stats.multivariate_normal(cov=error + own).logpdf(reading)
        - stats.multivariate_normal(cov=error).logpdf(reading)
        for error, own, reading in zip(errors, prior.covariance, readings, strict=True)
    )
    cost, gradient = prior.cost(information, vector)
    assert cost == pytest.approx(prior.hyperprior_cost - evidence)
    numerical = optimize.approx_fprime(
        prior.values, lambda values: prior.with_values(values).cost(information, vector)[0], 1e-6
    )
    np.testing.assert_allclose(gradient, numerical, atol=1e-3)
