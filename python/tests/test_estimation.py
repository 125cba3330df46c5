"""The estimators' keywords reach the engine from NumPy, Dask, scikit-learn and the command."""

import csv
import pickle

import dask
import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone

import spdopt
from spdopt.sklearn import Covariances

pytestmark = pytest.mark.filterwarnings("ignore::spdopt.DataWarning")


def weights_of(*shape):
    return np.random.default_rng(0).uniform(0.5, 2, shape)


@pytest.mark.parametrize(
    ("name", "keywords", "flags"),
    [
        ("auto", {}, "cov --estimator auto"),
        ("cov", {}, "cov --estimator cov"),
        ("corr", {}, "cov --estimator corr"),
        ("scm", {"half_life": 50}, "cov --half-life 50"),
        ("student", {"lam": "auto"}, "batch --lambda auto"),
        ("student", {"half_life": 50}, "batch --half-life 50"),
        ("student", {"center": "median", "target": "mad"}, "batch --center median --target mad"),
        ("glasso", {"lam": "auto"}, "batch --problem glasso --lambda auto"),
        ("glasso", {"precision": True}, "batch --problem glasso --precision"),
    ],
)
def test_every_front_end_agrees(cli, signals, name, keywords, flags):
    def estimate(x):
        if flags.startswith("cov"):
            return spdopt.cov(x, name, **keywords)
        return spdopt.solve(x, name, **keywords).x

    want = cli(flags, signals)
    assert_array_equal(estimate(signals), want)
    assert_array_equal(estimate(da.from_array(signals, chunks=(5, 2, 70))).compute(), want)
    assert_array_equal(clone(Covariances(name, **keywords)).fit_transform(signals), want)


@pytest.mark.parametrize("shape", [(200,), (1, 200), (6, 200), (4, 1, 200), (4, 6, 200)])
def test_sample_weights_broadcast(cli, signals, shape):
    x, w = signals.reshape(4, 6, 6, 200), weights_of(*shape)
    each = np.broadcast_to(w, (4, 6, 200)).reshape(24, 200)
    want = [np.cov(s, aweights=a, bias=True) for s, a in zip(signals, each, strict=True)]
    got = spdopt.cov(x, sample_weights=w)
    assert_allclose(got.reshape(24, 6, 6), want, rtol=0, atol=1e-12 * np.max(want))
    assert_array_equal(cli("cov", x, "--sample-weights", w), got)
    lazy = da.from_array(x, chunks=(3, 4, -1, 90))
    assert_array_equal(spdopt.cov(lazy, sample_weights=da.from_array(w, 5)).compute(), got)
    solved = spdopt.solve(x, sample_weights=w).x
    assert_array_equal(spdopt.solve(lazy, sample_weights=w).x.compute(), solved)
    assert_array_equal(cli("batch", x, "--sample-weights", w), solved)


@pytest.mark.parametrize("shape", [(50,), (951, 50), (3, 1, 50)])
def test_sample_weights_apply_within_each_window(cli, shape):
    x, w = np.random.default_rng(1).standard_normal((3, 24, 1000)), weights_of(*shape)
    windows = np.lib.stride_tricks.sliding_window_view(x, 50, axis=2).swapaxes(1, 2)
    want = spdopt.cov(windows, sample_weights=w)
    assert_array_equal(spdopt.cov(x, window=50, hop=1, sample_weights=w), want)
    assert_array_equal(cli("cov --window 50 --hop 1", x, "--sample-weights", w), want)
    lazy = spdopt.cov(da.from_array(x, chunks=(2, -1, 300)), window=50, hop=1, sample_weights=w)
    assert_array_equal(lazy.compute(), want)


def test_covariances_takes_sample_weights(signals):
    w = weights_of(200)
    got = Covariances(sample_weights=w).transform(signals)
    assert_array_equal(got, spdopt.cov(signals, sample_weights=w))


@pytest.mark.parametrize(
    "weights", [-np.ones(200), np.zeros(200), np.ones(199), np.ones((2, 24, 200))]
)
def test_wrong_sample_weights_are_refused(signals, weights):
    for function in (spdopt.cov, spdopt.solve):
        with pytest.raises(ValueError, match="weight"):
            function(signals, sample_weights=weights)


def test_chosen_lambda_is_reported(cli, signals, tmp_path):
    result = spdopt.solve(signals, lam="auto")
    cli("batch --lambda auto", signals, "--report", tmp_path / "report.csv")
    header, *rows = csv.reader((tmp_path / "report.csv").read_text().splitlines())
    assert header[-2:] == ["residual", "lambda"]
    assert_array_equal([float(row[-1]) for row in rows], result.lam)
    lazy = spdopt.solve(da.from_array(signals, chunks=(7, -1, -1)), lam="auto").lam
    assert dask.is_dask_collection(lazy)
    assert_array_equal(lazy.compute(), result.lam)
    again = spdopt.solve(signals[3], lam=result.lam[3], center="joint", target="mad")
    assert spdopt.distance(again.x, result.x[3]) < 1e-6


@pytest.mark.parametrize(
    ("keywords", "lam"),
    [({}, 0.1), ({"lam": 2}, 2), ({"lam": 0}, 0), ({"penalty": "cond"}, np.nan)],
)
def test_given_lambda_is_reported(covariances, keywords, lam):
    assert_array_equal(spdopt.solve(covariances, **keywords).lam, np.full(24, lam), strict=False)


def test_older_pickles_gain_the_new_attributes(covariances):
    result, model = spdopt.solve(covariances), Covariances("oas")
    del vars(result)["_lam"]
    for name in ("center", "sample_weights", "half_life", "precision"):
        delattr(model, name)
    result, model = pickle.loads(pickle.dumps((result, model)))
    assert_array_equal(result.lam, np.full(24, np.nan), strict=True)
    assert model.get_params() == Covariances("oas").get_params()
