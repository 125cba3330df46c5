import numpy as np
import pandas as pd
import pytest
import xarray as xr
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

from spdopt.sklearn import MDM, ConnectivityMeasure, Covariances, TangentSpace

pytestmark = pytest.mark.filterwarnings("error::spdopt.DataWarning")
NAMES, OTHER_ORDER = list("abcdef"), list("cafedb")
LABELS = np.arange(24) % 2


@pytest.fixture
def trials(signals):
    return [trial[:, 3 * k :] for k, trial in enumerate(signals)]


@pytest.fixture
def frames(trials):
    return [pd.DataFrame(trial.T, columns=NAMES) for trial in trials]


def test_trials_of_unequal_length(trials):
    want = [np.cov(trial) for trial in trials]
    np.testing.assert_allclose(Covariances("cov").fit_transform(trials), want, atol=1e-12)
    assert cross_val_score(make_pipeline(Covariances("auto"), MDM()), trials, LABELS).mean() > 0.9


def test_signals_follow_their_labels(signals, frames):
    model = Covariances("cov").fit(frames)
    got = model.transform([frame[OTHER_ORDER] for frame in frames])
    np.testing.assert_allclose(got, [frame.cov() for frame in frames], atol=1e-12)
    cube = xr.DataArray(signals, {"channel": NAMES}, ("trial", "channel", "time"))
    got = model.transform(cube.sel(channel=OTHER_ORDER).transpose("time", "trial", "channel"))
    np.testing.assert_allclose(got, [np.cov(trial) for trial in signals], atol=1e-12)


@pytest.mark.parametrize("model", [MDM(), TangentSpace(), TangentSpace("logeuclid")])
def test_matrices_follow_their_labels(frames, model):
    want = model.fit_transform(np.array([frame.cov() for frame in frames]), LABELS)
    shuffled = [frame[OTHER_ORDER].cov() for frame in frames]
    model.fit([frames[0].cov(), *shuffled[1:]], LABELS)
    np.testing.assert_allclose(model.transform(shuffled), want, atol=1e-9)
    with pytest.raises(ValueError, match="label their channels differently"):
        model.transform([frames[0][OTHER_ORDER].rename(columns={"a": "z"}).cov()])


def test_subjects_follow_their_labels(trials, frames):
    want = ConnectivityMeasure(kind="tangent").fit_transform(trial.T for trial in trials)
    model = ConnectivityMeasure(kind="tangent").fit(frames)
    np.testing.assert_allclose(model.transform([f[OTHER_ORDER] for f in frames]), want, atol=1e-9)
    turned = [xr.DataArray(trial, dims=("region", "time")) for trial in trials]
    np.testing.assert_allclose(model.transform(turned), want, atol=1e-9)
