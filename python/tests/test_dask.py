import os
import signal
import subprocess
import sys
import time

import dask
import dask.array as da
import numpy as np
import pytest
import zarr
from distributed import Client, LocalCluster

import spdopt
from spdopt._core import eager

FIELDS = ("x", "status", "iterations", "objective", "residual")


def same(lazy, want):
    assert isinstance(lazy, da.Array) and (lazy.shape, lazy.dtype) == (want.shape, want.dtype)
    assert np.asarray(lazy.compute(), want.dtype).tobytes() == want.tobytes()


@pytest.mark.parametrize("chunks", [(1, 1), (3, 4), (4, 6), ((1, 0, 3), (5, 1))])
def test_any_chunking(signals, covariances, chunks):
    s, c = signals.reshape(4, 6, 6, 200), covariances.reshape(4, 6, 6, 6)
    lazy_s, lazy_c = da.from_array(s, (*chunks, 4, 70)), da.from_array(c, (*chunks, -1, 2))
    for call in (
        lambda s, c: spdopt.solve(s, target=c[0]),
        lambda s, c: spdopt.solve(s, window=100, init=c[:, :, None], target=c[0, 0]),
        lambda s, c: spdopt.solve(c, "median", weights=np.arange(6)),
        lambda s, c: spdopt.solve(c[0], "mean"),
    ):
        got, want = call(lazy_s, lazy_c), call(s, c)
        for name in FIELDS:
            same(getattr(got, name), getattr(want, name))
    for call in (
        lambda s, c: spdopt.cov(s, "oas", window=50, hop=30),
        lambda s, c: spdopt.logm(c),
        lambda s, c: spdopt.distance(c[:, :1], covariances[:6]),
        lambda s, c: spdopt.transport(c[0], c, c[:, :1]),
        lambda s, c: spdopt.tangent(spdopt.tangent(c, c[1, 1]), c[0], inverse=True),
        lambda s, c: spdopt.pairwise(c, c[0]),
        lambda s, c: spdopt.pairwise(c[0]),
        lambda s, c: spdopt.pairwise(c),
    ):
        same(call(lazy_s, lazy_c), call(s, c))


def test_each_chunk_is_solved_once_by_one_worker(signals, monkeypatch):
    requests, run = [], eager.run
    monkeypatch.setattr(eager, "run", lambda r, *rest: requests.append(r) or run(r, *rest))
    result = spdopt.solve(da.from_array(signals, (6, -1, -1)))
    fields = [getattr(result, name) for name in FIELDS]
    assert not requests
    dask.compute(*fields)
    assert len(requests) == 4 and all(("workers", "int", 1) in r.settings for r in requests)


def test_errors_come_early_and_warnings_name_the_item(covariances):
    with pytest.raises(ValueError, match="unknown penalty"):
        spdopt.solve(da.from_array(covariances), penalty="lasso")
    bad = covariances.copy()
    bad[17] *= -1
    with pytest.warns(spdopt.BadItemWarning, match=r"item \[17\]"):
        spdopt.logm(da.from_array(bad, (5, 6, 6))).compute(scheduler="synchronous")


@pytest.mark.skipif(sys.platform == "win32", reason="no SIGKILL")
def test_a_killed_worker_loses_nothing(signals, tmp_path):
    def gate(block, block_id=None):
        """Hold the last chunk until the test has killed the process that has it."""
        if block_id[0] == 11 and not (tmp_path / "held").exists():
            (tmp_path / "pid").write_text(str(os.getpid()))
            (tmp_path / "pid").rename(tmp_path / "held")
            time.sleep(300)
        return block

    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster,
        Client(cluster) as client,
    ):
        workers = client.run(os.getpid).values()
        lazy = da.from_array(signals, (2, -1, -1)).map_blocks(gate, meta=signals[:0])
        result = spdopt.solve(lazy)
        futures = client.compute([result.x, result.iterations])
        deadline = time.monotonic() + 120
        while not (tmp_path / "held").exists() and time.monotonic() < deadline:
            time.sleep(0.05)
        victim = int((tmp_path / "held").read_text())
        assert victim in workers and not futures[0].done()
        os.kill(victim, signal.SIGKILL)
        x, iterations = (future.result(timeout=120) for future in futures)
    want = spdopt.solve(signals)
    assert x.tobytes() == want.x.tobytes() and np.array_equal(iterations, want.iterations)


def test_the_zarr_example(root, tmp_path):
    script = root / "examples" / "cluster" / "zarr_to_zarr.py"
    subprocess.run([sys.executable, script, "in.zarr", "out.zarr"], cwd=tmp_path, check=True)
    want = spdopt.solve(zarr.open_array(tmp_path / "in.zarr")[:])
    assert np.array_equal(zarr.open_array(tmp_path / "out.zarr" / "x")[:], want.x)
    assert zarr.open_array(tmp_path / "out.zarr" / "good")[:].all()
