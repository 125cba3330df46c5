"""What the estimators share."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator
from sklearn.exceptions import NotFittedError

Floats = NDArray[np.float64]
# float64 or complex128.
Numbers = NDArray[Any]
Metric = str | dict[str, str]
Labels = NDArray[Any] | None


class Estimator(BaseEstimator):
    """A base whose checks cost less than scikit-learn's, which outlast a small call."""

    # An older pickle, or a subclass with its own __init__, may lack the parameter.
    n_jobs: int | None = None
    # The labels of the channels in `fit`, in their order.
    _channels: Labels = None

    def _workers(self) -> int | None:
        return self.n_jobs if self.n_jobs and self.n_jobs > 0 else None

    def _fitted(self, attribute: str) -> Any:
        try:
            return getattr(self, attribute)
        except AttributeError:
            raise NotFittedError(f"this {type(self).__name__} is not fitted: call fit") from None


def part(metric: Metric, key: str) -> str:
    """Return the name that a metric gives for one use."""
    if not isinstance(metric, dict):
        return metric
    if key not in metric:
        raise ValueError(f"a metric that is a dictionary needs the key {key!r}")
    return metric[key]
