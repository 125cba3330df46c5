"""Means, eigenvectors and geodesics, against their definitions."""

import dask.array as da
import numpy as np
import pytest
from pyriemann.geometry import mean as peer

import spdopt

METRICS = [
    "riemann",
    "logeuclid",
    "euclid",
    "harmonic",
    "logchol",
    "logdet",
    "wasserstein",
    "kullback_sym",
]
each_metric = pytest.mark.parametrize("metric", METRICS)


def wishart(*shape, samples=None, seed=0):
    x = np.random.default_rng(seed).standard_normal((*shape, samples or 2 * shape[-1] + 2))
    return x @ x.swapaxes(-1, -2) / x.shape[-1]


def assert_close(got, want, tolerance):
    """Judge each element by the variances of its own two channels."""
    scales = np.sqrt(np.einsum("...ii->...i", want))
    assert np.abs((got - want) / scales[..., None] / scales[..., None, :]).max() < tolerance


@each_metric
@pytest.mark.parametrize("n", [1, 2, 3, 7, 66])
def test_means_are_pyriemanns(metric, n):
    a, weights = wishart(5, n), np.arange(1.0, 6.0)
    tight = {"tol": 1e-11, "maxiter": 500} if metric in ("riemann", "logdet", "wasserstein") else {}
    want = getattr(peer, f"mean_{metric}")(a, sample_weight=weights, **tight)
    for backend in spdopt.info()["backends"]:
        assert_close(spdopt.mean(a, metric, weights, backend=backend), want, 1e-8)


@each_metric
def test_a_mean_does_not_depend_on_how_it_is_run(metric, cli):
    a, weights = wishart(3, 600, 4), np.random.default_rng(1).random((3, 600))
    want = spdopt.mean(a, metric, weights, workers=1)
    assert np.array_equal(spdopt.mean(a[1], metric, weights[1], workers=2), want[1])
    assert np.array_equal(cli("mean", a, "--metric", metric, "--weights", weights), want)
    lazy = spdopt.mean(da.from_array(a, chunks=(2, 100, 4, 4)), metric, weights)
    assert np.array_equal(lazy.compute(), want)


@each_metric
def test_a_bad_member_spoils_its_group_unless_it_has_no_weight(metric):
    a = wishart(2, 4, 5)
    a[1, 2, 0, 0] = np.nan
    with (
        pytest.warns(spdopt.BadItemWarning, match="not-finite"),
        pytest.warns(spdopt.DataWarning, match=r"member 2 of item \[1\].*weights"),
    ):
        got = spdopt.mean(a, metric)
    assert np.isnan(got[1]).all()
    assert np.array_equal(got[0], spdopt.mean(a[0], metric))
    assert_close(
        spdopt.mean(a[1], metric, [1, 1, 0, 1]), spdopt.mean(a[1, [0, 1, 3]], metric), 1e-8
    )


@each_metric
def test_means_keep_channels_in_small_units(metric):
    units = np.tile([1e-13, 1e-5], 3)
    a, scales = wishart(7, 6), np.outer(units, units)
    assert_close(spdopt.mean(a[[0, 0]] * scales, metric), a[0] * scales, 1e-6)
    if metric not in ("logeuclid", "logchol", "wasserstein"):
        assert_close(spdopt.mean(a * scales, metric), spdopt.mean(a, metric) * scales, 1e-8)
    for size in (1e-200, 1e200):
        assert_close(spdopt.mean(a * size, metric) / size, spdopt.mean(a, metric), 1e-8)


def test_the_wasserstein_mean_of_optimal_maps_that_average_to_the_identity():
    units = np.tile([1e-13, 1e-5], 3)
    centre = wishart(6) * np.outer(units, units)
    shift = (
        wishart(6, seed=1) / 10 * np.minimum.outer(units, units) / np.maximum.outer(units, units)
    )
    maps = np.eye(6) + np.array([shift, -shift])
    assert_close(spdopt.mean(maps @ centre @ maps, "wasserstein"), centre, 1e-9)


def test_the_logdet_mean_of_distant_members():
    a = wishart(4, 5) * np.array([1e-3, 1e-3, 1e3, 1e4])[:, None, None]
    m = spdopt.mean(a, "logdet")
    assert_close(np.linalg.inv(np.linalg.inv((a + m) / 2).mean(0)), m, 1e-13)


def test_means_ask_only_what_they_need():
    a = wishart(6, 4)
    embed = np.linalg.qr(np.random.default_rng(2).standard_normal((6, 4)))[0]
    want = embed @ spdopt.mean(a, "wasserstein") @ embed.T
    assert_close(spdopt.mean(embed @ a @ embed.T, "wasserstein"), want, 1e-9)
    lines = np.array([[1.0, 2, 0], [2, 1, 1]])
    got = spdopt.mean(lines[:, :, None] * lines[:, None], "wasserstein")
    assert_close(got, np.outer(lines.mean(0), lines.mean(0)), 1e-9)
    assert not spdopt.mean(np.zeros((2, 3, 3)), "wasserstein").any()
    assert np.allclose(spdopt.mean(a - np.eye(4), "euclid"), a.mean(0) - np.eye(4), 0, 1e-14)


def test_wrong_calls_of_mean():
    a = wishart(3, 2)
    for wrong in ((a, "thompson"), (a[0],), (a[:0], "euclid"), (a, "euclid", [1, -1, 1])):
        with pytest.raises(ValueError, match=r"metric|axes|weights|group"):
            spdopt.mean(*wrong)
    assert spdopt.mean(np.empty((0, 3, 2, 2)), "logdet").shape == (0, 2, 2)


@pytest.mark.parametrize("n", [1, 2, 3, 8, 24, 70])
def test_eigh(n):
    a = wishart(9, n) - np.linspace(0, 2, 9)[:, None, None] * np.eye(n)
    a[4] = 0
    values, vectors = result = spdopt.eigh(a)
    assert np.allclose(result.eigenvalues, np.linalg.eigvalsh(a), 0, 1e-13)
    assert np.allclose(a @ result.eigenvectors, vectors * values[:, None], 0, 1e-13)
    assert np.allclose(vectors @ vectors.swapaxes(1, 2), np.eye(n), 0, 1e-13)
    assert np.array_equal(spdopt.eigh(da.from_array(a, chunks=4)).eigenvectors.compute(), vectors)


def test_eigh_refuses_an_unsymmetric_matrix():
    with pytest.warns(spdopt.BadItemWarning, match="not-symmetric"):
        assert np.isnan(spdopt.eigh([[1, 2], [0, 1]]).eigenvalues).all()


@pytest.mark.parametrize("n", [2, 5, 70])
def test_an_array_of_positions_broadcasts(n):
    x, y, t = wishart(n), wishart(3, n, seed=1), np.array([-1, 0, 0.3, 0.5, 0.9, 2])
    want = np.array([spdopt.geodesic(x, y, position) for position in t])
    assert np.array_equal(spdopt.geodesic(x, y, t[:, None]), want)
    assert np.array_equal(spdopt.geodesic(x, y, da.from_array(t[:, None], 2)).compute(), want)
    assert np.array_equal(spdopt.geodesic(x, y[[0] * 20], [0.9])[19], want[4, 0])
    with pytest.raises(ValueError, match="finite"):
        spdopt.geodesic(x, y, [0, np.nan, 1])


@pytest.mark.parametrize("n", [2, 3, 10, 100])
def test_positive_powers_and_distances_of_singular_matrices(n):
    rng = np.random.default_rng(3)
    basis, values = np.linalg.qr(rng.standard_normal((n, n)))[0], rng.uniform(1, 2, (4, n))
    values[0, 0] = values[1, 1:] = values[2] = 0

    def power(p):
        return basis * values[:, None] ** p @ basis.T

    a = power(1)
    for backend in spdopt.info()["backends"]:
        assert np.allclose(spdopt.sqrtm(a, backend=backend), power(0.5), 0, 1e-12)
        assert np.allclose(spdopt.powm(a, 0.3, backend=backend), power(0.3), 0, 1e-12)
        want = np.linalg.norm(values[:, None] ** 0.5 - values**0.5, axis=-1)
        assert np.allclose(spdopt.pairwise(a, None, "wasserstein", backend=backend), want, 0, 1e-10)
    assert np.allclose(spdopt.distance(a, -a, "euclid"), 2 * np.linalg.norm(values, axis=1))
    with pytest.warns(spdopt.BadItemWarning, match="not-positive"):
        assert np.isnan(spdopt.sqrtm(a[0] - 0.1 * np.eye(n))).all()


def test_the_root_of_a_singular_matrix_keeps_small_units():
    units = np.tile([1e-13, 1e-5], 3)
    a = wishart(6, samples=5) * np.outer(units, units)
    root = spdopt.sqrtm(a)
    assert_close(root @ root, a, 1e-7)
