import multiprocessing
import pickle
import signal
import subprocess
import sys
import tracemalloc
from concurrent.futures import ProcessPoolExecutor

import joblib
import numpy as np
import pytest

import spdopt


def test_result(signals):
    result = pickle.loads(pickle.dumps(spdopt.solve(signals.reshape(4, 6, 6, 200))))
    assert result.x.shape == (4, 6, 6, 6)
    assert result.solver == "reweight"
    assert (result.status == "ok").all() and result.good.all()
    assert result.iterations.shape == result.objective.shape == (4, 6)
    assert (result.residual <= 1e-8).all()
    assert spdopt.solve(np.zeros((0, 3, 3))).status.shape == (0,)
    assert spdopt.solve([[2, 1], [1, 2]], lam=0).status == "ok"


def test_inner_product(covariances):
    x, u, v = covariances[:3]
    want = np.trace(np.linalg.solve(x, u) @ np.linalg.solve(x, v))
    assert spdopt.inner(x, u, v) == pytest.approx(want, rel=1e-12)


def test_any_array_is_converted(covariances):
    want = spdopt.logdet(covariances)
    unaligned = np.frombuffer(b"x" + covariances.tobytes(), offset=1).reshape(24, 6, 6)
    for form in (
        covariances.tolist(),
        np.asfortranarray(covariances),
        covariances.astype(">f8"),
        unaligned,
    ):
        assert np.array_equal(spdopt.logdet(form), want)
    assert np.array_equal(spdopt.logdet(covariances[::-2]), want[::-2])


def test_contiguous_floats_are_not_copied():
    a = np.tile(np.eye(8), (10000, 1, 1))
    a.flags.writeable = False
    tracemalloc.start()
    spdopt.logdet(a)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < a.nbytes / 10


def test_one_warning_names_the_bad_items(covariances):
    a = np.ma.masked_array(covariances.reshape(4, 6, 6, 6).copy())
    a[1, 2] *= -1
    a[3, 0, 1, 1] = np.ma.masked
    for call in (spdopt.logm, lambda a: spdopt.solve(a).x):
        with pytest.warns(spdopt.BadItemWarning) as caught:
            result = call(a)
        assert len(caught) == 1 and caught[0].filename == __file__
        assert "item [1, 2] is not-positive, item [3, 0] is not-finite" in str(caught[0].message)
        assert np.isnan(result).any(axis=(2, 3)).sum() == 2
    with pytest.warns(spdopt.BadItemWarning, match=r"b\[2\] is not-positive"):
        spdopt.pairwise(covariances, a[1])


EYE = np.eye(3)


@pytest.mark.parametrize(
    "call",
    [
        lambda: spdopt.logm(None),
        lambda: spdopt.logm(3.0),
        lambda: spdopt.logm("text"),
        lambda: spdopt.logm({}),
        lambda: spdopt.logm([[1, 2], [3]]),
        lambda: spdopt.powm(EYE, 1j),
        lambda: spdopt.logm(np.zeros((2, 3))),
        lambda: spdopt.logm(np.zeros((4, 0, 0))),
        lambda: spdopt.logm(np.zeros((0, 5000, 5000))),
        lambda: spdopt.logm(EYE, workers=-1),
        lambda: spdopt.logm(EYE, workers=10**30),
        lambda: spdopt.logm(EYE, backend="a\0b\udc80"),
        lambda: spdopt.powm(EYE, [1, 2]),
        lambda: spdopt.powm(EYE, None),
        lambda: spdopt.distance(np.stack([EYE] * 2), np.stack([EYE] * 3)),
        lambda: spdopt.tangent(1.0, EYE, inverse=True),
        lambda: spdopt.cov(np.zeros((2, 9)), window=2**62, hop=-1),
        lambda: spdopt.solve(1.0),
        lambda: spdopt.solve(EYE, "mean"),
        lambda: spdopt.solve(EYE, "custom"),
        lambda: spdopt.solve(EYE, lam=float("nan")),
        lambda: spdopt.solve(EYE, lam=object()),
        lambda: spdopt.solve(EYE, nu=3),
        lambda: spdopt.solve(EYE, init="zero"),
        lambda: spdopt.solve(EYE, target="given"),
        lambda: spdopt.solve(EYE, target=np.eye(2)),
        lambda: spdopt.solve(EYE, max_iter=0),
        lambda: spdopt.solve(np.stack([EYE] * 2), "mean", weights=[1, -1]),
        lambda: spdopt.solve(np.zeros((0, 3, 3)), "mean"),
    ],
)
def test_bad_arguments(call):
    with pytest.raises(ValueError):
        call()


def test_extreme_but_valid_arguments():
    assert spdopt.logdet(np.ones((10**5, 1, 1)), workers=10**9).sum() == 0
    assert spdopt.cov(np.arange(18.0).reshape(2, 9), window=3, hop=2**63 - 1).shape == (1, 2, 2)


def python(script):
    return subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, text=True)


def test_ctrl_c_and_the_gil():
    """The solve never ends by itself, and another thread must run meanwhile."""
    child = python("""
import signal, threading, numpy as np, spdopt
signal.signal(signal.SIGINT, signal.default_int_handler)
threading.Timer(0.3, print, ["running"], {"flush": True}).start()
try:
    spdopt.solve([[[1.0]], [[99.0]]], "feasible", max_iter=10**15)
except KeyboardInterrupt:
    print(spdopt.logdet([[1.0]]))
""")
    try:
        assert child.stdout.readline() == "running\n"
        child.send_signal(signal.SIGINT)
        assert child.communicate(timeout=60)[0] == "0.0\n"
    finally:
        child.kill()


def test_other_processes_and_threads(covariances):
    want = spdopt.logm(covariances)
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert np.array_equal(list(pool.map(spdopt.logm, covariances)), want)
    for backend in ("loky", "threading"):
        got = joblib.Parallel(2, backend)(joblib.delayed(spdopt.logm)(c) for c in covariances)
        assert np.array_equal(got, want)
