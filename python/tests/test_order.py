"""Warnings of samples against the order of time, and of matrices on the wrong axes."""

import re
import warnings
from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose

import spdopt

pd = pytest.importorskip("pandas")
pytestmark = pytest.mark.filterwarnings("error::spdopt.DataWarning")

DAYS = pd.date_range("2022-01-03", periods=60, name="Date")
RETURNS = np.random.default_rng(0).standard_normal((60, 2)) * np.linspace(1, 4, 60)[:, None]
ORDERS = {
    "run from newest to oldest": np.arange(60)[::-1],
    "are out of order": np.random.default_rng(1).permutation(60),
}


def said(function, *arguments, **settings):
    """Return the DataWarnings of a call, one to a line."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        function(*arguments, **settings)
    return "\n".join(str(w.message) for w in caught if w.category is spdopt.DataWarning)


def dated(kind, rows):
    frame = pd.DataFrame(RETURNS, DAYS, ["a", "b"]).iloc[rows]
    if kind == "polars":
        columns = {name: column.to_numpy() for name, column in frame.reset_index().items()}
        return pytest.importorskip("polars").DataFrame(columns)
    if kind == "xarray":
        return pytest.importorskip("xarray").DataArray(frame, dims=["time", "asset"])
    return {
        "index": frame,
        "zone": frame.tz_localize("Asia/Tokyo"),
        "periods": frame.to_period("D"),
        "dates": frame.set_axis(frame.index.date),
        "elapsed": frame.set_axis(frame.index - DAYS[0]),
        "seconds": frame.set_axis(pd.Index(rows / 250, name="time")),
        "column": frame.reset_index(),
        "across": frame.T,
        "levels": pd.concat({"only": frame}),
    }[kind]


KINDS = "index zone periods dates elapsed seconds column across levels polars xarray".split()  # noqa: SIM905


@pytest.mark.parametrize("fault", ORDERS)
@pytest.mark.parametrize("kind", KINDS)
def test_the_advised_sort_gives_the_weights_of_pandas(kind, fault):
    x = dated(kind, ORDERS[fault])
    for function in (spdopt.cov, spdopt.solve):
        assert f"{fault}, but for window" in said(function, x, window=30)
        assert "dates" not in said(function, x)
    text = said(spdopt.cov, x, half_life=10)
    assert f"{fault}, but for half_life" in text
    mended = eval("x" + text.partition("sort them with ")[2], {"x": x})
    want = pd.DataFrame(RETURNS).ewm(halflife=10).cov(bias=True).loc[59]
    assert_allclose(spdopt.cov(mended, half_life=10), want, rtol=1e-12)


def test_rows_keep_their_order():
    x = dated("index", np.arange(60)[::-1])
    with pytest.warns(spdopt.DataWarning, match="newest to oldest"):
        got = spdopt.cov(x, half_life=10)
    assert_allclose(got, spdopt.cov(RETURNS[::-1].T, half_life=10))


@pytest.mark.parametrize("style", ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y"])
def test_dates_as_text(style):
    x = pd.DataFrame(RETURNS, DAYS.strftime(style))
    spdopt.cov(x, half_life=10)
    assert re.search("newest to oldest.*convert the text", said(spdopt.cov, x[::-1], half_life=10))


def test_lists_layouts_gaps_and_weights():
    x = dated("index", np.arange(60))
    assert "in part 1 " in said(spdopt.cov, [x, x[:9:-1]], half_life=10)
    assert "oldest" in said(spdopt.cov, x[::-1], half_life=10, layout="samples-first")
    assert "same order" in said(spdopt.cov, x[::-1], half_life=10, sample_weights=np.ones(60))
    x.index = x.index.where(np.arange(60) != 7)
    spdopt.cov(x, half_life=10)
    assert "newest to oldest" in said(spdopt.cov, x[::-1], half_life=10)


def test_the_transformer_warns_of_dates():
    pytest.importorskip("sklearn")
    from spdopt.sklearn import Covariances

    trials = [dated("index", np.arange(60)[::-1])] * 2
    Covariances().transform(trials)
    assert "newest to oldest" in said(Covariances(half_life=10).transform, trials)


def spectra(dtype, batch=(6, 17)):
    rng = np.random.default_rng(2)
    z = rng.standard_normal((*batch, 4, 30, 2)) @ [1, 1j]
    z = (z if np.dtype(dtype).kind == "c" else z.real).astype(dtype)
    return z @ z.conj().swapaxes(-1, -2) / 30


@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.complex64, np.complex128])
@pytest.mark.parametrize("batch", [(17,), (3, 17), (2, 3, 17)])
def test_matrices_on_other_axes(dtype, batch):
    matrices = spectra(dtype, batch)
    kind = "Hermitian" if matrices.dtype.kind == "c" else "symmetric"
    for axes in combinations(range(matrices.ndim - 1), 2):
        x = np.moveaxis(matrices, (-2, -1), axes)
        assert "they are not signals" in said(spdopt.cov, x)
        text = said(spdopt.solve, x, max_iter=1)
        assert f"has {kind} matrices" in text
        advice = re.search(r"np\.moveaxis\(.*?\)\)", text)[0]
        assert np.array_equal(eval(advice, {"np": np, "x": x}), matrices)
    spdopt.solve(matrices)


@pytest.mark.parametrize("chunks", [-1, (2, -1, -1, 5), (1, 2, 1, -1)])
def test_dask_warns_when_it_computes(chunks):
    da = pytest.importorskip("dask.array")
    x = da.from_array(np.moveaxis(spectra(complex), 1, -1), chunks=chunks)
    lazy = spdopt.cov(x)
    assert "axes 1 and 2" in said(lazy[-1, -1].compute, scheduler="synchronous")


def test_signals_are_not_taken_for_matrices():
    rng = np.random.default_rng(3)
    for n in (2, 3, 8):
        for _ in range(30):
            noise = rng.standard_normal((n, n, 100))
            sparse = rng.poisson(0.01, noise.shape)
            for x in (noise, 1e7 + noise, np.sign(noise), sparse, 0 * noise, np.nan * noise):
                assert "matrices on" not in said(spdopt.cov, x)
    windows = np.lib.stride_tricks.sliding_window_view(rng.standard_normal((3, 39)), 20, axis=1)
    assert "matrices on" not in said(spdopt.cov, windows.swapaxes(0, 1))
