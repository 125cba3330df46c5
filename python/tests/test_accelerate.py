"""pyRiemann, accelerated, against pyRiemann as it is."""

import inspect
import multiprocessing
import os
import pickle
import subprocess
import sys
import warnings
from functools import partial

import numpy as np
import pyriemann
import pytest
from joblib import Parallel, delayed
from pyriemann.artifact_detection import Potato
from pyriemann.classification import MDM, FgMDM
from pyriemann.clustering import Kmeans
from pyriemann.estimation import Covariances, XdawnCovariances
from pyriemann.geometry import base, covariance, distance, geodesic, mean, median, tangentspace
from pyriemann.geometry.base import logm
from pyriemann.spatialfilters import CSP, Xdawn
from pyriemann.tangentspace import TangentSpace
from pyriemann.transfer import TLCenter, encode_domains

import spdopt

SIGNALS = np.random.default_rng(1).normal(5, [[30], [40], [50], [60]], (12, 4, 40))
LABELS = np.arange(12) % 2
SIGNALS[LABELS == 1, 0] *= 2
X = SIGNALS @ SIGNALS.transpose(0, 2, 1) / 40
WEIGHTS = np.arange(12.0)
MEANS = ["riemann", "logeuclid", "harmonic", "logchol", "logdet", "wasserstein", "kullback_sym"]
PAIRWISE = ["riemann", "thompson", "logdet", "kullback_sym", "wasserstein"]


def outcome(call):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = call()
        except Exception as error:  # noqa: BLE001 - errors are compared too
            result = error
    return result, {str(w.message) for w in caught}


def assert_same(call, tolerance=1e-7):
    want, old_warnings = outcome(call)
    with spdopt.accelerate():
        got, new_warnings = outcome(call)
    assert new_warnings <= old_warnings
    assert type(got) is type(want)
    if isinstance(want, Exception):
        assert str(got) == str(want)
    else:
        assert (got.shape, got.dtype) == (want.shape, want.dtype)
        scale = np.max(np.abs(want), initial=0, where=np.isfinite(want))
        np.testing.assert_allclose(got, want, rtol=0, atol=tolerance * scale)
    return want


def routed(signals, x):
    """Yield what the engine should be asked, and the call that asks it."""
    for e in ["scm", "cov", "corr", "lwf", "oas"]:
        yield "cov", partial(covariance.covariances, signals, e)
        yield "cov", partial(covariance.covariances, signals[0, :, :3], estimator=e)
        yield "cov", partial(covariance.covariances_EP, signals[1:], signals[0], e)
    for e in ["scm", "lwf", "oas"] if signals.real.dtype == float else ["scm"]:
        yield "cov", partial(covariance.covariances, signals, e, assume_centered=True)
    for e in ["scm", "lwf", "oas"]:
        yield "cov", partial(covariance.cov_est_functions[e], signals[0])
    groups = np.stack([x, 2 * x])
    for m in MEANS:
        command = "batch" if m == "riemann" else "mean"
        yield command, partial(mean.gmean, groups.reshape(-1, 4, 4), metric=m)
        yield command, partial(mean.gmean, groups, metric=m, sample_weight=WEIGHTS)
    for m in [*PAIRWISE, "logeuclid", "logchol"]:
        yield "distance", partial(distance.distance, x, X.mean(axis=0), m)
        yield "distance", partial(distance.distance, x[0], x[1], m, squared=True)
    for m in PAIRWISE:
        yield "pairwise", partial(distance.pairwise_distance, x, metric=m)
        yield "pairwise", partial(distance.pairwise_distance, x[:5], X[5:], m, True)
    for f in [base.logm, base.expm, base.sqrtm, base.invsqrtm]:
        yield "fn", partial(f, x / 5000)
        yield "fn", partial(f, C=x[0] / 5000)
    for alpha in [0.3, -1, np.float64(2)]:
        yield "fn pow", partial(base.powm, x, alpha)
    for alpha in [0.3, WEIGHTS / 10]:
        yield "geodesic", partial(geodesic.geodesic, x, x[::-1], alpha)
    yield "tangent", partial(tangentspace.tangent_space, x, x[0])
    yield "tangent", partial(tangentspace.untangent_space, signals[:, 0, :10].real / 200, x[0])
    yield "batch", partial(median.median_riemann, x, weights=WEIGHTS, tol=1e-8)


@pytest.mark.parametrize(
    ("dtype", "tolerance"),
    [(np.float64, 1e-7), (np.float32, 1e-4), (np.complex128, 1e-7), (np.complex64, 1e-4)],
)
def test_each_function_is_routed(engine_calls, dtype, tolerance):
    signals = SIGNALS + 1j * SIGNALS[::-1, :, ::-1] if np.dtype(dtype).kind == "c" else SIGNALS
    x = signals @ signals.conj().transpose(0, 2, 1) / 40
    for command, call in routed(signals.astype(dtype), x.astype(dtype)):
        engine_calls.clear()
        assert not isinstance(assert_same(call, tolerance), Exception), call
        assert engine_calls[0].startswith(command), call
        assert call.func is median.median_riemann or len(engine_calls) == 1, call


@pytest.mark.parametrize("flaw", ["nan", "indefinite", "zero", "asymmetric", "complex", "integer"])
def test_flawed_data_gets_the_originals_outcome(flaw):
    signals, x = SIGNALS.copy(), X.copy()
    match flaw:
        case "nan":
            signals[1, 0, 0] = x[1, 0, 0] = np.nan
        case "indefinite":
            x[1, 0, 0] *= -1
        case "zero":
            signals[1, 0] = x[1, 0] = x[1, :, 0] = 0
        case "asymmetric":
            x[1, 0, 1] += 100
        case "complex":
            x = x + 0j
            x[1] += 100j * (1 - np.eye(4))
        case "integer":
            signals, x = signals.astype(int), x.astype(int)
    for _, call in routed(signals, x):
        # This metric takes singular matrices, and pyRiemann succeeds or not as the rounding goes.
        if flaw != "zero" or "wasserstein" not in repr(call):
            assert_same(call)


@pytest.mark.parametrize(
    "call",
    [
        lambda: covariance.covariances(SIGNALS, np.cov),
        lambda: covariance.covariances(SIGNALS, "cov", ddof=0),
        lambda: covariance.covariances(SIGNALS, "oas", nonsense=1),
        lambda: covariance.covariances(SIGNALS, "tyl"),
        lambda: covariance.covariances(SIGNALS.astype("f"), "oas", assume_centered=True),
        lambda: covariance.covariances(SIGNALS[:, :1], "oas"),
        lambda: covariance.covariances(SIGNALS[..., :1], "oas"),
        lambda: covariance.covariances(np.ma.masked_less(SIGNALS, 0), "scm"),
        lambda: logm(X.tolist()),
        lambda: logm(X[:0]),
        lambda: logm(X[0, 0]),
        lambda: logm(X, 1),
        lambda: mean.mean_riemann(X, maxiter=1),
        lambda: mean.mean_riemann(X, tol=0.1, init=X[0]),
        lambda: mean.mean_riemann(X[:1]),
        lambda: mean.mean_riemann(X[0]),
        lambda: mean.mean_riemann(X, sample_weight=WEIGHTS - 1),
        lambda: mean.mean_riemann(X, sample_weight=WEIGHTS[:1]),
        lambda: mean.mean_logdet(X * 1e-12),
        lambda: mean.mean_wasserstein(X * 1e-12),
        lambda: mean.gmean(X, metric="ale"),
        lambda: mean.gmean(X, 0.5, metric="power"),
        lambda: median.median_riemann(X[:2]),
        lambda: median.median_riemann(X, maxiter=2),
        lambda: median.median_riemann(X, step_size=3),
        lambda: distance.distance(X, X[0], distance.distance_euclid),
        lambda: distance.distance_riemann(X, X[:5]),
        lambda: np.isfinite(np.log(distance.distance_riemann(X, X[0]))) * 1.0,
        lambda: np.log(distance.distance_riemann(X[0], X[0])),
        lambda: distance.pairwise_distance(X, metric="logeuclid"),
        lambda: tangentspace.tangent_space(X, X[0], metric="logeuclid"),
        lambda: geodesic.geodesic_riemann(X, X, WEIGHTS[:1]),
    ],
)
def test_other_calls_keep_their_outcome(call):
    assert_same(call, 1e-11)


def estimate(name, signals, labels):
    if name == "XdawnCovariances":
        return np.abs(XdawnCovariances(2, estimator="oas").fit_transform(signals, labels))
    if name == "Xdawn":
        return np.abs(Xdawn(2, estimator="oas").fit_transform(signals, labels))
    x = Covariances("oas").fit_transform(signals)
    match name:
        case "CSP":
            return CSP(2, metric="riemann").fit_transform(x, labels)
        case "Kmeans":
            return Kmeans(2, n_init=2, random_state=0).fit(x).transform(x)
        case "Potato":
            return Potato().fit(x).partial_fit(x[:3]).transform(x)
        case "TLCenter":
            _, encoded = encode_domains(x, labels, np.where(np.arange(len(x)) < 6, "a", "b"))
            return TLCenter("b").fit_transform(x, encoded)
    return {"MDM": MDM, "FgMDM": FgMDM, "TS": TangentSpace}[name]().fit(x, labels).transform(x)


ESTIMATORS = ["Xdawn", "XdawnCovariances", "CSP", "FgMDM", "Kmeans", "Potato", "TLCenter", "MDM"]


@pytest.mark.parametrize("name", [*ESTIMATORS, "TS"])
def test_estimators(engine_calls, name):
    assert isinstance(assert_same(partial(estimate, name, SIGNALS, LABELS), 1e-6), np.ndarray)
    assert ("cov" if name.startswith("Xdawn") else "batch") in engine_calls


@pytest.mark.parametrize("name", ESTIMATORS)
def test_estimators_on_eeg(data, name):
    signals = np.load(data / "eeg/ssvep_a_filterbank.npy").astype(float)
    labels = np.load(data / "eeg/ssvep_a_labels.npy")
    assert isinstance(assert_same(partial(estimate, name, signals, labels), 1e-6), np.ndarray)


def test_a_median_that_pyriemann_circles_stays_its_own(data):
    x = covariance.covariances(np.load(data / "eeg/ssvep_a_filterbank.npy"), "scm")
    assert_same(partial(median.median_riemann, x), 1e-6)


def test_a_lost_rank_is_left_to_pyriemann(engine_calls):
    signals = np.random.default_rng(2).standard_normal((10, 16, 50))
    x = covariance.covariances(signals - signals.mean(axis=1, keepdims=True))
    assert_same(partial(logm, x), 0)
    assert not engine_calls


def with_spectrum(values, seed):
    q = np.linalg.qr(np.random.default_rng(seed).standard_normal((len(values),) * 2))[0]
    return q * values @ q.T


def wide_calls(x, y):
    """Return the calls that take a slower method for a wide spectrum, by what they ask for."""
    return [
        ("fn log", partial(logm, x)),
        ("fn sqrt", partial(base.sqrtm, x)),
        ("fn invsqrt", partial(base.invsqrtm, x)),
        ("fn pow", partial(base.powm, x, 0.3)),
        ("tangent", partial(tangentspace.tangent_space, x, y.mean(axis=0))),
        ("distance", partial(distance.distance_logeuclid, x, y)),
        ("distance", partial(distance.distance_wasserstein, x, y)),
        ("pairwise", partial(distance.pairwise_distance, x, y, metric="wasserstein")),
        ("mean", partial(mean.mean_logeuclid, x)),
    ]


def test_ill_conditioned_matrices_are_routed(engine_calls):
    matrices = np.array([with_spectrum(np.logspace(0, -9, 20), seed) for seed in range(6)])
    for command, call in wide_calls(matrices[:3], matrices[3:]):
        engine_calls.clear()
        assert isinstance(assert_same(call, 1e-6), np.ndarray)
        assert command in engine_calls


@pytest.mark.parametrize("place", [0, 1])
@pytest.mark.parametrize("smallest", [-1e-3, -1e-7, np.nan])
def test_a_bad_matrix_among_ill_conditioned_ones_keeps_its_outcome(place, smallest):
    values = np.logspace(0, -9, 20)
    matrices = np.array([with_spectrum(values, seed) for seed in range(6)])
    matrices[place] = with_spectrum(np.append(values[:-1], smallest), 7)
    for _, call in wide_calls(matrices[:3], matrices[3:]):
        assert_same(call, 1e-6)


def engine_runs(_=None):
    """Say whether pyRiemann's log reaches the engine, in whatever process this runs."""
    return bool(np.array_equal(logm(X), spdopt.logm(X)))


def test_undo_and_calling_twice():
    before = logm.__code__, dict(vars(logm)), inspect.signature(mean.mean_riemann)
    first = spdopt.accelerate()
    assert not first.left and "mean_riemann" in first.patched
    assert inspect.signature(mean.mean_riemann) == before[2]
    with spdopt.accelerate():
        assert engine_runs()
    assert engine_runs()
    spdopt.accelerate().undo()
    assert not engine_runs()
    first.undo()
    assert (logm.__code__, vars(logm), inspect.signature(mean.mean_riemann)) == before


@pytest.mark.parametrize("backend", ["loky", "threading", "multiprocessing"])
def test_joblib_workers_follow(backend, monkeypatch):
    monkeypatch.syspath_prepend(os.path.dirname(__file__))

    def ask(pool):
        return {*pool(delayed(engine_runs)() for _ in range(6))}

    handle = spdopt.accelerate()
    with handle, Parallel(2, backend=backend) as pool:
        assert ask(pool) == {True}
        handle.undo()
        assert ask(pool) == {False}
        with spdopt.accelerate():
            assert ask(pool) == {True}
        assert ask(pool) == {False}


@pytest.mark.usefixtures("forks")
def test_forked_workers_follow():
    with spdopt.accelerate() as handle, multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply(engine_runs)
        handle.undo()
        assert not pool.apply(engine_runs)


def test_pickles_do_not_name_spdopt():
    metric = {"mean": mean.mean_riemann, "distance": distance.distance_riemann}
    with spdopt.accelerate():
        model = MDM(metric).fit(X, LABELS)
        text = pickle.dumps(model)
    assert b"spdopt" not in text
    np.testing.assert_array_equal(pickle.loads(text).transform(X), model.transform(X))


def test_importing_spdopt_imports_no_peer():
    code = "import sys, spdopt; assert not {'pyriemann', 'joblib'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_an_unknown_release_is_probed(monkeypatch):
    def doubled(C):
        return 2 * base.powm(C, 0.5)

    monkeypatch.setattr(pyriemann, "__version__", "9.0")
    with spdopt.accelerate() as handle:
        assert not handle.left
    monkeypatch.setattr(base, "sqrtm", doubled)
    monkeypatch.setattr(base, "expm", lambda C, scale=1: C)
    monkeypatch.delattr(median, "median_riemann")
    with pytest.warns(UserWarning, match="sqrtm, whose results"):
        handle = spdopt.accelerate()
    with handle:
        assert handle.left.keys() == {"sqrtm", "expm", "median_riemann"}
        assert engine_runs()


def spread_group(seed, imaginary):
    real, other = np.random.default_rng(seed).standard_normal((2, 5, 3, 4))
    signals = real + 1j * other if imaginary else real
    return signals @ signals.conj().swapaxes(1, 2)


@pytest.mark.parametrize("imaginary", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_a_tight_tolerance_is_met(seed, imaginary):
    x = spread_group(seed, imaginary)
    tight = {"tol": 1e-15, "maxiter": 500}
    with spdopt.accelerate():
        whitener = base.invsqrtm(mean.mean_riemann(x, **tight))
    assert np.abs(logm(whitener @ x @ whitener).sum(axis=0)).max() < 1e-13
    assert_same(partial(mean.mean_riemann, x, init=x[0], **tight), 1e-15)
    assert_same(partial(mean.mean_logdet, x, **tight), 2e-14)
    assert_same(partial(mean.mean_wasserstein, x, **tight), 2e-14)
