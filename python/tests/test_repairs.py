"""What an input's type excuses, and what a repair costs channels in small units."""

import dask.array as da
import numpy as np
import pytest

import spdopt
from spdopt.sklearn import MDM, TangentSpace

pytestmark = pytest.mark.filterwarnings("error::spdopt.DataWarning", "error::spdopt.BadItemWarning")


@pytest.fixture
def skewed(covariances):
    a = covariances.astype(np.float32)
    a[:, 0, 1] += 1e-4 * a.max(axis=(1, 2))
    return a


@pytest.fixture
def mixed():
    x = np.random.default_rng(0).standard_normal((3, 10, 200))
    x[:, 5:] -= x[:, 5:].mean(axis=1, keepdims=True)
    return x * np.repeat([1e-13, 1e-5], 5)[:, None]


@pytest.mark.parametrize(
    "function",
    [
        spdopt.logm,
        spdopt.mean,
        spdopt.pairwise,
        lambda a: spdopt.logm(list(a)),
        lambda a: spdopt.mean(a, "logchol"),
        lambda a: spdopt.solve(a).x,
        lambda a: spdopt.solve(a, "mean", penalty="ridge", lam="auto").x,
        lambda a: spdopt.tangent(da.eye(6), a[0]).compute(),
        lambda a: spdopt.inv(da.from_array(a)).compute(),
    ],
)
def test_the_symmetry_tolerance_follows_the_type(function, skewed):
    wide = skewed.astype(np.float64)
    assert np.allclose(function(skewed), function((wide + wide.swapaxes(1, 2)) / 2), 1e-12, 0)
    with pytest.warns(UserWarning, match="not-symmetric|member"):
        assert np.isnan(function(wide)).any()


def test_the_command_reads_the_type(skewed, cli):
    assert np.array_equal(cli("fn log", skewed), spdopt.logm(skewed))


@pytest.mark.parametrize("model", [MDM(), TangentSpace(), TangentSpace("logeuclid")])
def test_the_classes_read_the_type(model, skewed):
    wide, labels = skewed.astype(np.float64), np.arange(len(skewed)) % 2
    want = model.fit_transform((wide + wide.swapaxes(1, 2)) / 2, labels)
    assert np.allclose(model.fit_transform(skewed, labels), want, 0, 1e-12)


def test_float32_is_still_checked():
    with pytest.warns(spdopt.BadItemWarning, match="not-symmetric"):
        spdopt.logm(np.float32([[1, 0.01], [0, 1]]))


def test_whitening_in_float32(data):
    c = spdopt.cov(np.load(data / "eeg" / "motor_8_30hz.npy"))
    w = spdopt.invsqrtm(spdopt.mean(c)).astype(np.float32)
    white = w @ c.astype(np.float32) @ w
    assert np.allclose(spdopt.mean(white), np.eye(64), 0, 1e-2)


@pytest.mark.parametrize(
    "repair",
    [
        lambda x: spdopt.cov(x, "oas"),
        lambda x: spdopt.cov(x, "lwf"),
        lambda x: spdopt.cov(x, floor=1e-6),
        lambda x: spdopt.logm(spdopt.cov(x), floor=1e-6),
        lambda x: spdopt.pairwise(spdopt.cov(x), floor=1e-6),
        lambda x: spdopt.mean(spdopt.cov(x), "logdet", floor=1e-6),
        lambda x: spdopt.solve(spdopt.cov(x), floor=1e-6),
    ],
)
def test_a_repair_that_swamps_channels_warns(repair, mixed):
    with pytest.warns(spdopt.DataWarning, match=r"swamped .*\(channels 0, 1, 2, 3, 4\): try \w"):
        repair(mixed)
    like = mixed / mixed.std(axis=-1, keepdims=True)
    repair(like)
    # A flat channel has no variance to swamp, and gets a warning of its own.
    like[:, 0] = 0
    with pytest.warns(spdopt.DataWarning) as caught:
        repair(like)
    assert all("held at one value" in str(warning.message) for warning in caught)


def test_the_advice_for_singular_matrices_keeps_small_channels(mixed):
    c = spdopt.cov(mixed)
    with pytest.warns(spdopt.BadItemWarning, match=r'spdopt\.solve.*estimator="auto"'):
        spdopt.logm(c)
    for mended in (spdopt.solve(c).x, spdopt.cov(mixed, "auto")):
        assert np.isfinite(spdopt.logm(mended)).all()
        assert np.allclose(np.einsum("kii->ki", mended), np.einsum("kii->ki", c), 0.5, 0)
