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
