"""`workers` reaches the method and bounds its threads, and leaves no trace in the result."""

import os
from dataclasses import replace

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import fmra
from fmra.estimators.baselines import mean
from fmra.fit import methods
from fmra.moments import spectra

pytestmark = pytest.mark.filterwarnings("ignore::fmra.RecoveryWarning")

TRACES = fmra.simulate("f2", 30, fmra.WhiteNoise(0.1), spacing=1 / 8).observations


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


@pytest.fixture(autouse=True)
def five_cores(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 2, 4, 6, 8}, raising=False)


@pytest.fixture
def seen(monkeypatch):
    """What the method "mean" was last run with."""
    found, estimate = {}, mean.estimate

    def watched(problem):
        found.update(workers=problem.workers, blas=blas_threads(), fft=spectra._threads())
        return replace(estimate(problem), converged=np.True_, history=np.arange(3.0))

    monkeypatch.setattr(mean, "estimate", watched)
    return found


@pytest.mark.parametrize(("given", "used"), [(None, 5), (1, 1), (np.int64(3), 3), (8.0, 8)])
def test_the_method_is_told_its_workers(seen, given, used):
    result = fmra.recover(TRACES, method="mean", workers=given)
    assert seen["workers"] == used
    assert "workers" not in result.settings


def test_separate_passes_them_on(monkeypatch):
    def stop(problem, count):
        raise RuntimeError(f"{problem.workers} workers")

    monkeypatch.setattr(methods, "separate", stop)
    with pytest.raises(RuntimeError, match="3 workers"):
        fmra.separate(TRACES, workers=3)


def test_a_system_without_affinities_uses_all_its_cores(seen, monkeypatch):
    monkeypatch.delattr(os, "sched_getaffinity")
    monkeypatch.setattr(os, "cpu_count", lambda: 7)
    fmra.recover(TRACES, method="mean")
    assert seen["workers"] == 7


@pytest.mark.parametrize("function", [fmra.recover, fmra.separate])
@pytest.mark.parametrize("workers", [0, -1, 1.5, "2"])
def test_other_than_a_count_is_refused(function, workers):
    with pytest.raises(fmra.InputError, match=r"workers is .* whole number of at least 1"):
        function(TRACES, workers=workers)


@pytest.mark.skipif(not blas_threads(), reason="this BLAS has no pool to control")
@pytest.mark.parametrize(("before", "workers", "during"), [(2, 1, 1), (1, 2, 1), (2, 2, 2)])
def test_threads_are_lowered_for_the_call_and_never_raised(seen, before, workers, during):
    with threadpool_limits(before):
        fmra.recover(TRACES, method="mean", workers=workers)
        assert (seen["blas"], seen["fft"], blas_threads()) == ({during}, during, {before})


def test_the_threaded_transforms_give_one_answer():
    images = fmra.simulate("blobs", 30, fmra.WhiteNoise(0.1), spacing=1 / 4).observations
    with threadpool_limits(2):
        one, two = (fmra.recover(images, method="kotlarski", workers=count) for count in (1, 2))
    np.testing.assert_allclose(one.signal, two.signal, atol=1e-9)


def test_the_method_s_convergence_reaches_the_result(seen):
    result = fmra.recover(TRACES, method="mean")
    assert result.converged is True
    np.testing.assert_array_equal(result.history, [0, 1, 2])
