from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner

import fmra
from fmra.cli.main import main
from fmra.results.types import Separation


@pytest.fixture(autouse=True)
def in_temporary_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def traces():
    """40 shifted pulses of 32 samples, rounded so that text holds them exactly."""
    noise = fmra.SquaredExponentialNoise(0.2, 0.15)
    return fmra.simulate("f2", 40, noise, spacing=1 / 8).observations.astype(float).round(4)


@pytest.fixture
def images():
    noise = fmra.WhiteNoise(0.02)
    return np.array(fmra.simulate("blobs", 30, noise, spacing=1 / 4).observations)


@pytest.fixture
def run():
    """Run a command line, and check its exit status."""

    def invoke(line, status=0):
        outcome = CliRunner().invoke(main, line, catch_exceptions=False)
        assert outcome.exit_code == status, outcome.output
        return outcome

    return invoke


@pytest.fixture
def made_up():
    """Make a result with every optional part, from the shape of an observation.

    Its last axis falls, and its names would do harm if they were not kept as text.
    """

    def make(shape, channels=False, n=7, seed=0):
        random = np.random.default_rng(seed)
        sizes = shape[channels:]
        spacing = (0.5, 0.25, 0.1)[-len(sizes) :]
        axes = [10 + step * np.arange(size) for size, step in zip(sizes, spacing, strict=True)]
        axes[-1] = axes[-1][::-1]
        grid = tuple(axes) if len(axes) > 1 else axes[0]
        signal, mean, fixed = random.normal(size=(3, *shape))
        shifts, errors = random.random((2, n, len(sizes))).squeeze()
        amplitudes = random.random(n)
        shifts[2] = errors[2] = amplitudes[2] = np.nan
        names = ("=1+1", "$\\bad{$", '<b>Öl, "1"', *map(str, range(shape[0])))
        return fmra.Result(
            signal=signal,
            grid=grid,
            lower=signal - 1,
            upper=signal + 1,
            mean=mean,
            fixed=fixed,
            spacing=spacing,
            n=n - 1,
            left_out=(2,),
            method="auto",
            reason="made up",
            noise=fmra.WhiteNoise(0.2),
            noise_estimated=True,
            shift_grid=grid,
            shift_law=np.full(sizes, 1 / np.prod(sizes)),
            shifts=shifts,
            shift_errors=errors,
            amplitudes=amplitudes,
            jitter=spacing,
            jitter_interval=tuple((step / 2, 2 * step) for step in spacing),
            held_out_gain=1.5,
            held_out_error=0.25,
            converged=False,
            history=np.array([-9.5, -4.25, -4.0]),
            channels=channels,
            periodic=True,
            channel_names=names[: shape[0]] if channels else None,
            units="µV",
            axis_names=("z", "y", "=$delay$")[-len(sizes) :],
            axis_units=("µm", "µm", "ms")[-len(sizes) :],
            model={"filter": random.random((2, 3)), "rank": np.array(2), "none": np.empty(0)},
            settings={"bandwidth": 0.1},
            warnings=("Matérn", "two"),
        )

    return make


@pytest.fixture
def two_classes(made_up):
    """Make a separation of seven observations, of which the third is left out."""

    def make(shape, channels=False):
        labels = np.array([0, 1, -1, 0, 0, 1, 0])
        results = [made_up(shape, channels, seed=label) for label in (0, 1)]
        for label, result in enumerate(results):
            for values in (result.shifts, result.shift_errors, result.amplitudes):
                values[labels != label] = np.nan
        first = np.array([0.9, 0.2, np.nan, 0.6, 1, 0.3, 0.7])
        return Separation(
            results=(replace(results[0], n=4), replace(results[1], n=2, fixed=None)),
            weights=np.array([0.625, 0.375]),
            labels=labels,
            probabilities=np.column_stack([first, 1 - first]),
            warnings=("close",),
        )

    return make
