"""The experiment on events in one long record."""

import numpy as np
import pytest

from fmra.model.signals import f2
from fmra.workflow.study.stages.detect import long_record

TASK = {"events": "f2", "between": [4.25, 4.75], "spacing": 0.25, "lengthscale": 0.2}


def test_the_record_has_its_events_and_its_noise():
    clean, noisy = (
        long_record(TASK | {"sigma": sigma}, 4000, np.random.default_rng(0)) for sigma in (0, 0.5)
    )
    assert len(clean) * 0.25 / 4000 == pytest.approx(4.5, abs=0.02)
    integral = f2(np.linspace(-1, 1, 2001)).sum() / 1000
    assert clean.sum() * 0.25 / 4000 == pytest.approx(integral, rel=0.005)
    noise, lags = noisy - clean, np.arange(4)
    measured = [np.mean(noise * np.roll(noise, lag)) for lag in lags]
    np.testing.assert_allclose(measured, 0.25 * np.exp(-0.5 * (lags * 1.25) ** 2), atol=0.005)
