"""Bad input raises a ValueError that names the cause and the remedy; odd input does not."""

import numpy as np
import pandas as pd
import pytest

import fmra
from fmra.estimators.registry import METHODS

GOOD = np.random.default_rng(0).normal(size=(20, 16))


def spoiled(value):
    data = GOOD.copy()
    data[13, 5] = value
    return data


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (GOOD[0], {}, r"give \(N, J\)"),
        (GOOD[:2], {}, "too few observations"),
        (GOOD[:, :2], {}, "at least 4 samples"),
        (np.ones((9, 9)), {}, "constant"),
        (GOOD + 1j, {}, "complex"),
        ([[1, 2, 3, 4], [[1], [2]]], {}, "one number of axes"),
        ("beats.csv", {}, "fmra.load"),
        (spoiled(np.inf), {}, r"Observation 13 has the value inf at index \[5\]"),
        (spoiled(np.nan), {"method": "align"}, 'cannot take missing.*"auto"'),
        (spoiled(-np.inf).astype("f4"), {"method": "kotlarski"}, "Observation 13"),
        (np.ma.masked_greater(GOOD, 1), {"method": "kotlarski"}, "masked"),
        (GOOD, {"channels": True}, r"with channels, give \(N, C, J\)"),
        (GOOD, {"periodic": "no"}, "True or False"),
        (GOOD, {"method": "bispectrum"}, "periodic=True"),
        (GOOD.reshape(20, 2, 8), {"channels": True, "method": "align"}, 'choose method "auto"'),
        (np.broadcast_to(0.0, (5, 2**25)), {}, "past the limit"),
        (GOOD, {"method": "best"}, "choose one of: auto"),
        (GOOD, {"spacing": 0}, "spacing is 0"),
        (GOOD, {"spacing": (1, 2)}, "one for each axis"),
        (GOOD, {"noise": 0.5}, "WhiteNoise"),
        (GOOD, {"noise": fmra.CovarianceNoise(np.eye(9))}, "same shape"),
        (GOOD, {"bandwidth": 0.1}, 'choose method "kotlarski"'),
        (GOOD, {"method": "kotlarski", "regularization": -1}, "positive"),
        (GOOD, {"method": "kotlarski", "kernel": "box"}, "flat-top"),
        (GOOD, {"support": (30, 40)}, "fewer than two points"),
        (GOOD.reshape(20, 4, 4), {"method": "moment-fit"}, 'for 1-D.*use "auto"'),
        (np.tile(GOOD, 100), {"method": "moment-fit"}, "at most 1,024"),
    ],
)
def test_recover(data, options, message):
    with pytest.raises(ValueError, match=message):
        fmra.recover(data, **options)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: fmra.WhiteNoise(-1), "sigma is -1"),
        (lambda: fmra.SquaredExponentialNoise(1, 0), "lengthscale"),
        (lambda: fmra.MaternNoise(1, 1, nu=float("nan")), "nu"),
        (lambda: fmra.CovarianceNoise(np.diag([1.0, -1])), "semi-definite"),
        (lambda: fmra.CovarianceNoise(np.triu(np.ones((3, 3)))), "symmetric"),
        (lambda: fmra.StationaryNoise(np.array([5.0, 1, 5])), "semi-definite"),
        (lambda: fmra.simulate("f9", 10, fmra.WhiteNoise(1)), "f1, f2"),
        (lambda: fmra.simulate("f1", 2.5, fmra.WhiteNoise(1)), "whole number"),
    ],
)
def test_models(make, message):
    with pytest.raises(fmra.InputError, match=message):
        make()


PULSE = np.exp(-((np.arange(16) - 8.0) ** 2) / 4)
ODD = {
    "identical": np.tile(PULSE, (5, 1)),
    "smallest": np.array([[0, 1, 0, 0], [0, 0, 1, 0], [0, 1, 0.2, 0]]),
    "flags": GOOD + 3 * PULSE > 1,
    "identical images": np.tile(np.outer(PULSE, PULSE), (3, 1, 1)),
    "smallest images": GOOD[:3].reshape(3, 4, 4),
}


@pytest.mark.filterwarnings("ignore::fmra.RecoveryWarning", "error::RuntimeWarning")
@pytest.mark.parametrize("noise", [None, fmra.WhiteNoise(0), fmra.WhiteNoise(50)])
@pytest.mark.parametrize(
    ("name", "method"),
    [(n, m) for n in ODD for m in METHODS if ODD[n].ndim == 2 or not METHODS[m].traces_only],
)
def test_degenerate_data_give_a_finite_result(name, method, noise):
    result = fmra.recover(ODD[name], method=method, noise=noise, periodic=method == "bispectrum")
    assert result.signal.shape == ODD[name].shape[1:]
    assert np.all((result.lower <= result.signal) & (result.signal <= result.upper))
    assert np.isfinite(result.upper).all()


def test_a_number_is_no_noise_model_to_simulate():
    with pytest.raises(fmra.InputError, match="WhiteNoise"):
        fmra.simulate("f1", 10, 0.1)


def test_a_table_with_nullable_columns_is_ordinary():
    values = fmra.simulate("f1", 200, fmra.WhiteNoise(0.1)).observations.astype(float)
    result = fmra.recover(pd.DataFrame(values).convert_dtypes(), method="mean")
    np.testing.assert_allclose(result.signal, values.mean(axis=0), atol=1e-12)
