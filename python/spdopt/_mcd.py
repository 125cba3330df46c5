"""All that the estimator "mcd" finds, for the classes that need more than its covariance."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._core import eager
from ._core.settings import request


class McdFit(NamedTuple):
    """The fields are `MinCovDet`'s. For a bad item the numbers are NaN, and the supports empty."""

    covariance: NDArray[np.float64]
    raw_covariance: NDArray[np.float64]
    location: NDArray[np.float64]
    raw_location: NDArray[np.float64]
    support: NDArray[np.bool_]
    raw_support: NDArray[np.bool_]


def fit_mcd(
    samples: ArrayLike,
    *,
    kept: int | None = None,
    no_center: bool = False,
    workers: int | None = None,
    backend: str | None = None,
) -> McdFit:
    """Fit (..., samples, channels) arrays, as `cov` does. `kept` is the size of the raw support."""
    array: NDArray[Any] = np.asarray(samples)
    call = request(
        "mcd",
        layout="samples-first",
        kept=kept,
        no_center=no_center,
        workers=workers,
        backend=backend,
    )
    vectors = eager.run(call, [array])[0]
    *batch, length, n = array.shape
    parts = np.split(vectors, np.cumsum([n * n, n * n, n, n, length]), axis=-1)
    covariance, raw, location, raw_location, support, raw_support = parts
    return McdFit(
        covariance.reshape(*batch, n, n),
        raw.reshape(*batch, n, n),
        location,
        raw_location,
        support == 1,
        raw_support == 1,
    )
