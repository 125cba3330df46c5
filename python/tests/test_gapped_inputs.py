"""fit_missing on signals, in each kind of container."""

import warnings

import dask.array as da
import numpy as np
import pandas as pd
import polars as pl
import pytest

import spdopt
from spdopt import BadItemWarning, DataWarning


@pytest.fixture
def frame():
    """Return 60 days of three channels, of which the last starts on day 35."""
    values = np.random.default_rng(0).normal(size=(60, 3)) @ np.triu(np.ones((3, 3)))
    values[:35, 2] = np.nan
    return pd.DataFrame(values, pd.date_range("2024-01-01", periods=60), list("abc"))


def solved(x, **keywords):
    return spdopt.solve(x, **keywords).x


@pytest.mark.parametrize("function", [spdopt.cov, solved])
def test_every_container_gives_the_same(frame, function):
    signal = np.ascontiguousarray(frame.to_numpy().T)
    want = function(signal, fit_missing=True)
    assert np.isfinite(want).all()
    forms = [
        frame,
        frame.astype("Float64"),
        frame.astype(object).fillna("closed"),
        pl.DataFrame(frame.to_dict("list")).fill_nan(None),
        np.ma.array(np.nan_to_num(signal), mask=np.isnan(signal)),
        signal.tolist(),
        da.from_array(signal, chunks=20),
    ]
    for form in forms:
        np.testing.assert_allclose(function(form, fit_missing=True), want, rtol=1e-12)
    ragged = function([frame, frame[5:]], fit_missing=True)
    np.testing.assert_allclose(ragged[0], want, rtol=1e-12)


def test_channels_without_gaps_keep_their_covariance(frame):
    got = spdopt.cov(frame, fit_missing=True)
    np.testing.assert_allclose(got[:2, :2], frame[["a", "b"]].cov(ddof=0), rtol=1e-6)


@pytest.mark.parametrize("function", [spdopt.cov, solved])
@pytest.mark.parametrize("wrap", [np.asarray, da.from_array])
def test_a_partial_window_is_returned_and_explained(frame, function, wrap):
    signal = frame.to_numpy().T
    message = r"(?s)item \[0\] is partial.*under two observations \(channel 2\)"
    with pytest.warns(BadItemWarning, match=message) as caught:
        got = np.asarray(function(wrap(signal), window=30, fit_missing=True))
    assert "drop_missing" not in str(caught[0].message)
    np.testing.assert_allclose(got[0, :2, :2], function(signal[:2, :30]), rtol=1e-6)
    assert np.isnan(got[0, 2]).all()
    assert np.isfinite(got[1]).all()


def said(function, *arguments, **keywords):
    with warnings.catch_warnings(record=True, action="always") as caught:
        function(*arguments, **keywords)
    return "\n".join(str(warning.message) for warning in caught)


def test_fit_missing_is_advised_first_and_only_where_it_works(frame):
    for function in (spdopt.cov, spdopt.solve):
        with pytest.warns(
            BadItemWarning, match=r"(?s)try spdopt.\S+ fit_missing=True.*drop_missing=True"
        ):
            function(frame)
    in_place = r"fit_missing=True\)? in place of drop_missing"
    with pytest.warns(DataWarning, match=in_place):
        spdopt.cov(frame, drop_missing=True)
    with pytest.raises(ValueError, match=in_place):
        spdopt.cov(frame[:36], drop_missing=True)
    with pytest.warns(BadItemWarning, match=in_place):
        spdopt.cov([frame[30:], frame[:36]], drop_missing=True)
    for text in (
        said(spdopt.cov, frame, "oas"),
        said(spdopt.cov, frame, "oas", drop_missing=True),
        said(spdopt.cov, frame.fillna(np.inf)),
        said(spdopt.cov, frame.assign(a=np.inf), fit_missing=True),
    ):
        assert text
        assert "fit_missing" not in text
    with pytest.raises(ValueError, match="give one"):
        spdopt.cov(frame, fit_missing=True, drop_missing=True)
