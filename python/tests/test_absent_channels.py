"""Means of matrices that lack channels."""

import warnings

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from pyriemann.geometry.distance import distance_riemann
from pyriemann.geometry.mean import nanmean_riemann
from scipy.linalg import logm, sqrtm
from scipy.optimize import minimize

import spdopt
from spdopt import BadItemWarning, DataWarning


def members(seed, count=12, n=4, dtype=float):
    """Return whole members, and the same with up to two channels absent from each but the first."""
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(count, n, 8 * n)).astype(dtype)
    if dtype is complex:
        x += 1j * rng.normal(size=x.shape)
    x = (np.eye(n) + 0.3 * rng.normal(size=(n, n))) @ x
    whole = x @ x.conj().mT / x.shape[-1]
    gapped = whole.copy()
    for member in gapped[1:]:
        absent = rng.choice(n, rng.integers(3), replace=False)
        member[absent, :] = member[:, absent] = np.nan
    return whole, gapped


def loss(x, gapped, weights):
    """Return the loss that pyRiemann documents, by its own distance."""
    squares = []
    for member in gapped:
        present = np.flatnonzero(~np.isnan(member.diagonal()))
        block = np.ix_(present, present)
        squares.append(distance_riemann(x[block], member[block], squared=True))
    return np.average(squares, weights=weights) / 2


def pyriemann_mean(gapped, weights):
    """Its step shrinks whatever happens, so it is started again and again."""
    x = None
    with warnings.catch_warnings(action="ignore"):
        for _ in range(20):
            x = nanmean_riemann(gapped, maxiter=10, init=x, sample_weight=weights)
    return x


@pytest.mark.parametrize("weights", [None, np.arange(1.0, 13)])
def test_minimises_pyriemanns_loss(weights):
    """pyRiemann's step is not that loss's gradient, so it stops short of the minimum."""
    _, gapped = members(0)
    theirs = pyriemann_mean(gapped, weights)
    lower = np.tril_indices(4)

    def from_factor(entries):
        factor = np.zeros((4, 4))
        factor[lower] = entries
        return factor @ factor.T

    start = np.linalg.cholesky(theirs)[lower]
    best = minimize(lambda v: loss(from_factor(v), gapped, weights), start, jac="3-point", tol=1e-8)
    ours = spdopt.solve(gapped, "mean", weights=weights, fit_missing=True)
    np.testing.assert_allclose(ours.x, from_factor(best.x), atol=1e-6)
    assert ours.objective == pytest.approx(best.fun, rel=1e-10)
    assert ours.objective < loss(theirs, gapped, weights)
    np.testing.assert_array_equal(spdopt.mean(gapped, weights=weights, fit_missing=True), ours.x)


def test_agrees_with_pyriemann_where_its_step_is_the_gradient():
    """It is if the channels that go absent, together, are uncorrelated with the others."""
    whole, _ = members(6)
    whole[:, :2, 2:] = whole[:, 2:, :2] = 0
    whole[:4, 2:, :] = whole[:4, :, 2:] = np.nan
    weights = np.arange(1.0, 13)
    ours = spdopt.mean(whole, weights=weights, fit_missing=True)
    np.testing.assert_allclose(ours, pyriemann_mean(whole, weights), atol=1e-7)


def test_complex_mean_is_stationary():
    _, gapped = members(1, dtype=complex)
    x = spdopt.mean(gapped, fit_missing=True)
    gradient = np.zeros_like(x)
    for member in gapped:
        present = np.flatnonzero(~np.isnan(member.diagonal()))
        block = np.ix_(present, present)
        whitener = np.linalg.inv(sqrtm(x[block]))
        gradient[block] += whitener @ logm(whitener @ member[block] @ whitener) @ whitener
    assert np.linalg.norm(sqrtm(x) @ gradient @ sqrtm(x)) / len(gapped) < 1.1e-8


def test_every_container_gives_the_same():
    whole, gapped = members(2)
    want = spdopt.mean(gapped, fit_missing=True)
    names = list("abcd")
    frames = [pd.DataFrame(member, names, names) for member in gapped]
    reordered = [frames[0], *(frame.iloc[::-1, ::-1] for frame in frames[1:])]
    forms = [
        np.ma.array(whole, mask=np.isnan(gapped)),
        da.from_array(gapped, chunks=5),
        list(gapped),
        reordered,
        [frame.astype("Float64") for frame in frames],
        pd.concat(dict(enumerate(frames))),
    ]
    for form in forms:
        np.testing.assert_array_equal(spdopt.mean(form, fit_missing=True), want)
        np.testing.assert_array_equal(spdopt.solve(form, "mean", fit_missing=True).x, want)
    np.testing.assert_array_equal(spdopt.mean([gapped, gapped[:5]], fit_missing=True)[0], want)


@pytest.mark.parametrize("dtype", [float, complex])
def test_a_channel_in_no_member_is_named(dtype):
    whole, gapped = members(3, dtype=dtype)
    whole[:, 3, :] = whole[:, :, 3] = np.nan
    with pytest.warns(BadItemWarning, match=r"(?s)item \[1\] is partial.*no member \(channel 3\)"):
        x = spdopt.mean(np.stack([gapped, whole]), fit_missing=True)[1]
    np.testing.assert_array_equal(np.isnan(x), np.isnan(whole[0]))
    np.testing.assert_allclose(x[:3, :3], spdopt.mean(whole[:, :3, :3]), atol=1e-7)


def test_channels_that_share_no_member_are_named():
    whole, _ = members(4)
    whole[:6, 0, :] = whole[:6, :, 0] = whole[6:, 2, :] = whole[6:, :, 2] = np.nan
    with pytest.warns(DataWarning, match=r"never seen together.*channels 0, 2"):
        assert spdopt.solve(whole, "mean", fit_missing=True).good


def said(function, *arguments, **keywords):
    with warnings.catch_warnings(record=True, action="always") as caught:
        function(*arguments, **keywords)
    return "\n".join(str(warning.message) for warning in caught)


def test_fit_missing_is_advised_only_where_it_works():
    whole, gapped = members(5)
    assert said(spdopt.mean, gapped).count("try spdopt.mean(..., fit_missing=True)") == 2
    assert "spdopt.solve(..., fit_missing=True) to keep" in said(
        spdopt.solve, gapped, "mean", skip_bad=True
    )
    whole[1, 0, 1] = np.nan
    for text in (
        said(spdopt.mean, whole),
        said(spdopt.mean, gapped, "logeuclid"),
        said(spdopt.solve, gapped, "median"),
        said(spdopt.solve, gapped, "mean", "ridge"),
        said(spdopt.logm, gapped),
    ):
        assert "not-finite" in text
        assert "fit_missing" not in text
    with pytest.raises(ValueError, match="fit_missing takes only the metric riemann"):
        spdopt.mean(gapped, "euclid", fit_missing=True)
