import pickle
import subprocess

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from sklearn.covariance import graphical_lasso

import spdopt
from spdopt.sklearn import Covariances

pytestmark = pytest.mark.filterwarnings("error::spdopt.DataWarning")


def check_against_sklearn(cli, matrices, lam):
    flags = f"--problem glasso --lambda {lam}"
    xs, thetas = cli("batch", matrices, flags), cli("batch", matrices, flags, "--precision")
    for s, x, theta in zip(matrices, xs, thetas, strict=True):
        want_x, want_theta = graphical_lasso(s, lam, tol=1e-11, enet_tol=1e-13, max_iter=1000)
        np.testing.assert_allclose(x, want_x, rtol=0, atol=1e-7 * want_x.max())
        np.testing.assert_allclose(theta, want_theta, rtol=0, atol=1e-7 * want_theta.max())
        np.testing.assert_array_equal(theta == 0, want_theta == 0)


@pytest.mark.parametrize("lam", [0.05, 0.4])
def test_glasso_is_sklearns(cli, lam):
    rng = np.random.default_rng(1)
    signals = (np.eye(9) + 0.3 * rng.normal(size=(3, 9, 9))) @ rng.normal(size=(3, 9, 50))
    check_against_sklearn(cli, np.array([np.cov(x) for x in signals]), lam)


@pytest.mark.parametrize("lam", [0.02, 0.1, 0.3])
def test_glasso_on_stocks(cli, data, lam):
    returns = np.load(data / "finance" / "pypfopt_returns.npy")
    spans = [returns, returns[:, :250], returns[:, -250:]]
    check_against_sklearn(cli, np.array([np.corrcoef(x) for x in spans]), lam)


def returns(seed=0, channels=6, samples=250, correlation=0.8, deviation=0.01):
    noise = np.random.default_rng(seed).normal(size=(channels + 1, samples))
    return deviation * (correlation**0.5 * noise[0] + (1 - correlation) ** 0.5 * noise[1:])


def penalties(seed, n):
    """A third of the pairs have no penalty."""
    upper = np.triu(np.random.default_rng(seed).uniform(-0.2, 0.4, (n, n)).clip(0), 1)
    return upper + upper.T


def edges(x, **settings):
    theta = spdopt.solve(x, "glasso", precision=True, **settings).x
    return np.count_nonzero(np.triu(theta, 1))


def by_lbfgs(s, lam):
    """Minimise over the positive and the negative parts of Θ's upper triangle."""
    upper = np.triu_indices(len(s))
    counts = np.where(upper[0] == upper[1], 1, 2)
    weights = (lam - np.diag(lam.diagonal()))[upper] * counts

    def matrix(parts):
        theta = np.zeros_like(s)
        theta[upper] = theta.T[upper] = np.subtract(*parts.reshape(2, -1))
        return theta

    def objective(parts):
        theta = matrix(parts)
        values = np.linalg.eigvalsh(theta)
        if values[0] <= 0:
            return 1e3, np.zeros_like(parts)
        slope = (s - np.linalg.inv(theta))[upper] * counts
        value = np.sum(s * theta) - np.log(values).sum() + np.tile(weights, 2) @ parts
        return value, np.concatenate([weights + slope, weights - slope])

    start = np.concatenate([np.eye(len(s))[upper], 0 * weights])
    bounds, options = [(0, None)] * len(start), {"ftol": 0, "gtol": 1e-10}
    return matrix(minimize(objective, start, jac=True, bounds=bounds, options=options).x)


@pytest.mark.parametrize("lam", [0.2, "auto"])
@pytest.mark.parametrize("reading", [{}, {"half_life": 80}, {"window": 100, "hop": 50}])
def test_standardize_has_no_units(lam, reading):
    x, units = returns(), np.geomspace(1e-6, 1e5, 6)
    plain = spdopt.solve(x, "glasso", lam=lam, standardize=True, **reading)
    mixed = spdopt.solve(x * units[:, None], "glasso", lam=lam, standardize=True, **reading)
    np.testing.assert_array_equal(mixed.lam, plain.lam)
    np.testing.assert_allclose(mixed.x, plain.x * np.outer(units, units), rtol=1e-7)
    covariances = spdopt.cov(x, **reading).reshape(-1, 6, 6)
    for s, got, used in zip(covariances, plain.x.reshape(-1, 6, 6), plain.lam.flat, strict=True):
        scale = np.sqrt(np.outer(s.diagonal(), s.diagonal()))
        want, _ = graphical_lasso(s / scale, used, tol=1e-10, enet_tol=1e-13, max_iter=1000)
        np.testing.assert_allclose(got, want * scale, rtol=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_a_penalty_for_each_pair_is_what_lbfgs_finds(seed):
    s, lam = np.corrcoef(returns(seed, samples=30, correlation=0.3)), penalties(seed, 6)
    theta = spdopt.solve(s, "glasso", lam=lam + 7 * np.eye(6), precision=True).x
    np.testing.assert_allclose(theta, by_lbfgs(s, lam), atol=1e-5)


def test_penalties_in_every_container(cli):
    x = np.array([returns(k, deviation=1) for k in range(4)])
    lams = np.array([penalties(k, 6) for k in range(4)])
    want = np.array([spdopt.solve(x[k], "glasso", lam=lams[k].tolist()).x for k in range(4)])
    result = spdopt.solve(x, "glasso", lam=lams)
    assert np.isnan(result.lam).all()
    lazy = spdopt.solve(da.from_array(x, (3, 6, 250)), "glasso", lam=da.from_array(lams, 2))
    for got in (
        result.x,
        lazy.x.compute(),
        Covariances("glasso", lam=lams).fit_transform(x),
        cli("batch", x, "--problem glasso --lambda", lams),
    ):
        np.testing.assert_array_equal(got, want)
    np.testing.assert_array_equal(spdopt.solve(x, "glasso", lam=lams[1]).x[1], want[1])

    names = list("abcdef")
    shuffled = pd.DataFrame(lams[0], names, names).iloc[::-1, ::-1]
    labelled = spdopt.solve(pd.DataFrame(x[0].T, columns=names), "glasso", lam=shuffled)
    np.testing.assert_allclose(labelled.x, want[0], rtol=1e-7)


@pytest.mark.parametrize(
    ("lam", "words"),
    [
        (-np.ones((6, 6)), "not negative, but has -1"),
        (np.full((6, 6), np.nan), "must be finite"),
        (np.full((6, 6), np.inf), "must be finite"),
        (np.tri(6), "must be symmetric"),
        (np.ones((5, 5)), "shape of the lam matrix must end in"),
        (np.ones(6), "lam needs at least 2 axes"),
        (np.ones((3, 6, 6)), "does not broadcast"),
        (np.ones((6, 6), complex), "must be real"),
    ],
)
def test_bad_penalties_are_refused(lam, words):
    with pytest.raises(ValueError, match=words):
        spdopt.solve(returns(), "glasso", lam=lam)


def test_the_command_refuses_a_lambda_that_it_cannot_use(program, tmp_path):
    np.save(tmp_path / "a.npy", np.eye(3))
    for flags, words in (
        ("--problem glasso --lambda best", "neither a file, nor a number or auto"),
        ("--lambda a.npy", "only problem glasso takes a matrix"),
    ):
        line = [program, "batch", "a.npy", *flags.split()]
        done = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True, check=False)
        assert done.returncode == 2
        assert words in done.stderr


def test_a_pickle_without_standardize_still_transforms():
    model, x = Covariances("glasso", lam=0.2), returns(deviation=2)[None]
    want = model.transform(x)
    del model.standardize
    restored = pickle.loads(pickle.dumps(model))
    np.testing.assert_array_equal(restored.transform(x), want)
    np.testing.assert_array_equal(
        restored.set_params(standardize=True).transform(x),
        spdopt.solve(x, "glasso", lam=0.2, standardize=True).x,
    )


def test_pairwise_correlations():
    x = returns(2, channels=10, samples=60, correlation=0.5)
    x[np.random.default_rng(2).random(x.shape) < 0.4] = np.nan
    s = pd.DataFrame(x.T).corr().to_numpy()
    assert np.linalg.eigvalsh(s)[0] < -0.05
    theta = spdopt.solve(s, "glasso", lam=0.2, precision=True).x
    np.testing.assert_allclose(theta, by_lbfgs(s, np.full_like(s, 0.2)), atol=1e-5)


@pytest.mark.parametrize(("deviation", "side"), [(0.01, "above"), (1e3, "below")])
def test_a_lambda_out_of_scale_warns_and_the_advice_works(deviation, side):
    x = np.vstack([returns(seed, 3, deviation=deviation) for seed in range(3)])
    with pytest.warns(spdopt.DataWarning, match=f'far {side}.*standardize=True, or lam="auto"$'):
        assert edges(x) == (0 if side == "above" else 36)
    assert 9 <= edges(x, standardize=True) < 36
    assert 9 <= edges(x, lam="auto") < 36
    with pytest.warns(spdopt.DataWarning, match="try standardize=True$"):
        edges(np.cov(x))


def test_advice_on_lambda_names_only_what_is_not_in_use():
    x = returns()
    with pytest.warns(spdopt.DataWarning, match='try lam=0.1, or lam="auto"$'):
        edges(x, lam=5, standardize=True)
    with pytest.warns(spdopt.DataWarning, match="try standardize=True with entries below 1 in lam"):
        edges(x, lam=np.full((6, 6), 0.1))
    x[0] *= 1e-4
    with pytest.warns(spdopt.DataWarning, match=r"\(channels 0, .*, 5\): try standardize=True$"):
        edges(x)
    x = returns()
    x[2:] *= 1e4
    x[:2] *= 1e-6
    for lam in (0.1, "auto"):
        with pytest.warns(spdopt.DataWarning, match=r"\(channels 0, 1\): try standardize=True$"):
            edges(x, lam=lam)
        assert edges(x, lam=lam, standardize=True) == 15


def test_no_warning_of_independent_channels_or_a_lambda_in_scale():
    for samples in (8, 30, 1000):
        noise = 0.01 * np.random.default_rng(samples).normal(size=(200, 12, samples))
        assert edges(noise, layout="channels-first") == 0
    x = returns()
    assert edges(x, lam=2e-5) == 15
    assert edges(np.corrcoef(x), lam=0.95) == 0
    assert edges(np.corrcoef(x), lam=1e-6) == 15
    assert edges(np.corrcoef(x), lam=np.where(np.eye(6)[::-1], 1e6, 0.1)) == 12


@pytest.mark.parametrize("day", [0, 20, 59])
@pytest.mark.parametrize("seed", range(4))
def test_auto_lambda_where_an_asset_moves_once(seed, day):
    x = returns(seed, samples=60)
    x[0] = 0
    x[0, day] = 0.03
    with pytest.warns(spdopt.DataWarning, match=r"held at one value.*\(channel 0\)"):
        result = spdopt.solve(x, "glasso", lam="auto")
    with pytest.warns(spdopt.DataWarning, match="held at one value"):
        fixed = spdopt.solve(x, "glasso", lam=float(result.lam))
    assert result.status == "ok"
    np.testing.assert_allclose(result.x, fixed.x)
    assert edges(x[1:], lam=float(result.lam)) == 10


def test_auto_lambda_warns_if_no_fold_has_a_solution():
    x = returns(samples=60, channels=8)
    x[:4] = 0
    x[range(4), [5, 20, 35, 50]] = 0.03
    with pytest.warns(spdopt.DataWarning) as caught:
        result = spdopt.solve(x, "glasso", lam="auto")
    assert any("no fold could be fitted" in str(warning.message) for warning in caught)
    assert result.status == "ok"
    assert edges(x[4:], lam=float(result.lam)) == 6
