import pickle

import numpy as np
import pyriemann.classification
import pyriemann.estimation
import pyriemann.tangentspace
import pytest
from pyriemann.geometry.mean import mean_logdet, mean_wasserstein
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline

import spdopt
from spdopt.sklearn import MDM, Covariances, TangentSpace

LABELS = np.array(["left", "right"] * 12)
WEIGHTS = np.linspace(1, 3, 24)
MEANS = [
    *("riemann", "logeuclid", "euclid", "harmonic"),
    *("logchol", "logdet", "wasserstein", "kullback_sym"),
]
# pyRiemann's MDM stops these means early.
ITERATED = {"logdet": mean_logdet, "wasserstein": mean_wasserstein}

pytestmark = pytest.mark.filterwarnings("error::spdopt.DataWarning")


@pytest.mark.parametrize("estimator", ["scm", "cov", "corr", "lwf", "oas"])
def test_covariances(signals, estimator):
    want = pyriemann.estimation.Covariances(estimator).transform(signals)
    np.testing.assert_allclose(Covariances(estimator).fit_transform(signals), want, atol=1e-12)


@pytest.mark.filterwarnings("ignore::spdopt.DataWarning")
def test_robust_covariances(signals):
    want = pyriemann.estimation.Covariances("tyl", tol=1e-12, n_iter_max=999).transform(signals)
    np.testing.assert_allclose(Covariances("tyl").transform(signals), want, atol=1e-7)
    got = Covariances("gauss", penalty="cond", cond=2, target="identity").transform(signals)
    np.testing.assert_allclose(np.linalg.cond(got), 2)
    with pytest.raises(ValueError, match="does not use lam"):
        Covariances(lam=1).transform(signals)


@pytest.mark.parametrize("metric", ["riemann", "logeuclid", "euclid"])
@pytest.mark.parametrize("tsupdate", [False, True])
def test_tangent_space(covariances, metric, tsupdate):
    ours = TangentSpace(metric, tsupdate, n_jobs=1)
    theirs = pyriemann.tangentspace.TangentSpace(metric, tsupdate)
    features = ours.fit_transform(covariances, sample_weight=WEIGHTS)
    want = theirs.fit_transform(covariances, sample_weight=WEIGHTS)
    np.testing.assert_allclose(features, want, atol=1e-7)
    few = covariances[:5]
    np.testing.assert_allclose(ours.transform(few), theirs.transform(few), atol=1e-7)
    np.testing.assert_allclose(ours.inverse_transform(features), covariances, atol=1e-11)


@pytest.mark.parametrize(
    "metric",
    [*(m for m in MEANS if m not in ITERATED), {"mean": "euclid", "distance": "logdet"}],
)
def test_mdm(covariances, metric):
    ours = MDM(metric).fit(covariances, LABELS, WEIGHTS)
    theirs = pyriemann.classification.MDM(metric).fit(covariances, LABELS, WEIGHTS)
    assert np.array_equal(ours.predict(covariances), theirs.predict(covariances))
    for method in ("transform", "predict_proba"):
        want = getattr(theirs, method)(covariances)
        np.testing.assert_allclose(getattr(ours, method)(covariances), want, atol=1e-7)


def test_bad_trials_get_no_class(covariances):
    with pytest.raises(NotFittedError):
        MDM().predict(covariances)
    with pytest.warns(spdopt.BadItemWarning), pytest.raises(ValueError, match=r"trials \[0\]"):
        MDM().fit(covariances, LABELS).predict(-covariances[:1])
    with pytest.warns(spdopt.BadItemWarning), pytest.raises(ValueError, match="positive definite"):
        TangentSpace().fit(-covariances)


@pytest.mark.filterwarnings("ignore::spdopt.DataWarning")
def test_pipelines(signals):
    features = make_pipeline(Covariances("student"), TangentSpace(), LogisticRegression())
    assert cross_val_score(clone(features), signals, LABELS, cv=3, n_jobs=2).mean() == 1
    grid = {"covariances__lam": [0.01, 1.0]}
    search = GridSearchCV(make_pipeline(Covariances("student"), MDM()), grid, cv=3)
    assert pickle.loads(pickle.dumps(search.fit(signals, LABELS))).score(signals, LABELS) == 1
    assert make_pipeline(Covariances()).fit(signals).transform(signals).shape == (24, 6, 6)


@pytest.mark.parametrize("metric", ITERATED)
def test_mdm_with_iterated_means(covariances, metric):
    ours = MDM(metric).fit(covariances, LABELS, WEIGHTS)
    want = ITERATED[metric](covariances[::2], tol=1e-12, maxiter=999, sample_weight=WEIGHTS[::2])
    np.testing.assert_allclose(ours.covmeans_[0], want, atol=1e-7)
    assert ours.score(covariances, LABELS) > 0.5


@pytest.mark.filterwarnings("ignore::spdopt.DataWarning")
@pytest.mark.parametrize(
    ("estimator", "settings"),
    [("stu", {}), ("stu", {"nu": 3}), ("tyl", {"norm": "determinant"}), ("tyl", {"norm": "trace"})],
)
def test_pyriemanns_parameters(signals, estimator, settings):
    theirs = pyriemann.estimation.Covariances(estimator, tol=1e-12, n_iter_max=999, **settings)
    ours = clone(Covariances(estimator, n_iter_max=200, n_jobs=2, **settings))
    np.testing.assert_allclose(
        ours.transform(signals[:4]), theirs.transform(signals[:4]), atol=1e-7
    )
    with pytest.warns(spdopt.BadItemWarning, match="max-iter"):
        ours.set_params(n_iter_max=1).transform(signals)


def test_more_leading_axes(signals):
    weights, bands = np.linspace(1, 2, signals.shape[-1]), signals.reshape(4, 6, 6, -1)
    want = pyriemann.estimation.Covariances(weights=weights).transform(bands)
    np.testing.assert_allclose(Covariances(weights=weights).transform(bands), want, atol=1e-12)


def test_subclasses_with_their_own_parameters(signals, covariances):
    class Shrunk(Covariances):
        def __init__(self, note="mine"):
            super().__init__("oas")
            self.note = note

    class Bare(Covariances):
        def __init__(self):
            self.estimator = "oas"

    class Nearest(MDM):
        def __init__(self):
            self.metric = "riemann"

    for model in (Shrunk(), Bare()):
        assert np.array_equal(clone(model).fit_transform(signals), spdopt.cov(signals, "oas"))
    want = pyriemann.classification.MDM().fit_transform(covariances, LABELS, WEIGHTS)
    np.testing.assert_allclose(
        Nearest().fit_transform(covariances, LABELS, WEIGHTS), want, atol=1e-7
    )


@pytest.mark.parametrize("metric", ["riemann", "logeuclid"])
def test_an_unfitted_reference_is_the_identity(covariances, metric):
    want = pyriemann.tangentspace.TangentSpace(metric).transform(covariances)
    np.testing.assert_allclose(TangentSpace(metric).transform(covariances), want, atol=1e-11)
    np.testing.assert_allclose(
        TangentSpace(metric).inverse_transform(want), covariances, atol=1e-11
    )


def test_one_trial_is_no_reference(covariances):
    with pytest.warns(spdopt.DataWarning, match="tsupdate=False"):
        TangentSpace(tsupdate=True).fit(covariances).transform(covariances[:1])


@pytest.mark.parametrize("model", [MDM(), TangentSpace(), TangentSpace("euclid")])
def test_a_nan_is_traced_to_its_trial(signals, model):
    signals = signals.copy()
    signals[17, 2, 5] = np.nan
    with pytest.warns(spdopt.BadItemWarning) as caught, pytest.raises(ValueError) as error:
        make_pipeline(Covariances("oas"), model).fit(signals, LABELS)
    assert "trials [17] hold NaN" in str(error.value)
    assert "Covariances" not in str(error.value)
    assert all("item [17]" in str(warning.message) for warning in caught)
    with pytest.warns(spdopt.BadItemWarning):
        covariances = spdopt.cov(signals)
    model.fit(covariances, LABELS, np.arange(24) != 17)


def test_the_advice_for_singular_trials_ignores_units():
    signals = np.random.default_rng(0).standard_normal((24, 10, 300))
    signals[:, 5:] -= signals[:, 5:].mean(axis=1, keepdims=True)
    signals *= np.repeat([1e-13, 1e-5], 5)[:, None]
    with pytest.warns(spdopt.BadItemWarning), pytest.raises(ValueError, match="'auto'"):
        make_pipeline(Covariances(), MDM()).fit(signals, LABELS)
    means = make_pipeline(Covariances("auto"), MDM()).fit(signals, LABELS)[-1].covmeans_
    np.testing.assert_allclose(means[0].diagonal(), signals.var(axis=(0, 2)), rtol=0.3)


@pytest.mark.parametrize("model", [MDM(), TangentSpace()])
def test_a_dead_channel_is_named_in_any_units(signals, model):
    signals = signals * np.logspace(-13, 2, 6)[:, None]
    model.fit(spdopt.cov(signals), LABELS)
    signals[7, 3] *= 1e-12
    with pytest.warns(spdopt.DataWarning, match=r"channels \[3\] are dead in trials \[7\]"):
        model.fit(np.array([np.cov(trial) for trial in signals]), LABELS)


@pytest.mark.parametrize(
    "file", ["eeg/motor_8_30hz", "eeg/ssvep_b_filterbank", "meg/neuromag_mixed_units"]
)
def test_real_recordings_get_no_warning(data, file):
    TangentSpace().fit(spdopt.cov(np.load(data / f"{file}.npy")))


def test_pickles_name_the_public_module():
    assert b"spdopt.sklearn._" not in pickle.dumps([MDM(), Covariances(), TangentSpace()])
