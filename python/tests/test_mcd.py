"""The estimators mcd and sch, against scikit-learn and pyRiemann."""

import os
from pathlib import Path

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pyriemann.geometry.covariance import covariance_sch
from sklearn.covariance import MinCovDet

import spdopt
from spdopt._mcd import fit_mcd
from spdopt.sklearn import Covariances


def contaminated(n, length, seed=0):
    """Return (samples, channels), of which 30% are shifted."""
    rng = np.random.default_rng(seed)
    x = rng.standard_normal((length, n))
    x[rng.permutation(length)[: 3 * length // 10]] += 4
    return x @ rng.standard_normal((n, n))


@pytest.mark.parametrize("no_center", [False, True])
@pytest.mark.parametrize(
    "n, length, kept", [(1, 41, None), (3, 90, None), (9, 203, 120), (4, 50, 50)]
)
def test_mcd_is_corrected_and_reweighted_as_in_sklearn(n, length, kept, no_center):
    x = contaminated(n, length) + (0 if no_center else 100)
    ours = fit_mcd(x, kept=kept, no_center=no_center)
    chosen = x[ours.raw_support]
    assert len(chosen) == (kept or np.ceil((length + n + 1) / 2))
    center = np.zeros(n) if no_center else chosen.mean(0)
    raw = (chosen - center).T @ (chosen - center) / len(chosen)
    assert_allclose(ours.raw_location, center, rtol=1e-12)
    assert_allclose(ours.raw_covariance, raw, rtol=1e-9)

    # Their steps after the search, on our raw support.
    theirs = MinCovDet(assume_centered=no_center)
    theirs.raw_covariance_, theirs.support_ = raw, ours.raw_support
    theirs.dist_ = ((x - center) * np.linalg.solve(raw, (x - center).T).T).sum(1)
    theirs.correct_covariance(x)
    theirs.reweight_covariance(x)
    assert_array_equal(ours.support, theirs.support_)
    assert_allclose(ours.location, theirs.location_, rtol=1e-12)
    assert_allclose(ours.covariance, theirs.covariance_, rtol=1e-10)
    if kept is None:
        settings = {"layout": "samples-first", "no_center": no_center}
        assert_array_equal(spdopt.cov(x, "mcd", **settings), ours.covariance)
        assert_array_equal(spdopt.solve(x, "mcd", **settings).x, ours.raw_covariance)


def check_logdet(x):
    ours = spdopt.solve(x, "mcd", layout="samples-first").x
    theirs = MinCovDet(random_state=0).fit(x).raw_covariance_
    assert np.linalg.slogdet(ours)[1] <= np.linalg.slogdet(theirs)[1] + 0.01 * x.shape[1]


@pytest.mark.parametrize("n, length", [(2, 100), (5, 200), (20, 300)])
def test_mcd_is_as_low_as_sklearns(n, length):
    for seed in range(3):
        check_logdet(contaminated(n, length, seed))


@pytest.mark.skipif("SPDOPT_DATA" not in os.environ, reason="needs the recordings")
@pytest.mark.filterwarnings("ignore::spdopt.DataWarning")
def test_mcd_is_as_low_as_sklearns_on_recordings():
    data = Path(os.environ["SPDOPT_DATA"])
    returns = np.load(data / "finance/pypfopt_returns.npy")[:, :250]
    for signal in (returns, np.load(data / "eeg/ssvep_a_raw.npy")[0].astype(float)):
        check_logdet(signal.T / signal.std())


def test_mcd_refuses_a_final_support_in_a_subspace():
    """The raw support has one sample off the plane, which the reweighting drops."""
    x = np.random.default_rng(0).standard_normal((100, 2))
    x[:51, 0] = x[:51, 1]
    assert spdopt.solve(x, "mcd", layout="samples-first").good
    with pytest.warns(spdopt.BadItemWarning, match="lie in a subspace"):
        assert np.isnan(spdopt.cov(x, "mcd", layout="samples-first")).all()


def test_mcd_has_no_trim_of_zero():
    with pytest.raises(ValueError, match="gauss keeps every sample"):
        spdopt.solve(contaminated(2, 30).T, "mcd", trim=0)


@pytest.mark.parametrize("estimator", ["mcd", "sch"])
def test_windows_dask_and_the_class(estimator):
    signals = np.stack([contaminated(3, 120, seed).T for seed in range(4)])
    windows = spdopt.cov(signals, estimator, window=60, hop=30)
    assert_array_equal(windows[:, 1], spdopt.cov(signals[..., 30:90], estimator))
    lazy = spdopt.cov(da.from_array(signals, chunks=(2, 3, 120)), estimator, window=60, hop=30)
    assert_array_equal(lazy.compute(), windows)
    assert_array_equal(
        Covariances(estimator).fit_transform(signals), spdopt.cov(signals, estimator)
    )


@pytest.mark.parametrize("backend", spdopt.info()["backends"])
@pytest.mark.parametrize("n, length", [(1, 9), (2, 5), (5, 3), (8, 203), (30, 20), (100, 130)])
def test_sch_is_pyriemanns(n, length, backend):
    rng = np.random.default_rng(n)
    real = rng.standard_normal((3, n, n)) @ rng.standard_t(4, (3, n, length)) + 5
    noise = rng.standard_normal((3, n, length))
    for x in (real, noise, real + 1j * (noise + real[:, ::-1])):
        with np.errstate(invalid="ignore"):
            want = covariance_sch(x)
        got = spdopt.cov(x, "sch", layout="channels-first", backend=backend)
        assert_allclose(got, want, atol=1e-13 * np.abs(want).max(), rtol=0)


@pytest.mark.filterwarnings("ignore::spdopt.DataWarning")
def test_sch_with_mixed_units_and_a_flat_channel():
    x = contaminated(4, 30).T
    units = np.array([[1e-120], [1], [1e120], [0]])
    got = spdopt.cov(x * units, "sch")
    assert_allclose(got[:3, :3] / units[:3] / units[:3].T, covariance_sch(x[:3]), rtol=1e-12)
    assert not got[3].any()
