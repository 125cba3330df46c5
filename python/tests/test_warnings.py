"""Warnings and errors give advice that works when it is followed."""

import re
import warnings

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose

import spdopt
from spdopt.sklearn import MDM

pytestmark = pytest.mark.filterwarnings("error::spdopt.DataWarning")


def noise(seed, *shape):
    return np.random.default_rng(seed).standard_normal(shape)


def said(function, *args, **keywords):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        function(*args, **keywords)
    return "\n".join(f"{w.category.__name__}: {w.message}" for w in caught)


def largest_correlation(c):
    return np.abs(np.triu(c / np.sqrt(np.outer(np.diag(c), np.diag(c))), 1)).max()


def test_clean_data_gets_no_warning():
    x = noise(0, 200, 8, 100)
    spdopt.solve(spdopt.solve(x).x, "mean", skip_bad=True)
    spdopt.cov(x, window=20)


def test_outliers():
    x = noise(2, 5, 500)
    x[:, :25] += 50
    text = said(spdopt.solve, x)
    assert "DataWarning: outliers have moved the centre (channels 0, 1, 2, 3, 4)" in text
    assert 'try spdopt.cov(..., estimator="auto"), or center="joint", target="mad"' in text
    assert largest_correlation(spdopt.solve(x, lam="auto").x) < 0.3
    assert largest_correlation(spdopt.solve(x, center="joint", target="mad").x) < 0.3
    assert largest_correlation(spdopt.cov(x, "auto")) < 0.3
    assert said(spdopt.solve, x, center="joint").endswith(', or target="mad"')


def test_few_samples():
    x, reading = noise(0, 100, 60), {"layout": "channels-first"}
    text = said(spdopt.solve, x, **reading)
    assert "DataWarning: a signal has fewer samples than channels, 60 for 100" in text
    assert 'try spdopt.cov(..., estimator="auto"), or lam="auto"' in text
    for estimate in (spdopt.solve(x, lam="auto", **reading).x, spdopt.cov(x, "auto", **reading)):
        # Each variance is noisy with 60 samples. The default has 5.4 and 9e5 here.
        assert_allclose(np.diag(estimate).mean(), 1, rtol=0.2)
        assert np.linalg.cond(estimate) < 10


def test_divergence_under_a_weak_ridge():
    x, reading = noise(0, 16, 12), {"layout": "channels-first"}
    text = said(spdopt.solve, x, lam=0.01, **reading)
    assert "diverged" in text and "a larger lam" in text and "ridge" not in text
    assert "diverged" not in said(spdopt.solve, x, lam=1, **reading)
    assert spdopt.solve(x, lam="auto", **reading).good


def test_short_windows():
    x = noise(0, 64, 200)
    text = said(spdopt.cov, x, window=2)
    assert "a window has fewer samples than channels, 2 for 64" in text
    assert text.endswith('try estimator="auto", or a larger window')
    assert np.linalg.eigvalsh(spdopt.cov(x, "auto", window=2)).min() > 0
    assert np.linalg.eigvalsh(spdopt.cov(x, window=100)).min() > 0
    assert 'estimator="auto"' in said(spdopt.cov, x, window=2, half_life=5)
    assert np.linalg.eigvalsh(spdopt.cov(x, "auto", window=2, half_life=5)).min() > 0


@pytest.mark.parametrize(
    "estimate",
    [
        lambda x, **how: spdopt.cov(x, **how),
        lambda x, **how: spdopt.solve(x, **how).x,
        lambda x, **how: spdopt.solve(x, lam="auto", **how).x,
    ],
)
def test_the_advice_for_a_dropout_works(estimate):
    x = noise(0, 5, 1000)
    x[:, 200:700] = 0
    text = said(estimate, x)
    assert "drops out" in text and "(from sample 200)" in text
    assert 'estimator="auto"' in text and "sample_weights" in text
    weights = (x[0] != 0).astype(float)
    assert np.allclose(np.diag(estimate(x, sample_weights=weights)), 1, atol=0.3)
    with pytest.warns(spdopt.DataWarning, match="those samples do not count"):
        assert np.allclose(np.diag(spdopt.cov(x, "auto")), 1, atol=0.2)


def test_the_advice_for_two_regimes_works():
    x = noise(0, 5, 1000)
    x[:, :500] *= 0.1
    text = said(spdopt.cov, x, "auto")
    assert "taken for outliers" in text and 'try estimator="scm"' in text
    assert np.allclose(np.diag(spdopt.cov(x, "scm")), 0.5, atol=0.1)


def test_bad_members_are_named_by_their_place_in_the_whole_array(covariances):
    groups = covariances.reshape(3, 2, 4, 6, 6).copy()
    groups[2, 1, [0, 3]] *= -1
    place = "(members 0, 3 of item [2, 1])"
    assert f"{place}: try skip_bad=True" in said(spdopt.solve, groups, "mean")
    lazy = spdopt.solve(da.from_array(groups, chunks=1), "mean", skip_bad=True)
    assert said(lazy.x.compute) == f"DataWarning: a bad member was left out {place}"


def test_skipping_is_not_advised_where_it_cannot_help(covariances):
    assert "skip_bad" not in said(spdopt.solve, -covariances, "mean")
    x = covariances.copy()
    x[3] *= -1
    with pytest.warns(spdopt.BadItemWarning), pytest.raises(ValueError):
        MDM().fit(x, np.arange(24) % 2)


def test_mean_of_fitted_tensors(data):
    tensors = np.load(data / "dti" / "small_64D_tensors.npy").reshape(1000, 3, 3)
    hopeless = np.flatnonzero(np.linalg.eigvalsh(tensors)[:, -1] <= 0)
    text = said(spdopt.solve, tensors, "mean", floor=1e-6)
    assert re.search(rf"members? {hopeless[0]}\b.*skip_bad=True", text) and "floor=" not in text
    with pytest.warns(spdopt.DataWarning, match="left out"):
        assert spdopt.solve(tensors, "mean", floor=1e-6, skip_bad=True).good
