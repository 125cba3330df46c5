"""Time the minimum covariance determinant for command compare. The answer is the raw logdet."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from serve import serve
from sklearn.covariance import MinCovDet

from spdopt._mcd import fit_mcd


def prepare(operation: str, files: list[str]) -> Callable[[], Any]:
    """The operation is "sklearn" or a backend. Both sides fit one signal at a time."""
    signals = np.load(files[0]).astype(float)
    # scikit-learn's thresholds are absolute, and refuse volts.
    tables = np.ascontiguousarray(signals.mT / signals.std())

    def raw_covariance(table: Any) -> Any:
        if operation == "sklearn":
            return MinCovDet(random_state=0).fit(table).raw_covariance_
        return fit_mcd(table, workers=1, backend=operation).raw_covariance

    return lambda: [np.linalg.slogdet(raw_covariance(table))[1] for table in tables]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    serve(prepare)
