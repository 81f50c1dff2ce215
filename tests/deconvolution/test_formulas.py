"""The formulas and their signs, from exact characteristic functions, and the Fourier sums."""

import numpy as np
import pytest

from fmra.deconvolution import formulas
from fmra.deconvolution.mesh import Mesh
from fmra.deconvolution.smoothing import nearest_probabilities

EXACT = 1e-12


class Skewed:
    """A matrix times independent gamma variables, moved to a given mean: it has no symmetry."""

    def __init__(self, ndim, shape, matrix, mean):
        self.shape, self.mean = shape, np.array(mean[:ndim], dtype=float)
        self.matrix = np.array(matrix)[:ndim, :ndim]
        self.start = self.mean - shape * self.matrix.sum(axis=1)

    def __call__(self, omega):
        gammas = (1 - 1j * omega @ self.matrix) ** -self.shape
        return np.exp(1j * omega @ self.start) * gammas.prod(axis=-1)

    def weighted(self, omega):
        """E X exp(i omega . X), with the component last."""
        tilted = self.start + self.shape / (1 - 1j * omega @ self.matrix) @ self.matrix.T
        return tilted * self(omega)[..., None]


def laws(ndim):
    latent = Skewed(ndim, 2, [[0.5, 0.1, 0], [-0.2, 0.4, 0.1], [0.1, 0, -0.3]], [3, -2, 1])
    error = Skewed(ndim, 1, [[-0.6, 0.2, 0], [0, 0.5, 0.1], [0.2, 0, 0.4]], [0, 0, 0])
    return latent, error


def mesh_of(ndim, count):
    whole = np.linspace(-3, 3, 2 * count + 1)
    return Mesh((*[whole] * (ndim - 1), whole[count:]))


def points(mesh):
    return np.stack(np.meshgrid(*mesh.axes, indexing="ij"), axis=-1)


def by_corollary(latent, error, mesh):
    omega = points(mesh)
    # X1 is independent of Z2 and centred, so it drops out of E Z1 exp(i omega . Z2).
    weighted = np.moveaxis(latent.weighted(omega), -1, 0) * error(omega)
    return formulas.corollary(latent(omega) * error(omega), weighted, mesh, EXACT)


def error_parts(error, mesh):
    omega = points(mesh)
    # X0 - E X0 is independent of D and drops out; X1 and X2 give conjugate terms.
    weighted = (np.moveaxis(error.weighted(omega), -1, 0) * error(-omega)).real
    power = np.abs(error(omega)) ** 2
    return power, formulas.error_phase(power, weighted, mesh, EXACT)


def corollary_misfit(latent, error, mesh):
    return by_corollary(latent, error, mesh) - latent(points(mesh))


def direct_misfit(latent, error, mesh):
    return formulas.direct(*error_parts(error, mesh)) - error(points(mesh))


def quotient_misfit(latent, error, mesh):
    omega = points(mesh)
    of_means = latent(omega) * error(omega / 2) ** 2
    return formulas.quotient(of_means, *error_parts(error, mesh.halved()), EXACT) - latent(omega)


@pytest.mark.parametrize("ndim", [1, 2, 3])
@pytest.mark.parametrize("misfit", [corollary_misfit, direct_misfit, quotient_misfit])
def test_formulas_converge_to_the_exact_transform_at_second_order(misfit, ndim):
    coarse, fine = (np.abs(misfit(*laws(ndim), mesh_of(ndim, count))).max() for count in (6, 12))
    assert fine < 0.01
    assert fine < coarse / 3


def test_a_zero_between_two_nodes_ends_the_valid_region():
    mesh = mesh_of(1, 12)
    (omega,) = mesh.axes
    valid = formulas.before_first_zero(np.cos(omega * np.pi / 2 / 1.625) ** 2, mesh, 1e-6)
    assert valid[omega < 1.3].all()
    assert not valid[omega > 1.625].any()


@pytest.mark.parametrize(("ndim", "reach"), [(1, 80.0), (2, 10.0), (3, 4.0)])
def test_binned_sums_have_no_bias(ndim, reach):
    rng = np.random.default_rng(0)
    # A narrow peak keeps the transform large at the mesh's edge, where binning damps it most.
    sample = rng.normal(2, 0.3 / reach, (4000, ndim)) + rng.choice([0, 1], (4000, 1))
    sample[:2] = [[-2], [8]]
    weights = rng.uniform(0, 2, (4000, 2))
    mesh = Mesh.reaching(np.full(ndim, reach), np.ptp(sample, axis=0))
    halves = mesh.sums(sample, weights, [np.arange(0, 4000, 2), np.arange(1, 4000, 2)])
    chosen = rng.choice(points(mesh)[..., 0].size, 60)
    exact = weights.T @ np.exp(1j * sample @ points(mesh).reshape(-1, ndim)[chosen].T)
    assert np.abs(sum(halves).reshape(2, -1)[:, chosen] - exact).max() < 0.01 * 4000


@pytest.mark.parametrize("ndim", [1, 2, 3])
def test_inversion_gives_the_density(ndim):
    mesh = Mesh.reaching(np.full(ndim, 6.0), np.full(ndim, 12.0))
    centre, axes = np.array([1, -2, 0.5])[:ndim], [np.linspace(-4, 4, 9 + k) for k in range(ndim)]
    transform = np.exp(1j * points(mesh) @ centre - (points(mesh) ** 2).sum(axis=-1) / 2)
    distances = ((points(Mesh(tuple(axes))) - centre) ** 2).sum(axis=-1)
    normal = np.exp(-distances / 2) / (2 * np.pi) ** (ndim / 2)
    np.testing.assert_allclose(mesh.invert(transform, axes), normal, atol=1e-7)


@pytest.mark.parametrize("total", [0.5, 1, 2])
def test_making_probabilities_never_moves_away_from_the_truth(total):
    rng = np.random.default_rng(0)
    truth = rng.dirichlet(np.full(50, 0.2))
    raw = total * truth + rng.normal(0, 0.02, 50)
    mended = nearest_probabilities(raw)
    assert mended.min() >= 0
    assert mended.sum() == pytest.approx(1)
    assert np.linalg.norm(mended - truth) < np.linalg.norm(raw - truth)
