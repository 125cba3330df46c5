"""The command's check, and its advice when followed."""

import re
import shlex
import subprocess

import numpy as np
import pytest

UNITS = np.repeat([1e-13, 1e-5], 8)[:, None]


@pytest.fixture
def run(program, tmp_path):
    def run(array, *arguments):
        np.save(tmp_path / "my data.npy", array)
        return subprocess.run(
            [program, *arguments], cwd=tmp_path, capture_output=True, text=True, check=False
        )

    return run


def signals(samples=300):
    return np.random.default_rng(0).standard_normal((20, 16, samples))


def referenced(x):
    return x - x.mean(axis=1, keepdims=True)


def covariances(x):
    return x @ x.swapaxes(1, 2) / x.shape[2]


@pytest.mark.parametrize("form", [np.asarray, covariances])
@pytest.mark.parametrize("units", [1, UNITS])
def test_dead_channel_is_named(run, form, units):
    x = signals() * units
    x[3] *= 1e-7
    assert "warning" not in run(form(x), "check", "my data.npy").stdout
    x[7, 12] *= 1e-12
    done = run(form(x), "check", "my data.npy")
    assert done.returncode == 0
    assert "(channel 12 of item 7)" in done.stdout


@pytest.mark.parametrize("form", [np.asarray, covariances])
@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_rank_follows_the_type(run, form, dtype):
    x = signals().astype(dtype)
    for data, rank in [(x, "16"), (referenced(x), "15")]:
        report = run(form(data), "check", "my data.npy", "-q", "--report", "-").stdout
        assert [row.split(",")[2] for row in report.splitlines()[1:]] == [rank] * 20


@pytest.mark.parametrize(
    ("data", "flags"),
    [
        (referenced(signals()), []),
        (referenced(signals()).astype("float32"), []),
        (covariances(referenced(signals())).astype("float32"), []),
        (signals(3).swapaxes(1, 2), ["--layout", "samples-first"]),
        (signals(), ["--window", "2", "--hop", "100"]),
    ],
)
def test_advice_works_in_any_units(run, tmp_path, data, flags):
    units = UNITS * 1e5
    scale = {16: units * units.T, 3: units.T}.get(
        data.shape[1] if "--layout" in flags else data.shape[2], units
    )
    results = []
    for array in data, (data * scale).astype(data.dtype):
        said = run(array, "check", "my data.npy", *flags).stdout
        advice = re.search(r"Next: spdopt (.*) estimates", said)[1]
        assert run(array, *shlex.split(advice), "-o", "out.npy").returncode == 0
        results.append(np.load(tmp_path / "out.npy"))
    np.testing.assert_allclose(results[1] / (units * units.T), results[0], atol=1e-4)


def test_no_estimate_is_advised_for_a_flat_channel(run):
    x = signals()
    x[:, 2] = 0
    said = run(x, "check", "my data.npy").stdout
    assert "channel 2 has no variance" in said
    assert "spdopt batch" not in said
