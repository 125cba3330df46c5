import numpy as np
import pytest
from sklearn.covariance import graphical_lasso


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
