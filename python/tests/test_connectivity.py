import pickle

import nilearn.connectome
import numpy as np
import pytest
from sklearn.base import clone
from sklearn.covariance import OAS, EmpiricalCovariance, LedoitWolf, ShrunkCovariance
from sklearn.exceptions import NotFittedError

import spdopt
from spdopt.sklearn import ConnectivityMeasure

pytestmark = [
    pytest.mark.filterwarnings("error::spdopt.DataWarning"),
    pytest.mark.filterwarnings("ignore::FutureWarning"),
]
KINDS = ["covariance", "correlation", "partial correlation", "precision", "tangent"]


@pytest.fixture
def subjects():
    rng = np.random.default_rng(0)
    mixing = np.eye(6) + 0.3 * rng.standard_normal((6, 6))
    return [rng.standard_normal((t, 6)) @ mixing + 3 for t in (40, 55, 40, 90, 5, 6, 70, 64)]


def both(**settings):
    return ConnectivityMeasure(**settings), nilearn.connectome.ConnectivityMeasure(**settings)


def assert_close(got, want, kind):
    # Both stop the geometric mean at a gradient of 1e-7 n².
    np.testing.assert_allclose(got, want, atol=1e-5 if kind == "tangent" else 1e-11)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("vectorize", "discard"), [(False, True), (True, False), (True, True)])
def test_kinds(subjects, kind, vectorize, discard):
    ours, theirs = both(kind=kind, vectorize=vectorize, discard_diagonal=discard)
    want = theirs.fit_transform(subjects)
    assert_close(ours.fit_transform(subjects), want, kind)
    assert_close(ours.mean_, theirs.mean_, kind)
    if kind == "tangent":
        assert_close(ours.whitening_, theirs.whitening_, kind)
    else:
        assert ours.whitening_ is None
    assert_close(pickle.loads(pickle.dumps(ours)).transform(subjects[2]), want[2:3], kind)
    given = {}
    if vectorize and discard and "correlation" not in kind:
        with pytest.raises(ValueError, match="give diagonal"):
            ours.inverse_transform(want)
        given = {"diagonal": np.full((8, 6), 0.1)}
    restored = theirs.inverse_transform(want, **given)
    assert_close(ours.inverse_transform(want, **given), restored, kind)


@pytest.mark.parametrize(
    "estimator",
    [OAS(), EmpiricalCovariance(), LedoitWolf(assume_centered=True), ShrunkCovariance()],
)
@pytest.mark.parametrize("standardize", [True, False])
def test_estimators(subjects, estimator, standardize):
    ours, theirs = both(cov_estimator=estimator, kind="correlation", standardize=standardize)
    assert_close(clone(ours).fit_transform(subjects), theirs.fit_transform(subjects), "correlation")


@pytest.mark.parametrize("shape", [(8,), (8, 2)])
def test_confounds(subjects, shape):
    confounds = np.random.default_rng(1).standard_normal(shape)
    ours, theirs = both(kind="correlation", vectorize=True)
    want = theirs.fit_transform(subjects, confounds=confounds)
    assert_close(ours.fit_transform(subjects, confounds=confounds), want, "correlation")
    with pytest.raises(ValueError, match="each of 8 subjects"):
        ours.transform(subjects, confounds[1:])
    with pytest.raises(ValueError, match="vectorize=True"):
        ConnectivityMeasure().fit_transform(subjects, confounds=confounds)


def test_an_empty_region_is_named(subjects):
    subjects[1][:, 4] = 0
    ours, theirs = both(kind="correlation")
    with pytest.warns(spdopt.DataWarning, match=r"\[4\] are dead in subjects \[1\]"):
        assert_close(ours.fit_transform(subjects), theirs.fit_transform(subjects), "correlation")


def test_bad_input(subjects):
    with pytest.raises(NotFittedError):
        ConnectivityMeasure().transform(subjects)
    for model, given, message in [
        (ConnectivityMeasure(kind="tangent"), subjects[:1], "needs a group"),
        (ConnectivityMeasure(kind="other"), subjects, "unknown kind"),
        (ConnectivityMeasure("lwf"), subjects, "must have fit"),
        (ConnectivityMeasure(), [], "for each subject"),
        (ConnectivityMeasure(), [subjects[0], subjects[1][:, 1:]], "numbers of regions"),
        (ConnectivityMeasure(), [subjects[0], subjects[1] * np.nan], r"\[1\] hold NaN"),
    ]:
        with pytest.raises(ValueError, match=message):
            model.fit_transform(given)
    with pytest.warns(spdopt.BadItemWarning), pytest.raises(ValueError, match=r"subjects \[4"):
        ConnectivityMeasure(EmpiricalCovariance(), "tangent").fit(subjects)
