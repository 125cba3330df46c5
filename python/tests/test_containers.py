import subprocess
import sys
import warnings

import dask.array as da
import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import spdopt
from spdopt import BadItemWarning, DataWarning
from spdopt._core import eager

pytestmark = pytest.mark.filterwarnings("error::spdopt.DataWarning", "error::spdopt.BadItemWarning")
SHUFFLED = list("cadb")


def noise(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape)


def returns(rows=80, seed=0):
    values = noise(rows, 4, seed=seed) * [1, 2, 3, 4]
    return pd.DataFrame(values, pd.date_range("2020", periods=rows), list("abcd"))


def close(got, want):
    assert isinstance(got, np.ndarray | np.floating) and got.shape == np.shape(want)
    assert_allclose(got, want, rtol=1e-10, atol=1e-12)


@pytest.mark.parametrize("rows", [60, 100, 130])
def test_dates_mark_the_samples(rows):
    warnings.filterwarnings("ignore", ".*(fewer|few) samples")
    x, dates = noise(rows, 100), pd.date_range("2020", periods=rows)
    frame = pd.DataFrame(x, dates).add_prefix("s")
    for form in (
        frame,
        frame.T,
        frame.to_period(),
        frame.tz_localize("UTC"),
        frame.set_axis(dates.date),
        frame.set_axis(dates.strftime("%Y-%m-%d")),
        frame.reset_index(),
        frame.reset_index(drop=True).rename_axis("time"),
        frame.convert_dtypes(),
        pl.DataFrame({"day": dates.values, **{name: s.to_numpy() for name, s in frame.items()}}),
        xr.DataArray(x, dims=("time", "x")),
        xr.DataArray(x.T, dims=("channel", "x")),
        xr.DataArray(x, {"when": dates}, ("when", "x")).chunk(30),
        frame.to_xarray(),
        dict(frame.items()),
    ):
        close(spdopt.cov(form, "cov"), np.cov(x.T))
    close(spdopt.cov([(frame, frame.T)], "cov"), [[np.cov(x.T)] * 2])


def test_a_frame_without_dates():
    x = noise(50, 4)
    for make in (pd.DataFrame, pl.DataFrame):
        close(spdopt.cov(make(x), "cov"), np.cov(x.T))
    wide = pd.DataFrame(x.T)
    with pytest.warns(DataWarning, match="samples-first") as caught:
        close(spdopt.cov(wide, "cov"), np.cov(x.T))
    assert caught[0].filename == __file__
    close(spdopt.cov(wide, "cov", layout="channels-first"), np.cov(x.T))
    close(spdopt.solve(returns()).x, spdopt.solve(returns().to_numpy(), layout="samples-first").x)
    close(spdopt.solve(returns().cov(), lam=0).x, returns().cov())


def test_columns_that_are_not_channels():
    d = returns()
    with pytest.warns(DataWarning, match="sector"):
        close(spdopt.cov(d.assign(sector="x"), "cov"), d.cov())
    with pytest.warns(DataWarning, match="clock"):
        spdopt.cov(d.assign(time=np.arange(80.0)))
    with pytest.warns(DataWarning, match="each group"):
        spdopt.cov(pd.concat({"x": d, "y": returns(seed=1)}))
    close(spdopt.inv(d.cov().loc[SHUFFLED].reset_index()), np.linalg.inv(d.cov()))
    spoilt = d.astype(object)
    spoilt.iloc[3, 1] = "n/a"
    with pytest.raises(ValueError, match="column b .* n/a"):
        spdopt.cov(spoilt)
    close(spdopt.cov(spoilt, "cov", drop_missing=True), d.drop(d.index[3]).cov())


def test_named_dimensions():
    x = noise(3, 4, 50)
    cube, want = xr.DataArray(x, dims=("trial", "channel", "time")), [np.cov(s) for s in x]
    for order in ((0, 2, 1), (2, 1, 0), (1, 2, 0), (1, 0, 2), (2, 0, 1)):
        close(spdopt.cov(cube.transpose(*(cube.dims[k] for k in order)), "cov"), want)
    stack = xr.DataArray(want, {"time": [5, 6, 7]}, ("time", "i", "j"))
    close(spdopt.inv(stack.transpose("i", "j", "time")), np.linalg.inv(want))
    close(spdopt.solve(stack, lam=0).x, want)
    close(spdopt.distance(stack, stack[::-1]), np.zeros(3))
    grid = stack.expand_dims(subject=2)
    close(spdopt.distance(grid, grid.transpose("time", ...)), np.zeros((2, 3)))
    close(spdopt.distance(grid.transpose("time", ...), stack), np.zeros((3, 2)))
    with pytest.warns(DataWarning, match="by position"):
        spdopt.distance(stack[1:], stack[:-1])


def test_operands_are_aligned_by_their_labels():
    d, e = returns(), returns(seed=1)
    a, b, plain = d.cov(), e[SHUFFLED].cov(), e.cov().to_numpy()
    labelled = xr.DataArray(b.to_numpy(), {"i": SHUFFLED, "j": SHUFFLED}, ("i", "j"))
    for other in (
        b,
        b.loc[list("dcba")],
        labelled,
        labelled.chunk(2),
        pl.DataFrame(dict(b.items())),
    ):
        for call in (
            spdopt.distance,
            spdopt.log_map,
            lambda x, y: spdopt.pairwise([x, y]),
            lambda x, y: spdopt.geodesic(x, y, 0.3),
            lambda x, y: spdopt.inner(x, y, y),
            lambda x, y: spdopt.tangent(y, x),
            lambda x, y: spdopt.solve(x, target=y, init=y).x,
            lambda x, y: spdopt.solve({"x": x, "y": y}.values(), "mean").x,
        ):
            close(call(a, other), call(a.to_numpy(), plain))
    close(spdopt.cov([d, e[SHUFFLED]], "cov"), [a, plain])
    close(spdopt.solve(d, target=b).x, spdopt.solve(d, target=plain).x)
    with pytest.raises(ValueError, match="no labels"):
        spdopt.transport(a, b, plain)
    with pytest.raises(ValueError, match="only one has a, e"):
        spdopt.distance(a, d.set_axis(list("bcde"), axis=1).cov())
    with pytest.warns(DataWarning, match="by position"):
        close(spdopt.distance(a, d.add_prefix("x").cov()), 0)
    close(spdopt.distance(a, pd.DataFrame(a.to_numpy())), 0)


def test_weights_are_aligned_by_their_labels():
    d = returns()
    w = pd.Series(np.linspace(1, 2, 80), d.index)
    want = np.cov(d.T, aweights=w, bias=True)
    close(spdopt.cov(d, sample_weights=w[::-1]), want)
    close(spdopt.cov([d, d[::-1]], sample_weights=w), [want, want])
    with pytest.raises(ValueError, match="samples differently"):
        spdopt.cov(d, sample_weights=w.shift(1, "D"))
    group = {"x": np.eye(2), "y": 16 * np.eye(2)}
    close(spdopt.solve(group, "mean", weights=pd.Series({"y": 1, "x": 3})).x, 2 * np.eye(2))


def test_rolling_covariances_are_a_batch():
    d = returns(30)
    rolling = d.rolling(20).cov().dropna()
    want = np.array([d[k : k + 20].cov() for k in range(11)])
    close(spdopt.inv(rolling), np.linalg.inv(want))
    close(spdopt.inv(rolling.sort_index(ascending=[True, False])), np.linalg.inv(want))
    close(spdopt.solve(rolling, lam=0).x, want)
    with pytest.raises(ValueError, match="not a signal"):
        spdopt.cov(rolling)


def test_trials_of_unequal_length():
    trials = [noise(4, length, seed=length) for length in (100, 120, 90)]
    want = [np.cov(trial) for trial in trials]
    for form in (trials, [t.T for t in trials], [pd.DataFrame(t.T) for t in trials]):
        close(spdopt.cov(form, "cov"), want)
    close(spdopt.cov([trials, trials[::-1]], "cov"), [want, want[::-1]])
    close(spdopt.cov([da.from_array(t) for t in trials], "cov"), want)
    weights = [np.arange(1.0, t.shape[1] + 1) for t in trials]
    got = spdopt.solve(trials, target=want, sample_weights=weights)
    for k, trial in enumerate(trials):
        alone = spdopt.solve(trial, target=want[k], sample_weights=weights[k])
        for name in ("x", "status", "iterations", "objective", "lam"):
            assert_array_equal(getattr(got, name)[k], getattr(alone, name))
    groups = [[np.eye(2), 4 * np.eye(2)], [3 * np.eye(2)]]
    close(spdopt.solve(groups, "mean").x, [2 * np.eye(2), 3 * np.eye(2)])
    for refused in (
        lambda: spdopt.cov(trials, window=40),
        lambda: spdopt.cov([noise(4, 90), noise(5, 90)]),
        lambda: spdopt.logm([np.eye(2), np.eye(3)]),
    ):
        with pytest.raises(ValueError, match="shape"):
            refused()


def test_warnings_are_indexed_by_the_list():
    trials = [noise(4, length, seed=length) for length in (100, 120, 90)]
    trials[1][0, 0] = trials[2][0, 0] = np.nan
    with pytest.warns(BadItemWarning, match=r"(?s)2 of 3 .*\[1\].*\[2\].*drop_missing") as caught:
        assert list(spdopt.solve(trials).good) == [True, False, False]
    assert len(caught) == 1
    with pytest.warns(DataWarning, match=r"item \[0\]; item \[2\]") as caught:
        spdopt.cov([noise(4, 3), noise(4, 50), noise(4, 3)])
    assert len(caught) == 1


def test_gaps():
    change = (100 + returns()).pct_change()
    masked = np.ma.masked_equal(change.fillna(7).to_numpy(), 7)
    for form in (
        change,
        change.to_numpy(),
        change.convert_dtypes(),
        change.convert_dtypes().to_numpy(),
        change.convert_dtypes().to_numpy().tolist(),
        pl.DataFrame(change.to_numpy()).fill_nan(None),
        masked,
        list(masked),
    ):
        with pytest.warns(BadItemWarning, match="drop_missing=True"):
            assert np.isnan(spdopt.cov(form, layout="samples-first")).all()
        close(spdopt.cov(form, "cov", layout="samples-first", drop_missing=True), change.cov())
    for keywords in ({"window": 30}, {"half_life": 40}):
        want = spdopt.cov(change[1:], **keywords)
        close(spdopt.cov(change, drop_missing=True, **keywords), want)
    w = np.linspace(1, 2, 80)
    want = np.cov(change[1:].T, aweights=w[1:], bias=True)
    close(spdopt.cov(change, sample_weights=w, drop_missing=True), want)
    with pytest.raises(ValueError, match="leaves 0 of 80"):
        spdopt.cov(change.assign(e=np.nan), drop_missing=True)
    with pytest.warns(DataWarning, match="most samples"):
        spdopt.cov(change.assign(a=change.a[:30]), drop_missing=True)
    with pytest.raises(ValueError, match="for signals"):
        spdopt.solve(np.eye(3), drop_missing=True)


def test_each_signal_loses_its_own_gaps():
    x = noise(3, 4, 60)
    x[1, 2, :5] = x[2, 0, 9] = np.nan
    want = np.array([pd.DataFrame(signal.T).dropna().cov() for signal in x])
    close(spdopt.cov(x, "cov", drop_missing=True), want)
    lazy = da.from_array(x, (2, 2, 25))
    close(spdopt.cov(lazy, "cov", drop_missing=True).compute(), want)
    got = spdopt.solve(lazy, drop_missing=True).x.compute()
    assert_array_equal(got[1], spdopt.solve(x[1, :, 5:]).x)


@pytest.mark.parametrize("packed", ["dipy", "fsl", "mrtrix"])
def test_packed_equals_the_command_line(cli, packed):
    full = spdopt.cov(noise(6, 3, 20))
    places = {"dipy": [0, 1, 4, 2, 5, 8], "fsl": [0, 1, 2, 4, 5, 8], "mrtrix": [0, 4, 8, 1, 2, 5]}
    six = full.reshape(6, 9)[:, places[packed]]
    features = spdopt.tangent(full, full[0])
    for call, words in (
        (spdopt.logm, ["fn log", six]),
        (spdopt.eigvals, ["fn eigvals", six]),
        (lambda a, **k: spdopt.pairwise(a[:3], **k), ["pairwise", six[:3]]),
        (lambda a, **k: spdopt.log_map(full[0], a, **k), ["log", full[0], six]),
        (lambda a, **k: spdopt.solve(a, "mean", **k).x, ["batch --problem mean", six]),
        (lambda a, **k: spdopt.solve(a, **k).x, ["batch", six]),
        (
            lambda a, **k: spdopt.tangent(features, a[0], inverse=True, **k),
            ["tangent --inverse", features, "--ref", six[0]],
        ),
    ):
        want = cli(*words, "--packed", packed)
        assert_array_equal(call(six, packed=packed), want)
        assert_array_equal(call(da.from_array(six, (4, 2)), packed=packed).compute(), want)
    named = pd.DataFrame(full.reshape(6, 9)[:, [8, 4, 0, 1, 2, 5]])
    named.columns = ["Dzz", "Dyy", "Dxx", "Dxy", "Dxz", "Dyz"]
    close(spdopt.eigvals(named, packed=packed), np.linalg.eigvalsh(full))
    with pytest.raises(ValueError, match="last axis of 6"):
        spdopt.logm(np.eye(4), packed=packed)


@pytest.mark.parametrize("chunks", [(0, 0, 1), (1, 0), (0, 1, 0, 1), (0, 0)])
def test_empty_chunks_are_not_broadcast(covariances, chunks):
    a = covariances[: sum(chunks)]
    lazy = da.from_array(a, (chunks, (6, 0), -1))
    close(spdopt.inv(lazy).compute(), np.linalg.inv(a))
    close(spdopt.pairwise(lazy).compute(), spdopt.pairwise(a))
    close(spdopt.distance(lazy, covariances[5:6]).compute(), spdopt.distance(a, covariances[5:6]))
    many = covariances[:4, None]
    close(spdopt.distance(lazy, da.from_array(many, 3)).compute(), spdopt.distance(a, many))


def test_a_lazy_pairwise_computes_one_half(covariances, monkeypatch):
    a = covariances.copy()
    a[17] *= -1
    counts, compute = [], eager.compute
    monkeypatch.setattr(eager, "compute", lambda r, v: counts.append(len(v)) or compute(r, v))
    with pytest.warns(BadItemWarning, match=r"\[17\]") as caught:
        got = spdopt.pairwise(da.from_array(a, (6, 6, 6))).compute(scheduler="synchronous")
    assert len(caught) == 1 and sorted(counts) == [1] * 4 + [2] * 6
    with pytest.warns(BadItemWarning):
        assert_array_equal(got, spdopt.pairwise(a))


def test_no_container_is_imported():
    code = (
        "import spdopt, sys; spdopt.cov({'a': [[1, 2, 4]], 'b': [[1, 2]]});"
        "assert not {'pandas', 'polars', 'xarray', 'dask'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_means_eigenvectors_and_positions():
    a, b = returns().cov(), returns(seed=1).cov()
    group, weights = {"x": a, "y": b.loc[SHUFFLED, SHUFFLED]}, pd.Series({"y": 1, "x": 3})
    close(spdopt.mean(group, "euclid", weights), (3 * a + b) / 4)
    close(spdopt.mean([[a, b], [b]], "euclid"), [(a + b) / 2, b])
    close(spdopt.geodesic(*group.values(), pd.Series([0, 1])), [a, b])
    six = np.array([[1.0, 2, 3, 0, 0, 0], [3, 4, 5, 0, 0, 0]])
    close(spdopt.mean(six, "euclid", packed="mrtrix"), six.mean(axis=0))
    close(spdopt.eigh(six, packed="mrtrix").eigenvalues, six[:, :3])
    close(spdopt.geodesic(*six, np.arange(6) % 2, packed="mrtrix"), np.tile(six, (3, 1)))
