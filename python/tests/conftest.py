import os
import platform
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import spdopt
from spdopt._core import eager

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def data():
    folder = os.environ.get("SPDOPT_DATA", "")
    if not os.path.isdir(folder):
        pytest.skip("the real recordings are absent; SPDOPT_DATA names their folder")
    return Path(folder)


@pytest.fixture
def forks():
    if sys.platform == "win32" or (sys.platform, platform.machine()) == ("darwin", "x86_64"):
        pytest.skip("the engine does not run in a fork here")


@pytest.fixture
def engine_calls(monkeypatch):
    calls, compute = [], eager.compute

    def record(request, values):
        plan, outputs, findings = compute(request, values)
        if not findings.bad:
            calls.append(request.name)
        return plan, outputs, findings

    monkeypatch.setattr(eager, "compute", record)
    return calls


@pytest.fixture(scope="session")
def signals():
    return np.load(ROOT / "examples" / "trials.npy")


@pytest.fixture(scope="session")
def covariances(signals):
    return spdopt.cov(signals)


@pytest.fixture(scope="session")
def program(tmp_path_factory):
    path = tmp_path_factory.mktemp("bin") / "spdopt"
    subprocess.run(["go", "build", "-o", path, "./cmd/spdopt"], cwd=ROOT, check=True)
    return path


@pytest.fixture
def cli(program, tmp_path):
    """Run the command line; arrays among the arguments go through files."""

    def run(*args):
        words = []
        for k, arg in enumerate(args):
            if isinstance(arg, np.ndarray):
                np.save(tmp_path / f"{k}.npy", arg)
                words.append(tmp_path / f"{k}.npy")
            else:
                words += arg.split() if isinstance(arg, str) else [arg]
        subprocess.run([program, *words, "-q", "-o", tmp_path / "out.npy"], check=True)
        return np.load(tmp_path / "out.npy")

    return run


@pytest.fixture
def run(program, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(words, code=0):
        words = words.split() if isinstance(words, str) else words
        done = subprocess.run([program, *words], capture_output=True, text=True, check=False)
        assert done.returncode == code, done.stderr
        assert code not in (1, 2) or done.stderr.count("\n") == 1
        return done.stdout + done.stderr

    return run
