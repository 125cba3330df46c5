"""Estimators for scikit-learn, in place of pyRiemann's classes of the same names."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, ClassifierMixin, TransformerMixin
from sklearn.utils.extmath import softmax
from sklearn.utils.validation import check_consistent_length, check_is_fitted, column_or_1d

from ._dispatch import dispatch, request
from ._eager import as_floats
from ._geometry import cov, expm, logm, pairwise, tangent
from ._solve import solve

__all__ = ["MDM", "Covariances", "TangentSpace"]

Floats = NDArray[np.float64]
Metric = str | dict[str, str]

_ESTIMATORS = ("auto", "scm", "cov", "corr", "lwf", "oas")
_PROBLEMS = ("gauss", "student", "tyler", "glasso")


def _trials(X: ArrayLike) -> Floats:
    array = as_floats(X)
    if array.ndim != 3:
        raise ValueError(f"X must have three axes, trials first, but its shape is {array.shape}")
    return array


def _part(metric: Metric, key: str) -> str:
    if not isinstance(metric, dict):
        return metric
    if key not in metric:
        raise ValueError(f"a metric that is a dictionary needs the key {key!r}")
    return metric[key]


def _mean(X: Floats, metric: Metric, weights: ArrayLike | None, workers: int | None) -> Floats:
    name = _part(metric, "mean")
    if name == "riemann":
        extras = {} if weights is None else {"weights": weights}
        call = request("batch", list(extras), problem="mean", workers=workers)
        mean = dispatch(replace(call, advises=False), X, *extras.values())[0]
    elif name == "logeuclid":
        mean = expm(np.average(logm(X, workers=workers), 0, weights))  # type: ignore[arg-type]
    elif name == "euclid":
        mean = np.average(X, 0, weights)  # type: ignore[arg-type]
    else:
        raise ValueError(f"the mean's metric must be riemann, logeuclid or euclid, not {name!r}")
    if np.isnan(mean).any():
        raise ValueError(
            "some matrices are not positive definite; Covariances('oas') makes ones that are"
        )
    return np.asarray(mean)


class Covariances(TransformerMixin, BaseEstimator):
    """Turn (trials, channels, samples) into covariances.

    `estimator` is "auto", "scm", "cov", "corr", "lwf" or "oas", as in `spdopt.cov`, or one of
    the problems "gauss", "student", "tyler" (also "tyl") and "glasso", which take the other
    parameters as `spdopt.solve` does. `sample_weights` weighs the samples within a trial.
    """

    def __init__(
        self,
        estimator: str = "scm",
        *,
        assume_centered: bool = False,
        penalty: str | None = None,
        lam: float | str | None = None,
        target: str | ArrayLike | None = None,
        nu: float | None = None,
        gamma: float | None = None,
        radius: float | None = None,
        lo: float | None = None,
        hi: float | None = None,
        cond: float | None = None,
        tol: float | None = None,
        max_iter: int | None = None,
        floor: float | None = None,
        center: str | None = None,
        sample_weights: ArrayLike | None = None,
        half_life: float | None = None,
        precision: bool = False,
    ) -> None:
        self.estimator = estimator
        self.assume_centered = assume_centered
        self.penalty = penalty
        self.lam = lam
        self.target = target
        self.nu = nu
        self.gamma = gamma
        self.radius = radius
        self.lo = lo
        self.hi = hi
        self.cond = cond
        self.tol = tol
        self.max_iter = max_iter
        self.floor = floor
        self.center = center
        self.sample_weights = sample_weights
        self.half_life = half_life
        self.precision = precision

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Give the parameters that an older pickle lacks their defaults."""
        super().__setstate__(vars(Covariances()) | state)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        return tags

    def fit(self, X: ArrayLike, y: ArrayLike | None = None) -> "Covariances":
        """Do nothing: each trial is estimated by itself."""
        return self

    def transform(self, X: ArrayLike) -> Floats:
        """Return the covariances, of shape (trials, channels, channels)."""
        given = {key: value for key, value in self.get_params().items() if value is not None}
        name = given.pop("estimator", "scm")
        reading = {"layout": "channels-first", "no_center": given.pop("assume_centered")}
        if not given.get("precision"):
            given.pop("precision", None)
        if (problem := "tyler" if name == "tyl" else name) in _PROBLEMS:
            return np.asarray(solve(_trials(X), problem, **reading, **given).x)
        if name not in _ESTIMATORS:
            choices = ", ".join(_ESTIMATORS + _PROBLEMS)
            raise ValueError(f"unknown estimator {name!r}: choose one of {choices}")
        if unused := sorted(given.keys() - {"floor", "sample_weights", "half_life"}):
            raise ValueError(f"estimator {name} does not use {', '.join(unused)}")
        return np.asarray(cov(_trials(X), name, **reading, **given))


class TangentSpace(TransformerMixin, BaseEstimator):
    """Turn covariances into features in the tangent space at their mean, `reference_`.

    `metric` is "riemann", or {"mean": ..., "map": "riemann"}. With `tsupdate`, `transform`
    uses the mean of the matrices that it is given.
    """

    def __init__(self, metric: Metric = "riemann", tsupdate: bool = False) -> None:
        self.metric = metric
        self.tsupdate = tsupdate

    def fit(
        self, X: ArrayLike, y: ArrayLike | None = None, sample_weight: ArrayLike | None = None
    ) -> "TangentSpace":
        """Find the reference."""
        if _part(self.metric, "map") != "riemann":
            raise ValueError("the tangent map's metric must be riemann")
        self.reference_ = _mean(_trials(X), self.metric, sample_weight, None)
        return self

    def fit_transform(
        self, X: ArrayLike, y: ArrayLike | None = None, sample_weight: ArrayLike | None = None
    ) -> Floats:
        """Find the reference, and return the features there."""
        return np.asarray(tangent(X, self.fit(X, y, sample_weight).reference_))

    def transform(self, X: ArrayLike) -> Floats:
        """Return the features, of shape (trials, n(n+1)/2)."""
        check_is_fitted(self)
        X = _trials(X)
        reference = _mean(X, self.metric, None, None) if self.tsupdate else self.reference_
        return np.asarray(tangent(X, reference))

    def inverse_transform(self, X: ArrayLike) -> Floats:
        """Return the matrices that have these features."""
        check_is_fitted(self)
        return np.asarray(tangent(X, self.reference_, inverse=True))


class MDM(ClassifierMixin, TransformerMixin, BaseEstimator):
    """Classify covariances by the nearest class mean, of `covmeans_`.

    `metric` is a name, or {"mean": ..., "distance": ...}. `n_jobs` is the number of
    goroutines; None or a negative number means one per processor.
    """

    def __init__(self, metric: Metric = "riemann", n_jobs: int | None = None) -> None:
        self.metric = metric
        self.n_jobs = n_jobs

    def _workers(self) -> int:
        return max(self.n_jobs or 0, 0)

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> "MDM":
        """Find each class's mean."""
        X, labels = _trials(X), column_or_1d(y)
        weights = np.ones(len(X)) if sample_weight is None else as_floats(sample_weight)
        check_consistent_length(X, labels, weights)
        self.classes_ = np.unique(labels)
        members = [labels == label for label in self.classes_]
        self.covmeans_ = np.stack(
            [_mean(X[m], self.metric, weights[m], self._workers()) for m in members]
        )
        return self

    def transform(self, X: ArrayLike) -> Floats:
        """Return the distances, of shape (trials, classes)."""
        check_is_fitted(self)
        metric = _part(self.metric, "distance")
        return np.asarray(pairwise(_trials(X), self.covmeans_, metric, workers=self._workers()))

    def _distances(self, X: ArrayLike) -> Floats:
        distances = self.transform(X)
        if bad := np.flatnonzero(np.isnan(distances).any(axis=1)).tolist():
            raise ValueError(f"trials {bad[:10]} are not positive definite, and have no class")
        return distances

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        """Return the class whose mean is nearest."""
        nearest = self._distances(X).argmin(axis=1)
        return np.asarray(self.classes_[nearest])

    def fit_predict(
        self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None
    ) -> NDArray[Any]:
        """Fit, and predict the same trials."""
        return self.fit(X, y, sample_weight).predict(X)

    def predict_proba(self, X: ArrayLike) -> Floats:
        """Return the softmax of minus the squared distances."""
        return np.asarray(softmax(-(self._distances(X) ** 2)))
