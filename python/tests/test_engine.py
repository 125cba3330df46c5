import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import spdopt
from spdopt._core import engine


def output_of(script):
    command = [sys.executable, "-c", script]
    return subprocess.run(
        command, stdout=subprocess.PIPE, text=True, timeout=120, check=True
    ).stdout


def function_of(a, f):
    values, vectors = np.linalg.eigh(a)
    return (vectors * f(values)[..., None, :]) @ vectors.swapaxes(-1, -2)


def test_one_item_gives_scalars(covariances):
    a, b = covariances[:2]
    solved = spdopt.solve(a)
    for value in (spdopt.distance(a, b), spdopt.pairwise(a, b), spdopt.logdet(a), solved.objective):
        assert type(value) is np.float64
    assert round(spdopt.logdet(a), 3) == round(np.linalg.slogdet(a)[1], 3)
    assert isinstance(solved.iterations, np.integer) and solved.good


def test_one_bad_item_has_no_index():
    with pytest.warns(spdopt.BadItemWarning, match="^the item .* is not-positive"):
        spdopt.logm(-np.eye(2))
    with pytest.warns(spdopt.BadItemWarning, match=": b is not-positive"):
        spdopt.pairwise([np.eye(2)], -np.eye(2))


@pytest.mark.filterwarnings("error")
def test_a_plan_remembers_nothing_of_a_run():
    clean = np.random.default_rng(2).standard_normal((5, 500))
    moved = clean + 50 * (np.arange(500) < 25)
    for _ in range(2):
        with pytest.warns(spdopt.DataWarning):
            spdopt.solve(moved)
        with pytest.warns(spdopt.BadItemWarning):
            spdopt.solve(clean * np.nan)
        assert spdopt.solve(clean).good


def test_settings_that_compare_equal_or_change():
    spdopt.logm(np.eye(2), workers=1)
    with pytest.raises(ValueError):
        spdopt.logm(np.eye(2), workers=True)
    p = np.array(2.0)
    assert spdopt.powm([[3.0]], p) == pytest.approx(9)
    p += 1
    assert spdopt.powm([[3.0]], p) == pytest.approx(27)


def test_threads_share_more_plans_than_are_kept(covariances):
    def check(k):
        a, p = covariances[k % 24], 0.25 if k % 2 else k / 2000
        assert np.allclose(spdopt.powm(a, p), function_of(a, lambda x: x**p), 0, 1e-11)

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(check, range(1500)))


def test_brief_work_starts_no_thread(monkeypatch, covariances):
    monkeypatch.setattr(threading, "Thread", None)
    monkeypatch.setattr(engine, "_TIME_LIMIT", 10**6)
    engine._plan.cache_clear()
    spdopt.logm(covariances)
    spdopt.solve(covariances, "mean")


@pytest.mark.filterwarnings("ignore::spdopt.BadItemWarning")
def test_a_solve_that_overruns_starts_again(monkeypatch):
    monkeypatch.setattr(engine, "_TIME_LIMIT", 1)
    result = spdopt.solve([[[1.0]], [[99.0]]], "feasible", max_iter=50000)
    assert result.iterations == 50000


@pytest.mark.usefixtures("forks")
def test_a_fork_on_an_intel_mac_is_refused():
    script = """
import multiprocessing, os, sys, types, spdopt
spdopt.info()
def work(machine):
    sys.platform, os.uname = "darwin", lambda: types.SimpleNamespace(machine=machine)
    try:
        return spdopt.logdet([[1.0]])
    except RuntimeError as error:
        return error
name = spdopt._core.library.file_name(sys.platform)
spdopt._core.library.file_name = lambda platform: name
with multiprocessing.get_context("fork").Pool(1) as pool:
    print(pool.apply(work, ["x86_64"]), pool.apply(work, ["arm64"]))
"""
    assert output_of(script).endswith("get_context('spawn'). 0.0\n")


@pytest.mark.usefixtures("forks")
def test_forked_workers_and_their_own():
    script = """
import multiprocessing, numpy as np, spdopt
from concurrent.futures import ProcessPoolExecutor
a = spdopt.cov(np.random.default_rng(0).standard_normal((3000, 8, 30)))
def work(depth):
    own = spdopt.tangent(a, spdopt.solve(a, "mean").x)
    if depth:
        with ProcessPoolExecutor(2, multiprocessing.get_context("fork")) as pool:
            assert all(np.array_equal(own, x) for x in pool.map(work, [depth - 1] * 3))
    return own
print(np.array_equal(work(2), work(0)))
"""
    assert output_of(script) == "True\n"


@pytest.mark.filterwarnings("ignore::spdopt.BadItemWarning")
@pytest.mark.filterwarnings("ignore:the floor has swamped")
@pytest.mark.parametrize("n", [2, 3, 8, 24, 70, 100])
def test_a_reference_that_comes_again_gives_the_same_bits(n):
    """A batch of references, and a distance between partners, are never remembered."""
    a = spdopt.cov(np.random.default_rng(n).standard_normal((14, n, 3 * n)))
    trials, means = a[:11], a[11:]
    trials[1] *= np.outer(*[np.logspace(0, 6, n)] * 2)
    for factor in (1, 2, -1):
        means[0] *= factor
        many = np.stack([means[0]] * len(trials))
        for floor in (None, 0.5):
            features = spdopt.tangent(trials, many, floor=floor)
            back = spdopt.tangent(features, many, inverse=True, floor=floor)
            for count in (1, 1, 1, 3, 11, 11, 11):
                got = spdopt.tangent(trials[:count], means[0], floor=floor)
                assert np.array_equal(got, features[:count], equal_nan=True)
                got = spdopt.tangent(got, means[0], inverse=True, floor=floor)
                assert np.array_equal(got, back[:count], equal_nan=True)
        for metric in ("riemann", "logeuclid"):
            want = spdopt.distance(trials[:, None], means, metric)
            for count in (1, 1, 1, 4, 11, 11, 11):
                got = spdopt.pairwise(trials[:count], means, metric)
                assert np.array_equal(got, want[:count], equal_nan=True)


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize(
    ("loaded", "megabytes", "want"),
    [(True, 150, "2.0"), (True, 20, "MemoryError"), (False, 150, "MemoryError")],
)
def test_little_address_space(loaded, megabytes, want):
    script = f"""
import resource, time, numpy as np, spdopt
a = np.tile([np.eye(16), 4 * np.eye(16)], (30000, 1, 1))
if {loaded}:
    # The runtime's first threads take 64 MB each, and may start after a call has returned.
    spdopt.solve(a[:2], "mean", workers=1)
    time.sleep(0.2)
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, [used + ({megabytes} << 20)] * 2)
try:
    print(round(spdopt.solve(a, "mean", workers=2).x[0, 0], 9))
except MemoryError:
    print("MemoryError")
"""
    assert output_of(script) == want + "\n"


@pytest.mark.parametrize(
    "press",
    [
        pytest.param(
            "signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)",
            marks=pytest.mark.skipif(sys.platform == "win32", reason="no pthread_kill"),
            id="signal",
        ),
        pytest.param("_thread.interrupt_main()", id="without waking, as on Windows"),
    ],
)
def test_ctrl_c_within_one_large_matrix(press):
    """The result is written last, so it is untouched if the work stopped."""
    if spdopt.info()["backend"] in ("go", "gonum"):
        pytest.skip("gonum cannot be stopped")
    script = f"""
import _thread, signal, threading, time, numpy as np
from spdopt._core.settings import request
signal.signal(signal.SIGINT, signal.default_int_handler)
x = np.random.default_rng(0).standard_normal((2000, 2000))
a, result, call = x + x.T + 200 * np.eye(2000), np.zeros_like(x), request("fn log")
plan = call.plan([a.shape])
def interrupt():
    while threading.active_count() < 3:
        pass
    time.sleep(0.02)
    {press}
threading.Thread(target=interrupt).start()
try:
    call.run(plan, [a], [result, np.zeros(1, np.uint8)])
except KeyboardInterrupt:
    while threading.active_count() > 1:
        pass
    print(result.any())
"""
    assert output_of(script) == "False\n"
