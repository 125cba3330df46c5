"""Matrices that storage has spoiled: rounded to single precision, or without their diagonal."""

import warnings
from functools import partial

import numpy as np
import pytest
from pyriemann.geometry.base import logm

import spdopt

SINGULAR = "singular in single precision"


def said(function, *args, **keywords):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        function(*args, **keywords)
    return "\n".join(str(w.message) for w in caught)


def gram(count, n, rank, dtype):
    real, imaginary = np.random.default_rng(n).standard_normal((2, count, n, rank))
    x = real + 1j * imaginary if np.dtype(dtype).kind == "c" else real
    x *= np.logspace(0, -9, n)[:, None]
    return (x @ x.conj().swapaxes(1, 2)).astype(dtype)


def accepted(matrices):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return matrices[np.isfinite(spdopt.logdet(matrices))]


def calls(x, other):
    yield from (partial(f, x) for f in (spdopt.inv, spdopt.logm, spdopt.invsqrtm, spdopt.logdet))
    yield partial(spdopt.powm, x, -0.3)
    yield partial(spdopt.tangent, x, other)
    yield partial(spdopt.tangent, other, x[2])
    yield partial(spdopt.geodesic, other, x, 0.5)
    yield partial(spdopt.pairwise, x)
    yield partial(spdopt.pairwise, x, other[None])
    yield partial(spdopt.pairwise, other[None], x)
    for metric in ("riemann", "logeuclid", "logchol", "logdet", "kullback_sym"):
        yield partial(spdopt.distance, other, x, metric=metric)
        yield partial(spdopt.mean, x, metric=metric)
    yield partial(spdopt.solve, x, "median")


@pytest.mark.parametrize("dtype", [np.float32, np.complex64])
@pytest.mark.parametrize("n", [2, 3, 9, 33])
def test_every_call_warns_of_a_rounded_singular_matrix(n, dtype):
    clean = gram(5, n, 4 * n, dtype)
    spoiled = clean.copy()
    spoiled[2] = accepted(gram(40, n, n - 1, dtype))[0]
    # The later rounds find their references prepared.
    for _ in range(3):
        for call in calls(spoiled, clean[0]):
            assert SINGULAR in said(call), call
        for call in calls(clean, clean[0]):
            assert SINGULAR not in said(call), call
    assert "(item [2])" in said(spdopt.inv, spoiled)
    assert "(member 2)" in said(spdopt.mean, spoiled)
    assert said(spdopt.sqrtm, spoiled) == said(spdopt.mean, spoiled, metric="wasserstein") == ""
    wide = spoiled.astype(np.result_type(dtype, np.float64))
    assert said(spdopt.inv, wide) == ""
    with pytest.warns(spdopt.DataWarning):
        assert np.array_equal(spdopt.inv(spoiled), spdopt.inv(wide))
    assert said(spdopt.inv, spdopt.solve(spoiled).x.astype(dtype)) == ""
    assert SINGULAR not in said(spdopt.inv, spoiled, floor=1e-6)
    with spdopt.accelerate():
        assert SINGULAR not in said(logm, spoiled)


@pytest.mark.parametrize("dtype", [np.float32, np.complex64])
@pytest.mark.parametrize("n", [2, 3, 4, 16, 64])
def test_no_rounded_singular_matrix_is_missed(n, dtype):
    for matrix in accepted(gram(200, n, n - 1, dtype)):
        assert SINGULAR in said(spdopt.inv, matrix)
        assert SINGULAR in said(spdopt.logm, matrix)


def test_recordings_are_not_singular_in_single_precision(data):
    for path in [*data.glob("[em]eg/*.npy"), data / "finance/pypfopt_returns.npy"]:
        x = np.load(path)
        if x.ndim > 1 and x.shape[-1] > x.shape[-2]:
            c = spdopt.cov(x).astype(np.float32)
            assert said(spdopt.inv, c) == said(spdopt.logm, c) == "", path


def test_the_command_warns(run):
    x = gram(5, 2, 8, np.complex64)
    x[3] = accepted(gram(40, 2, 1, np.complex64))[0]
    np.save("x.npy", x)
    assert "rounding errors (item 3)" in run("fn inv x.npy -o out.npy")
    assert "rounding errors (member 3)" in run("mean x.npy -o out.npy")
    assert "rounding errors (member 3; item 3)" in run("pairwise x.npy x.npy -o out.npy")


def correlations():
    return np.array([np.corrcoef(x) for x in np.random.default_rng(0).normal(size=(4, 6, 50))])


def without_diagonal(kind):
    c = correlations()
    if kind == "subtracted":
        return c - np.eye(6)
    if kind == "fisher":
        with np.errstate(divide="ignore"):
            return np.arctanh(c)
    return np.where(np.eye(6, dtype=bool), kind, c)


@pytest.mark.parametrize("kind", [0.0, np.nan, "subtracted", "fisher"])
def test_advice_names_a_lost_diagonal(run, kind):
    x = without_diagonal(kind)
    np.save("x.npy", x)
    texts = [said(f, x) for f in (spdopt.logm, spdopt.mean, spdopt.solve, spdopt.pairwise)]
    texts.append(said(spdopt.distance, np.eye(6), x))
    texts.append(run("check x.npy", 3))
    texts += [run(f"{c} x.npy -o out.npy", 3) for c in ("fn log", "mean", "batch", "pairwise")]
    for text in texts:
        assert "on its diagonal" in text
        assert "put back the diagonal" in text
        assert "floor" not in text


def test_a_floor_does_not_hide_a_lost_diagonal():
    assert "zeros on its diagonal" in said(spdopt.logm, without_diagonal(0.0), floor=1e-6)


def test_other_matrices_are_not_blamed_on_their_diagonal():
    hollow = without_diagonal(0.0)
    assert said(spdopt.expm, hollow) == said(spdopt.exp_map, np.eye(6), hollow, floor=1e-6) == ""
    for x in (np.zeros((3, 3)), np.full((3, 3), np.nan), correlations() - 0.9 * np.eye(6)):
        assert "diagonal" not in said(spdopt.logm, x)
