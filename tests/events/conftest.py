import numpy as np
import pytest
from click.testing import CliRunner

from fmra.cli.main import main


@pytest.fixture(autouse=True)
def in_temporary_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def command():
    """Run a command line, check its exit status, and give all that it printed."""

    def invoke(line, status=0):
        outcome = CliRunner().invoke(main, line, catch_exceptions=False)
        assert outcome.exit_code == status, outcome.output
        return outcome.output

    return invoke


@pytest.fixture(scope="session")
def spike():
    """A shape whose peak is at 0, to within 0.05 of a sample."""
    return lambda t: np.exp(-((t / 2) ** 2)) - 0.5 * np.exp(-(((t - 5) / 2.5) ** 2))


@pytest.fixture(scope="session")
def train():
    """Make a record of so many samples, with a shape at each of some times."""

    def make(shape, times, size, amplitudes=1.0):
        return np.sum(shape(np.arange(size)[:, None] - times) * amplitudes, axis=1)

    return make
