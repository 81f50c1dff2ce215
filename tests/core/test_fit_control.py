"""What a fit says of its own work, and what its answer must not depend on."""

import logging
from dataclasses import replace

import numpy as np
import pytest

import fmra
from fmra.fit import effort
from fmra.fit.optimise import loop
from fmra.fit.select import search


@pytest.fixture(scope="module")
def traces():
    return fmra.simulate("spike", 300, fmra.WhiteNoise(0.5), shifts="peaked").observations


def test_the_history_ends_at_its_best_and_the_log_shows_the_starts(traces, caplog):
    with caplog.at_level(logging.INFO, "fmra"):
        result = fmra.recover(traces)
    assert result.converged
    assert result.history[-1] == pytest.approx(max(result.history), abs=0.01)
    assert any(message.startswith("A start reached objective") for message in caplog.messages)


def test_a_fit_that_loses_to_aligning_and_averaging_gives_way_and_says_so(monkeypatch):
    run = fmra.simulate("f3", 60, fmra.WhiteNoise(0.02), shifts="peaked", spacing=1 / 16)
    expected = fmra.recover(run.observations).signal
    monkeypatch.setattr(search.Contest, "winner", property(lambda contest: contest.null))
    monkeypatch.setattr(search, "grown", lambda fit, _: fit)
    with pytest.warns(fmra.RecoveryWarning) as caught:
        result = fmra.recover(run.observations, method="likelihood")
    assert any("worse than aligning and averaging" in str(each.message) for each in caught)
    np.testing.assert_allclose(result.signal, expected, atol=0.01)


def test_a_fit_that_is_cut_short_says_so(traces, monkeypatch):
    def cut_short(fit, *_, **__):
        return replace(loop.optimised(fit, most=0), history=())

    monkeypatch.setattr(search, "optimised", cut_short)
    with pytest.warns(fmra.RecoveryWarning, match="converge"):
        assert fmra.recover(traces).converged is False


def test_the_answer_does_not_depend_on_the_workers():
    run = fmra.simulate("spike", 6000, fmra.WhiteNoise(0.5), shifts="peaked")
    one, two = (fmra.recover(run.observations, workers=count) for count in (1, 2))
    np.testing.assert_array_equal(one.signal, two.signal)
    np.testing.assert_array_equal(one.shifts, two.shifts)


def test_only_a_long_fit_is_announced(traces, monkeypatch, caplog):
    fmra.recover(traces)
    assert not caplog.messages
    monkeypatch.setattr(effort, "SECONDS_PER_VALUE", 600 / traces.size)
    fmra.recover(traces)
    assert "about 10 minutes" in caplog.messages[0]


def test_a_fit_that_memory_cannot_hold_is_refused(traces, monkeypatch):
    monkeypatch.setattr(effort, "_memory", lambda: 1000)
    with pytest.raises(fmra.InputError, match=r"need about .* GB.*Crop or bin"):
        fmra.recover(traces)
