"""Classification by the nearest mean."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import ClassifierMixin, TransformerMixin
from sklearn.utils.validation import check_consistent_length, column_or_1d

from .._geometry import inv, pairwise
from ._base import Estimator, Floats, Metric, part
from ._inputs import read_matrices
from ._trials import as_weights, check_members, explain, mean_of


class MDM(ClassifierMixin, TransformerMixin, Estimator):
    """Classify covariances by the nearest class mean, of `covmeans_`.

    `metric` is one of those of `spdopt.mean`, or {"mean": ..., "distance": ...}.
    """

    def __init__(self, metric: Metric = "riemann", n_jobs: int | None = None) -> None:
        self.metric = metric
        self.n_jobs = n_jobs

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> "MDM":
        """Find each class's mean."""
        (X, channels), labels = read_matrices(X), column_or_1d(y)
        check_consistent_length(X, labels)
        weights = as_weights(sample_weight, len(X))
        metric, workers = part(self.metric, "mean"), self._workers()
        check_members(X, weights, metric, workers)
        classes = np.unique(labels)
        members = (labels == label for label in classes)
        self.covmeans_ = np.stack([mean_of(X[m], metric, weights[m], workers) for m in members])
        self.classes_, self._channels = classes, channels
        return self

    def transform(self, X: ArrayLike) -> Floats:
        """Return the distances, of shape (trials, classes)."""
        means, trials = self._fitted("covmeans_"), read_matrices(X, self._channels)[0]
        metric, workers = part(self.metric, "distance"), self._workers()
        if metric == "harmonic":
            inverses, means = inv(trials, workers=workers), inv(means, workers=workers)
            return np.stack([np.linalg.norm(inverses - m, axis=(1, 2)) for m in means], axis=1)
        return np.asarray(pairwise(trials, means, metric, workers=workers))

    def fit_transform(
        self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None
    ) -> Floats:
        """Fit, and return the distances of the same trials."""
        weighted = {} if sample_weight is None else {"sample_weight": sample_weight}
        return self.fit(X, y, **weighted).transform(X)

    def _distances(self, X: ArrayLike) -> Floats:
        distances = self.transform(X)
        if (gaps := np.isnan(distances)).any():
            trials, _ = read_matrices(X, self._channels)
            raise ValueError(f"some trials have no class: {explain(trials, gaps.any(1))}")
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
        squares = self._distances(X) ** 2
        odds = np.exp(squares.min(axis=1, keepdims=True) - squares)
        return np.asarray(odds / odds.sum(axis=1, keepdims=True))
