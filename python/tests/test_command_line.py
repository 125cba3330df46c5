"""The command line against Python, NumPy, pyRiemann and scikit-learn."""

import subprocess

import numpy as np
import pytest
from pyriemann.geometry import base, distance, geodesic, mean, median, tangentspace
from sklearn.covariance import empirical_covariance, ledoit_wolf, oas

import spdopt


def same_bits(a, b):
    return a.shape == b.shape and a.tobytes() == b.tobytes()


def test_python_equals_the_command_line(cli, signals, covariances, tmp_path):
    x, y = covariances[0], covariances
    weights = np.arange(24.0)
    for got, args in [
        (
            spdopt.solve(y, "gauss", "l1", 0.3, target=x).x,
            ["batch --penalty l1 --lambda 0.3 --target", x, y],
        ),
        (
            spdopt.solve(y, "median", weights=weights, init="identity").x,
            ["batch --problem median --init identity --weights", weights, y],
        ),
        (
            spdopt.solve(signals, window=90, hop=9, solver="crpg").x,
            ["batch --window 90 --hop 9 --solver crpg", signals],
        ),
        (spdopt.cov(signals, "lwf", no_center=True), ["cov --estimator lwf --no-center", signals]),
        (spdopt.logm(y, backend="go"), ["fn log --backend go", y]),
        (spdopt.expm(y), ["fn exp", y]),
        (spdopt.sqrtm(y, floor=0.1), ["fn sqrt --floor 0.1", y]),
        (spdopt.invsqrtm(y), ["fn invsqrt", y]),
        (spdopt.powm(y, 0.1), ["fn pow --p 0.1", y]),
        (spdopt.inv(y), ["fn inv", y]),
        (spdopt.logdet(y), ["fn logdet", y]),
        (spdopt.eigvals(y), ["fn eigvals", y]),
        (spdopt.distance(y[:, None], y, "logdet"), ["distance --metric logdet", y[:, None], y]),
        (spdopt.pairwise(y), ["pairwise", y]),
        (spdopt.pairwise(y, y[:3]), ["pairwise", y, y[:3]]),
        (spdopt.log_map(x, y), ["log", x, y]),
        (spdopt.exp_map(x, y), ["exp", x, y]),
        (spdopt.transport(x, y, y), ["transport", x, y, y]),
        (spdopt.geodesic(x, y, 1 / 3), [f"geodesic --t {1 / 3}", x, y]),
        (spdopt.tangent(y, x), ["tangent --ref", x, y]),
    ]:
        assert same_bits(got, cli(*args)), args[0]

    result = spdopt.solve(signals)
    assert same_bits(result.x, cli("batch", signals, "--report", tmp_path / "report.csv"))
    report = np.genfromtxt(tmp_path / "report.csv", delimiter=",", names=True, dtype=None)
    for name in ("status", "iterations", "objective", "residual"):
        assert np.array_equal(
            report[name].astype(getattr(result, name).dtype), getattr(result, name)
        )


def close(got, want):
    assert got.shape == want.shape
    assert np.abs(got - want).max() <= 1e-9 * np.abs(want).max()


@pytest.mark.parametrize("source", ["synthetic", "eeg"])
def test_agrees_with_pyriemann(cli, source, request):
    if source == "eeg":
        signals = np.load(request.getfixturevalue("data") / "eeg/ssvep_a_raw.npy").astype(float)
    else:
        signals = request.getfixturevalue("signals")
    y = cli("cov", signals)
    close(y, np.array([empirical_covariance(s.T) for s in signals]))
    close(cli("cov --estimator lwf", signals), np.array([ledoit_wolf(s.T)[0] for s in signals]))
    close(cli("cov --estimator oas", signals), np.array([oas(s.T)[0] for s in signals]))

    for name, peer in {
        "log": base.logm,
        "sqrt": base.sqrtm,
        "invsqrt": base.invsqrtm,
        "pow --p 0.3": lambda a: base.powm(a, 0.3),
        "inv": np.linalg.inv,
        "logdet": lambda a: np.linalg.slogdet(a)[1],
        "eigvals": np.linalg.eigvalsh,
    }.items():
        close(cli(f"fn {name}", y), peer(y))
    close(cli("fn exp", base.logm(y)), base.expm(base.logm(y)))

    x = mean.mean_riemann(y, tol=1e-13, maxiter=500)
    close(cli("batch --problem mean --tol 1e-11", y), x)
    close(
        cli("batch --problem median --tol 1e-11", y),
        median.median_riemann(y, tol=1e-13, maxiter=999),
    )
    for metric in spdopt.info()["metrics"]:
        close(cli(f"distance --metric {metric}", y, x), distance.distance(y, x, metric)[:, 0])
        want = np.array([[distance.distance(a, b, metric) for b in y[5:9]] for a in y[:5]])
        close(cli(f"pairwise --metric {metric}", y[:9])[:5, 5:], want)

    v = tangentspace.log_map_riemann(y, x, C12=True)
    close(cli("log", x, y), v)
    close(cli("exp", x, v), tangentspace.exp_map_riemann(v, x, Cm12=True))
    close(cli("transport", x, y[0], v), tangentspace.transport_riemann(v, x, y[0]))
    close(cli("geodesic --t 0.3", y[0], y[1]), geodesic.geodesic_riemann(y[0], y[1], 0.3))
    features = tangentspace.tangent_space(y, x)
    close(cli("tangent --ref", x, y), features)
    close(cli("tangent --inverse --ref", x, features), tangentspace.untangent_space(features, x))


def test_mixed_units(cli, data):
    """Whatever the units, distances and the mean are those of the rescaled channels."""
    y = cli("cov", np.load(data / "meg/neuromag_mixed_units.npy"))
    units = np.sqrt(np.outer(np.diag(y[0]), np.diag(y[0])))
    centre, want = (
        cli("batch --problem mean --tol 1e-10", y),
        mean.mean_riemann(y / units, tol=1e-12, maxiter=500),
    )
    assert distance.distance(centre / units, want) < 1e-7
    features = cli("tangent --ref", centre, y)
    close(np.linalg.norm(features, axis=1), distance.distance(y / units, centre / units)[:, 0])
    close(cli("tangent --inverse --ref", centre, features) / units, y / units)


@pytest.mark.parametrize("dtype", ["<f2", ">f2", ">f4", ">f8", "<i2", ">u8", "i1"])
@pytest.mark.parametrize("order", "CF")
def test_reads_what_numpy_writes(cli, dtype, order):
    a = np.random.default_rng(1).uniform(1, 99, (2, 3, 4, 9)).astype(dtype, order=order)
    assert same_bits(cli("cov", a), spdopt.cov(a))
    assert same_bits(cli("cov --dtype float32", a), spdopt.cov(a).astype("<f4"))


def test_other_projects_files(program, data, tmp_path):
    """Each array reads as NumPy's values do when saved as float64, or is refused."""

    def outcome(name):
        run = [program, "cov", name, "--layout", "channels-first", "--no-center", "-o", "-"]
        done = subprocess.run(run, capture_output=True, check=False)
        assert b"goroutine" not in done.stderr
        return done.returncode, done.stdout

    for path in sorted((data / "npyformat").rglob("*.np[yz]")):
        members = np.load(path).files if path.suffix == ".npz" else [None]
        for member in members:
            name = f"{path}:{member}" if member else path
            try:
                array = np.load(path)[member] if member else np.load(path)
            except ValueError:
                array = None
            if array is None or array.dtype.kind not in "fiubc":
                assert outcome(name) == (1, b""), name
            else:
                np.save(
                    tmp_path / "plain.npy",
                    array.astype(np.promote_types(array.dtype, float), order="C"),
                )
                assert outcome(name) == outcome(tmp_path / "plain.npy"), name
