"""Features in the tangent space."""

import math
import warnings

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import TransformerMixin

from .._core.arrays import as_numbers
from .._core.eager import DataWarning
from ._base import Estimator, Metric, Numbers, part
from ._inputs import read_matrices
from ._maps import maps
from ._trials import as_weights, check_members, mean_of


class TangentSpace(TransformerMixin, Estimator):
    """Turn covariances into features in the tangent space at their mean, `reference_`.

    `metric` is "riemann", "logeuclid" or "euclid", or {"mean": ..., "map": ...} with any metric
    of `spdopt.mean`. Before `fit`, the reference is the identity. With `tsupdate`, `transform`
    uses the mean of the matrices that it is given.
    """

    def __init__(
        self, metric: Metric = "riemann", tsupdate: bool = False, n_jobs: int | None = None
    ) -> None:
        self.metric = metric
        self.tsupdate = tsupdate
        self.n_jobs = n_jobs

    def _mean(self, X: Numbers, sample_weight: ArrayLike | None) -> Numbers:
        metric, weights = part(self.metric, "mean"), as_weights(sample_weight, len(X))
        check_members(X, weights, metric, self._workers())
        return mean_of(X, metric, None if sample_weight is None else weights, self._workers())

    def _reference(self, order: int) -> Numbers:
        reference = getattr(self, "reference_", None)
        return np.eye(order) if reference is None else as_numbers(reference)

    def fit(
        self, X: ArrayLike, y: ArrayLike | None = None, sample_weight: ArrayLike | None = None
    ) -> "TangentSpace":
        """Find the reference."""
        maps(part(self.metric, "map"))
        X, channels = read_matrices(X)
        self.reference_, self._channels = self._mean(X, sample_weight), channels
        return self

    def fit_transform(
        self, X: ArrayLike, y: ArrayLike | None = None, sample_weight: ArrayLike | None = None
    ) -> Numbers:
        """Find the reference, and return the features there."""
        forward, _ = maps(part(self.metric, "map"))
        reference = self.fit(X, y, sample_weight).reference_
        return forward(read_matrices(X, self._channels)[0], reference, self._workers())

    def transform(self, X: ArrayLike) -> Numbers:
        """Return the features, of shape (trials, n(n+1)/2)."""
        forward, _ = maps(part(self.metric, "map"))
        X, _ = read_matrices(X, self._channels)
        if self.tsupdate and len(X) == 1:
            warnings.warn(
                "one trial is its own mean, so its features are all 0: transform several trials "
                "at once, or set tsupdate=False",
                DataWarning,
                stacklevel=3,
            )
        reference = self._mean(X, None) if self.tsupdate else self._reference(X.shape[-1])
        return forward(X, reference, self._workers())

    def inverse_transform(self, X: ArrayLike) -> Numbers:
        """Return the matrices that have these features."""
        _, inverse = maps(part(self.metric, "map"))
        features = np.atleast_1d(as_numbers(X))
        order = math.isqrt(2 * features.shape[-1])
        return inverse(features, self._reference(order), self._workers())
