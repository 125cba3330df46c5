"""Complex Hermitian matrices, against pyRiemann and NumPy."""

from functools import partial

import dask.array as da
import numpy as np
import pandas as pd
import pyriemann
import pytest
import xarray as xr
from pyriemann import classification, estimation
from pyriemann import tangentspace as their_space
from pyriemann.geometry import base, covariance, distance, geodesic, mean, median, tangentspace

import spdopt
from spdopt._core import eager
from spdopt._core.settings import request
from spdopt.sklearn import MDM, ConnectivityMeasure, Covariances, TangentSpace

pytestmark = pytest.mark.filterwarnings("error:Casting complex values to real")

MEANS = ["riemann", "logeuclid", "euclid", "harmonic", "logchol", "logdet", "wasserstein"]
MEANS += ["kullback_sym"]
each_order = pytest.mark.parametrize("n", [1, 2, 3, 8, 50])


def noise(*shape, seed=0):
    """Signals whose channels are mixed, and have a mean."""
    rng = np.random.default_rng(seed)
    z, n = rng.standard_normal((*shape, 2)) @ [1, 1j], shape[-2]
    mixing = np.eye(n) + rng.standard_normal((n, n, 2)) @ [1, 1j] / (4 * np.sqrt(n))
    return mixing @ z + (0.3 - 0.2j)


def adjoint(a):
    return a.conj().swapaxes(-1, -2)


def wishart(*shape, seed=0):
    z = noise(*shape, 3 * shape[-1] + 4, seed=seed)
    a = z @ adjoint(z) / z.shape[-1]
    return (a + adjoint(a)) / 2


def assert_close(got, want, tolerance=1e-11):
    assert (got.shape, got.dtype) == (want.shape, want.dtype)
    assert np.abs(got - want).max() <= tolerance * np.abs(want).max()


def assert_hermitian(got, want, tolerance=1e-11):
    assert_close(got, want, tolerance)
    assert np.array_equal(got, adjoint(got))


def assert_identical(got, want):
    assert got.dtype == want.dtype
    np.testing.assert_array_equal(got, want)


Z, A, B = noise(6, 3, 40), wishart(6, 3), wishart(6, 3, seed=1)
LABELS = np.arange(6) % 2

# Each takes two stacks of matrices.
CALLS = {
    **{
        f.__name__: lambda a, b, f=f: f(a)
        for f in (spdopt.logm, spdopt.expm, spdopt.sqrtm, spdopt.invsqrtm, spdopt.inv)
    },
    "logdet": lambda a, b: spdopt.logdet(a),
    "eigvals": lambda a, b: spdopt.eigvals(a),
    "eigenvalues": lambda a, b: spdopt.eigh(a).eigenvalues,
    "powm": lambda a, b: spdopt.powm(a, 0.3),
    "mean": lambda a, b: spdopt.mean(a),
    "within": lambda a, b: spdopt.pairwise(a),
    "median": lambda a, b: spdopt.solve(a, "median", tol=1e-12).x,
}
OF_TWO = {
    **{f.__name__: f for f in (spdopt.distance, spdopt.pairwise, spdopt.tangent)},
    **{f.__name__: f for f in (spdopt.log_map, spdopt.exp_map)},
    "transport": lambda a, b: spdopt.transport(a, b, a),
    "inner": lambda a, b: spdopt.inner(a, b, b),
    "geodesic": lambda a, b: spdopt.geodesic(a, b, 0.3),
    "geodesic at": lambda a, b: spdopt.geodesic(a, b, np.arange(6) / 5),
    "target": lambda a, b: spdopt.solve(a, target=b, tol=1e-12).x,
    "init": lambda a, b: spdopt.solve(a, init=b, tol=1e-12).x,
}
CALLS |= OF_TWO


@each_order
def test_matrix_functions(n):
    a = wishart(5, n)
    for name in ("logm", "expm", "sqrtm", "invsqrtm"):
        assert_hermitian(getattr(spdopt, name)(a), getattr(base, name)(a))
    assert_hermitian(spdopt.powm(a, -0.7), base.powm(a, -0.7))
    assert_hermitian(spdopt.inv(a), np.linalg.inv(a))
    assert_close(spdopt.logdet(a), np.linalg.slogdet(a)[1])
    assert_close(spdopt.eigvals(a), np.linalg.eigvalsh(a))


@pytest.mark.parametrize(
    "values",
    [[2], [-1, 3], [1, 1], [1, 1, 1], [1, 1, 4], [0, 0, 1, 1, 1, 2, 2, 5], [1, 1 + 1e-13, 2]]
    + [np.arange(50) - 9, np.arange(50) // 10],
)
def test_eigh(values):
    n = len(values)
    q = np.linalg.qr(noise(20, n, n))[0]
    a = q * values @ adjoint(q)
    got, vectors = spdopt.eigh(a)
    assert_close(got, np.linalg.eigh(a)[0], 1e-13)
    assert_close(vectors * got[:, None] @ adjoint(vectors), a, 1e-13)
    assert np.abs(adjoint(vectors) @ vectors - np.eye(n)).max() < 1e-13


@each_order
def test_maps(n):
    x, y, v = wishart(n), wishart(n, seed=1), wishart(4, n, seed=2) - np.eye(n)
    assert_hermitian(spdopt.log_map(x, y), tangentspace.log_map_riemann(y, x, C12=True))
    assert_hermitian(spdopt.exp_map(x, v), tangentspace.exp_map_riemann(v, x, Cm12=True))
    assert_hermitian(spdopt.transport(x, y, v), tangentspace.transport_riemann(v, x, y))
    assert_hermitian(spdopt.geodesic(x, y, 0.3), geodesic.geodesic_riemann(x, y, 0.3))
    assert_close(spdopt.inner(x, v, v[::-1]), tangentspace.innerproduct_riemann(v, v[::-1], x))


@each_order
def test_tangent_features_and_back(n):
    a, ref = wishart(4, n), wishart(n, seed=1)
    features = tangentspace.tangent_space(a, ref)
    assert_close(spdopt.tangent(a, ref), features)
    assert_hermitian(spdopt.tangent(features, ref, inverse=True), a)


@each_order
@pytest.mark.parametrize("metric", spdopt.info()["metrics"])
def test_distances(metric, n):
    a, b = wishart(4, n), wishart(3, n, seed=1)
    want = np.array([[distance.distance(x, y, metric) for y in b] for x in a])
    assert_close(spdopt.distance(a[:, None], b, metric), want)
    assert_close(spdopt.pairwise(a, b, metric), want)
    assert_close(spdopt.pairwise(np.concatenate([a, b]), metric=metric)[:4, 4:], want)


@each_order
@pytest.mark.parametrize("estimator", ["scm", "cov", "corr", "lwf", "oas"])
def test_covariances(estimator, n):
    z = noise(3, n, 70)
    want = np.array([covariance.covariances(one, estimator) for one in z]).reshape(3, n, n)
    assert_hermitian(spdopt.cov(z, estimator), want)
    assert_hermitian(spdopt.cov(z.swapaxes(1, 2), estimator, layout="samples-first"), want)


@each_order
@pytest.mark.parametrize("metric", MEANS)
def test_means(metric, n):
    a, weights = wishart(5, n), np.arange(1.0, 6.0)
    tight = {"tol": 1e-11, "maxiter": 500} if metric in ("riemann", "logdet", "wasserstein") else {}
    want = getattr(mean, f"mean_{metric}")(a, sample_weight=weights, **tight)
    assert_hermitian(spdopt.mean(a, metric, weights), want, 1e-8)


@pytest.mark.parametrize("n", [2, 3, 8])
def test_median(n):
    a = wishart(9, n)
    want = median.median_riemann(a, tol=1e-12, maxiter=500)
    assert_hermitian(spdopt.solve(a, "median", tol=1e-11).x, want, 1e-9)


@pytest.mark.parametrize("n", [2, 3, 8])
def test_student_and_tyler(n):
    z = noise(n, 49)
    theirs = partial(covariance.covariance_mest, z, tol=1e-14, n_iter_max=5000)
    ours = partial(spdopt.solve, z, penalty="none", tol=1e-11)
    assert_hermitian(ours("student", nu=3).x, theirs("stu", nu=3), 1e-9)
    shape = ours("tyler").x
    assert_hermitian(shape * (n / shape.trace().real), theirs("tyl"), 1e-9)


def test_a_complex_symmetric_matrix_is_not_symmetric():
    a = A.copy()
    a[1, 1, 0] = a[1, 0, 1]
    a[4, 2, 2] += 0.1j
    with pytest.warns(spdopt.BadItemWarning, match=r"\[1\] is not-symmetric.*\[4\] is not-symm"):
        logs = spdopt.logm(a)
    assert np.isnan(logs[[1, 4]]).all()
    assert_identical(logs[[0, 2, 3, 5]], spdopt.logm(A[[0, 2, 3, 5]]))


@pytest.mark.parametrize("name", CALLS)
def test_no_imaginary_part_gives_the_real_result(name):
    got, want = CALLS[name](A.real + 0j, B.real + 0j), CALLS[name](A.real, B.real)
    assert want.dtype == np.float64
    assert_close(got, want.astype(got.dtype))


@pytest.mark.parametrize("name", OF_TWO)
def test_a_real_argument_is_promoted(name):
    call = CALLS[name]
    assert_identical(call(A.real, B), call(A.real + 0j, B))
    assert_identical(call(A, B.real), call(A, B.real + 0j))


@pytest.mark.parametrize("name", CALLS)
@pytest.mark.parametrize("first", [A, A.real, A.astype(np.complex64)], ids=lambda a: a.dtype.name)
def test_dask_knows_the_type_before_it_computes(name, first):
    want, lazy = CALLS[name](first, B), CALLS[name](da.from_array(first, chunks=(4, 2, 2)), B)
    assert lazy.dtype == lazy._meta.dtype == want.dtype
    assert_identical(lazy.compute(), want)


def test_dask_signals():
    lazy, want = spdopt.solve(da.from_array(Z, chunks=(4, 3, 9))), spdopt.solve(Z)
    assert (lazy.x.dtype, lazy.objective.dtype) == (np.complex128, np.float64)
    assert_identical(lazy.x.compute(), want.x)
    assert_identical(lazy.objective.compute(), want.objective)


@pytest.mark.parametrize("wrap", [np.asarray, list, xr.DataArray, da.from_array, np.ma.array])
def test_complex64_has_the_tolerance_of_single_precision(wrap):
    a = A.astype(np.complex64)
    a[:, 0, 1] += 2e-4j
    averaged = (a.astype(complex) + adjoint(a)) / 2
    assert_hermitian(np.asarray(spdopt.logm(wrap(a))), base.logm(averaged))
    with pytest.warns(spdopt.BadItemWarning, match="not-symmetric"):
        spdopt.logm(a.astype(np.complex128))


def test_ragged_groups_keep_single_precision():
    a = A.astype(np.complex64)
    a[:, 0, 1] += 2e-4j
    assert_identical(spdopt.mean([a, a[:4]])[0], spdopt.mean(a))


def numpy_objects(a):
    """NumPy casts its own complex scalars to float, where it refuses Python's."""
    return np.fromiter(a.flat, object).reshape(a.shape)


@pytest.mark.parametrize(
    "wrap",
    [
        list,
        np.ndarray.tolist,
        np.asfortranarray,
        np.ma.array,
        numpy_objects,
        lambda z: z.astype(object),
        lambda z: z.astype(">c16"),
        lambda z: z.astype(np.clongdouble),
        lambda z: dict(enumerate(z)),
        lambda z: [[pd.Series(row) for row in one] for one in z],
        lambda z: [pd.DataFrame(one.T) for one in z],
        lambda z: [pd.DataFrame(numpy_objects(one.T)) for one in z],
        lambda z: xr.DataArray(z.T, dims=("time", "channel", "trial")),
    ],
)
def test_containers(wrap):
    assert_identical(spdopt.cov(wrap(Z)), spdopt.cov(Z))
    assert_identical(Covariances().fit_transform(wrap(Z)), spdopt.cov(Z))


def test_a_frame_with_real_and_complex_columns():
    frame = pd.DataFrame({"t": Z[0, 0], "vv": Z[0, 1].real, "day": pd.date_range("2020", None, 40)})
    assert_identical(spdopt.cov(frame), spdopt.cov(np.stack([Z[0, 0], Z[0, 1].real])))


def test_gaps():
    want, mask = spdopt.cov(np.delete(Z[0], 7, axis=1)), np.zeros((3, 40), bool)
    mask[1, 7] = True
    for gapped in (
        np.ma.array(Z[0], mask=mask),
        np.where(mask, complex(1, np.nan), Z[0]),
        np.where(mask, None, Z[0]).tolist(),
        pd.DataFrame(np.where(mask, pd.NA, Z[0]).T),
    ):
        assert_identical(spdopt.cov(gapped, drop_missing=True), want)
        with pytest.warns(spdopt.BadItemWarning, match="drop_missing=True"):
            spdopt.cov(gapped)
    text = pd.DataFrame(np.where(mask, "?", numpy_objects(Z[0])).T)
    assert_identical(spdopt.cov(text, drop_missing=True), want)


def test_ragged_lists_are_promoted_as_a_whole():
    signals, groups = [Z[0].real, Z[1, :, :30]], [A[:4], B.real]
    assert_identical(spdopt.solve(signals).x, np.stack([spdopt.solve(z + 0j).x for z in signals]))
    assert_identical(spdopt.mean(groups), np.stack([spdopt.mean(a + 0j) for a in groups]))


@pytest.mark.parametrize(
    ("named", "call"),
    [
        ("packed", lambda: spdopt.logm(A, packed="fsl")),
        ("packed", lambda: spdopt.distance(np.ones(6), da.from_array(A), packed="fsl")),
        ("auto", lambda: spdopt.cov(Z, "auto")),
        ("auto", lambda: spdopt.cov(da.from_array(Z), "auto")),
        ("glasso", lambda: spdopt.solve(A, "glasso")),
        ("weights", lambda: spdopt.mean(A, weights=np.ones(6) + 1j)),
        ("weights", lambda: spdopt.solve(A.real, "mean", weights=np.ones(6) + 1j)),
        ("weights", lambda: spdopt.cov(Z, sample_weights=np.ones(40) + 1j)),
        ("^p ", lambda: spdopt.powm(A, np.complex64(2))),
        ("^t ", lambda: spdopt.geodesic(A, B, 0.5j)),
        (r"\bt\b", lambda: spdopt.geodesic(A, B, np.ones(6) * 1j)),
        ("^lam ", lambda: spdopt.solve(A, lam=np.array(0.1 + 1j, object))),
        ("astype", lambda: spdopt.logm(da.from_array(numpy_objects(A), chunks=3)).compute()),
        ("sample_weight", lambda: MDM().fit(A, LABELS, np.ones(6) + 1j)),
        ("ConnectivityMeasure", lambda: ConnectivityMeasure().fit(list(Z.swapaxes(1, 2)))),
    ],
)
def test_what_has_no_complex_form_is_refused_by_name(named, call):
    with pytest.raises(ValueError, match=named) as caught:
        call()
    assert "complex" in str(caught.value) or "real" in str(caught.value)


def test_work_and_scratch_count_the_doubled_order():
    def plan(n, dtype):
        call = request("fn log", workers=1)
        return eager.plan_for(call, [np.empty((2, n, n), dtype)])

    assert plan(200, float).brief and not plan(200, complex).brief
    assert plan(200, complex).scratch == plan(400, float).scratch


@pytest.mark.parametrize("estimator", ["scm", "lwf", "oas", "stu", "tyl"])
def test_the_class_covariances(estimator):
    tight = {"tol": 1e-12, "n_iter_max": 5000, "norm": "trace"} if estimator == "tyl" else {}
    tight = {"tol": 1e-12, "n_iter_max": 5000, "nu": 4} if estimator == "stu" else tight
    ours, want = Covariances(estimator, **tight), estimation.Covariances(estimator, **tight)
    assert_hermitian(ours.fit_transform(Z), want.fit_transform(Z), 1e-9)
    assert_hermitian(ours.transform([Z[0], Z[1, :, :30]])[0], want.transform(Z)[0], 1e-9)


fitted_and_given = pytest.mark.parametrize(
    ("fitted", "given"), [(A, B), (A.real, B), (A, B.real)], ids=["complex", "real", "given real"]
)


@fitted_and_given
@pytest.mark.parametrize("metric", ["riemann", "logeuclid", "euclid"])
def test_the_class_tangent_space(metric, fitted, given):
    ours, theirs = TangentSpace(metric).fit(fitted), their_space.TangentSpace(metric).fit(fitted)
    features = ours.transform(given)
    assert_close(features, theirs.transform(given + 0j), 1e-7)
    assert_hermitian(ours.inverse_transform(features), given + 0j)


@pytest.mark.parametrize("metric", ["riemann", "logeuclid"])
def test_features_with_an_imaginary_diagonal_are_a_bad_item(metric):
    with pytest.warns(spdopt.BadItemWarning, match="not-symmetric"):
        TangentSpace(metric).fit(A).inverse_transform(np.full((1, 6), 0.1j))


@fitted_and_given
@pytest.mark.parametrize("metric", MEANS)
def test_the_class_mdm(metric, fitted, given):
    ours, theirs = MDM(metric).fit(fitted, LABELS), classification.MDM(metric).fit(fitted, LABELS)
    # pyRiemann's log-det mean stops at 1e-4.
    assert_close(ours.covmeans_, theirs.covmeans_, 1e-4 if metric == "logdet" else 1e-7)
    theirs.covmeans_ = ours.covmeans_ + 0j
    assert_close(ours.transform(given), theirs.transform(given + 0j))
    assert_identical(ours.predict(given), theirs.predict(given + 0j))


@pytest.mark.filterwarnings("ignore::spdopt.BadItemWarning")
def test_a_fit_names_singular_trials():
    with pytest.raises(ValueError, match=r"trials \[6\].*Covariances\('oas'\)"):
        MDM().fit([*A, Z[0, :, :2] @ adjoint(Z[0, :, :2]) - 1e-9 * np.eye(3)], [*LABELS, 0])


@pytest.mark.parametrize("kind", [classification.MDM, their_space.TangentSpace])
def test_accelerated_estimators(kind, engine_calls):
    def run():
        a = estimation.Covariances("oas").fit_transform(Z)
        return kind().fit(a, LABELS).transform(a)

    want = run()
    with spdopt.accelerate():
        assert_close(run(), want, 1e-7)
    last = "distance" if kind is classification.MDM else "tangent"
    assert set(engine_calls) == {"cov", "batch", last}


@pytest.mark.parametrize("first", "fdFD")
@pytest.mark.parametrize("second", "fdFD")
def test_accelerated_calls_have_pyriemanns_type_for_any_two(first, second, engine_calls):
    a, b = (x.astype(t) if t in "FD" else x.real.astype(t) for x, t in ((A, first), (B, second)))
    for call in (
        partial(distance.distance_riemann, a, b),
        partial(distance.distance_wasserstein, a, b),
        partial(distance.pairwise_distance, a, b),
        partial(geodesic.geodesic_riemann, a, b, 0.3),
        partial(tangentspace.tangent_space, a, b[0]),
        partial(tangentspace.untangent_space, tangentspace.upper(a) / 9, b[0]),
    ):
        want = call()
        engine_calls.clear()
        with spdopt.accelerate():
            assert_close(call(), want, 1e-4)
        assert len(engine_calls) == 1, call


def test_an_unknown_release_keeps_the_complex_calls_in_which_it_differs(monkeypatch, engine_calls):
    def sqrtm(C):
        return base.powm(C.real, 0.5)

    monkeypatch.setattr(pyriemann, "__version__", "9.0")
    monkeypatch.setattr(base, "sqrtm", sqrtm)
    with spdopt.accelerate():
        engine_calls.clear()
        sqrtm(A.real), sqrtm(A), base.logm(A)
    assert engine_calls == ["fn sqrt", "fn pow", "fn log"]
