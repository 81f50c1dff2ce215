import numpy as np
import pytest
from click.testing import CliRunner

import fmra
from fmra.cli.main import main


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
