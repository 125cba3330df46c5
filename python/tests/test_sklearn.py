import pickle

import numpy as np
import pyriemann.classification
import pyriemann.estimation
import pyriemann.tangentspace
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline

import spdopt
from spdopt.sklearn import MDM, Covariances, TangentSpace

LABELS = np.array(["left", "right"] * 12)
WEIGHTS = np.linspace(1, 3, 24)


@pytest.mark.parametrize("estimator", ["scm", "lwf", "oas"])
def test_covariances(signals, estimator):
    want = pyriemann.estimation.Covariances(estimator).transform(signals)
    np.testing.assert_allclose(Covariances(estimator).fit_transform(signals), want, atol=1e-12)


def test_robust_covariances(signals):
    want = pyriemann.estimation.Covariances("tyl", tol=1e-12, n_iter_max=999).transform(signals)
    np.testing.assert_allclose(Covariances("tyl").transform(signals), want, atol=1e-7)
    got = Covariances("gauss", penalty="cond", cond=2, target="identity").transform(signals)
    np.testing.assert_allclose(np.linalg.cond(got), 2)
    with pytest.raises(ValueError, match="does not use lam"):
        Covariances(lam=1).transform(signals)


@pytest.mark.parametrize("tsupdate", [False, True])
def test_tangent_space(covariances, tsupdate):
    ours = TangentSpace(tsupdate=tsupdate)
    theirs = pyriemann.tangentspace.TangentSpace(tsupdate=tsupdate)
    features = ours.fit_transform(covariances, sample_weight=WEIGHTS)
    want = theirs.fit_transform(covariances, sample_weight=WEIGHTS)
    np.testing.assert_allclose(features, want, atol=1e-7)
    few = covariances[:5]
    np.testing.assert_allclose(ours.transform(few), theirs.transform(few), atol=1e-7)
    np.testing.assert_allclose(ours.inverse_transform(features), covariances, atol=1e-11)


@pytest.mark.parametrize(
    "metric", ["riemann", "logeuclid", {"mean": "euclid", "distance": "logdet"}]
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


def test_pipelines(signals):
    features = make_pipeline(Covariances("student"), TangentSpace(), LogisticRegression())
    assert cross_val_score(clone(features), signals, LABELS, cv=3, n_jobs=2).mean() == 1
    grid = {"covariances__lam": [0.01, 1.0]}
    search = GridSearchCV(make_pipeline(Covariances("student"), MDM()), grid, cv=3)
    assert pickle.loads(pickle.dumps(search.fit(signals, LABELS))).score(signals, LABELS) == 1
    assert make_pipeline(Covariances()).fit(signals).transform(signals).shape == (24, 6, 6)
