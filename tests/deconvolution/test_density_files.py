"""``fmra deconvolve``, saved densities and their picture."""

from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from scipy.io import loadmat

import fmra
from fmra.cli.main import main
from fmra.deconvolution.examples import EXAMPLES

SAMPLE = Path(__file__).parents[1] / "data" / "formats" / "densities-v1.h5"
FIRST, SECOND = EXAMPLES["skewed"].sample(500, np.random.default_rng(0))


@pytest.fixture(autouse=True)
def measurements(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savetxt("first.csv", FIRST, header="weight", comments="")
    np.save("second.npy", SECOND)


@pytest.fixture(scope="module")
def expected():
    return fmra.deconvolve(FIRST, SECOND)


def deconvolve(arguments):
    return CliRunner().invoke(main, f"deconvolve {arguments}", catch_exceptions=False)


def made_up(ndim):
    """Densities whose axes differ in length, so that a transposition shows."""
    axes = tuple(np.linspace(k, 2 * k + 1, 4 + k) for k in range(ndim))
    values = np.random.default_rng(0).random((2, *map(len, axes)))
    return fmra.Densities(
        grid=axes,
        density=values[0],
        error_grid=tuple(axis - 1 for axis in axes),
        error_density=values[1],
        bandwidth=(0.5,) * ndim,
        error_bandwidth=(0.25,) * ndim,
        method="kotlarski",
        n=80,
        n_left_out=2,
        warnings=("It costs $5, or $6.",),
    )


def assert_same(found, wanted):
    for field in fields(wanted):
        np.testing.assert_equal(getattr(found, field.name), getattr(wanted, field.name))


def test_the_command_saves_what_the_library_gives(expected):
    outcome = deconvolve("first.csv second.npy --out out.h5 --plot out.svg")
    assert outcome.exit_code == 0
    assert "500 pairs in 1-D" in outcome.output
    assert_same(fmra.load_densities("out.h5"), expected)
    assert "Latent variable" in Path("out.svg").read_text()


def test_one_file_can_hold_both_measurements(expected):
    rows = [f"item {k};{a};{b}" for k, (a, b) in enumerate(zip(FIRST, SECOND, strict=True))]
    Path("both.csv").write_text("\n".join(["name;one;two", *rows, "lost;;1"]).replace(".", ","))
    deconvolve("both.csv both.csv --columns 2 --second-columns 3 --drop-missing --out out.csv")
    table = np.genfromtxt("out.csv", delimiter=",", names=True)
    assert table.dtype.names == ("x", "density", "error_x", "error_density")
    np.testing.assert_array_equal(table["density"], expected.density)
    np.testing.assert_array_equal(table["error_x"], expected.error_grid)


def test_flags_reach_the_estimator_and_doubts_the_terminal():
    np.savez("both.npz", one=FIRST + 5, two=SECOND)
    outcome = deconvolve(
        "both.npz both.npz --dataset one --second-dataset two --out out.h5 "
        "--method kotlarski --bandwidth 1/2 --error-bandwidth 2"
    )
    saved = fmra.load_densities("out.h5")
    assert saved.method == "kotlarski"
    assert saved.bandwidth + saved.error_bandwidth == pytest.approx((0.5, 2))
    assert saved.warnings[0] in outcome.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("first.csv first.csv --out out.h5", "--second-columns"),
        ("first.csv copy.npy --out out.h5", "first.csv and copy.npy: first and second are ident"),
        ("first.csv short.npy --out out.h5", "short.npy has 499"),
        ("first.csv absent.csv --out out.h5", "absent.csv"),
        ("first.csv second.npy --out first.csv", "never overwritten"),
        ("first.csv second.npy --out out.npy", ".npz"),
        ("first.csv second.npy --out out.h5 --plot nowhere/out.png", "does not exist"),
    ],
)
def test_bad_input_ends_with_status_2_and_writes_nothing(arguments, message):
    np.save("copy.npy", FIRST)
    np.save("short.npy", SECOND[1:])
    outcome = deconvolve(arguments)
    assert outcome.exit_code == 2
    assert message in outcome.stderr
    assert not list(Path().glob("out*"))


def test_every_format_keeps_the_axes_in_order():
    densities = made_up(3)
    for suffix in ("h5", "csv", "npz", "MAT"):
        fmra.save_densities(densities, f"out.{suffix}")
    assert_same(fmra.load_densities("out.h5"), densities)
    for saved in dict(np.load("out.npz")), loadmat("out.MAT", squeeze_me=True):
        np.testing.assert_array_equal(saved["density"], densities.density)
        np.testing.assert_array_equal(saved["error_grid_2"], densities.error_grid[2])
        assert saved["fmra_version"] == fmra.__version__
    table = np.genfromtxt("out.csv", delimiter=",", names=True).reshape(4, 5, 6)
    np.testing.assert_array_equal(table["x2"][0, :, 0], densities.grid[1])
    np.testing.assert_array_equal(table["error_density"], densities.error_density)


def test_a_file_in_format_1_still_opens():
    saved = fmra.load_densities(SAMPLE)
    assert (saved.n, saved.n_left_out, saved.method) == (2000, 0, "quotient")
    truth = EXAMPLES["two-peaked-2d"].density(saved.grid)
    assert np.corrcoef(saved.density.ravel(), truth.ravel())[0, 1] > 0.9
    assert saved.error_density.shape == tuple(map(len, saved.error_grid))


@pytest.mark.parametrize(("ndim", "joints"), [(2, 1), (3, 3)])
def test_the_picture_shows_each_marginal_and_each_pair_of_axes(ndim, joints):
    densities = made_up(ndim)
    panels = fmra.plot_densities(densities).axes
    images = [panel.images[0] for panel in panels if panel.images]
    assert len(images) == 2 * joints
    assert images[0].get_array().shape == (5, 4)
    assert sum(len(panel.lines) for panel in panels) == 2 * ndim
    with pytest.raises(fmra.InputError, match="or neither"):
        fmra.plot_densities(densities, FIRST, SECOND)
