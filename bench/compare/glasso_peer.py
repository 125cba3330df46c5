"""Time scikit-learn's graphical lasso for command compare."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from serve import serve
from sklearn.covariance import graphical_lasso

# These come about as near the solution as spdopt's default. The defaults are no quicker.
TOLERANCES = {"tol": 1e-8, "enet_tol": 1e-10}


def prepare(_operation: str, files: list[str]) -> Callable[[], Any]:
    correlations = np.load(files[0])
    return lambda: [graphical_lasso(s, 0.1, **TOLERANCES)[0] for s in correlations]


if __name__ == "__main__":
    warnings.filterwarnings("ignore", ".*did not converge")
    serve(prepare)
